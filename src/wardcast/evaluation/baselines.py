"""The forecasts that one could make from daily counts, with no model of stays.

`history` ends today, a value a day.
"""

from collections.abc import Sequence

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.calendar import SEASON, Holidays
from wardcast.population.fitting.rates.calendar import LEAST_FOR_SEASON, calendar_columns
from wardcast.population.fitting.rates.ridge import ratio, window_sum

_WEEKS_AVERAGED = 8
_WIDTHS = (3, 7, 28, 91, 365)


def persistence_quantiles(history: Floats, horizon: int, levels: Sequence[float]) -> Floats:
    """``[lead - 1, level]``: today's value, plus the symmetrised past changes over that lead."""
    changes = [history[lead:] - history[:-lead] for lead in range(1, horizon + 1)]
    return np.maximum(history[-1] + np.array([_symmetric(c, levels) for c in changes]), 0)


def same_weekday_quantiles(history: Floats, horizon: int, levels: Sequence[float]) -> Floats:
    """``[lead - 1, level]``: that weekday's mean over eight weeks, plus this rule's past errors."""
    weeks = np.full((_WEEKS_AVERAGED, len(history)), np.nan)
    for back in range(min(_WEEKS_AVERAGED, -(-len(history) // 7))):
        weeks[back, 7 * back :] = history[: len(history) - 7 * back]
    average = np.nansum(weeks, axis=0) / np.maximum(np.isfinite(weeks).sum(axis=0), 1)
    rows = []
    for lead in range(1, horizon + 1):
        gap = 7 * -(-lead // 7)
        centre = average[max(len(history) - 1 + lead - gap, 0)]
        rows.append(centre + _symmetric(history[gap:] - average[:-gap], levels))
    return np.maximum(rows, 0)


def calendar_quantiles(
    history: Floats, horizon: int, levels: Sequence[float], today: int, holidays: Holidays
) -> Floats:
    """``[lead - 1, level]``: a calendar, and a regression of what is left on its running means.

    All is on the scale of square roots, where counts vary alike.
    """
    root = np.sqrt(history[-5 * 365 :] + 0.5)
    days = len(root)
    columns = calendar_columns(holidays, today + np.arange(1 - days, horizon + 1))
    columns[:, SEASON] *= days >= LEAST_FOR_SEASON
    # Fitted to changes, so that drift does not pass for the calendar.
    changes = [each[1:days] - 0.9 * each[: days - 1] for each in (columns, root)]
    effect = columns @ _ridge(changes[0], changes[1] - changes[1].mean(), 0.3)
    rest = root - effect[:days]
    means = [ratio(*(window_sum(x, 1 - w, 0) for x in (rest, np.ones(days)))) for w in _WIDTHS]
    gaps, rows = np.column_stack(means) - rest[:, None], []
    for lead in range(1, horizon + 1):
        before, change = gaps[:-lead], rest[lead:] - rest[:-lead]
        weights = _ridge(
            before, change, (10 + 2.5 * lead) * (change @ change) / max(len(change), 1)
        )
        spread = _symmetric(change - before @ weights, levels) * (1 + 3 * lead / days)
        rows.append(rest[-1] + gaps[-1] @ weights + effect[days - 1 + lead] + spread)
    return np.maximum(np.maximum(rows, 0) ** 2 - 0.5, 0).round()


def _ridge(columns: Floats, target: Floats, strength: float) -> Floats:
    penalty = (strength + 1e-9) * np.eye(columns.shape[1])
    return np.linalg.solve(columns.T @ columns + penalty, columns.T @ target)


def _symmetric(errors: Floats, levels: Sequence[float]) -> Floats:
    known = errors[np.isfinite(errors)]
    return np.quantile(np.append(known, -known) if len(known) else [0.0], levels)
