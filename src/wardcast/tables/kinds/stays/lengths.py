"""A length of stay in days, standing for the end that a table lacks."""

import re

import polars as pl

from wardcast.messages import Message
from wardcast.tables.rejects import Fault
from wardcast.tables.roles import header_key
from wardcast.tables.table import Table
from wardcast.tables.values.dates import Times

_DAY = 86_400
_LONGEST = 20_000
#: Only the header can tell days from hours, or from a flag of 0 and 1.
_HEADER = re.compile(
    r"(los|lengthofstay|staylength|duree(d[eu])?sejour)((in|en)?(days|nights|jours|nuits))?"
    r"|(length|duration|duree|stay)(in|en)?(days|nights|jours|nuits)|nights|nuits|nuitees"
)


def is_length(header: str) -> bool:
    return _HEADER.fullmatch(header_key(header)) is not None


def seconds_after(start: pl.Series, days: pl.Series) -> pl.Series:
    """Ends, in seconds since 1970 as the starts are. Whole days tell a date and no time."""
    days = days.set(~days.is_between(0, _LONGEST).fill_null(False), None)
    if (days % 1 != 0).any() and (start % _DAY != 0).any():
        return start + (days * _DAY).round().cast(pl.Int64)
    return (start // _DAY + (days + 0.5).floor().cast(pl.Int64)) * _DAY


def read_ends(table: Table, began: Times) -> tuple[Times, Fault]:
    """From dates or from lengths, with the rows whose cell is neither that nor blank."""
    header = table.headers["end"]
    if not is_length(header):
        ended = table.clock_times("end")
        return ended, (table.unreadable(ended.local), "end", Message("tables.not_a_date"))
    days, notices = table.numbers("end"), table.reading.notices
    say = notices.note if "end" in table.reading.columns else notices.warn
    say("stays.end_from_length", source=table.name, header=header)
    ends = pl.from_epoch(seconds_after(began.local.dt.epoch("s"), days), "s")
    bad = table.unreadable(days) | ~days.is_between(0, _LONGEST).fill_null(True)
    return Times(ends.alias("end")), (bad, "end", Message("stays.not_a_length"))
