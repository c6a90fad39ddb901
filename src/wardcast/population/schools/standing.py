"""Which schools are open in a table's last year, with which grades and how many pupils."""

from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.kinds.enrolment.reading import Enrolment

#: A grade this small may be empty for a year by chance. A hidden cell is taken to be as small.
FEW = 5
#: A last year that lacks this share of the pupils of the year before is taken to be unfinished.
_UNFINISHED = 0.5
#: An ending is usual if this share of schools have it.
_USUAL_ENDING = 0.1


@dataclass(frozen=True)
class Standing:
    """By series, or as ``[series, grade]``."""

    open: Flags
    #: Years since its last return, if it is open.
    late: Ints
    #: At that return, with estimates for unknown cells.
    pupils: Floats
    estimated: Flags
    #: The grades that it will teach.
    taught: Flags
    #: Whether it adds a grade each year, as its first pupils move up; or loses its first each year.
    growing: Flags
    winding_down: Flags


def below(values: np.ndarray, graded: int) -> np.ndarray:
    """Each grade's values moved to the grade above, along the last axis."""
    moved = np.zeros_like(values)
    moved[..., 1:graded] = values[..., : max(graded - 1, 0)]
    return moved


def whole_years(table: Enrolment, notices: Notices) -> Enrolment:
    """Without a last year that has only its first grades. Two years in a row must remain."""
    by_grade = np.nansum(table.pupils, axis=0)
    if len(table.years) > 2:
        lacking = by_grade[-2] @ (by_grade[-1] == 0)
        if lacking >= _UNFINISHED * by_grade[-2].sum() > 0:
            notices.warn("schools.partial_year", year=table.years[-1])
            return table.until(table.years[-2])
    if len(table.years) < 2:
        raise InputError(Message("schools.one_year", year=table.years[0]))
    counted = by_grade.sum(axis=1) > 0
    if not (counted[1:] & counted[:-1]).any():
        raise InputError(Message("schools.no_pair", years=list(map(str, table.years[counted]))))
    return table


def standing_of(table: Enrolment) -> Standing:
    hidden = ~np.isnan(table.most)
    returned = np.asarray((~np.isnan(table.pupils) | hidden).any(axis=2))
    late = returned[:, ::-1].argmax(axis=1)
    latest = np.arange(len(late)), len(table.years) - 1 - late
    pupils = _estimated(table)[latest] * returned.any(axis=1, keepdims=True)
    is_open = (pupils.sum(axis=1) > 0) & ((late == 0) | _still_open(table, late))
    pupils = pupils * is_open[:, None]
    taught = _taught(table, pupils) & is_open[:, None]
    estimated = np.isnan(table.pupils[latest]) & (pupils > 0)
    still = np.zeros_like(is_open)
    plain = Standing(is_open, late * is_open, pupils, estimated, taught, still, still)
    return _with_changing_grades(plain, table) if table.graded > 1 else plain


def _still_open(table: Enrolment, late: Ints) -> Flags:
    """A school with no row has closed, unless so many lack one that the returns are unfinished."""
    if table.lasting or len(table.years) < 2:
        return np.ones(len(late), bool)
    before, now = np.nansum(table.pupils[:, -2:], axis=2).T
    unfinished = (late == 1).sum() > 2 and now.sum() < (1 - _UNFINISHED / 2) * before.sum()
    return table.listed[:, -1] | ((late == 1) & unfinished)


def _estimated(table: Enrolment) -> Floats:
    """An unknown cell is its cohort of the year before, or else its own figure then."""
    filled = np.nan_to_num(table.pupils)
    most = np.where(np.isnan(table.most), np.inf, table.most)
    guess = np.where(np.isnan(table.most), 0, np.where(np.isinf(most), FEW, most) / 2)
    for year in range(len(table.years)):
        before = filled[:, year - 1] * (year > 0)
        cohort = below(before, table.graded)
        known = np.where((cohort > 0) & (before > 0), cohort, before)
        estimate = np.minimum(np.where(known > 0, known, guess[:, year]), most[:, year])
        filled[:, year] += np.isnan(table.pupils[:, year]) * estimate
    return filled


def _taught(table: Enrolment, pupils: Floats) -> Flags:
    """Those that have pupils, and small ones that had some lately and adjoin them."""
    recent, graded = np.nan_to_num(table.pupils[:, -3:]), table.graded
    some = pupils > 0
    small = (recent.max(axis=1) <= FEW) & (recent.max(axis=1) > 0)
    # A stray pupil in a large school makes no grade.
    small &= pupils.max(axis=1, keepdims=True) <= 3 * FEW
    taught = some | small
    sequence = taught[:, :graded]
    upward = np.maximum.accumulate(sequence, axis=1)
    taught[:, :graded] = upward & np.maximum.accumulate(sequence[:, ::-1], axis=1)[:, ::-1]
    # Two grades far apart, such as a nursery in a high school, have none between them.
    ever = np.nan_to_num(table.pupils).max(axis=1) > 0
    return taught & (some | (ever & (recent.max(axis=1) <= 3 * FEW)))


def _with_changing_grades(standing: Standing, table: Enrolment) -> Standing:
    """A school that grows does so up to the next grade at which schools usually end."""
    pupils = np.nan_to_num(table.pupils[:, -3:, : table.graded])
    some = pupils > FEW
    if some.shape[1] < 3:
        return standing
    first, last = some.argmax(axis=2), table.graded - 1 - some[..., ::-1].argmax(axis=2)
    there, grades = np.asarray(some.any(axis=2)), np.arange(len(table.grades))
    rose = (np.diff(last) == 1) & (np.diff(first) <= 0) & there[:, :-1]
    growing = standing.open & rose[:, 1] & (rose[:, 0] | ~table.listed[:, :-2].any(axis=1))
    ends = np.bincount(last[standing.open & there[:, -1] & ~growing, -1], minlength=len(grades))
    usual = (ends > _USUAL_ENDING * ends.sum()) | (grades == table.graded - 1)
    end = (usual & (grades >= last[:, -1:])).argmax(axis=1)
    growing &= end > last[:, -1]
    winding_down = standing.open & there.all(axis=1) & (np.diff(first) == 1).all(axis=1)
    # A small school's first grade is often thin or empty by chance.
    firm = np.take_along_axis(pupils, first[..., None], axis=2).min(axis=(1, 2)) > 2 * FEW
    winding_down &= (np.diff(last) == 0).all(axis=1) & firm
    winding_down &= (pupils[:, -1] > 0).argmax(axis=1) == first[:, -1]
    added = growing[:, None] & (grades > last[:, -1:]) & (grades <= end[:, None])
    return replace(
        standing, taught=standing.taught | added, growing=growing, winding_down=winding_down
    )
