"""Who works when, in each unit: a grid of names by days, a row for each duty, or totals."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds import roster_words as words
from wardcast.tables.kinds.demand import (
    DATE,
    SHIFT,
    UNIT,
    WEEKDAY,
    dates_or_weekdays,
    one_spelling,
)
from wardcast.tables.kinds.roster_codes import ABSENT, Duty, duties_of, site_shifts
from wardcast.tables.kinds.roster_days import day_in_header, grid_dates
from wardcast.tables.kinds.roster_words import in_words
from wardcast.tables.kinds.shifts import Span, between, main_shifts, named, time_of_day
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table
from wardcast.tables.values.cells import as_text
from wardcast.tables.values.weekdays import weekday_named
from wardcast.tables.wide import Across, read_wide

ROSTER_ROLES = (
    replace(UNIT, usual_headers=(*UNIT.usual_headers, "location", "team", "secteur")),
    Role(
        "grade",
        ("role", "staff type", "job", "band", "job title", "staff group", "catégorie",
         "qualification", "métier", "fonction", "titre d'emploi"),
    ),
    Role("hours", ("rostered hours", "heures", "nombre d'heures")),
    replace(DATE, usual_headers=(*DATE.usual_headers, "duty date", "shift date")),
    WEEKDAY,
    replace(SHIFT, usual_headers=(*SHIFT.usual_headers, "duty", "shift type", "code", "horaire")),
    Role("nurses", ("count", "number", "headcount", "on duty", "nombre", "effectif")),
    Role(
        "employee",
        ("name", "staff name", "staff", "nurse", "person", "staff id", "employee id",
         "staff number", "nom", "agent", "employé", "matricule"),
    ),
    Role("status", ("absence", "absence type", "leave", "type", "statut", "motif", "état")),
    Role("from", ("start", "start time", "shift start", "début", "heure de début", "de")),
    Role("to", ("end", "end time", "finish", "shift end", "fin", "heure de fin", "à")),
)  # fmt: skip
_DAYS_ACROSS = Across("date", "shift", day_in_header)
#: The hours of one nurse's duty, where nothing says how long it is.
USUAL_DUTY = 12.0


@dataclass(frozen=True)
class Roster:
    #: `unit, grade, shift, date, weekday, hours, nurses, owner`. Absences have no hours. Of the
    #: rows with one `owner`, those of a date replace those of its weekday, and those the rest.
    rows: pl.DataFrame
    #: With the same rows, so that an error can name their place.
    table: Table
    #: In the order of the day; None where the times of a shift are not known.
    shifts: Mapping[str, Span | None]

    def with_names(self, role: str, names: pl.Series) -> "Roster":
        """The same, with the grades or shifts called otherwise."""
        header = self.table.headers.get(role, role)
        raw, headers = self.table.raw.with_columns(**{header: names}), self.table.headers
        table = replace(self.table, raw=raw, headers={**headers, role: header})
        return replace(self, rows=self.rows.with_columns(names.alias(role)), table=table)


def roster_table(source: Source, reading: Reading) -> Table:
    """A row for each duty or total. In a grid, a ward may be written once for all its names."""
    table: Table = read_wide(source, ROSTER_ROLES, [_DAYS_ACROSS], reading, main=False)
    if not {"hours", "shift", "nurses"} & {*table.headers} and not _timed(table):
        raise InputError(Message("staffing.not_a_roster", source=table.name))
    if _is_grid(table):
        header = table.headers["unit"]
        # A second row of headers may give each date's weekday.
        weekdays = [code for code in _codes(table) if weekday_named(code) is not None]
        weekdays = weekdays if len(weekdays) > 1 else []
        table = table.filter(
            ~(table.text("shift").is_in(weekdays) & _is_first(table)).fill_null(False)
        )
        units = as_text(table.cells[header]).forward_fill()
        table = replace(table, raw=table.raw.with_columns(**{header: units}))
    units = table.text("unit")
    left_out = [
        unit for unit in units.drop_nulls().unique() if reading.site.unit_named(unit).leave_out
    ]
    table = table.filter(~units.is_in(left_out).fill_null(False))
    if not len(table):
        raise InputError(Message("tables.empty", source=table.name))
    return table


def unknown_codes(table: Table, codes: Mapping[str, str]) -> list[str]:
    """Those that must be known before the roster's hours can be."""
    written = table.text("shift").filter(_times(table).is_null()).drop_nulls().unique().sort()
    if "hours" in table or _are_numbers(table):
        return []
    known = duties_of(_codes(table), codes, table.reading.site.staffing)
    return [code for code in written if code not in known]


