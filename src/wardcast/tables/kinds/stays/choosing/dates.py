"""Which pair of dates tiles a stay?"""

from itertools import product

import numpy as np
import polars as pl

from wardcast.tables.kinds.stays.choosing.evidence import (
    DAY,
    Evidence,
    Headers,
    changes,
    is_timed,
)

Pair = tuple[Headers, Headers]
_FEWEST_ROWS = 20
_START, _END = pl.col("start") // DAY, pl.col("end") // DAY


def possible_pairs(evidence: Evidence) -> list[Pair]:
    """For a table that lacks a header for its start or its end: the pairs that could be those.

    The longest come first.
    """
    pairs = [pair for pair in _pairs(evidence) if _could_be_stays(_spread(evidence, pair))]
    return sorted(pairs, key=lambda pair: -_nights(_spread(evidence, pair)))


def is_open_ended(evidence: Evidence, pair: Pair) -> bool:
    """Whether it is the latest rows that lack an end, as those of the patients present do."""
    rows = _spread(evidence, pair)
    blank = rows.filter(pl.col("end").is_null())["start"]
    return len(blank) >= 3 and bool(
        np.median(blank.drop_nulls()) >= np.quantile(rows["start"].drop_nulls(), 0.7)
    )


def are_short_and_ended(evidence: Evidence, pair: Pair) -> bool:
    """As in an export of the discharged. Waits for a bed or an operation are mostly longer."""
    nights = _spread(evidence, pair).select(_END - _START).to_series()
    return not nights.has_nulls() and bool(np.median(nights) <= 14)


def choose_own_dates(evidence: Evidence) -> None:
    """Prefer the dates of each passage to those of its whole stay, which its rows would share."""
    now: Pair = evidence.found["start"], evidence.found["end"]
    within = [p for p in _pairs(evidence) if p != now and _lies_within(evidence, p, now)]
    if not within:
        return
    covering = [pair for pair in within if _reaches_both_ends(evidence, pair, now)]
    scores = {pair: _tiling(evidence, pair, now) for pair in (now, *covering)}
    best = max(scores, key=lambda pair: scores[pair])
    if scores[best] > max(1.2 * scores[now], 0):
        for role, old, new in zip(("start", "end"), now, best, strict=True):
            if new != old:
                evidence.choose(role, new)
                evidence.say("own_dates", role=role, header=",".join(new), other=",".join(old))
    else:
        _name_inner_dates(evidence, [pair for pair in within if not {*pair} & {*now}], now)


def add_times(evidence: Evidence) -> None:
    """From a column of times of day, or one that gives the same days with their times."""
    for role in filter(evidence.is_free, ("start", "end")):
        own = evidence.found[role]
        days = evidence.seconds(own, ())
        if is_timed(days) or not days.count():
            continue
        for other in (evidence.with_clock(own), *evidence.dates()):
            times = evidence.seconds(other, ())
            if is_timed(times) and (times // DAY).eq_missing(days // DAY).all():
                evidence.choose(role, other)
                evidence.say("times", role=role, header=other[-1])
                break


def _pairs(evidence: Evidence) -> list[Pair]:
    others = evidence.dates()
    options = [
        filter(None, [evidence.found.get(role), *(others if evidence.is_free(role) else [])])
        for role in ("start", "end")
    ]
    return [(start, end) for start, end in product(*options) if start != end]


def _nights(rows: pl.DataFrame) -> int:
    return int(rows.select((_END - _START).sum()).item())


def _reaches_both_ends(evidence: Evidence, pair: Pair, outer: Pair) -> bool:
    """Every stay has a first passage and a last, and most have few others."""
    inner, whole = _spread(evidence, pair), _spread(evidence, outer)
    alike = ((one // DAY).eq_missing(other // DAY) for one, other in zip(inner, whole, strict=True))
    filled = inner["start"].count() >= whole["start"].count() - 0.001 * len(whole)
    return filled and all(each.sum() >= 0.2 * len(each) for each in alike)


def _spread(evidence: Evidence, pair: Pair) -> pl.DataFrame:
    start, end = (evidence.seconds(headers, ()) for headers in pair)
    return pl.DataFrame({"start": start, "end": end})


def _could_be_stays(rows: pl.DataFrame) -> bool:
    nights = rows.select(_END - _START).to_series().drop_nulls()
    return bool(
        len(nights) >= max(_FEWEST_ROWS, len(rows) / 3)
        and rows["start"].count() >= 0.98 * len(rows)
        and (nights >= 0).sum() >= 0.97 * len(nights)
        and (nights > 1500).sum() < 0.3 * len(nights)
        and nights.n_unique() > 2
    )


def _lies_within(evidence: Evidence, pair: Pair, outer: Pair) -> bool:
    rows = _spread(evidence, pair).hstack(
        _spread(evidence, outer).select(pl.all().name.prefix("_"))
    )
    first, last = pl.col("_start") // DAY, pl.col("_end") // DAY
    # A passage may be open only while its stay is.
    inside = (
        (first <= _START) & (last.is_null() | (last >= _END)) & (_END >= _START).fill_null(True)
    )
    return bool(rows.select(inside.sum()).item() >= 0.95 * len(rows))


def _tiling(evidence: Evidence, pair: Pair, outer: Pair) -> float:
    """Passages that end as one in another unit begins, less those that share their dates with one.

    Rows belong together by their stay number or, with none, by the dates of the whole stay.
    """
    key = evidence.found.get("stay")
    rows = evidence.rows(key or outer[0], *pair)
    if not key:
        whole = evidence.seconds(outer[1], outer[0]).gather(rows["row"])
        rows = rows.with_columns(key=pl.col("key") + whole.cast(pl.String).fill_null(""))
    rows = rows.drop("row").unique().sort("key", "start", "end", nulls_last=True)
    moved = pl.col("unit").ne_missing(pl.col("unit_right")) | ("unit" not in evidence.found)
    lasting = rows.filter(pl.col("end") > pl.col("start")).with_columns(day=_END)
    following = rows.with_columns(day=_START)
    met = lasting.join(following, on=["key", "day"]).filter(
        moved
        & (pl.col("start_right") > pl.col("start"))
        & pl.col("end_right").ne_missing(pl.col("end"))
    )
    moves = met.select("key", "start", "unit").n_unique() if len(met) else 0
    if not key:
        return moves
    elsewhere = ~changes("key") & changes("unit") & (_END > _START).fill_null(True)
    shared = rows.select((elsewhere & ~changes("start")).sum()).item()
    # Entries alone will do, each passage running to the next.
    ordered = rows.select((elsewhere & changes("start")).sum()).item()
    return float(moves + 0.5 * ordered - shared)


def _name_inner_dates(evidence: Evidence, inner: list[Pair], outer: Pair) -> None:
    """They may be the unit's own, in a table that has one row for each stay."""

    def nights(pair: Pair) -> int:
        return _nights(_spread(evidence, pair).filter(evidence.seconds(outer[1], ()).is_not_null()))

    if inner and nights(outer):
        start, end = pair = max(inner, key=nights)
        if 0.1 < (share := nights(pair) / nights(outer)) < 0.95:
            headers = {"start": ",".join(start), "end": ",".join(end)}
            evidence.say("inner_dates", warning="unit" in evidence.found, **headers, share=share)
