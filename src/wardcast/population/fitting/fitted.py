"""The whole fit: estimate the model, widen it by its past errors, and keep its record."""

from typing import NamedTuple

import numpy as np

from wardcast.notices import Notices
from wardcast.population.fitting.estimate import Settings, estimate
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.findings import describe_fit
from wardcast.population.fitting.prior import check_prior
from wardcast.population.fitting.replay import LEAST_PAST, Past, attempt_of
from wardcast.population.model.file import TOTAL, Model

# With fewer replays than this, the share that held says little.
_FEWEST_REPLAYS = 8


class Record(NamedTuple):
    """How often a unit's census fell within the ranges forecast for it, up to 28 days ahead."""

    unit: str
    origins: int
    held_50: float
    held_80: float
    held_95: float


def fit_model(
    extract: Extract, origin: int, settings: Settings, notices: Notices
) -> tuple[Model, list[Record]]:
    if settings.prior:
        check_prior(settings.prior, extract)
        notices.note("fit.prior", worth=settings.prior.worth)
    model = estimate(extract, origin, settings, notices)
    describe_fit(extract, origin, list(model.units), notices)
    if settings.country is None:
        notices.note("fit.no_holidays")
    past = Past(extract, settings)
    past.replay(past.earlier_origins(origin))
    lessons = past.lessons(attempt_of(model, extract, origin).attempt, origin)
    model = model.model_copy(update=lessons._asdict())
    records = _records(past, origin, [*model.units, TOTAL])
    if max((record.origins for record in records), default=0) < _FEWEST_REPLAYS:
        notices.warn("fit.short_past", weeks=LEAST_PAST // 7 + _FEWEST_REPLAYS + 1)
        records = []
    return model, records


def _records(past: Past, origin: int, units: list[str]) -> list[Record]:
    held: dict[str, list[np.ndarray]] = {unit: [] for unit in units}
    forecasts = past.quantiles(past.earlier_origins(origin))
    for earlier, attempt, observed in past.outcomes(forecasts, origin):
        quantiles, seen = forecasts[earlier], observed[..., None]
        inside = (quantiles[..., [2, 1, 0]] <= seen) & (seen <= quantiles[..., 4:])
        for column, unit in enumerate(attempt.units):
            known = np.isfinite(observed[:, column])
            if unit in held and known.any():
                held[unit].append(inside[:, column][known])
    return [
        Record(unit, len(rows), *np.concatenate(rows).mean(axis=0).tolist())
        for unit, rows in held.items()
        if rows
    ]
