"""From the cells of a table of enrolment to one row for each count."""

import re
from dataclasses import replace

import polars as pl

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.kinds.enrolment.grades import read_grade
from wardcast.tables.kinds.enrolment.years import years_of
from wardcast.tables.values.cells import as_codes, as_text
from wardcast.tables.wide import WideTable

#: What publishers write in place of a small number.
_HIDDEN = (
    r"(?i)^(?:n?\s*(?:[<≤]=?|less than|fewer than|under|moins de)\s*\d+\W*"
    r"|\d\s*(?:-|–|to|à)\s*\d\d?|[*#^~?‡•x]+|-{2,}|-9+|"
    r"\W?(?:s|c|ds|ns|nd|n\.d|n\.s|low|secret|masked|redacted|supp\w*)\W?)$"
)
_REPEATED = re.compile(r" \(\d+\)$")
COUNTS = ("enrolment", "repeaters", "graduates")
#: Ungraded pupils whom a row's total counts, and none of its columns does.
OTHERS = "ungraded"


def counted_rows(table: WideTable) -> tuple[WideTable, pl.DataFrame]:
    """The rows that hold a count or its place, with a column for each role, `hidden` and `most`."""
    table = replace(table, raw=table.raw.filter(~_headings(table)))
    cells = as_text(table.cells[table.headers["enrolment"]])
    hidden = cells.str.contains(_HIDDEN).fill_null(False)
    bound = cells.str.extract(r"[^-\d](\d+)\W*$|^\d-(\d+)$", 0).str.extract(r"(\d+)\D*$")
    most = bound.cast(pl.Float64, strict=False) - cells.str.contains(r"(?i)<[^=]|than|under|moins")
    rows = pl.DataFrame(
        [
            *(table.text(role) for role in ("year", "grade", "unit", "district", "group")),
            *(_code(table, role) for role in ("number", "district_number")),
            *(_pupils(table, role) for role in COUNTS),
            _without_hidden(table, "total").numbers("total"),
            _without_hidden(table, "places").numbers("places"),
            hidden.alias("hidden"),
            most.set(~hidden, None).alias("most"),
            table.cell_headers,
            *table.raw.origins.select("file", "row", "across"),
        ]
    )
    years = years_of(rows["year"].drop_nulls().unique().to_list())
    return table, rows.with_columns(pl.col("year").replace_strict(years, return_dtype=pl.Int64))


def _headings(table: WideTable) -> pl.Series:
    """Rows that repeat the header, as a printed report does on each page."""
    cells = as_text(table.cells[table.headers["enrolment"]])
    same = (cells == table.cell_headers.fill_null(table.headers["enrolment"])) & cells.str.contains(
        r"[^\d.]"
    )
    for role in ("unit", "district", "year"):
        if role in table:
            same |= table.cells[table.headers[role]].cast(pl.String) == table.headers[role]
    lines = table.raw.origins.with_columns(same=same.fill_null(False))
    return lines.select(pl.col("same").any().over("file", "row")).to_series()


def _code(table: WideTable, role: str) -> pl.Series:
    """A spreadsheet drops leading zeros in one year and keeps them in the next."""
    if role not in table:
        return table.text(role)
    return as_codes(table.cells[table.headers[role]]).str.replace(r"^0+(.)", "$1").alias(role)


def _without_hidden(table: WideTable, role: str) -> WideTable:
    if role not in table:
        return table
    header = table.headers[role]
    cells = as_text(table.cells[header])
    blank = cells.str.contains(f"{_HIDDEN}|^†$").fill_null(False)
    if not blank.any():
        return table
    return WideTable(
        table.raw.with_columns(**{header: cells.set(blank, None)}), table.headers, table.reading
    )


def _pupils(table: WideTable, role: str) -> pl.Series:
    """Estimates may have decimals, but three of them every time are thousands."""
    table = _without_hidden(table, role)
    counts = table.valid_amounts(role, blanks=True)
    table.refuse(counts > 1e9, role, Message("enrolment.too_many"))
    fractions = (counts % 1 != 0).fill_null(False)
    if fractions.any():
        written = table.filter(fractions).text(role)
        if written.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$").all():
            table.refuse(fractions, role, Message("enrolment.thousands"))
    return counts


