"""The OMOP common data model, 5.3 and 5.4: VISIT_DETAIL, VISIT_OCCURRENCE and CARE_SITE."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from wardcast.tables.formats.columns import gathered, looked_up, text_of
from wardcast.tables.sources.raw import RawTable, stacked
from wardcast.tables.values.cells import name_key
from wardcast.tables.values.dates import DoubtfulDates, read_times

_PARTS = (
    "concept_id",
    "type_concept_id",
    "start_date",
    "start_datetime",
    "end_date",
    "end_datetime",
)
_OUTCOMES = ("discharged_to_source_value", "discharge_to_source_value")
_DESTINATIONS = ("discharged_to_concept_id", "discharge_to_concept_id")
HEADERS = (
    *(f"{prefix}_{part}" for prefix in ("visit", "visit_detail") for part in _PARTS),
    *_OUTCOMES, *_DESTINATIONS,
    "visit_occurrence_id", "care_site_id", "care_site_name", "care_site_source_value",
)  # fmt: skip
_ROLES = {"stay": "visit_occurrence_id", "unit": "care_site"}
#: An end date is mandatory, so that of someone still there is the day of the extract.
_STILL_PATIENT = "32220"
#: Outpatient, office, clinic, home, telehealth, pharmacy, laboratory, ambulance, case management.
_NO_BED = ["9202", "8756", "5084", "8940", "581477", "38004207", "581476", "5083",
           "722455", "581458", "32036", "581478", "38004193"]  # fmt: skip
#: Inpatient, emergency, both, intensive care, and unclassed.
_USUAL = ["9201", "9203", "262", "32037", "0"]


def rewritten(parts: list[RawTable]) -> list[RawTable]:
    details, others = gathered(parts, ("visit_occurrence_id", "visit_detail_start_date"), HEADERS)
    visits, others = gathered(others, ("visit_occurrence_id", "visit_start_date"), HEADERS)
    if details is None and visits is None:
        return parts
    sites, others = gathered(others, ("care_site_id", "care_site_name"), HEADERS)
    read = [_passages(details, "visit_detail")] if details is not None else []
    read += [_passages(visits, "visit")] if visits is not None else []
    total = sum(map(len, read))
    kept = [part.filter(part.cells["in_bed"]) for part in read]
    if len(read) == 2:
        kept = _details_first(kept[0], read[1])
    elif details is not None and kept[0].cells["care_site"].count():
        kept = [kept[0].filter(kept[0].cells["care_site"].is_not_null())]
    table = stacked(kept)
    table = _noting_day_visits(table)
    cells = table.cells.drop("in_bed", "concept")
    table = _with_site_names(replace(table, cells=cells, roles=_ROLES), sites)
    kept_rows, skipped = len(table), total - len(table)
    return [
        table.noting("formats.omop", source=table.name, count=kept_rows, others=skipped),
        *others,
    ]


def _passages(table: RawTable, prefix: str) -> RawTable:
    end = text_of(table, f"{prefix}_end_datetime", f"{prefix}_end_date")
    # The convention has been written both ways.
    marks = text_of(table, f"{prefix}_type_concept_id"), text_of(table, *_DESTINATIONS)
    present = marks[0].eq_missing(_STILL_PATIENT) | marks[1].eq_missing(_STILL_PATIENT)
    return table.with_columns(
        visit_occurrence_id=text_of(table, "visit_occurrence_id"),
        start=text_of(table, f"{prefix}_start_datetime", f"{prefix}_start_date"),
        end=end.set(present, None),
        care_site=text_of(table, "care_site_id"),
        outcome=text_of(table, *_OUTCOMES),
        concept=text_of(table, f"{prefix}_concept_id"),
        in_bed=~text_of(table, f"{prefix}_concept_id").is_in(_NO_BED).fill_null(False),
    )


def _details_first(details: RawTable, visits: RawTable) -> list[RawTable]:
    """A visit is told by its details that have a care site or, if it has none, by itself."""
    known = visits.cells["visit_occurrence_id"]

    def of_visit(values: pl.Series) -> pl.Series:
        return looked_up(details.cells["visit_occurrence_id"], known, values)

    located = details.cells["care_site"].is_not_null()
    classed = text_of(details, "visit_detail_concept_id").fill_null("0") != "0"
    overnight = _overnight(details)
    details = details.filter(
        located & (classed | overnight | of_visit(visits.cells["in_bed"]).fill_null(True))
    )
    stay, end = pl.col("visit_occurrence_id"), pl.col("end")
    if len(details):
        details = details.with_columns(ended=_moments(details)[1])
        # The visit may say that the patient is still there where its last detail does not.
        details = details.with_columns(
            outcome=of_visit(visits.cells["outcome"]).fill_null(details.cells["outcome"]),
            end=pl.when(
                ~(of_visit(visits.cells["end"].is_null()).fill_null(False))
                | (pl.col("ended") != pl.col("ended").max().over(stay)).fill_null(True)
                | end.is_null().any().over(stay)
            ).then(end),
        )
        details = replace(details, cells=details.cells.drop("ended"))
    told = known.is_in(details.cells["visit_occurrence_id"].implode())
    return [details, visits.filter(visits.cells["in_bed"] & ~told)]


def _moments(table: RawTable) -> tuple[pl.Series, pl.Series]:
    """Starts and ends, only to compare them: doubts about their form are raised on reading."""
    written = pl.concat([table.cells["start"], table.cells["end"]])
    moments = pl.repeat(None, len(written), dtype=pl.Datetime("us"), eager=True)
    with suppress(DoubtfulDates):
        moments = read_times(written, table.conventions, lambda: "day_first").local
    return moments.head(len(table)), moments.slice(len(table))


def _overnight(table: RawTable) -> pl.Series:
    start, end = _moments(table)
    unread = table.cells["start"].ne_missing(table.cells["end"])
    return (start.dt.date() != end.dt.date()).fill_null(unread)


def _noting_day_visits(table: RawTable) -> RawTable:
    """Without the vocabulary, a concept's parent is not known, so it is kept and named."""
    rare = table.filter(~table.cells["concept"].is_in(_USUAL).fill_null(True))
    if not len(rare):
        return table
    rows = rare.cells.select("concept", overnight=_overnight(rare))
    by_day = rows.filter(~pl.col("overnight").any().over("concept"))["concept"]
    if by_day.is_empty():
        return table
    concepts = by_day.unique().sort().to_list()
    return table.noting("formats.other_concepts", count=len(by_day), concepts=concepts)


