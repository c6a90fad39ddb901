from dataclasses import replace
from math import comb

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from validation.infection_flags import REGIONS, Region, flag_rates, simulate
from wardcast.infection.comparison import compare_providers
from wardcast.infection.lengthening import added_nights
from wardcast.infection.regression import odds_ratios, provider_effect_p_value, regression_line
from wardcast.infection.risk_model import fit_risk, stay_trials
from wardcast.tables.kinds.infection_stays import InfectionStays


def compared(stays):
    return compare_providers(stay_trials(stays, merged=True), 0.05)


def from_counts(events, sizes):
    provider = np.repeat(np.arange(len(sizes)), sizes)
    event = np.concatenate([np.arange(n) < k for k, n in zip(events, sizes, strict=True)])
    return InfectionStays(provider, np.full(len(event), 5.0), event, np.empty((len(event), 0)))


@pytest.mark.parametrize(
    "name",
    [
        "20 equal, mean stays 4 to 12",
        "the same, risk per stay",
        "the same, events add 10 nights",
        "50, spread 0.3",
    ],
)
def test_false_flags_are_rare(name):
    # A true rate of 5% gives more than 6 of 50 once in a hundred seeds.
    assert flag_rates(REGIONS[name], 50)[0] <= 6 / 50


@pytest.mark.parametrize(
    "name", ["1 of 20 tripled", "2 of 20 tripled", "1 of 20 tripled, events add 10 nights"]
)
def test_a_tripled_risk_is_found(name):
    assert flag_rates(REGIONS[name], 30)[1] >= 0.9


@pytest.mark.parametrize("events", [2, 4, 7])
def test_against_a_well_known_rate_the_p_value_is_the_binomial_one(events):
    found = compared(from_counts([events] + [2500] * 30, [40] + [50_000] * 30))
    chances = [comb(40, k) * 0.05**k * 0.95 ** (40 - k) for k in range(events, 41)]
    assert found.chance_above(found.events)[0] == pytest.approx(sum(chances) - chances[0] / 2, 0.03)
    assert found.expected[0] == pytest.approx(2, 0.02)


def test_an_outlier_moves_neither_the_rate_nor_the_spread_it_is_judged_by():
    found = compared(from_counts([4000, 19, 22, 17, 20, 23, 18], [50_000] + [1000] * 6))
    assert found.flags().tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert found.expected == pytest.approx([1000] + [20] * 6, rel=0.05)
    assert found.spread == 0


def test_a_provider_that_records_nothing_is_low_and_one_event_is_never_high():
    found = compared(from_counts([0, 1] + [30] * 12, [30_000, 1] + [30_000] * 12))
    assert found.flags().tolist() == [-1] + [0] * 13


def test_the_spread_is_recovered_and_limits_agree_with_flags():
    region = Region(sizes=(2000,) * 60, spread=0.3, outliers=(8, 0.05))
    found = compared(simulate(region, np.random.default_rng(1)))
    low, high = found.limits()
    assert 0.2 < found.spread < 0.4
    assert found.flags()[:2].tolist() == [1, -1]
    assert ((found.events > high) * 1 - (found.events < low) == found.flags()).all()


@pytest.mark.parametrize("dated", [False, True])
def test_merging_like_stays_changes_nothing(dated):
    stays = simulate(Region(sizes=(500,) * 4, dated=dated), np.random.default_rng(2))
    merged, whole = (fit_risk(stay_trials(stays, merged=merged)) for merged in (True, False))
    assert merged.coefficients == pytest.approx(whole.coefficients, abs=1e-5)


def test_dated_trials_hold_every_night_at_risk_and_every_event():
    stays = simulate(Region(dated=True, prolongs=9), np.random.default_rng(3))
    trials = stay_trials(stays, merged=True)
    assert (trials.count.sum(), trials.events.sum()) == (stays.at_risk.sum(), stays.event.sum())


def test_the_risk_model_recovers_a_covariate_and_a_shape():
    random = np.random.default_rng(4)
    provider = random.integers(5, size=60_000)
    age = random.normal(60 + 4 * provider, 10).round()
    nights = random.geometric(0.15, len(age)).astype(float)
    truth = -3 + 0.04 * (age - 68) + 0.4 * np.log(nights)
    stays = InfectionStays(provider, nights, random.random(len(age)) < expit(truth), age[:, None])
    model = fit_risk(stay_trials(stays, merged=True))
    assert model.coefficients[-1] == pytest.approx(0.04, abs=0.004)
    assert np.std(model.log_odds(stay_trials(stays)) - truth) < 0.07


def test_added_nights_are_found_only_where_events_add_them():
    stays = simulate(Region(), np.random.default_rng(5))
    longer = replace(stays, nights=stays.nights + 10 * stays.event)
    assert added_nights(stay_trials(stays, merged=True)) == 0
    assert added_nights(stay_trials(longer, merged=True)) == pytest.approx(10, abs=2.5)


def test_odds_ratios_are_those_of_a_fitted_logistic_regression():
    events, stays = np.array([30.0, 12, 9]), np.array([200.0, 300, 250])

    def deviance(b):
        log_odds = b[0] + b[1] * np.array([1, 0, 0])
        return stays @ np.logaddexp(0, log_odds) - events @ log_odds

    ratio, low, _ = odds_ratios(events, stays)
    assert ratio[0] == pytest.approx(np.exp(minimize(deviance, [0, 0]).x[1]), 1e-4)
    assert low[0] == pytest.approx(2.480, abs=0.002)


def test_the_provider_test_is_exact_for_small_counts():
    # Fisher's tea table, 3 of 4 against 1 of 4; and G = 12.97 on one degree of freedom.
    assert provider_effect_p_value(np.array([3.0, 1]), np.array([4.0, 4]), 0) == pytest.approx(
        34 / 70, abs=0.03
    )
    assert provider_effect_p_value(
        np.array([30.0, 10]), np.array([100.0, 100]), 0
    ) == pytest.approx(3.16e-4, 0.01)


def test_the_regression_line_skips_providers_with_no_root():
    mean = np.array([2.0, 4, 5, np.nan])
    assert regression_line(
        mean, np.append(0.01 + 0.1 / mean[:3], np.inf), np.ones(4)
    ) == pytest.approx((0.01, 0.1))
    assert regression_line(np.full(3, 5.0), np.ones(3), np.ones(3)) is None