def read_roster(
    source: Source,
    reading: Reading,
    codes: Mapping[str, str] | None = None,
    near: date | None = None,
) -> Roster:
    """`codes` gives meanings, such as "night", "off" or "07:00-15:00". No name is kept."""
    table = roster_table(source, reading)
    if unknown := unknown_codes(table, codes or {}):
        problem = Message("staffing.unknown_code", codes=unknown, first=unknown[0])
        table.refuse(table.text("shift") == unknown[0], "shift", problem)
    if _are_numbers(table):
        headers = {("hours" if r == "shift" else r): h for r, h in table.headers.items()}
        table = replace(table, headers=headers)
        reading.notices.warn("staffing.grid_of_hours", source=table.name)
    duties = _duties(table, codes or {})
    shifts, shares = _shifts(table, duties)
    rows = _labels(table, near or date.today()).with_columns(**_amounts(table, duties))
    index = pl.Series(
        [row for row, duty in enumerate(duties) for _ in shares[duty]], dtype=pl.Int64
    )
    shift, span, part = zip(*(each for duty in duties for each in shares[duty]), strict=True)
    rows = _in_shifts(rows[index], pl.Series(span, dtype=pl.Float64), pl.Series(part))
    roster = Roster(rows, replace(table, raw=table.raw.take(index)), shifts)
    return roster.with_names("shift", pl.Series(shift, dtype=pl.String))


def _is_grid(table: Table) -> bool:
    return table.raw.origins["across"].is_not_null().any()


def _is_first(table: Table) -> pl.Series:
    return table.raw.origins["row"] == table.raw.origins["row"].min()


def _timed(table: Table) -> bool:
    return "from" in table and ("to" in table or "hours" in table)


def _codes(table: Table) -> list[str]:
    return table.text("shift").drop_nulls().unique(maintain_order=True).to_list()


def _are_numbers(table: Table) -> bool:
    """Whether a grid holds hours, not codes. Those of a few shifts could be 1, 2 and 3."""
    numbers = pl.Series(_codes(table), dtype=pl.String).str.replace(",", ".")
    amounts = numbers.cast(pl.Float64, strict=False)
    return _is_grid(table) and not amounts.has_nulls() and (amounts > 3).any()


def _times(table: Table) -> pl.Series:
    """Each row's start and end, as one text."""
    start, end = (table.text(role) if _timed(table) else None for role in ("from", "to"))
    if start is None or end is None:
        return pl.repeat(None, len(table), dtype=pl.String, eager=True)
    return start + "|" + (end if "to" in table else "+" + table.numbers("hours").cast(pl.String))


def _spans(table: Table) -> list[Span | None]:
    times, spans = _times(table), dict[str | None, Span | None]({None: None})
    for text in times.drop_nulls().unique(maintain_order=True):
        first, _, last = text.partition("|")
        start = time_of_day(first)
        end = (start or 0) + float(last) if last.startswith("+") else time_of_day(last)
        spans[text] = between(start, end)
        if spans[text] is None and "hours" not in table:
            role = "from" if start is None else "to"
            table.refuse(times == text, role, Message("staffing.not_a_time"))
    return [spans[text] for text in times]


def _duties(table: Table, codes: Mapping[str, str]) -> list[Duty]:
    """Each row's. A shift that is not known keeps its name, and has no times."""
    notices, site = table.reading.notices, table.reading.site.staffing
    known, statuses = duties_of(_codes(table), codes, site), table.text("status")
    distinct = statuses.drop_nulls().unique(maintain_order=True).to_list()
    meant = duties_of(distinct, codes, site)
    away = {status for status in distinct if meant.get(status) == ABSENT}
    if doubtful := [s for s in distinct if s not in meant and not words.is_work(s)]:
        notices.warn("staffing.unknown_status", source=table.name, names=doubtful)
    duties, absences = [], Counter[str]()
    for code, span, status in zip(
        one_spelling(table, "shift"), _spans(table), statuses, strict=True
    ):
        duty = known.get(code, Duty(code, None))
        if status in away or duty == ABSENT:
            absences[status if status in away else code] += 1
            duty = ABSENT
        elif span:
            duty = Duty(duty.name if duty.span else None, span)
        duties.append(ABSENT if _is_blank(table, code, span) else duty)
    if absences:
        about = {"count": absences.total(), "names": sorted(absences)}
        notices.note("staffing.absences", source=table.name, **about)
    return duties


def _is_blank(table: Table, code: str | None, span: Span | None) -> bool:
    """An empty cell of a grid is a day off."""
    return code is None and span is None and "hours" not in table and "nurses" not in table


#: The shift that a duty counts in, that shift's length, and whether it is (1) the duty as written,
#: (2) a duty that covers most of the shift, or (0) no work.
_Share = tuple[str | None, float | None, int]


def _shifts(
    table: Table, duties: list[Duty]
) -> tuple[dict[str, Span | None], dict[Duty, list[_Share]]]:
    """The shifts of the day, and those that each duty counts in: any of which it covers half."""
    notices, worked = table.reading.notices, Counter(duty for duty in duties if duty != ABSENT)
    if not worked:
        raise InputError(Message("staffing.nobody_works", source=table.name))
    if len(worked) > 1 and Duty(None, None) in worked:
        table.refuse(
            pl.Series([d == Duty(None, None) for d in duties]), "shift", Message("tables.required")
        )
    as_written = "hours" in table and not _timed(table) and not table.reading.site.staffing.shifts
    shifts = _written_shifts(table, worked) if as_written else _timed_shifts(table, worked)
    shares: dict[Duty, list[_Share]] = {ABSENT: [(next(iter(shifts), None), None, 0)]}
    for duty in worked:
        if as_written or duty.span is None:
            shares[duty] = [(duty.name, duty.span.hours if duty.span else None, 1)]
            continue
        covered = {n: s for n, s in shifts.items() if s and s.overlap(duty.span) >= s.hours / 2}
        own = 1 if list(covered.values()) == [duty.span] else 2
        shares[duty] = [(name, span.hours, own) for name, span in covered.items()] or shares[ABSENT]
        if not covered:
            notices.warn("staffing.short_duty", times=str(duty.span), count=worked[duty])
    if assumed := sorted({(d.span, d.name) for d in worked if d.assumed and d.span}):
        times = [Message("staffing.shift_at", name=in_words(n), times=str(s)) for s, n in assumed]
        (notices.note if as_written else notices.warn)("staffing.usual_times", times=times)
    return shifts, shares


