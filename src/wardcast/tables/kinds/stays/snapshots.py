"""Files of stays that overlap in time, such as monthly lists of everyone who was present."""

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Ints
from wardcast.notices import Notices
from wardcast.periods import OPEN
from wardcast.tables.kinds.stays.passages import Passages

#: Files overlap if they share this much of what both should then hold. Files for different wards
#: share fewer rows, and those by chance.
_LEAST_SHARED = 0.8


def once_each(passages: Passages, file: Ints, notices: Notices) -> Flags:
    """Which rows to keep. Those with a stay identifier are left for linking to sort out."""
    columns = ("stay", "began", "start", "end", "place", "group")
    rows = pl.DataFrame({name: getattr(passages, name) for name in columns} | {"file": file})
    parts = sorted(rows.with_row_index().partition_by("file"), key=_last_start)
    _warn_of_stale(parts, notices)
    held, dropped, alike = parts[0].filter(pl.col("stay") == 0), [], 0
    for part in parts[1:]:
        part = part.filter(pl.col("stay") == 0)
        if len(part) and len(held):
            known = held.filter(pl.col("end") >= part["start"].min())
            repeats = _matches(part, known, ["began", "end", "place", "group"])
            fresh = _except(part, repeats["index"])
            still_open = _except(known, repeats["index_right"]).filter(pl.col("end") == OPEN)
            outdated = _matches(still_open, fresh, ["began", "place"])["index"]
            if len(repeats) + len(outdated) >= _LEAST_SHARED * _expected_in_both(held, part):
                dropped += [*repeats["index"], *outdated]
                held, part = _except(held, outdated), fresh
            else:
                alike += len(repeats)
        held = pl.concat([held, part])
    if dropped:
        notices.note("stays.files_overlap", count=len(dropped))
    if alike:
        notices.warn("stays.files_alike", count=alike)
    return ~np.isin(np.arange(len(passages)), dropped)


def _last_start(part: pl.DataFrame) -> int:
    return int(part["start"].to_numpy().max())


def _matches(left: pl.DataFrame, right: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Pairs of like rows, each row in one pair at most."""
    nth = pl.int_range(pl.len()).over(keys).alias("nth")
    return left.with_columns(nth).join(right.with_columns(nth), on=[*keys, "nth"])


def _except(rows: pl.DataFrame, indexes: pl.Series) -> pl.DataFrame:
    return rows.filter(~pl.col("index").is_in(indexes.implode()))


def _expected_in_both(earlier: pl.DataFrame, later: pl.DataFrame) -> int:
    """The passages under way between the later file's first end and the earlier's last start."""
    within = (pl.col("start") <= _last_start(earlier)) & (pl.col("end") >= later["end"].min())
    return min(len(earlier.filter(within)), len(later.filter(within)))


def _warn_of_stale(parts: list[pl.DataFrame], notices: Notices) -> None:
    """Someone still there when an old file was exported, and in no newer one, never leaves."""
    last = _last_start(parts[-1])
    old = [part for part in parts if _last_start(part) < last - 14]
    if not old:
        return
    keys = ["stay", "began", "place"]
    news = pl.concat([*(part.filter(pl.col("end") != OPEN) for part in old), *parts[len(old) :]])
    stale = pl.concat(old).filter(pl.col("end") == OPEN).join(news, on=keys, how="anti")
    if len(stale):
        notices.warn("stays.stale_open", count=len(stale))
