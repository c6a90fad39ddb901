"""The checks of a series of admissions: its rhythm, its unit, and its agreement with the beds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.tables.checks.finding import Effect, Finding, differs, settle, warn
from wardcast.tables.kinds.series import Series

#: The days that bear on a forecast.
_RECENT = 84
#: Logs of likelihood ratios: enough to ask, and enough to be sure.
_DOUBTFUL, _CERTAIN = 3, 8
#: A mean stay, in days, outside which admissions and beds cannot be counting the same patients.
_STAYS = (1.5, 40)
#: The least ratio of the week after a change of unit to the last week but one before it.
_APART = 3


class _Gap(NamedTuple):
    #: Indexes of days: the first that has no count, and the next that has.
    first: int
    after: int
    #: That the count after it holds its days too: the log of the likelihood ratio.
    evidence: float


def examined_series(series: Series, repairs: Mapping[str, bool], notices: Notices) -> Series:
    """The series to use, with whatever was found or repaired among the notices."""
    if np.isfinite(series.admissions).sum() < 7:
        return series
    if (finding := _batches(series)) and finding.repaired:
        series = settle(finding, _effect(series, finding.repaired), repairs, notices) or series
    for check, found in (("rhythm", _step(series)), ("agreement", _against_beds(series))):
        if found:
            warn(check, found, notices)
    return series


def _daily(series: Series) -> tuple[Floats, int]:
    """Admissions on each day from the first count to the last, and the first's day number."""
    days = series.day[np.isfinite(series.admissions)]
    first = int(days[0]) - series.span + 1
    return series.daily(series.admissions, first, int(days[-1])), first


def _effect(written: Series, repaired: Series) -> Effect:
    """On the level of the last four weeks, or else on that of the last few days."""
    for days in (28, 4):
        one, other = (float(np.nanmean(_daily(each)[0][-days:])) for each in (written, repaired))
        if matters := differs(days * one, days * other):
            break
    return Effect(Message("checks.a_day", days=days, written=one, repaired=other), matters)


def _batches(series: Series) -> Finding[Series] | None:
    """Days with no report, whose admissions are in the next one.

    Days that are written as zeros are harmless if they always were, since each weekday has its
    own factor.
    """
    if series.span > 1:
        return None
    counts, first = _daily(series)
    for zeros in (False, True):
        gaps = list(_gaps(np.where(counts == 0, np.nan, counts) if zeros else counts))
        recent = [gap for gap in gaps if gap.after >= len(counts) - _RECENT]
        evidence = sum(gap.evidence for gap in recent[-4:])
        began = next((gap.first for gap in recent if gap.evidence > 0), 0)
        changed = began > max(len(counts) - _RECENT, 0) + 14 and len(recent) > 1
        if evidence > _DOUBTFUL and (changed or not zeros):
            spread = [gap for gap in gaps if gap.evidence > -1]
            found = Message(
                "checks.batches",
                count=len(spread),
                date=day_date(first + max(recent[-4:], key=lambda gap: gap.evidence).after),
            )
            repaired = _with_counts(series, _spread(counts, spread), first)
            return Finding("rhythm", found, repaired, evidence > _CERTAIN and not zeros)
    return None


def _gaps(counts: Floats) -> Iterator[_Gap]:
    given = np.flatnonzero(np.isfinite(counts))
    plain = given[1:][np.diff(given) == 1]
    for before, after in zip(given[:-1].tolist(), given[1:].tolist(), strict=True):
        lacking = after - before - 1
        if not 1 <= lacking <= 6 or not len(near := plain[abs(plain - after) <= 5 + lacking]):
            continue
        usual = np.median(counts[near]) + 0.5
        seen = np.log((counts[after] + 0.5) / usual)
        # The first day after a break is often a little busier, and the break itself quieter.
        alone, together = 0.1, np.log(1 + 0.85 * lacking)
        variance = 0.04 + 1 / usual
        evidence = ((seen - alone) ** 2 - (seen - together) ** 2) / (2 * variance)
        yield _Gap(before + 1, after, float(evidence) if usual >= 2 else 0.0)