def _written_shifts(table: Table, worked: Counter[Duty]) -> dict[str, Span | None]:
    shifts = {duty.name: duty.span for duty in worked if duty.name}
    if any(shifts.values()) and (odd := [name for name, span in shifts.items() if not span]):
        table.reading.notices.warn("staffing.taken_as_shifts", source=table.name, names=odd)
    return shifts


def _timed_shifts(table: Table, worked: Counter[Duty]) -> dict[str, Span | None]:
    stated = site_shifts(table.reading.site.staffing)
    spans, names = Counter[Span](), dict[Span, str]()
    for duty, count in sorted(worked.items(), key=lambda each: each[0].name or ""):
        if duty.span:
            spans[duty.span] += count
            names |= {duty.span: duty.name} if duty.name else {}
    chosen = main_shifts(dict.fromkeys(stated.values(), 1) or spans)
    timed = named(chosen if spans else [], names | {span: name for name, span in stated.items()})
    return {**timed, **{d.name: None for d in worked if d.name and not d.span}}


def _labels(table: Table, near: date) -> pl.DataFrame:
    """`unit, grade, date, weekday, owner`."""
    dates = grid_dates(table, near) if _is_grid(table) else None
    if dates is not None:
        weekdays = pl.Series("weekday", [None] * len(table), pl.Int64)
    elif "date" not in table and "weekday" not in table and _starts_have_dates(table):
        dates, weekdays = (
            table.valid_dates("from", blanks=True).alias("date"),
            dates_or_weekdays(table)[1],
        )
    else:
        dates, weekdays = dates_or_weekdays(table)
    unit, grade = table.filled(one_spelling(table, "unit")), one_spelling(table, "grade")
    people = as_text(table.cells[table.headers["employee"]]) if "employee" in table else None
    extra = pl.Series(
        [any(map(words.is_extra, filter(None, cells))) for cells in _words(table, people)]
    )
    # People are told apart by a number; someone from an agency stands in for nobody.
    alone = -pl.int_range(1, len(table) + 1, eager=True)
    person = None if people is None else people.rank("dense").cast(pl.Int64)
    owner = pl.select(pl.when(extra).then(alone).otherwise(person)).to_series().alias("owner")
    return pl.DataFrame([unit, grade, dates, weekdays, owner])


def _words(table: Table, people: pl.Series | None) -> "zip[tuple[str | None, ...]]":
    columns = [table.text("status"), table.text("grade"), *([] if people is None else [people])]
    return zip(*columns, strict=True)


def _starts_have_dates(table: Table) -> bool:
    starts = table.text("from").drop_nulls()
    return len(starts) > 0 and len(starts[0]) >= 12 and not starts[0].startswith("1899")


def _amounts(table: Table, duties: list[Duty]) -> dict[str, pl.Series]:
    working = pl.Series([duty != ABSENT for duty in duties])
    amounts = {
        "length": pl.Series([d.span.hours if d.span else None for d in duties], dtype=pl.Float64)
    }
    for role in ("hours", "nurses"):
        amounts[role] = table.valid_amounts(role, whole=role == "nurses", blanks=True)
    role = "hours" if "hours" in table else "nurses"
    if role in table and not _is_grid(table):
        unknown = amounts["hours"].is_null() & amounts["nurses"].is_null()
        table.refuse(working & unknown, role, Message("tables.required"))
    elif role in table:
        amounts[role] = amounts[role].fill_null(0)
    return amounts


def _in_shifts(rows: pl.DataFrame, shift_hours: pl.Series, part: pl.Series) -> pl.DataFrame:
    """Paid hours leave out breaks, so most of a duty's length makes a whole nurse."""
    duties = pl.col("hours") / pl.col("length").fill_null(USUAL_DUTY)
    counted = pl.max_horizontal((duties + 0.35).floor(), duties >= 0.5).cast(pl.Float64)
    nurses = pl.coalesce("nurses", pl.when(duties.is_not_null()).then(counted), 1.0)
    whole = nurses * pl.lit(shift_hours).fill_null(USUAL_DUTY)
    hours = pl.when(pl.lit(part) == 1).then(pl.col("hours").fill_null(whole)).otherwise(whole)
    working = pl.lit(part) > 0
    return rows.with_columns(nurses=nurses * working, hours=hours * working).drop("length")
