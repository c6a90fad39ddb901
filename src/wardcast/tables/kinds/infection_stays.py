"""A table of stays, each with or without an event, checked and held as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.periods import day_date, day_number
from wardcast.tables.kinds.infection_repeats import each_stay_once
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.rejects import MOST_SET_ASIDE, Fault
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table

_USUAL = {role.name: tuple(role.usual_headers) for role in STAY_ROLES}
#: Headers that tables of counts use.
EVENTS = ("events", "infections", "cases", "event count", "infection count", "case count",
          "number of infections", "number of events", "number of cases", "observed", "numerator",
          "événements", "nombre d'infections", "nb infections", "nombre de cas", "cas")  # fmt: skip
BED_DAYS = ("bed days", "patient days", "occupied bed days", "OBD", "inpatient days",
            "days at risk", "device days", "line days", "central line days", "catheter days",
            "ventilator days", "resident days", "denominator", "exposure", "journées",
            "journées d'hospitalisation", "jours d'hospitalisation", "jours-présence",
            "jours-patients", "JH")  # fmt: skip
INFECTION_ROLES = (
    Role(
        "event",
        ("infection", "infected", "hai", "événement", "infecté", "infection nosocomiale", "ias",
         *EVENTS),
        required=True,
    ),
    Role(
        "nights",
        ("los", "length of stay", "bed days", "days", "nuits", "nuitées", "durée",
         "durée de séjour", "durée du séjour", "jours"),
    ),
    Role("start", (*_USUAL["start"], "date")),
    Role("end", _USUAL["end"]),
    Role(
        "provider",
        ("hospital", "hospital id", "provider id", "provnum", "hospnum", "facility", "site",
         "trust", "hôpital", "établissement", "finess", "nofiness", "centre", *_USUAL["unit"],
         "unit"),
    ),
    Role(
        "event_date",
        ("infection date", "date of infection", "onset", "onset date", "date d'infection",
         "date de l'infection", "date infection", "date de l'événement", "date événement"),
    ),
    Role("stay", _USUAL["stay"]),
)  # fmt: skip
#: The name of all providers together.
POOL = "all"
#: The day of a stay that has no date, when others have.
UNDATED = -(2**30)
_BLANK_NAME = "(blank)"
_LONGEST_STAY, _DOUBTFUL_STAY = 36_525, 3650
#: Days after discharge within which an event is its stay's. Implants are followed for a year.
_FOLLOW_UP = 366
_MOST_LEVELS, _MOST_CODES = 30, 6


@dataclass(frozen=True)
class InfectionStays:
    """An entry for each stay, with no identifier."""

    #: Indexes `providers`. Every provider has a stay.
    provider: Ints
    nights: Floats
    event: Flags
    #: ``covariates[stay, term]``: measures as they are, and categories as 0 or 1.
    covariates: Floats
    #: Nights until the event or else the end of the stay, if events are dated.
    at_risk: Floats | None = None
    #: The day number at which a stay enters the charts, if stays are dated: its start or, if
    #: events are dated, its event or else its middle.
    day: Ints | None = None
    #: Sorted names; none if the table has no providers.
    providers: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.nights)

    def take(self, rows: Ints) -> "InfectionStays":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)


def read_infection_stays(
    source: Source, reading: Reading, covariates: Sequence[str] = (), as_of: date | None = None
) -> InfectionStays:
    table = with_covariates(read_table(source, INFECTION_ROLES, reading), covariates)
    table = _without_undated_start(table)
    rows = _known_at(_usable_rows(table), table, as_of)
    if rows.is_empty():
        raise InputError(Message("infection_stays.none_left", source=table.name))
    if len(doubtful := rows.filter(pl.col("nights") > _DOUBTFUL_STAY)["row"]):
        place = table.place(doubtful[0])
        reading.notices.warn("infection_stays.very_long", count=len(doubtful), place=place)
    dated = _events_are_dated(rows, table)
    _note_late_events(rows, table)
    start, nights, onset = pl.col("start"), pl.col("nights"), pl.col("event_date")
    # An event found after discharge counts at discharge.
    at_risk = (onset - start).clip(upper_bound=nights).fill_null(nights)
    day = start + pl.when("event").then(at_risk).otherwise(nights // 2)
    rows = rows.with_columns(at_risk=at_risk, day=(day if dated else start).cast(pl.Int64))
    providers, provider = provider_codes(rows["provider"], table)
    terms = [covariate_terms(table, role, rows["row"]) for role in table.headers if role[0] == "+"]
    return InfectionStays(
        provider=provider,
        nights=rows["nights"].to_numpy(writable=True),
        event=rows["event"].to_numpy(writable=True),
        covariates=np.hstack([np.empty((rows.height, 0)), *terms]),
        at_risk=rows["at_risk"].cast(pl.Float64).to_numpy() if dated else None,
        day=rows["day"].fill_null(UNDATED).to_numpy() if rows["day"].count() else None,
        providers=providers,
    )


def _without_undated_start(table: Table) -> Table:
    """A column named "start" may count days from admission. With lengths, it is not needed."""
    guessed = "start" in table and "start" not in table.reading.columns
    if not guessed or "nights" not in table or table.dates("start").count():
        return table
    table.reading.notices.note("infection_stays.start_undated", header=table.headers["start"])
    return replace(table, headers={r: h for r, h in table.headers.items() if r != "start"})


def with_covariates(table: Table, covariates: Sequence[str]) -> Table:
    """Each covariate becomes a role: its header, after a plus sign."""
    by_case = {header.strip().casefold(): header for header in table.cells.columns}
    roles = {}
    for name in covariates:
        header = name if name in table.cells.columns else by_case.get(name.strip().casefold())
        if header is None:
            unknown = Message("infection_stays.unknown_covariate", source=table.name, header=name)
            raise InputError(unknown, nearest_name(name, table.cells.columns))
        for role, taken in table.headers.items():
            if taken == header and role != "stay":
                raise InputError(Message("infection_stays.covariate_taken", header=name, role=role))
        roles[f"+{header}"] = header
    return replace(table, headers={**table.headers, **roles})


def _usable_rows(table: Table) -> pl.DataFrame:
    """`row`, `provider`, `event`, `nights` (null while present), and three day numbers."""
    if "nights" not in table and not ("start" in table and "end" in table):
        headers = table.cells.columns
        raise InputError(Message("infection_stays.no_length", source=table.name, headers=headers))
    event, written = table.flags("event"), table.numbers("nights")
    if event.is_null().all():
        table.refuse(event.is_null(), "event", Message("infection_stays.no_answers"))
    _refuse_counts(table, event)
    dates = [table.dates(role) for role in ("start", "end", "event_date")]
    start, end, onset = (column.cast(pl.Int32) for column in dates)
    # Some systems write a far date for someone who has not left.
    end = end.set((end >= day_number(date(2099, 12, 31))).fill_null(False), None)
    nights = written.fill_null((end - start).cast(pl.Float64))
    start = start.fill_null((end - nights.ceil()).cast(pl.Int32, strict=False))
    last = end.fill_null((start + nights.ceil()).cast(pl.Int32, strict=False))
    still_present = start.is_not_null() & end.is_null() & ("end" in table)
    length = "nights" if "nights" in table else "end"
    faults: list[Fault] = [
        (table.unreadable(written), "nights", Message("tables.not_a_number")),
        (written < 0, "nights", Message("tables.negative")),
        *((table.unreadable(d), d.name, Message("tables.not_a_date")) for d in dates),
        (end < start, "end", Message("stays.ends_before_start")),
        (nights > _LONGEST_STAY, length, Message("infection_stays.too_long")),
        (
            nights.is_null() & ~still_present,
            "nights" if "nights" in table else "start",
            Message("tables.required"),
        ),
        (onset.is_not_null() & ~event, "event_date", Message("infection_stays.date_but_no_event")),
    ]
    kept = table.set_aside(faults)
    unknown = (event.is_null() & kept, "event", Message("infection_stays.unknown_event"))
    kept &= table.set_aside([unknown], most=1)
    if count := (kept & ((written - (end - start)).abs() > 1)).sum():
        table.reading.notices.warn("infection_stays.lengths_disagree", count=count)
    columns = {"event": event, "nights": nights, "start": start, "last": last, "event_date": onset}
    rows = pl.DataFrame(columns).with_columns(table.text("provider")).with_row_index("row")
    rows = each_stay_once(rows.filter(kept), table)
    found = pl.col("event_date")
    astray = ((found < pl.col("start")) | (found > pl.col("last") + _FOLLOW_UP)).fill_null(False)
    outside = pl.repeat(False, len(table), eager=True).scatter(rows.filter(astray)["row"], True)
    kept &= table.set_aside([(outside, "event_date", Message("infection_stays.outside_stay"))])
    warn_of_lost_events(table, event, kept)
    return rows.filter(~astray)


def _refuse_counts(table: Table, event: pl.Series) -> None:
    """Setting aside every row with several events would leave the worst provider with none."""
    if event.null_count() > MOST_SET_ASIDE * len(table):
        several = table.numbers("event").set(event.is_not_null(), None)
        if {2, 3} <= set(several.unique()):
            table.refuse(several > 1, "event", Message("infection_stays.a_count"))


def warn_of_lost_events(table: Table, events: pl.Series, kept: pl.Series) -> None:
    """Rows that are set aside may be few, and yet hold much of one provider's events."""
    if not events.filter(~kept).sum():
        return
    rows = pl.DataFrame(
        {"provider": table.text("provider"), "all": events, "lost": events.cast(pl.Float64) * ~kept}
    )
    each = rows.group_by("provider").sum().filter(pl.col("lost") > MOST_SET_ASIDE * pl.col("all"))
    worst = each.sort("lost", "provider", descending=[True, False]).rows()
    if shares := [_share(name or table.name, lost, total) for name, total, lost in worst]:
        table.reading.notices.warn("infection_stays.events_lost", shares=shares)


