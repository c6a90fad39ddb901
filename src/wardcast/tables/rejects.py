"""Rows that are set aside, as rejected.csv lists them. Unlike a report, it may name patients."""

import polars as pl

from wardcast.messages import LANGUAGES, Language, Message, render
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_strings

#: The largest share of a table's rows that may be set aside as faulty.
MOST_SET_ASIDE = 0.02

#: Which rows, the role at fault, and what is wrong with it.
Fault = tuple[pl.Series, str, Message]

_REASON = "rejected_because"


def rejected_cells(rows: RawTable, header: str, problem: Message) -> pl.DataFrame:
    """Reading does not know the run's language, so the reason is given in each."""
    files = pl.Series([render(name, "en") for name in rows.files]).gather(rows.origins["file"])
    lead = pl.DataFrame({"rejected_row": rows.origins["row"], "rejected_file": files}).with_columns(
        pl.lit(f"{header} {problem.render(lang)}").alias(_reason_in(lang)) for lang in LANGUAGES
    )
    return lead.hstack(
        [as_strings(cells) for cells in rows.cells if cells.name not in lead.columns]
    )


def in_language(rejected: pl.DataFrame, lang: Language) -> pl.DataFrame:
    if _reason_in(lang) not in rejected.columns:
        return rejected
    chosen = rejected.with_columns(pl.col(_reason_in(lang)).alias(_REASON))
    return chosen.drop({_reason_in(other) for other in LANGUAGES} - {_REASON}, strict=False)


def _reason_in(lang: Language) -> str:
    return _REASON if lang == "en" else f"{_REASON}_{lang}"