def _spread(counts: Floats, gaps: list[_Gap]) -> Floats:
    """Evenly, in whole patients."""
    counts = counts.copy()
    for first, after, _ in gaps:
        running = np.linspace(0, counts[after], after - first + 2)
        counts[first : after + 1] = np.diff(np.append(running[:-1].round(), running[-1]))
    return counts


def _with_counts(series: Series, counts: Floats, first: int) -> Series:
    counted = first + np.flatnonzero(np.isfinite(counts))
    days: Ints = np.union1d(series.day, counted)

    def placed(values: Floats, on: Ints) -> Floats:
        column = np.full((len(days), *values.shape[1:]), np.nan)
        column[np.searchsorted(days, on)] = values
        return column

    return replace(
        series,
        day=days,
        admissions=placed(counts[counted - first], counted),
        occupied=placed(series.occupied, series.day),
        imported=placed(series.imported, series.day),
        transfers=placed(series.transfers, series.day),
    )


def _step(series: Series) -> Message | None:
    """The counts change scale from one row to the next and stay there, as no epidemic does."""
    daily, first = _daily(series)
    counts, week = daily[series.span - 1 :: series.span] * series.span, 7 // series.span
    if len(counts) < 3 * week + 2:
        return None
    growth = np.log((counts[week:] + 1) / (counts[:-week] + 1))
    # A week's total has no other days to bear it out, and real ones do treble.
    found, largest = None, np.log(2.5 if week > 1 else 4.5)
    for row in range(max(len(growth) - _RECENT // series.span, week), len(growth) - 1):
        around = (growth[row - week : row], growth[row : row + week], growth[row + week :][:week])
        before, during, after = (part[np.isfinite(part)] for part in around)
        if not len(before) or len(during) < min(week, 3) or not np.isfinite(growth[row]):
            continue
        step = np.median(during) - np.median(before)
        steps = (during - np.median(before)) * np.sign(step)
        # It shows at once and on every day, and a week later the trend is as it was.
        sharp = steps.min() > 0.65 * abs(step) > 2 * abs(before[-1] - np.median(before))
        calm = max(abs(np.median(part)) for part in (before, after) if len(part)) < abs(step) / 3
        # Low last days are more likely incomplete, which is allowed for elsewhere.
        lasting = len(after) > 0 or (step > 0 and week > 1)
        then, now = (np.nanmean(counts[at : at + week]) for at in (row, row + week))
        # A rebound from one low week is no step.
        rebound = week == 1 and step > 0 and now < _APART * counts[row - 1]
        large = abs(step) > largest and max(then, now) >= 30 and then > 0
        if sharp and calm and lasting and large and not rebound:
            day = first + (row + week + 1) * series.span - 1
            found = Message("checks.step", date=day_date(day), before=then, after=now)
            largest = abs(step)
    return found


def _against_beds(series: Series) -> Message | None:
    """Little's law: bed-days ÷ discharges is the mean stay, and discharges follow from the two."""
    counts, first = _daily(series)
    counts, first = counts[-_RECENT:], first + max(len(counts) - _RECENT, 0)
    beds = series.census(first, first + len(counts) - 1)[:, 0]
    known = np.flatnonzero(np.isfinite(beds))
    if len(known) < 3 or known[-1] - known[0] < 21:
        return None
    between = counts[known[0] + 1 : known[-1] + 1]
    if np.isnan(between).mean() > 0.5:
        return None
    admitted, occupied = np.nanmean(between), beds[known].mean()
    gained = (beds[known[-1]] - beds[known[0]]) / len(between)
    # In a wave, the stay that admissions imply and the one that discharges imply lie either side.
    stays = sorted(occupied / max(flow, 1e-9) for flow in (admitted, admitted - gained))
    if max(occupied, admitted) < 10 or (stays[1] >= _STAYS[0] and stays[0] <= _STAYS[1]):
        return None
    about = {"admissions": admitted, "beds": occupied, "stay": occupied / max(admitted, 0.01)}
    return Message("checks.too_short" if stays[1] < _STAYS[0] else "checks.too_long", **about)