def filled_down(rows: pl.DataFrame) -> pl.DataFrame:
    """A printed report names a district, a school or a year only on the first of its rows."""
    for role in ("year", "district", "district_number", "unit", "number"):
        if 0 < rows[role].count() < 0.7 * len(rows):
            cells = pl.col(role)
            mostly_blank = cells.count().over("file") < 0.7 * pl.len().over("file")
            if role in ("unit", "number"):
                # A school that is named on each of its rows leaves its name out only from totals.
                lines = pl.col("row").n_unique().over("file", "year", "district", role)
                mostly_blank &= ((lines == 1) | cells.is_null()).all().over("file")
                mostly_blank &= pl.col("across").ne_missing("grade")
            rows = rows.with_columns(
                pl.when(mostly_blank).then(cells.forward_fill().over("file")).otherwise(cells)
            )
    return rows


def one_for_each_grade(rows: pl.DataFrame, notices: Notices) -> pl.DataFrame:
    """Columns of repeaters join their grade's, and those of boys and girls yield to their total."""
    headers = rows.filter(across="grade")["header"].unique().to_list()
    grades = {header: read_grade(_REPEATED.sub("", header)) for header in headers}
    parts = [header for header, grade in grades.items() if grade and grade.part]
    again = [header for header, grade in grades.items() if grade and grade.repeaters]
    if twice := [header for header in headers if _REPEATED.search(header) and header not in parts]:
        notices.warn("enrolment.added_columns", headers=sorted(twice))
    if not parts and not again:
        return rows
    part, repeats = (pl.col("header").is_in(own).fill_null(False) for own in (parts, again))
    cell = ("file", "row", "grade")
    rows = rows.filter(~part | part.all().over(*cell, repeats))
    if again:
        counts = pl.col("enrolment").filter(repeats)
        summed = pl.when(counts.count().over(cell) > 0).then(counts.sum().over(cell))
        rows = rows.with_columns(repeaters=summed).filter(~repeats)
        rows = rows.with_columns(pl.when(pl.struct(cell).is_first_distinct()).then("repeaters"))
    return rows


def _without_overlaps(rows: pl.DataFrame, notices: Notices) -> pl.DataFrame:
    """A column such as "Special education" may count pupils whom the grades have counted."""
    names = rows.filter(across="grade")["grade"].unique(maintain_order=True)
    beyond = pl.col("enrolment").sum().over("file", "row") - pl.col("total")
    for name in (name for name in names if (grade := read_grade(name)) and grade.rank is None):
        own = rows.with_columns(beyond=beyond).filter(pl.col("enrolment") > 0, grade=name)
        twice = own.select((pl.col("beyond") >= pl.col("enrolment")).mean()).item()
        if twice is None:  # No total tells.
            twice = name.lower().startswith("sp") and own["enrolment"].sum() > 0.03 * float(
                rows["enrolment"].sum()
            )
        if twice > 0.8:
            notices.note("enrolment.overlaps", name=name)
            rows = rows.filter(pl.col("grade") != name)
    return rows


def with_row_totals(rows: pl.DataFrame, notices: Notices) -> pl.DataFrame:
    """What a row's total holds beyond its grades lies in its hidden cells, or in no grade."""
    rows, line = _without_overlaps(rows, notices), ("file", "row")
    if rows["total"].is_null().all() or not (rows["across"] == "grade").any():
        return rows
    rest = pl.when(across="grade").then(pl.col("total") - pl.col("enrolment").sum().over(line))
    rows = rows.with_columns(rest=rest, unknown=pl.col("hidden").sum().over(line))
    share = pl.when(pl.col("hidden") & (pl.col("rest") >= 0)).then(
        pl.col("rest") / pl.col("unknown")
    )
    others = rows.filter(pl.col("rest") >= 1, unknown=0).unique(
        line, keep="first", maintain_order=True
    )
    others = others.with_columns(
        grade=pl.lit(OTHERS), header=pl.lit(""), enrolment="rest", repeaters=None
    )
    lines = rows.drop_nulls("rest").unique(line)
    stated, beyond = float(lines["total"].sum()), float(lines["rest"].sum())
    if lines["rest"].abs().sum() > 0.1 * stated:
        notices.warn("enrolment.row_totals", stated=stated, found=stated - beyond)
    rows = rows.with_columns(enrolment=pl.coalesce("enrolment", share))
    return pl.concat([rows, others], how="vertical_relaxed").drop("rest", "unknown")
