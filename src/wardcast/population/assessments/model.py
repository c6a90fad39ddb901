"""Who is present, who enters, and the model file that joins them to the moves."""

from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.population.assessments.moves import Learnt
from wardcast.population.model.file import TOTAL, Model
from wardcast.population.model.stay_laws import LONGEST_STAY
from wardcast.tables.kinds.assessments import Assessments

ONE_UNIT, ONE_GROUP = "region", "everyone"

_YEARS_OF_ENTRANTS = 3
_LEAST_CHANCE = 1e-6
_USUAL_DISCOUNT = 0.97


def people_of(found: Assessments, learnt: Learnt, notices: Notices) -> pl.DataFrame:
    """By unit, group and level: those last `assessed` there, those likely `present` there now,
    the `entrants` of a year, and the `newcomers` from whom those are known.
    """
    present = found.present()
    if found.clock == "own":
        notices.warn("assessments.no_calendar", count=present.height)
    elif gone := found.not_dead().height - present.height:
        notices.warn("assessments.not_seen", count=gone, years=found.longest_silence)
    lag = ((found.end - pl.col("time")) * 12).round() / 12 * (found.clock != "own")
    parts = present.with_columns(lag=lag).partition_by("unit", "group")
    counts = [
        present.with_columns(assessed=1),
        *(_carried_forward(part, learnt, len(found.levels)) for part in parts),
        _entrants(found, notices),
    ]
    keys = ("unit", "group", "level")
    blank = present.clear().with_columns(assessed=0, present=pl.lit(0, pl.Int64))
    rows = pl.concat([blank, *counts], how="diagonal_relaxed").group_by(keys)
    return rows.agg(pl.sum("assessed", "present", "entrants", "newcomers")).sort(keys)


def _carried_forward(people: pl.DataFrame, learnt: Learnt, levels: int) -> pl.DataFrame:
    """Some have moved since their last assessment, though none has died."""
    moves, expected = learnt.moves[people["group"][0]], np.zeros(levels)
    for (lag,), own in people.sort("lag").group_by("lag", maintain_order=True):
        alive = moves.over(lag)[:levels, :levels] + _LEAST_CHANCE * np.eye(levels)
        expected += np.bincount(own["level"], minlength=levels) @ (alive / alive.sum(1)[:, None])
    whole = np.diff(expected.cumsum().round(), prepend=0).astype(np.int64)
    counts = pl.DataFrame({"level": range(levels), "present": whole})
    return people.select("unit", "group").head(1).join(counts, how="cross")


def _entrants(found: Assessments, notices: Notices) -> pl.DataFrame:
    """Until everyone has had their turn, a first assessment may be of someone long present."""
    settled = float(found.rows["time"].to_numpy().min()) + found.longest_silence
    years = min(found.end - settled + found.whole_years, _YEARS_OF_ENTRANTS)
    known = found.clock != "own" and years >= 0.5
    first = found.rows.unique("person", keep="first")
    entrants = first.filter(pl.col("time") > found.end - years + 1e-6) if known else first.clear()
    if entrants.is_empty() and found.clock != "own":
        notices.warn("assessments.no_entrants")
    return entrants.with_columns(entrants=1 / max(years, 0.5), newcomers=1)


def levels_model(found: Assessments, learnt: Learnt, people: pl.DataFrame, as_of: date) -> Model:
    names = [*found.levels, found.dead or ""]
    everyone = found.rows.select("unit", "group").unique().sort("unit", "group")
    several = everyone["unit"].n_unique() > 1
    pathways: dict[str, Any] = {}
    units: dict[str, None] = {}
    in_rounds = found.whole_years
    for unit, group in everyone.iter_rows():
        own = people.filter(pl.col("unit").eq_missing(unit), pl.col("group").eq_missing(group))
        unit_name = TOTAL.title() if unit == TOTAL else unit or ONE_UNIT
        units[unit_name], group_name = None, group or ONE_GROUP
        chances, seen = learnt.moves[group].chances, learnt.seen[group]
        states = {
            name: {"unit": unit_name} | _course(level, chances[level], seen[level], names)
            for level, name in enumerate(found.levels)
        }
        pathways[f"{unit_name} {group_name}" if several else group_name] = {
            "group": group_name,
            "states": states | ({found.dead: {}} if found.dead else {}),
            "arrivals": _arrivals(own, names, np.eye(len(names)) if in_rounds else chances),
            "present": [
                {"state": names[level], "count": count}
                for level, count in own.select("level", "present").iter_rows()
                if count
            ],
        }
    head = {"format": 1, "period": "year", "as_of": as_of, "discount": _USUAL_DISCOUNT}
    return Model.model_validate(head | {"units": units, "pathways": pathways})


def _course(level: int, chances: Floats, seen: Floats, names: list[str]) -> dict[str, Any]:
    """If a share s stay for another year, a stay is geometric with the mean 1 / (1 − s)."""
    onward = {to: p for to, p in enumerate(chances.tolist()) if to != level and p > _LEAST_CHANCE}
    if (leaving := sum(onward.values())) < 1 / LONGEST_STAY:
        return {}
    return {
        "stay": {"law": "geometric", "mean": round(max(1 / leaving, 1), 5)},
        "next": {names[to]: round(chance / leaving, 6) for to, chance in onward.items()},
        "evidence": max(seen.sum() - seen[level], 1),
    }


def _arrivals(people: pl.DataFrame, names: list[str], chances: Floats) -> list[dict[str, Any]]:
    """They come all through the year, and by its end have had half of it to move on or die."""
    first = np.bincount(people["level"], people["entrants"], len(names)).astype(float)
    entering = ((first + first @ chances) / 2)[:-1]
    if not (total := float(entering.sum())):
        return []
    shares = zip(names, (entering / total).round(6).tolist(), strict=False)
    # A Poisson count of n people gives its rate to within 1 / √n.
    drift = {"level": round(float(people["newcomers"].sum()) ** -0.5, 4)}
    into = {name: share for name, share in shares if share}
    return [{"into": into, "mean": round(total, 3), "drift": drift}]
