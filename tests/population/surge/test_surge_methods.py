import numpy as np
import pytest
from scipy import stats

from wardcast.periods import OPEN
from wardcast.population.engine.counts import CountLaws
from wardcast.population.surge import share
from wardcast.population.surge.admitted import Admitted
from wardcast.population.surge.laws import plus_poisson
from wardcast.population.surge.pathway import Course
from wardcast.population.surge.postponing import postpone
from wardcast.population.surge.wave import Wave
from wardcast.tables.kinds.stays.reading import Stays


def test_the_mixed_law_is_that_of_enumeration():
    means = np.random.default_rng(0).lognormal(2, 0.8, (1, 2, 40)) * [[1], [0]]
    others = stats.binom.pmf(np.arange(31), 30, 0.4)
    law = plus_poisson(CountLaws(np.full((1, 2), 5), np.tile(others, (1, 2, 1))), means)
    counts = np.arange(law.chances.shape[2])
    for unit in (0, 1):
        mixed = stats.poisson.pmf(counts[:, None], means[0, unit]).mean(axis=1)
        exact = np.convolve(others, mixed)[: len(counts)]
        assert law.chances[0, unit].cumsum() == pytest.approx(exact.cumsum(), abs=1e-3)
        assert law.chances[0, unit] @ counts == pytest.approx(12 + means[0, unit].mean())


def test_reporting_days_are_smoothed_and_long_gaps_stay_unknown():
    past = np.tile([14.0, 14, 14, 14, 14, 0, 0], 20)
    past[20:25] = past[50:90] = np.nan
    wave = Wave(140, past, np.tile([14.0, 14, 14, 14, 14, 0, 0], 2)[:, None] * [1, 1], 139)
    assert wave.on(np.arange(100, 154)) == pytest.approx(10)
    assert wave.covers(np.array([-1, 0, 22, 70, 153, 154])).tolist() == [0, 1, 1, 0, 1, 0]
    assert not wave.mean_on(np.array([-1, 70, 154])).any()


@pytest.mark.parametrize("true", [0.0, 0.1])
def test_the_regression_finds_the_share_and_takes_no_winter_for_a_wave(true):
    random, days = np.random.default_rng(1), np.arange(730)
    region = sum(200 * np.exp(-(((days - peak) / 20) ** 2)) for peak in (170, 570))
    usual = 30 * (1 + 0.12 * np.cos(2 * np.pi * (days - 185) / 365))
    counts = random.poisson((usual + true * region)[:, None], (730, 60))
    found = share.regressed_shares(counts, days, Wave(730, region, np.zeros((14, 1)), 729))
    assert found.mean.mean() == pytest.approx(true, abs=0.01)
    assert (abs(found.mean - true) < 2.5 * found.sd).mean() > 0.9


def test_the_course_gives_the_nights_that_were_simulated_though_many_stays_are_open():
    random, count = np.random.default_rng(2), 6000
    first = random.integers(40, size=count)
    moved = first + random.poisson(1, count)
    left = moved + random.negative_binomial(3, 0.3, count)
    start, end = np.column_stack([first, moved]).ravel(), np.column_stack([moved, left]).ravel()
    known, none = start < 40, np.zeros(2 * count, int)
    state = np.tile([0, 1], count)
    columns = (
        start,
        np.where(end < 40, end, OPEN),
        none,
        none,
        state,
        state == 0,
        none,
        none > 0,
        none,
    )
    units = ("assessment", "ward")
    stays = Stays(*(each[known] for each in columns), units, units, ("",), (), np.arange(2), False)
    admitted = Admitted.among(stays, 0, 39)
    assert Course.of(admitted, np.ones(count)).nights == pytest.approx([1, 7], rel=0.04)
    assert (admitted.ward[admitted.day < 10] == 1).mean() > 0.9


def test_electives_wait_only_for_beds_that_are_nowhere_else():
    """Medicine is 5 over, then 12. Surgery has 2 free, and admits 4 a day for two nights."""
    census = np.array([[10, 8], [15, 8], [22, 8]], float)[..., None]
    beds, due = np.full((3, 2), 10.0), np.array([[0, 0], [0, 4], [0, 4]], float)
    staying = np.array([[0, 1], [0, 1], [0, 0]], float)
    found = postpone(census, beds, due, staying, [np.array([1]), np.array([0])])
    assert found.waiting[:, 1, 0].tolist() == [0, 3, 4]
    assert found.unplaced[:, 0].tolist() == [0, 0, 12 - 2 - 3 - 4]
    apart = postpone(census, beds, due, staying, [np.zeros(0, int)] * 2)
    assert not apart.waiting.any()
    assert apart.unplaced[:, 0].tolist() == [0, 5, 12]
