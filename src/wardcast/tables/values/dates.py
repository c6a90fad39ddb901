"""A column of dates or times. The order of day and month is decided once, for all its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Literal

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.sources.raw import Conventions
from wardcast.tables.values.cells import as_strings, as_text, distinct_values, on_all_cores
from wardcast.tables.values.days import Readings, read_day

Order = Literal["day_first", "month_first", "year_first"]

_WRITTEN_IN_UTC = "UTC:"
_TIME = pl.Datetime("us")
_ZONE = r"Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?"
_CLOCK = (
    r"(?i)(?:[ T:_]|, )(\d{1,2})(?:(?::| ?h ?)(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|h|\.(\d\d)\.\d\d)"
    rf" ?(?:([ap])\.?m\.?)? ?({_ZONE}|[A-Z]{{1,3}}[SDE]T)?(?:\[[\w/]+\])?$"
)
_ONE_FORM = re.compile(
    r"(?:(?P<iso>\d{4}-\d\d-\d\d)|(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)\d{4})"
    r"(?:(?P<gap>[ T])\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>\.\d+)?)?)?"
)
#: 1980 to 2099. Smaller numbers are likelier to be days as R, SAS or Stata count them.
_SERIALS = (29_221, 73_050)
_LAST_SERIAL = 2_958_465
#: More than the days of the longest span allowed; a column with more does not hold dates.
_MOST_DISTINCT = 200_000
_READINGS = dict.fromkeys(Readings._fields, pl.Date) | {"short_year": pl.Boolean}


class DoubtfulDates(Exception):
    """A column that could be misread. `rows` are the cells that show it."""

    def __init__(self, key: str, *rows: int) -> None:
        super().__init__(key, *rows)
        self.key, self.rows = key, rows


@dataclass(frozen=True)
class Times:
    #: On the clock of the place; null where blank or unreadable.
    local: pl.Series
    #: Seconds ahead of UTC, where cells say.
    offset: pl.Series | None = None
    #: The order that the cells proved or were given, if any needed one.
    order: Order | None = None
    #: Keys of the messages that say what was assumed.
    assumed: list[str] = field(default_factory=list)


def checked_format(date_format: str | None) -> str | None:
    """A `--date-format`, in which DD/MM/YYYY and JJ/MM/AAAA may stand for %d/%m/%Y."""
    if not date_format:
        return None
    pattern = date_format
    if "%" not in pattern:
        for letters, code in (("[ya]{4}", "%Y"), ("[ya]{2}", "%y"), ("mm", "%m"), ("dd|jj", "%d")):
            pattern = re.sub(letters, code, pattern, count=1, flags=re.IGNORECASE)
        pattern = re.sub(r"(?i)[ T]hh.*", "", pattern)
    pattern = pattern.replace("%-", "%").replace("%F", "%Y-%m-%d").replace("%e", "%d")
    try:
        if pattern != "%s":
            example = datetime(2013, 11, 1)
            if datetime.strptime(example.strftime(bare := _day_part(pattern)), bare) != example:
                raise ValueError(pattern)
    except (ValueError, re.error):
        raise InputError(Message("dates.bad_format", value=date_format)) from None
    return pattern


def read_times(
    cells: pl.Series,
    conventions: Conventions,
    elsewhere: Callable[[], Order | None] = lambda: None,
) -> Times:
    """`elsewhere` gives the order of the table's other columns, should this one not prove any."""
    if cells.dtype == pl.Date or isinstance(cells.dtype, pl.Datetime):
        times = _from_typed(cells)
    elif conventions.date_format == "%s":
        seconds = as_text(cells).cast(pl.Float64, strict=False).clip(-1e12, 1e12) * 1e6
        times = _from_typed(seconds.cast(pl.Int64, strict=False).cast(pl.Datetime("us", "UTC")))
    else:
        text = as_strings(cells)
        quick = _in_one_form(text, conventions.date_format)
        times = quick or _from_text(as_text(text), conventions, elsewhere)
    return _in_zone(times, conventions.timezone)


def looks_like_date(text: str) -> bool:
    day = re.sub(_CLOCK, "", text.strip()) if len(text) < 80 else ""
    return any(read_day(day)[:3])


