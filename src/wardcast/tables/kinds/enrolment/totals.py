"""Schools, groups and grades that are sums of others, and would count their pupils twice."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.notices import Notices
from wardcast.tables.kinds.enrolment.grades import read_grade
from wardcast.tables.values.cells import plain_name

_SUM = r"(?:grand|sub|sous)?tota(?:ls?|ux)"
_WHOLE = (
    r"(?:state|district|county|public|charter|schools?|grades?|levels?|students|pupils|wide|of|the"
    r"|general|regional|national|des?|du|les|ecoles|etablissements|niveaux|classes|eleves|sexes)*"
)
#: "Ensemble scolaire Saint-Luc" and "Total Learning Center" are schools.
_SURELY = re.compile(rf"{_WHOLE}(?:{_SUM}|all|both|ensemble|tous|toutes|wide){_WHOLE}|.*{_SUM}")
_PERHAPS = re.compile(rf"{_SUM}|all|ensemble|tous|state|summary|$")
_SPAN = re.compile(r"(.+?)\s*(?:[-–]|\bto\b|\bthrough\b|\bà\b)\s*(.+)")
#: How far a total that is named as one may be from its parts, some of which may be hidden.
_LOOSELY = 0.05
#: The most pupils that a hidden cell is taken to hold.
_MOST_HIDDEN = 10
_MOST_TRIED = 20


def without_totals(rows: pl.DataFrame, notices: Notices) -> pl.DataFrame:
    """`rows` have a `school` and its `area`."""
    named, equal = _total_grades(rows)
    rows = _whole_groups(
        rows.filter(~pl.col("grade").is_in([*named, *equal]).fill_null(False)), named
    )
    schools = rows.group_by("school", maintain_order=True).agg(
        pl.col("unit", "number", "district", "area").sort_by("year").last()
    )
    sure, summing = _total_schools(schools, *_as_cube(rows, "school", ("year", "grade", "group")))
    label = schools.select(pl.coalesce("unit", "district", "number", pl.lit("–"))).to_series()
    named += label.filter(sure).unique(maintain_order=True).to_list()
    equal += label.filter(summing).unique(maintain_order=True).to_list()
    if named:
        notices.note("enrolment.totals", names=named, count=len(named))
    if equal:
        notices.warn("enrolment.sums", names=equal, count=len(equal))
    total = pl.col("school").is_in(schools["school"].filter(sure | summing).implode())
    _compare(rows.filter(total), rows.filter(~total), notices)
    return rows.filter(~total)


def _as_cube(rows: pl.DataFrame, key: str, others: Sequence[str]) -> tuple[Floats, Floats]:
    """Pupils and hidden cells, as ``[key, year, cell of the other columns]``; NaN if absent."""
    axes = [rows.select(keys) for keys in (key, others[0], others[1:])]
    at = tuple(_codes(keys) for keys in axes)
    cubes = np.zeros((3, *(int(axis.max()) + 1 for axis in at)))
    for cube, values in zip(
        cubes, (rows["enrolment"].fill_null(0), rows["hidden"], 1), strict=True
    ):
        np.add.at(cube, at, np.asarray(values, float))
    return np.where(cubes[2].any(axis=2, keepdims=True), cubes[0], np.nan), cubes[1]


def _codes(keys: pl.DataFrame) -> Ints:
    """Each row's place among the distinct rows, in the order in which they first come."""
    first = keys.with_row_index().select(pl.col("index").min().over(keys.columns)).to_series()
    return np.unique(first.to_numpy(), return_inverse=True)[1]


def _is_sum(total: Floats, parts: Floats, hidden: Floats, share: float = 0) -> bool:
    """In each year that it is given, and allowing for hidden cells and for rounding."""
    given = np.nansum(total, axis=1) > 0
    gap = np.abs(total - parts)[given]
    slack = (_MOST_HIDDEN * hidden + 0.001 * total)[given]
    if share:
        return bool(gap.sum() <= slack.sum() + share * total[given].sum())
    return bool(given.any() and (gap <= slack).all() and gap.sum() < _LOOSELY * total[given].sum())


def _total_grades(rows: pl.DataFrame) -> tuple[list[str], list[str]]:
    """Those named as totals or as spans of other grades, and those that equal all the others."""
    labels = rows["grade"].unique(maintain_order=True).to_list()
    ranks = {grade.rank for label in labels if (grade := read_grade(label))}

    def is_named(label: str) -> bool:
        span = _SPAN.fullmatch(label)
        ends = [read_grade(end) for end in span.groups()] if span else [None]
        return bool(_SURELY.fullmatch(plain_name(label))) or all(
            e and e.rank in ranks for e in ends
        )

    unknown = [label for label in labels if not read_grade(label)]
    named = [label for label in unknown if is_named(label)]
    others = [label for label in labels if label not in named]
    if len(others) < 3 or not set(unknown) - set(named):
        return named if others else [], []
    pupils, hidden = _as_cube(
        rows.filter(pl.col("grade").is_in(others)), "grade", ("year", "school", "group")
    )
    whole, unseen = np.nansum(pupils, axis=0), hidden.sum(axis=0)
    sums = (
        label
        for label, own in zip(others, pupils, strict=True)
        if _is_sum(own, whole - own, unseen)
    )
    return named, [label for label in sums if label in unknown]


