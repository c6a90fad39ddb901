"""Raw cells as text, names and yes-or-no answers. What cannot be read becomes null."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Ints
from wardcast.tables.values.numbers import read_numbers

_BLANKS = ["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "(null)", "none", "\\n", "-",
           "–", "—", "."]  # fmt: skip
_YES = ["y", "yes", "true", "t", "o", "oui", "vrai"]
_NO = ["n", "no", "false", "f", "non", "faux"]
_INVISIBLE = r"[\u200b\u200e\u200f\u2060\ufeff\u00ad]|\x1b\[[0-9;]*m"
#: Matches every cell that `_cleaned` would change, other than by making it null.
_UNTIDY = r"[^ -~]|  |^[ '=]| $"


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Lower case, with neither accents nor punctuation, for comparing headers."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(letter for letter in letters if letter.isalnum())


def name_key(name: str) -> str:
    """Equal for names that differ only by case, spaces or a last full stop."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def as_strings(cells: pl.Series) -> pl.Series:
    """Cells of any type as they would be typed."""
    if cells.dtype.is_float() and (cells.drop_nans().drop_nulls() % 1 == 0).all():
        whole = cells.cast(pl.Int64, strict=False)
        cells = whole if whole.count() == cells.drop_nans().count() else cells
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
        values = [None if value is None else str(value) for value in cells.to_list()]
        return pl.Series(cells.name, values, pl.String)
    return cells.cast(pl.String)


def as_text(cells: pl.Series) -> pl.Series:
    text = as_strings(cells)
    if not text.count():
        return text
    untidy = text.str.contains(_UNTIDY).arg_true()
    if len(untidy):
        text = text.clone().scatter(untidy, on_distinct(text.gather(untidy), _cleaned))
    short = (text.str.len_bytes() <= 6).arg_true()
    found = text.gather(short).unique()
    blanks = found.filter(found.str.to_lowercase().is_in(_BLANKS))
    return text.set(text.is_in(blanks.to_list()).fill_null(False), None) if len(blanks) else text


def _cleaned(text: pl.Series) -> pl.Series:
    visible = text.str.replace_all(_INVISIBLE, "").str.normalize("NFC")
    trimmed = visible.str.replace_all(r"[\s\x00-\x1f\x7f-\x9f]+", " ").str.strip_chars()
    # Two ways of keeping a spreadsheet from reading text as a formula or a number.
    return trimmed.str.replace(r"^'([=+\-@'])", "$1").str.replace(r'^="([^"]*)"$', "$1")


def as_codes(cells: pl.Series) -> pl.Series:
    """As `as_text`, with codes that were taken for numbers, such as 77.0, made whole again."""
    text = as_text(cells)
    rows = text.str.contains(r"^-?[0-9]+(?:\.0+|(?:\.[0-9]+)?E\+0[0-9])$|^[０-９]+$").arg_true()
    if rows.is_empty():
        return text
    written = text.gather(rows).str.normalize("NFKC").str.replace(r"\.0+$", "")
    expanded = as_strings(written.cast(pl.Float64).set(~written.str.contains("E"), None))
    return text.clone().scatter(rows, expanded.fill_null(written))


def as_numbers(cells: pl.Series) -> pl.Series:
    return read_numbers(cells if cells.dtype.is_numeric() else as_text(cells)).values


def as_flags(cells: pl.Series) -> pl.Series:
    answers = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)

    def answer(distinct: pl.Series) -> pl.Series:
        lowered = as_text(distinct).str.to_lowercase()
        by_word = lowered.replace_strict(answers, default=None, return_dtype=pl.Boolean)
        numbers = as_numbers(distinct)
        return by_word.fill_null(
            (numbers == 1).set(~numbers.is_in([0.0, 1.0]).fill_null(False), None)
        )

    return on_distinct(as_strings(cells), answer)


def on_all_cores(cells: pl.Series, change: pl.Expr) -> pl.Series:
    """`change` is of `pl.first()`. A series' own methods would use one core."""
    engine: Any = "streaming" if len(cells) > 200_000 else "in-memory"
    return cells.to_frame().lazy().select(change).collect(engine=engine).to_series()


def distinct_values(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The values that occur, and for each cell the index of its own, or null."""
    # Most columns show all their values early, which saves a pass.
    distinct = text.head(50_000).unique().drop_nulls()
    coded = on_all_cores(text, pl.first().cast(pl.Enum(distinct), strict=False))
    if coded.count() < text.count():
        distinct = pl.concat([distinct, text.filter(coded.is_null()).unique().drop_nulls()])
        coded = text.cast(pl.Enum(distinct))
    return distinct, coded.to_physical()


def on_distinct(text: pl.Series, read: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`read(text)`, working on each value once."""
    if text.head(20_000).n_unique() > 15_000:
        return read(text)
    distinct, indexes = distinct_values(text)
    return read(distinct).gather(indexes).alias(text.name)


def as_names(cells: pl.Series) -> tuple[tuple[str, ...], Ints, list[list[str]]]:
    """Sorted names, each cell's index among them (-1 if blank), and the spellings made one.

    Spellings that differ only by case or spaces take the commonest, which is listed first.
    """
    distinct, indexes = distinct_values(as_strings(cells))
    raw = indexes.cast(pl.Int32).fill_null(len(distinct)).to_numpy()
    text = as_text(distinct)
    if text.str.contains(r"^[0-9]+\.0$").all():
        # Codes that went through pandas with a blank among them.
        text = text.str.strip_suffix(".0")
    cleaned = [*text, None]
    counts: dict[str, int] = defaultdict(int)
    for name, count in zip(cleaned, np.bincount(raw, minlength=len(cleaned)), strict=True):
        if name is not None:
            counts[name] += count
    spellings = defaultdict(list)
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        spellings[name_key(name)].append(name)
    names = sorted(group[0] for group in spellings.values())
    code = {name_key(name): index for index, name in enumerate(names)}
    codes = np.array([-1 if name is None else code[name_key(name)] for name in cleaned], np.int32)
    return tuple(names), codes[raw], [group for group in spellings.values() if len(group) > 1]
