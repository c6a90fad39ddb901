"""Numbers written with a decimal point or comma, and with or without marks between thousands."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

_PATTERN = r"^[+-]?(?:\d*|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+)(?:{point}\d*)?(?:[eE][+-]?\d+)?$"
_SPACED = r"^[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?$"


@dataclass(frozen=True)
class Numbers:
    #: Null where blank, unreadable or in doubt.
    values: pl.Series
    #: The decimal mark that the cells themselves prove, if they prove one.
    mark: str | None = None
    #: The first cell, such as 1,234, that could be read in two ways and that nothing settles.
    doubtful: int | None = None
    #: Whether such cells were read as thousands.
    thousands: bool = False


def read_numbers(
    cells: pl.Series,
    separator: str | None = None,
    elsewhere: Callable[[], str | None] = lambda: None,
) -> Numbers:
    """`cells` are numbers or tidy text. `elsewhere` gives the decimal mark of the other columns."""
    plain = _finite(cells)
    if cells.dtype.is_numeric():
        return Numbers(plain)
    if plain.count() == cells.count() and not cells.str.contains(".", literal=True).any():
        return Numbers(plain)
    text = cells.str.normalize("NFKC").str.replace("−", "-")
    text = text.str.replace_all("[ '’]", "").zip_with(text.str.contains(_SPACED), text)
    by_mark = {".": _with_mark(text, ".", ","), ",": _with_mark(text, ",", ".")}
    point, comma = by_mark.values()
    proofs = {
        ".": point.is_not_null() & comma.is_null(),
        ",": comma.is_not_null() & point.is_null(),
    }
    proved = [mark for mark, proof in proofs.items() if proof.any()]
    mark = proved[0] if len(proved) == 1 else None
    either = (point != comma).fill_null(False)
    values = point.fill_null(comma)
    if not either.any():
        return Numbers(values, mark)
    chosen = mark if proved else elsewhere() or _customary(text, either, separator)
    if chosen is None:
        return Numbers(values.set(either, None), mark, doubtful=either.arg_true()[0])
    thousands = not text.filter(either).str.contains(chosen, literal=True).all()
    return Numbers(by_mark[chosen].fill_null(values), mark, thousands=thousands)


def _customary(text: pl.Series, either: pl.Series, separator: str | None) -> str | None:
    """The decimal mark where only the kind of file speaks for one."""
    if separator == ",":
        return "."
    # Semicolons are what countries with a decimal comma write.
    if separator == ";" or text.filter(either).str.contains(",").any():
        return None
    # 987 beside 1.012.
    return None if separator and text.str.contains(r"^\d{3}$").any() else "."


def _with_mark(text: pl.Series, point: str, thousands: str) -> pl.Series:
    fits = text.str.contains(_PATTERN.format(point=f"[{point}]", thousands=f"[{thousands}]"))
    bare = text.str.replace_all(thousands, "", literal=True).str.replace(point, ".", literal=True)
    return _finite(bare).set(~fits.fill_null(False), None)


def _finite(cells: pl.Series) -> pl.Series:
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(False), None)