def _whole_groups(rows: pl.DataFrame, named: list[str]) -> pl.DataFrame:
    """Groups are kept if they add up to their total. Those that overlap yield to it."""
    labels = rows["group"].unique(maintain_order=True).to_list()
    if len(labels) < 2:
        return rows
    pupils, hidden = _as_cube(rows, "group", ("year", "school", "grade"))
    whole, unseen = np.nansum(pupils, axis=0), hidden.sum(axis=0)
    for label, own in zip(labels, pupils, strict=True):
        sure = label is None or _SURELY.fullmatch(plain_name(label))
        adds_up = _is_sum(own, whole - own, unseen, 0.001 if sure else 0)
        if sure or (adds_up and len(labels) > 2):
            is_total = pl.col("group").eq_missing(label)
            if adds_up and not unseen.any():
                named.append(label or "–")
                return rows.filter(~is_total)
            named += [other for other in labels if other != label]
            return rows.filter(is_total).with_columns(group=pl.lit(None, pl.String))
    return rows


def _total_schools(schools: pl.DataFrame, pupils: Floats, hidden: Floats) -> tuple[Flags, Flags]:
    """Those whose name, or lack of one, marks them as totals; and those that only add up so."""
    keys = [plain_name(name or "") for name in schools["unit"]]
    sure = np.array([bool(_SURELY.fullmatch(key)) for key in keys])
    if sure.all():
        return ~sure, ~sure
    hints, counts, total = _hints(schools, keys), np.nan_to_num(pupils), sure.copy()
    for family in _families(schools["area"]):
        members = family[~total[family]]
        whole, unseen = counts[members].sum(axis=0), hidden[members].sum(axis=0)
        sizes = counts[members].sum(axis=(1, 2))
        large = members[sizes >= 0.4 * sizes.max(initial=0)]
        # Of two rows alike, the one that lacks a number or a name is the total.
        for row in large[np.argsort(-hints[large], kind="stable")][:_MOST_TRIED]:
            rest, hint = whole - counts[row], hints[row]
            enough = (sizes > 0).sum() > (1 if hint else 2)
            # Unlabelled rows may hold subtotals and a grand total together.
            unlabelled = not keys[row] and hint > 1 and counts[row].sum() > 1.5 * rest.sum()
            if enough and (unlabelled or _is_sum(pupils[row], rest, unseen, _LOOSELY * (hint > 1))):
                total[row] = True
                break
    total |= _running_totals(counts, total)
    return total & (sure | (hints > 0)), total & ~sure & (hints == 0)


def _hints(schools: pl.DataFrame, keys: Sequence[str]) -> Ints:
    """How many signs of a total each has: a name that might be one's, and no number."""
    named = np.array([bool(_PERHAPS.match(key)) for key in keys])
    named |= (schools["unit"] == schools["district"]).fill_null(False).to_numpy()
    unnumbered = (schools["number"].fill_null("0") == "0").to_numpy()
    return named.astype(int) + (unnumbered & (named | ~unnumbered.all()))


def _families(areas: pl.Series) -> Iterator[Ints]:
    """The schools of each district, then those of the whole table."""
    rows = areas.to_frame().with_row_index().group_by(areas.name, maintain_order=True).agg("index")
    yield from (own.to_numpy() for own in rows["index"] if 1 < len(own) < len(areas))
    yield np.arange(len(areas))


def _running_totals(counts: Floats, known: Flags) -> Flags:
    """Rows that equal the sum of several just above them, or just below, as a county's may."""
    found = known.copy()
    marks = counts.round().reshape(len(counts), -1).astype(np.uint64)
    # Sums of random multiples are equal only where the rows are, so one number stands for a row.
    marks = marks @ np.random.default_rng(0).integers(1, 2**63, marks.shape[1], np.uint64)
    varied = [len(np.unique(row)) > 4 for row in counts]
    for order in (range(len(marks)), range(len(marks) - 1, -1, -1)):
        running, passed = 0, {0: 0}
        for row in (row for row in order if marks[row] and not found[row]):
            start = passed.get((running - int(marks[row])) % 2**64, len(passed))
            found[row] = varied[row] and len(passed) - start > 2
            if not found[row]:
                running = (running + int(marks[row])) % 2**64
                passed[running] = len(passed)
    return found


def _compare(totals: pl.DataFrame, rows: pl.DataFrame, notices: Notices) -> None:
    year = rows["year"].max()
    found = rows.filter(year=year)["enrolment"].sum()
    lines = pl.when(across="grade").then("row")
    stated = (
        totals.filter(year=year).group_by("school", lines).agg(pl.sum("enrolment"))["enrolment"]
    )
    if len(stated) and 0.5 < (gap := (stated - found).abs().min()) < 0.2 * found:  # type: ignore[operator]
        nearest = stated.filter((stated - found).abs() == gap)[0]
        say = notices.warn if gap > 0.01 * found else notices.note  # type: ignore[operator]
        say("enrolment.other_total", year=year, stated=nearest, found=found)
