"""The French PMSI: a row for each RUM, which is a passage in a medical unit."""

from dataclasses import replace

import polars as pl

from wardcast.tables.formats.columns import gathered, text_of
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_numbers

HEADERS = ("NOFINESS", "NAS", "NORSS", "CDURM", "D8EEUE", "D8SOUE", "MDSOUE", "CDGHM", "NBSEAN")
_EXIT_MODES = {
    "0": "transfert pour un acte",
    "6": "mutation",
    "7": "transfert",
    "8": "domicile",
    "9": "décès",
}
#: The share of a unit's RUM that are of pregnancy or birth (CMD 14), if it is a maternity ward.
_LEAST_MOTHERS = 0.2


def rewritten(parts: list[RawTable]) -> list[RawTable]:
    table, others = gathered(parts, ("D8EEUE", "D8SOUE"), HEADERS)
    if table is None:
        return parts
    present = table.cells.columns
    columns = {
        # The last character of a GHM is its severity, which depends on the length of the stay.
        "CDGHM": text_of(table, "CDGHM").str.replace(r"^(\d\d[A-Z]\d\d).$", "$1"),
        "MDSOUE": text_of(table, "MDSOUE").replace(_EXIT_MODES),
    }
    hospital = text_of(table, "NOFINESS").str.zfill(9)
    if hospital.drop_nulls().n_unique() > 1:
        # Each hospital numbers its own stays and units.
        for header in ("NAS", "NORSS", "CDURM"):
            columns[header] = hospital.fill_null("") + " " + text_of(table, header)
    table = table.with_columns(**{name: c for name, c in columns.items() if name in present})
    table = _without_cots(_sessions_by_day(table))
    # One administrative stay may hold several RSS; but an anonymised export leaves it blank.
    stay = (
        "NAS"
        if text_of(table, "NAS").count() >= max(1, text_of(table, "NORSS").count())
        else "NORSS"
    )
    roles = {"stay": stay, "unit": "CDURM", "start": "D8EEUE", "end": "D8SOUE", "group": "CDGHM",
             "outcome": "MDSOUE", "provider": "NOFINESS"}  # fmt: skip
    conventions = replace(table.conventions, date_format="%d/%m/%Y")
    table = replace(table, roles=roles, conventions=conventions)
    return [table.noting("formats.pmsi", source=table.name), *others]


def _sessions_by_day(table: RawTable) -> RawTable:
    """One RUM may hold a month of dialysis, though the patient goes home after each séance."""
    sessions = (_category(table) == "28") | (as_numbers(text_of(table, "NBSEAN")) > 0)
    first, last = text_of(table, "D8EEUE"), text_of(table, "D8SOUE")
    long = sessions.fill_null(False) & first.ne_missing(last)
    if not long.any():
        return table
    table = table.with_columns(D8SOUE=first.zip_with(long, last))
    return table.noting("formats.sessions", count=long.sum())


def _without_cots(table: RawTable) -> RawTable:
    """A newborn has a RUM of its own, even in the unit where its mother has the bed."""
    category = _category(table)
    babies, mothers = ((category == code).fill_null(False) for code in ("15", "14"))
    if not (babies.any() and mothers.any()):
        return table
    if "CDURM" not in table.cells.columns:
        return table.noting("formats.newborns_kept", warning=True, count=babies.sum())
    rows = pl.DataFrame({"unit": text_of(table, "CDURM"), "baby": babies, "mother": mothers})
    maternity = (pl.col("mother").mean() >= _LEAST_MOTHERS).over("unit")
    cots = rows.select(pl.col("baby") & maternity).to_series()
    if not cots.any():
        return table
    units = rows["unit"].filter(cots).fill_null("").unique().sort().to_list()
    return table.filter(~cots).noting("formats.newborns", count=cots.sum(), units=units)


def _category(table: RawTable) -> pl.Series:
    """The CMD, with which a GHM begins."""
    return text_of(table, "CDGHM").str.head(2)
