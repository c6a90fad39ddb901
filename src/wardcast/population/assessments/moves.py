"""Which moves the assessments can tell of, for everyone and for each group."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats
from wardcast.notices import Notices
from wardcast.population.assessments.likelihood import Moves, Pairs, count_yearly, fit_rates
from wardcast.tables.kinds.assessments import Assessments

#: Moves that skip a level are allowed only on strong evidence: this much less deviance, beyond
#: what the Bayesian information criterion asks.
_STRONG_EVIDENCE = 10
_FEW_MOVES = 20
#: With more different gaps than this, they are rounded to whole days.
_MOST_GAPS = 10_000


@dataclass(frozen=True)
class Learnt:
    #: By group; None stands for people who have none.
    moves: dict[str | None, Moves]
    #: ``seen[group][before, after]``: pairs of visits, whatever their gap.
    seen: dict[str | None, Floats]
    #: Of one set of chances for everyone.
    deviance: float


def learn_moves(found: Assessments, notices: Notices) -> Learnt:
    size, rows = len(found.levels) + 1, found.pairs()
    whole_years = found.whole_years
    if whole_years:
        # Someone assessed in the year of their death is found dead a year on.
        rows = rows.with_columns(pl.col("gap").clip(1))
    elif found.dead and found.clock != "own":
        rows = pl.concat([rows, _still_alive(found)])
    everyone, seen = _pairs(rows), _seen(rows, size)
    counted = whole_years and np.median(rows["gap"].to_numpy()) == 1
    if counted:
        notices.note("assessments.counted")
        pooled, allowed = count_yearly(everyone, size, None), seen > 0
    else:
        pooled, allowed = _best_rates(everyone, seen, not whole_years, notices)
    _announce_unlearnt(found, seen, notices)

    groups = found.rows["group"].unique().sort().to_list()
    own = {group: rows.filter(pl.col("group").eq_missing(group)) for group in groups}
    moves = dict.fromkeys(groups, pooled)
    for group in (group for group in groups if len(groups) > 1 and own[group].height):
        pairs = _pairs(own[group])
        if counted:
            moves[group] = count_yearly(pairs, size, pooled.chances)
        else:
            moves[group] = fit_rates(
                pairs, allowed, dated_deaths=not whole_years, near=pooled.rates
            )
    return Learnt(moves, {group: _seen(own[group], size) for group in groups}, pooled.deviance)


def _still_alive(found: Assessments) -> pl.DataFrame:
    """Deaths since the last visit count, so the time lived since then by the others must too."""
    return found.present().select(
        "group",
        before="level",
        after=pl.lit(len(found.levels) + 1, pl.Int64),
        gap=(found.end - pl.col("time")).round(10),
    )


def _pairs(rows: pl.DataFrame) -> Pairs:
    if rows["gap"].n_unique() > _MOST_GAPS:
        rows = rows.with_columns(((pl.col("gap") * 365.25).round().clip(1)) / 365.25)
    distinct = rows.group_by("before", "after", "gap").len().sort("before", "after", "gap")
    before, after, gap, people = (column.to_numpy() for column in distinct)
    return Pairs(before, after, gap, people.astype(float))


def _seen(rows: pl.DataFrame, size: int) -> Floats:
    seen = np.zeros((size, size + 1))
    np.add.at(seen, (rows["before"].to_numpy(), rows["after"].to_numpy()), 1)
    return seen[:, :size]


def _best_rates(
    pairs: Pairs, seen: Floats, dated_deaths: bool, notices: Notices
) -> tuple[Moves, Flags]:
    """Between neighbouring levels and to death, unless people clearly skip levels."""
    level = np.arange(len(seen))
    steps, followed = np.abs(level - level[:, None]), seen.sum(axis=1, keepdims=True) > 0
    to_death = level == level[-1]
    near = followed & np.where(to_death, seen[:, -1].any(), steps == 1)
    skips = (seen > 0) & ~to_death & (steps > 1)
    moves = fit_rates(pairs, near, dated_deaths=dated_deaths, near=None)
    if not skips.any():
        return moves, near
    wider = fit_rates(pairs, near | skips, dated_deaths=dated_deaths, near=None)
    if moves.deviance - wider.deviance < skips.sum() * np.log(seen.sum()) + _STRONG_EVIDENCE:
        return moves, near
    notices.note("assessments.skips")
    return wider, near | skips


def _announce_unlearnt(found: Assessments, seen: Floats, notices: Notices) -> None:
    left = (seen.sum(axis=1) - np.diag(seen))[:-1]
    if found.dead is None:
        notices.warn("assessments.no_deaths")
    if never := [name for name, count in zip(found.levels, left, strict=True) if not count]:
        notices.warn("assessments.never_left", levels=never)
    if few := [name for name, n in zip(found.levels, left, strict=True) if 0 < n < _FEW_MOVES]:
        notices.warn("assessments.few_moves", levels=few, most=_FEW_MOVES)