def _with_site_names(table: RawTable, sites: RawTable | None) -> RawTable:
    site = table.cells["care_site"]
    if not site.count():
        return replace(table, cells=table.cells.drop("care_site"))
    if sites is None:
        return table.noting("formats.no_care_sites", warning=True)
    ids, source = text_of(sites, "care_site_id"), text_of(sites, "care_site_source_value")
    names = text_of(sites, "care_site_name").fill_null(source).fill_null(ids)
    used = pl.DataFrame({"id": ids, "name": names, "source": source})
    used = (
        used.filter(ids.is_in(site.unique().implode())).drop_nulls("id").unique("id", keep="last")
    )
    # The key of a care site is its number: two hospitals may each have an ICU.
    used = used.with_columns(
        key=pl.Series([name_key(name) for name in used["name"]], dtype=pl.String)
    )
    alike, told = pl.col("key").is_duplicated(), pl.struct("key", "source").is_unique()
    mark = pl.coalesce(pl.when(told).then("source"), "id")
    label = pl.when(alike).then(pl.format("{} ({})", "name", mark)).otherwise("name")
    if shared := used.filter(alike)["name"].unique().sort().to_list():
        table = table.noting("formats.sites_alike", names=shared)
    named = looked_up(site, used["id"], used.select(label).to_series())
    return table.with_columns(care_site=named.fill_null(site))
