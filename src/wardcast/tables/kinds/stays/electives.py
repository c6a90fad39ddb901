"""Which admissions are elective, from yes and no, from words, or from the NHS's codes."""

import re

import numpy as np
import polars as pl

from wardcast.arrays import Flags
from wardcast.messages import Message
from wardcast.tables.table import Table
from wardcast.tables.values.cells import as_flags, name_key, plain_name

_UNPLANNED = r"emer|urg|(non|un|not|pas)(elect|plan|sched|program)|^em$|^nel$"
_PLANNED = r"elect(iv|if)|planned|planifi|scheduled|programm?[ea]|waitinglist|^booked|^el$"
_NEITHER = r"matern|obstet|partum|birth|born|naissance|transfer|trauma|other|autre|unknown|inconnu"
#: METHOD OF ADMISSION, in the NHS Data Model and Dictionary.
_NHS_ELECTIVE, _NHS_OTHER = r"1[123]", r"2[1-58abcd]|3[12]|8[123]|9[89]"


def read_electives(table: Table) -> Flags:
    if "elective" not in table:
        return np.zeros(len(table), bool)
    names, codes = table.names("elective")
    if given := {name_key(value) for value in table.reading.elective_values}:
        return np.array([*(name_key(name) in given for name in names), False])[codes]
    flags = as_flags(pl.Series(names, dtype=pl.String))
    words = [_is_elective(name, coded=True) for name in names]
    answers = [flag if word is None else word for word, flag in zip(words, flags, strict=True)]
    unknown = np.array([answer is None for answer in answers] + [False])[codes]
    if unknown.any() and True in words and False in words and unknown.mean() < 0.3:
        about = {"count": int(unknown.sum()), "header": table.headers["elective"]}
        table.reading.notices.note("stays.not_elective", **about)
    else:
        table.refuse(pl.Series(unknown), "elective", Message("stays.not_yes_or_no"))
    return np.array([*answers, False], bool)[codes]


def holds_electives(text: pl.Series) -> float:
    """The share of cells that say how a patient was admitted, or 0 if it is not such a column."""
    tally = text.drop_nulls().alias("name").value_counts()
    if len(tally) > 30:
        return 0
    # Wards have numbers too, so codes need a word from their header.
    coded = re.search("adm|meth", plain_name(text.name)) is not None
    answers = pl.Series([_is_elective(n, coded=coded) for n in tally["name"]], dtype=pl.Boolean)
    share = tally["count"].filter(answers.is_not_null()).sum() / len(text)
    urgent = any(re.search(f"{_UNPLANNED}|^2[1-8]$", plain_name(name)) for name in tally["name"])
    return float(share) if share >= 0.8 and answers.any() and urgent else 0


def _is_elective(cell: str, *, coded: bool) -> bool | None:
    name = plain_name(cell)
    # "Surgery" holds "urg".
    if re.search(_UNPLANNED, re.sub("surg|chirurg|cirurg", "", name)):
        return False
    if re.search(_PLANNED, name) or (coded and re.fullmatch(_NHS_ELECTIVE, name)):
        return True
    return (
        False if re.search(_NEITHER, name) or (coded and re.fullmatch(_NHS_OTHER, name)) else None
    )
