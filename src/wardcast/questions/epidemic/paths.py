"""paths.json: whole paths of each region's admissions, which `forecast --surge` reads."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from wardcast.epidemics.care_fit import mean_days
from wardcast.epidemics.region import Future, RegionFit
from wardcast.periods import day_date
from wardcast.questions.epidemic.catchment import population_doubt

_PATHS, _PAST_DAYS = 500, 1461


def path_row(fit: RegionFit, future: Future) -> pl.DataFrame:
    """`paths` holds ``[day][path]`` from the day number `first` on."""
    draws = future.admissions[:, :: max(future.admissions.shape[1] // _PATHS, 1)]
    kept = json.dumps(draws.round().astype(np.int64).tolist(), separators=(",", ":"))
    return pl.DataFrame({"region": fit.region.name, "first": future.first_admitted, "paths": kept})


def paths_document(fits: Sequence[RegionFit], rows: pl.DataFrame) -> str:
    """`rows` has a `path_row` for each scenario and region."""
    regions = {fit.region.name: _region(fit, rows.filter(region=fit.region.name)) for fit in fits}
    any_one = fits[0].region
    heading = {"format": 1, "pathogen": any_one.assumed.pathogen.name}
    content = heading | {"as_of": str(day_date(any_one.as_of)), "regions": regions}
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False) + "\n"


def _region(fit: RegionFit, rows: pl.DataFrame) -> dict[str, Any]:
    series, first = fit.region.series, int(rows["first"][0])
    since = min(max(int(series.day[0]) - series.span + 1, first - _PAST_DAYS), first)
    past = series.daily(series.admissions, since, first - 1).round(2)
    told = fit.region.own_pathway or fit.care.counted[0]
    doubts = {
        "population": population_doubt(fit.region),
        "convergence": not fit.transmission.diagnostics.converged,
    }
    return {
        "doubts": [name for name, found in doubts.items() if found],
        "first": str(day_date(first)),
        "reported_until": str(day_date(int(series.day[~np.isnan(series.admissions)][-1]))),
        "past": [None if np.isnan(count) else count for count in past.tolist()],
        "bed_days": round(float(mean_days(fit.care)[0]), 2) if told else None,
        "paths": {name: json.loads(kept) for name, kept in rows["scenario", "paths"].rows()},
    }
