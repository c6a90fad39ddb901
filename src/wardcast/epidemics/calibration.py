"""The posterior of one region's transmission, and how far it can be trusted."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.epidemics.observations import backlogs
from wardcast.epidemics.posterior import DISPERSION, Paths, Problem, paths
from wardcast.epidemics.sampler import CHAINS, DRAWS_A_CHAIN, Sample, find_mode, sample
from wardcast.epidemics.setups import Setup
from wardcast.epidemics.transmission import Seir, generation_time
from wardcast.notices import Notices
from wardcast.periods import day_date, weekday

#: Rt is informed by the data where the four weeks around a day hold this many admissions.
LEAST_ADMISSIONS = 10
# Counts this many robust standard deviations from the fit are reporting accidents.
_OUTLIER = 4.5


class Diagnostics(NamedTuple):
    r_hat: float
    effective_draws: float
    divergent: float
    converged: bool
    #: The shares of the fitted counts within the model's 50% and 95% ranges.
    within_50: float
    within_95: float
    dispersion: float
    severe: float


@dataclass(frozen=True)
class Calibration:
    """What a projection needs of the posterior. Arrays have a last axis of draws."""

    seir: Seir
    published: bool
    #: The day number of the last count that was fitted.
    last: int
    #: The days that one count covers.
    span: int
    #: ``[draw, stage]`` at the end of the last day.
    state: Floats
    #: The latest Rt, and its day number.
    rt: Floats
    rt_day: int
    severe: Floats
    background: float
    #: ``[weekday, draw]``, from Monday.
    weekdays: Floats
    dispersion: Floats
    #: Imported cases a day, lately.
    imported: float
    #: Whether there were enough admissions lately to tell Rt.
    informed: bool
    #: The largest weekly change in the daily growth rate, over the last three weeks.
    jolt: float
    diagnostics: Diagnostics

    def reordered(self, draws: Ints) -> Self:
        return replace(
            self,
            state=self.state[draws],
            rt=self.rt[draws],
            severe=self.severe[draws],
            weekdays=self.weekdays[:, draws],
            dispersion=self.dispersion[draws],
        )


class Past(NamedTuple):
    """The fitted days from `first` on, as ``[day, draw]``."""

    first: int
    rt: Floats
    expected: Floats
    #: Counts as the model would draw them.
    admissions: Floats
    informed: Flags


def calibrate(
    setup: Setup, random: np.random.Generator, notices: Notices
) -> tuple[Calibration, Past]:
    problem, origin = setup.problem, setup.origin
    mode, root = find_mode(problem, setup.guess)
    if not problem.priors.published and (odd := _outliers(problem, mode)).any():
        ends = origin + problem.counts.first[odd] + problem.counts.span - 1
        notices.note("epidemic.outliers", count=len(ends), dates=[day_date(day) for day in ends])
        weight = np.where(odd, 0.0, problem.counts.weight)
        problem = problem._replace(counts=problem.counts._replace(weight=weight))
        mode, root = find_mode(problem, mode)
    posterior = sample(problem, mode, root, random)
    draws = posterior.draws.reshape(-1, len(mode))
    if not problem.priors.published:
        # Regions are added draw by draw, so one that was sampled for longer keeps as many.
        draws = np.ascontiguousarray(draws[:: len(draws) // (CHAINS * DRAWS_A_CHAIN)])
    fitted, dispersion = paths(problem, draws), np.exp(draws[:, DISPERSION])
    past = _past(problem, origin, fitted, dispersion, random)
    seir = problem.seir
    # Under the published priors, the last weeks' Rt owes nothing to the data or to earlier weeks.
    unseen = round(seir.latent + seir.delay) if problem.priors.published else 0
    last = origin + len(problem.imported) - 1
    rt_day = max(last - unseen, past.first)
    calibration = Calibration(
        seir=seir,
        published=problem.priors.published,
        last=last,
        span=problem.counts.span,
        state=fitted.last_state,
        rt=fitted.rt[rt_day - origin].copy(),
        rt_day=rt_day,
        severe=fitted.severe,
        background=problem.background,
        weekdays=fitted.weekdays,
        dispersion=dispersion,
        imported=float(problem.imported[-7:].mean()),
        informed=bool(past.informed[-1]),
        jolt=_jolt(problem, paths(problem, draws.mean(axis=0, keepdims=True))),
        diagnostics=_diagnostics(problem, posterior, fitted, dispersion, random),
    )
    return calibration, past


def draw_counts(
    expected: Floats, dispersion: Floats, span: int, random: np.random.Generator
) -> Floats:
    """Negative binomial counts ``[day, draw]``. The days of one `span` share their excess."""
    blocks = -(-len(expected) // span)
    excess = random.gamma(dispersion, 1 / dispersion, (blocks, len(dispersion)))
    rate = expected * np.repeat(excess, span, axis=0)[: len(expected)]
    return random.poisson(np.minimum(rate, 1e9)).astype(float)


def _past(
    problem: Problem, origin: int, fitted: Paths, dispersion: Floats, random: np.random.Generator
) -> Past:
    counts = problem.counts
    days = np.arange(counts.first[0], len(problem.imported))
    expected = fitted.admissions[days] * fitted.weekdays[weekday(origin + days)]
    centres = np.minimum(days, days[-1] - 13)[:, None]
    near = np.abs(counts.first + counts.span // 2 - centres) <= 14
    return Past(
        first=origin + int(days[0]),
        rt=fitted.rt[days],
        expected=expected,
        admissions=draw_counts(expected, dispersion, counts.span, random),
        informed=near @ counts.admitted >= LEAST_ADMISSIONS,
    )


def _expected_counts(problem: Problem, fitted: Paths) -> Floats:
    """``[count, draw]``."""
    counts = problem.counts
    days = counts.first[:, None] + np.arange(counts.span)
    daily = fitted.admissions[days] * fitted.weekdays[(problem.first_weekday + days) % 7]
    return daily.sum(axis=1) * counts.complete[:, None]


def _jolt(problem: Problem, centre: Paths) -> float:
    growth = np.log(centre.rt[:, 0]) / generation_time(problem.seir)
    return float(np.abs(np.diff(growth[::-7][:4])).max(initial=0))


def _outliers(problem: Problem, mode: Floats) -> Flags:
    """Lone counts far from the fit, such as a holiday's or a backlog's. A run of them is news."""
    seen = problem.counts.admitted
    expected = _expected_counts(problem, paths(problem, mode[None]))[:, 0]
    apart = np.log((seen + 1) / (expected + 1))
    busy = expected > 5
    if problem.counts.span > 1 or busy.sum() < 21:
        return np.zeros(len(seen), dtype=bool)
    excess = max((1.48 * np.median(np.abs(apart[busy]))) ** 2 - np.median(1 / expected[busy]), 0)
    score = apart / np.sqrt(excess + 0.002 + 1 / (np.minimum(seen, expected) + 1))
    odd = np.abs(score) > _OUTLIER
    # A very large count drags the fit toward it, so it is also held against its neighbours.
    backlog = backlogs(seen)
    return backlog if backlog.any() else odd & (np.convolve(odd, np.ones(7), "same") <= 2)


def _diagnostics(
    problem: Problem,
    posterior: Sample,
    fitted: Paths,
    dispersion: Floats,
    random: np.random.Generator,
) -> Diagnostics:
    drawn = draw_counts(_expected_counts(problem, fitted)[:, ::5], dispersion[::5], 1, random)
    ends = np.quantile(drawn, [[0.25, 0.025], [0.75, 0.975]], axis=1)
    seen = problem.counts.admitted.round()
    within = ((ends[0] <= seen) & (seen <= ends[1])).mean(axis=1)
    return Diagnostics(
        r_hat=posterior.r_hat,
        effective_draws=posterior.effective_draws,
        divergent=posterior.divergent,
        converged=posterior.converged,
        within_50=float(within[0]),
        within_95=float(within[1]),
        dispersion=float(np.median(dispersion)),
        severe=float(np.median(fitted.severe)),
    )