def looks_like_clock(text: str) -> bool:
    return re.match(_CLOCK, " " + text.removeprefix("1899-12-31 ")) is not None


def _from_typed(cells: pl.Series) -> Times:
    zoned = getattr(cells.dtype, "time_zone", None)
    local = (cells.dt.replace_time_zone(None) if zoned else cells).cast(_TIME, strict=False)
    beyond = ~local.is_between(datetime.min, datetime.max).fill_null(True)
    local = local.set(beyond, None) if beyond.any() else local
    if not zoned:
        return Times(local)
    utc = cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None).cast(_TIME, strict=False)
    return Times(local, (local - utc).dt.total_seconds())


def _in_one_form(text: pl.Series, given: str | None) -> Times | None:
    """The quick way, for a column that is all in one form but for blanks and plain rubbish."""
    sample = text.gather_every(1 + len(text) // 200).drop_nulls()
    forms = (_form_of(cell, given) for cell in sample)
    pattern, order = next(filter(None, forms), (None, None))
    if pattern is None:
        return None
    parsed = pl.first().str.to_datetime(pattern, strict=False, time_unit="us", cache=False)
    local = on_all_cores(text, parsed)
    # Polars would take 24-01-13 for the year 24.
    suspect = ~local.is_between(datetime(1000, 1, 1), datetime.max).fill_null(False)
    missed = as_text(text.filter(suspect).unique()).drop_nulls()
    # Any that may be a date in another form sends the whole column the careful way.
    if len(missed) > 1000 or any(looks_like_date(c) or re.match(r"\d{5}", c) for c in missed):
        return None
    local = local.set(suspect, None) if len(missed) else local
    return Times(local, None, order, [f"dates.{order}"] if order and not given else [])


def _form_of(cell: str, given: str | None) -> tuple[str, Order | None] | None:
    """The format of a cell, if it is a common one and the cell leaves no doubt about it."""
    if not (found := _ONE_FORM.fullmatch(cell)) or (given and not _order_of(given)):
        return None
    clock = f"{found['gap']}%H:%M" if found["gap"] else ""
    clock += ":%S" * bool(found["seconds"]) + "%.f" * bool(found["fraction"])
    if found["iso"]:
        return f"%Y-%m-%d{clock}", None
    late_first, late_second = int(found["first"]) > 12, int(found["second"]) > 12
    order: Order = "day_first" if late_first else "month_first"
    if late_first == late_second or _order_of(given) not in (None, order):
        return None
    parts = ["%d", "%m", "%Y"] if late_first else ["%m", "%d", "%Y"]
    return found["mark"].join(parts) + clock, order


def _from_text(
    text: pl.Series, conventions: Conventions, elsewhere: Callable[[], Order | None]
) -> Times:
    pattern = conventions.date_format
    serials = _from_serials(text, conventions)
    day_text, clock_text = _split(text.set(serials.is_not_null(), None))
    distinct, indexes = distinct_values(day_text)
    bare = pattern and _day_part(pattern)
    rows = [read_day(day, bare) for day in distinct.head(_MOST_DISTINCT)]
    rows += [Readings()] * (len(distinct) - len(rows))
    readings = pl.DataFrame(rows, _READINGS, orient="row")

    def first(among: pl.Series) -> int:
        return int(among.gather(indexes).arg_true()[0])

    order = _decide(readings, _order_of(pattern), elsewhere, first)
    days = readings["sure"].fill_null(readings[order]) if order else readings["sure"]
    if pattern and not order:
        order = _order_of(pattern)
    _check_half_converted(distinct, days, serials, first)
    seconds, offset = _from_clocks(clock_text)
    midnight = days.cast(_TIME).gather(indexes)
    local = (midnight + (seconds * 1_000_000).cast(pl.Duration("us"))).fill_null(serials)
    if pattern and pattern != bare and local.count() < text.count():
        local = local.fill_null(_by_format(text.set(local.is_not_null(), None), pattern))
    assumed = [f"dates.{order}"] if order and not pattern else []
    assumed += ["dates.serials"] * (serials.count() > 0)
    assumed += ["dates.short_years"] * readings["short_year"].any()
    return Times(local, offset, order, assumed)


def _split(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The day and the time of each cell. Each takes few values, though the pair takes many."""
    # HL7 writes 20240113103000+0100, and XML a day with an offset.
    sample = text.drop_nulls().head(1000)
    if sample.str.contains(r"^\d{8}T?\d{4}").any():
        text = text.str.replace(r"^(\d{8})T?(\d\d)(\d\d)(?:\d\d(?:\.\d+)?)?", "$1 $2:$3")
    if sample.str.contains(r"^\d{4}-\d\d-\d\d[Z+]").any():
        text = text.str.replace(r"^(\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)$", "$1")
    if text.str.contains(r"^[0-9]{2}[-/.0-9]{6}[0-9]{2}(?:[ T][0-9]{2}:[0-9:.+Z-]+)?$").all():
        day, clock = text.str.slice(0, 10), text.str.slice(10)
        return day, clock.set((clock == "").fill_null(False), None)
    clock = text.str.extract(_CLOCK, 0)
    return text.str.strip_suffix(clock.fill_null("")), clock


def _from_clocks(text: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """Seconds since midnight, null if impossible, and seconds ahead of UTC."""
    distinct, indexes = distinct_values(text)
    parts = distinct.str.extract_groups(_CLOCK).struct.unnest()
    hour, minute, second, dotted = (pl.col(name).cast(pl.Int64, strict=False) for name in "1234")
    half, zone = pl.col("5").str.to_lowercase(), pl.col("6").str.to_uppercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    minute, second = minute.fill_null(dotted).fill_null(0), second.fill_null(0)
    seconds = hour * 3600 + minute * 60 + second
    digits = zone.str.replace_all(r"\D", "").str.pad_end(4, "0").cast(pl.Int64, strict=False)
    ahead = (digits // 100 * 3600 + digits % 100 * 60) * (1 - 2 * zone.str.contains("-").cast(int))
    clocks = parts.select(
        # 24:00 is the last moment of its day.
        seconds=pl.when(seconds <= 86_400, minute < 60, second <= 60).then(seconds.clip(0, 86_399)),
        offset=pl.when(zone.str.contains(f"^(?:{_ZONE})$")).then(ahead),
    )
    elapsed = clocks["seconds"].gather(indexes).set(text.is_null(), 0)
    return elapsed, clocks["offset"].gather(indexes) if clocks["offset"].count() else None


def _from_serials(text: pl.Series, conventions: Conventions) -> pl.Series:
    """A spreadsheet's days since 30 December 1899."""
    numeric = text.str.contains(r"^(?:[0-9]{5}(?:[.,][0-9]*)?|2958465|[0-9][.,][0-9]+[eE]\+?0*4)$")
    if not numeric.any() or re.fullmatch(r"(%[a-z])+", conventions.date_format or ""):
        return pl.repeat(None, len(text), dtype=_TIME, eager=True)
    days = text.str.replace(",", ".").cast(pl.Float64, strict=False) + 1462 * conventions.from_1904
    plausible = numeric & (days.is_between(*_SERIALS) | (days == _LAST_SERIAL))
    seconds = ((days.set(~plausible.fill_null(False), None) - 25_569) * 86_400).round()
    return (seconds.cast(pl.Int64) * 1_000_000).cast(_TIME)


def _by_format(text: pl.Series, pattern: str) -> pl.Series:
    try:
        bare = pattern.replace("%z", "").replace(".%f", "%.f")
        return text.str.to_datetime(bare, strict=False, exact=bare == pattern, time_unit="us")
    except pl.exceptions.PolarsError:
        raise InputError(Message("dates.bad_format", value=pattern)) from None


def _decide(
    readings: pl.DataFrame,
    given: Order | None,
    elsewhere: Callable[[], Order | None],
    first: Callable[[pl.Series], int],
) -> Order | None:
    day, month, year = (readings[name] for name in ("day_first", "month_first", "year_first"))
    numeric = day.is_not_null() | month.is_not_null()
    if not numeric.any():
        return None
    if given and (given != "year_first" or year.count()):
        return given
    only_day, only_month = numeric & month.is_null(), numeric & day.is_null()
    best = month if month.count() > day.count() else day
    if year.count() >= numeric.sum() and _span(year) < _span(best):
        raise DoubtfulDates("dates.perhaps_year_first", first(numeric))
    if only_day.any() and only_month.any():
        raise DoubtfulDates("dates.mixed", first(only_day), first(only_month))
    if only_day.any() or only_month.any():
        return "day_first" if only_day.any() else "month_first"
    if order := elsewhere():
        return order
    if (day != month).any():
        raise DoubtfulDates("dates.ambiguous", first(day != month))
    return "day_first"


def _check_half_converted(
    text: pl.Series, days: pl.Series, serials: pl.Series, first: Callable[[pl.Series], int]
) -> None:
    """A spreadsheet set for another country makes 03/02 a date, swapped, and leaves 13/02 text."""
    as_typed = text.str.contains(r"^\d{1,2}[-/.]\d{1,2}[-/.]") & (days.dt.year() < 2999)
    typed = days.filter(as_typed)
    converted = pl.concat([days.filter(~as_typed), serials.dt.date().unique()]).drop_nulls()
    converted = converted.filter(converted.dt.year().is_between(1901, 2998))
    if typed.is_empty() or (typed.dt.day() <= 12).any() or (converted.dt.day() > 12).any():
        return
    swapped = pl.Series([date(day.year, day.day, day.month) for day in converted], dtype=pl.Date)
    as_read, as_meant = _span(pl.concat([typed, converted])), _span(pl.concat([typed, swapped]))
    if (swapped != converted).any() and as_meant <= as_read + 31:
        raise DoubtfulDates("dates.half_converted", first(as_typed))


def _in_zone(times: Times, zone: str | None) -> Times:
    if times.offset is None:
        return _from_written_zone(times, zone) if zone else times
    if zone is None:
        offsets = times.offset.drop_nulls().unique().sort()
        if len(offsets) and offsets[-1] - offsets[0] > 3600:
            times.assumed.append("dates.many_offsets")
        elif offsets.to_list() == [0] and (times.local != times.local.dt.truncate("1d")).any():
            times.assumed.append("dates.utc")
        elif offsets.abs().sum():
            times.assumed.append("dates.own_clock")
        return times
    utc = times.local - (times.offset * 1_000_000).cast(pl.Duration("us"))
    moved = _from_utc(utc, zone)
    return Times(moved.local.fill_null(times.local), moved.offset, times.order, times.assumed)


def _from_written_zone(times: Times, zone: str) -> Times:
    """Times with no offset are local already, unless the zone is given as UTC:Europe/Paris."""
    timed = (times.local != times.local.dt.truncate("1d")).any()
    if timed and zone.startswith(_WRITTEN_IN_UTC):
        moved = _from_utc(times.local, zone)
        return replace(times, local=moved.local, offset=moved.offset)
    _from_utc(times.local.head(1), zone)  # Refuses an unknown zone.
    return replace(times, assumed=times.assumed + ["dates.zone_unused"] * (timed and zone != "UTC"))


def _from_utc(utc: pl.Series, zone: str) -> Times:
    try:
        zoned = utc.dt.replace_time_zone("UTC")
        return _from_typed(zoned.dt.convert_time_zone(zone.removeprefix(_WRITTEN_IN_UTC)))
    except pl.exceptions.PolarsError:
        raise InputError(Message("dates.bad_zone", value=zone)) from None


def _span(days: pl.Series) -> int:
    numbers = days.drop_nulls().cast(pl.Int32).sort()
    return int(numbers[-1] - numbers[0]) if len(numbers) else 0


def _day_part(pattern: str) -> str:
    return re.sub(r"[ T:_,]*%[HITRX](?!.*%[dYy]).*", "", pattern)


def _order_of(pattern: str | None) -> Order | None:
    orders: dict[str, Order] = {"dmy": "day_first", "mdy": "month_first", "ymd": "year_first"}
    return orders.get("".join(re.findall(r"%([dmyY])", pattern or "")).lower())
