"""Do intervals hold the truth as often as they claim, on epidemics drawn from the prior?"""

import sys

import numpy as np

from wardcast.epidemics.observations import Observations
from wardcast.epidemics.pathogen import read_pathogen
from wardcast.epidemics.posterior import DISPERSION, START, WEEKS, dimension, paths
from wardcast.epidemics.sampler import find_mode, sample
from wardcast.epidemics.setups import QUEBEC_START, Epidemiology, Setup, set_up
from wardcast.notices import Notices
from wardcast.tables.kinds.series import Series


def template(days: int = 84, preset: str = "default", level: float = 30.0, **assumed) -> Setup:
    """The set-up of a flat daily series, whose counts are then replaced."""
    day, flat = QUEBEC_START + np.arange(days), np.full(days, level)
    series = Series(day, 1, flat, np.full((days, 3), np.nan), 0 * flat, 0 * flat)
    region = Epidemiology(read_pathogen("covid-19"), 8e6, preset, **assumed)
    setup = set_up(series, Observations(day, flat, np.ones(days), 1), region, Notices())
    priors = setup.problem.priors
    if not priors.published:
        priors = priors._replace(weekday_sd=0.15)
    return setup._replace(problem=setup.problem._replace(priors=priors))


def draw_from_prior(problem, random: np.random.Generator) -> np.ndarray:
    priors, x = problem.priors, np.zeros(dimension(problem))
    later = slice(WEEKS + 1, WEEKS + problem.weeks)
    x[WEEKS] = random.normal(*priors.log_first_beta)
    if priors.published:
        x[START], x[later] = random.logistic(), random.logistic(size=problem.weeks - 1)
        x[DISPERSION] = np.log(random.gamma(10, 100))
    else:
        x[START] = random.normal(*priors.log_start)
        x[DISPERSION] = random.normal(*priors.log_dispersion)
        x[later] = x[WEEKS] + random.normal(0, priors.weekly_step, problem.weeks - 1).cumsum()
        x[-7:] = random.normal(0, priors.weekday_sd, 7)
    return x


def simulated(problem, x: np.ndarray, random: np.random.Generator):
    true, days = paths(problem, x[None]), problem.counts.first
    mean = true.admissions[days, 0] * true.weekdays[(problem.first_weekday + days) % 7, 0]
    r = np.exp(x[DISPERSION])
    seen = random.poisson(mean * random.gamma(r, 1 / r, len(mean))).astype(float)
    return problem._replace(counts=problem.counts._replace(admitted=seen))


def ranks(setup: Setup, count: int, seed: int) -> tuple[np.ndarray, float]:
    """The truth's rank in the posterior, for Rt on three days and for r; the share converged."""
    random, found, converged = np.random.default_rng(seed), [], []
    days = len(setup.problem.imported)
    while len(found) < count:
        x = draw_from_prior(setup.problem, random)
        # Choosing by what is observed leaves the posterior as it is.
        problem = simulated(setup.problem, x, random)
        if not 30 <= problem.counts.admitted.sum() <= 100_000:
            continue
        fit = sample(problem, *find_mode(problem, setup.guess), random)
        draws = np.vstack([x, fit.draws.reshape(-1, len(x))])
        rt = paths(problem, draws).rt[[days // 2, days - 15, days - 1]]
        values = np.vstack([rt, draws[:, DISPERSION]])
        found.append((values[:, 1:] < values[:, :1]).mean(axis=1))
        converged.append(fit.converged)
    return np.array(found), float(np.mean(converged))


def main(count: int) -> None:
    for preset, days, share in (("default", 84, 1), ("quebec-2020", 56, 4)):
        found, converged = ranks(template(days, preset), count // share, seed=1)
        print(f"{preset}: {len(found)} epidemics, {converged:.1%} converged")
        names = ("Rt midway", "Rt two weeks ago", "Rt today", "dispersion")
        for name, rank in zip(names, found.T, strict=True):
            held = [np.mean(np.abs(rank - 0.5) <= width / 2) for width in (0.5, 0.95)]
            print(f"  {name:18} 50% range held {held[0]:.1%}, 95% range {held[1]:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