def _note_late_events(rows: pl.DataFrame, table: Table) -> None:
    """Whoever follows patients home finds more, so say where such events were found."""
    late = (pl.col("event_date") > pl.col("last")).sum().alias("late")
    each = rows.filter("event").group_by("provider").agg(late, pl.len()).filter(pl.col("late") > 0)
    worst = each.sort("late", "provider", descending=[True, False]).rows()
    if shares := [_share(name or table.name, count, total) for name, count, total in worst]:
        notices = table.reading.notices
        say = notices.warn if "provider" in table else notices.note
        say("infection_stays.late_events", count=each["late"].sum(), shares=shares)


def _share(name: object, count: float, total: float) -> Message:
    return Message("infection_stays.share", name=name, count=int(count), total=int(total))


def _known_at(rows: pl.DataFrame, table: Table, as_of: date | None) -> pl.DataFrame:
    """Stays as they stood at the end of `as_of`; by default, all that the table holds."""
    notices = table.reading.notices
    start, nights, onset = pl.col("start"), pl.col("nights"), pl.col("event_date")
    undated = rows["start"].null_count()
    if as_of is not None and undated:
        raise InputError(Message("infection_stays.as_of_needs_dates", count=undated))
    if 0 < undated < rows.height:
        notices.warn("infection_stays.undated_stays", count=undated)
    if undated == rows.height:
        return rows
    latest = int(rows.select(pl.max_horizontal(start, start + nights, onset).max()).item())
    today = latest if as_of is None else min(day_number(as_of), latest)
    if today < latest:
        rows = rows.filter(start <= today)
        finished = (start + nights <= today).fill_null(False)
        if rows["event_date"].is_null().all():
            # Whether these stays had had their event by then cannot be told.
            notices.note("infection_stays.unfinished", count=rows.filter(~finished).height)
            return rows.filter(finished)
        rows = rows.with_columns(
            event=pl.col("event") & (onset <= today).fill_null(finished),
            event_date=pl.when(onset <= today).then(onset),
            nights=pl.when(finished).then(nights),
        )
    if count := rows["nights"].null_count():
        notices.note("infection_stays.still_present", count=count, day=day_date(today))
    return rows.with_columns(nights.fill_null(today - start))


def _events_are_dated(rows: pl.DataFrame, table: Table) -> bool:
    events = rows.filter("event")
    undated = events.filter(pl.col("event_date").is_null() | pl.col("start").is_null()).height
    dated = 2 * undated < events.height
    if "event_date" in table and undated:
        key = "infection_stays.undated_events" if dated else "infection_stays.too_few_dates"
        table.reading.notices.warn(key, count=undated, total=events.height)
    return dated


def provider_codes(names: pl.Series, table: Table) -> tuple[tuple[str, ...], Ints]:
    if "provider" not in table:
        return (), np.zeros(len(names), np.int32)
    notices = table.reading.notices
    if names.has_nulls():
        notices.note("infection_stays.blank_provider", count=names.null_count(), name=_BLANK_NAME)
    if (names == POOL).any():
        notices.note("infection_stays.provider_named_all")
    names = names.replace(POOL, f"{POOL} (provider)").fill_null(_BLANK_NAME)
    distinct = names.unique().sort()
    alike = distinct.filter(distinct.str.strip_chars_start("0").is_duplicated())
    if len(alike):
        notices.warn("infection_stays.providers_alike", names=alike.to_list())
    codes = names.cast(pl.Enum(distinct)).to_physical().cast(pl.Int32)
    return tuple(distinct), codes.to_numpy(writable=True)


def covariate_terms(table: Table, role: str, rows: pl.Series) -> Floats:
    """A measure, with a term for its blanks; or a term for each category."""
    notices, header = table.reading.notices, table.headers[role]
    text, every_number = table.text(role).gather(rows), table.numbers(role)
    numbers = every_number.gather(rows)
    if text.has_nulls():
        notices.note("infection_stays.blank_covariate", header=header, count=text.null_count())
    if numbers.drop_nulls().n_unique() > _MOST_CODES and 2 * numbers.count() > text.count():
        table.refuse(table.unreadable(every_number), role, Message("tables.not_a_number"))
        notices.note("infection_stays.measure", header=header)
        filled = numbers.fill_null(numbers.median()).to_numpy()
        return np.column_stack([filled, numbers.is_null()] if numbers.has_nulls() else [filled])
    text = text.str.to_lowercase().fill_null("").alias("level")
    levels = text.value_counts().sort("count", "level", descending=[True, False])["level"]
    if len(levels) > _MOST_LEVELS:
        notices.warn(
            "infection_stays.many_levels", header=header, count=len(levels), most=_MOST_LEVELS
        )
    else:
        notices.note("infection_stays.categories", header=header, count=len(levels))
    return np.column_stack([text == level for level in levels[:_MOST_LEVELS]]).astype(float)
