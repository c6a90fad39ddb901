"""The learned projection, against simulations whose answers are known."""

import json
from importlib.resources import files

import numpy as np
import pytest
from scipy import stats

from validation import epidemic_priors
from wardcast.epidemics.learning.lessons import AHEAD, Examples, examples, learn, stored_prior
from wardcast.epidemics.learning.panel import panel_of
from wardcast.epidemics.learning.prospects import Prospect, draw_weeks, prospects
from wardcast.epidemics.learning.revisions import Vintages, learn_reporting
from wardcast.epidemics.learning.signs import SIGNS, SPREAD_SIGNS, Setting, signs
from wardcast.epidemics.observations import Observations

#: Saturday 1 March 2025.
LAST = 20148


def counts(admitted, span=7, last=LAST):
    admitted = np.asarray(admitted, float)
    given = ~np.isnan(admitted)
    days = last - span * np.arange(len(admitted))[::-1]
    return Observations(days[given], admitted[given], np.ones(given.sum()), span)


def outlook(regions, name="covid-19", southern=False):
    prior, panel = stored_prior(name), panel_of(regions, [3e6] * len(regions))
    return prospects(panel, prior, Setting(prior.usual_peak, southern), [0] * len(regions))


def test_the_regression_finds_the_law_that_made_its_rows():
    random, rows, prior = np.random.default_rng(0), 6000, stored_prior("influenza")
    x = random.standard_normal((rows, len(SIGNS)))
    z = np.column_stack([np.ones(rows), random.standard_normal((rows, 3))])
    centre, spread = random.normal(0, 0.2, len(SIGNS)), np.array([-1.5, 0.3, 0, -0.2])
    week = np.arange(rows) // 10
    normal = np.sqrt(0.6) * random.standard_normal(600)[week] + random.normal(0, 0.4**0.5, rows)
    change = x @ centre + np.exp(z @ spread) * normal * np.sqrt(np.pi / 2)
    past = Examples(x, z, np.tile(change[:, None], len(AHEAD)), np.ones(rows), 7 * week)
    found = learn(prior, past, worth=1, rounds=8)
    np.testing.assert_allclose(found.centre[0], centre, atol=0.015)
    np.testing.assert_allclose(found.spread[0], spread, atol=0.06)
    assert found.together == pytest.approx(0.6, abs=0.06)
    untaught = learn(prior, past._replace(change=np.full_like(past.change, np.nan)))
    assert (untaught.centre == prior.centre).all() and untaught.together == prior.together


@pytest.mark.parametrize("span", [1, 7])
def test_a_days_signs_owe_nothing_to_later_days(span):
    random, rows = np.random.default_rng(span), 700 // span
    waves = random.poisson(100 * np.exp(np.sin(np.arange(rows) * span / 40)), (3, rows))
    whole = panel_of([counts(each, span) for each in waves], [1e6] * 3)
    cut = panel_of([counts(each[: -70 // span], span, LAST - 70) for each in waves], [1e6] * 3)
    then, now = (signs(panel, Setting(10), cut.last, np.arange(3)) for panel in (cut, whole))
    np.testing.assert_allclose(np.hstack(then[:2]), np.hstack(now[:2]))


def test_no_change_is_learned_from_a_week_that_was_not_reported():
    admitted = np.full(30, 100.0)
    admitted[[10, 20, 21, 22]] = np.nan
    past = examples(panel_of([counts(admitted)], [1e6]), Setting(10))
    assert len(past.day) == 26 and np.isfinite(past.change[:, 0]).sum() == 23


def test_blank_days_and_backlogs_take_their_weekdays_share():
    admitted = np.tile([130.0, 135, 120, 115, 110, 55, 35], 9)
    admitted[[-1 - 7, -2, -7]], admitted[-4] = np.nan, 2000
    assert panel_of([counts(admitted, 1)], [1e6]).weeks[-1, 0] == pytest.approx(700, rel=0.03)


def test_a_holidays_empty_days_and_their_backlog_are_no_fall():
    admitted = [100] * 30 + [0, 2, 0, 398, 100]
    assert panel_of([counts(admitted, 1)], [1e6]).weeks[-1, 0] == pytest.approx(700, rel=0.01)


def test_a_small_region_follows_its_neighbours():
    small, trend = counts([9, 12, 8, 11, 10, 9, 11, 10]), np.exp(0.3 * np.arange(-7, 1))
    up, down = (outlook([small, *[counts(300 * trend**way)] * 8])[0] for way in (1, -1))
    assert up.centre[1] > outlook([small])[0].centre[1] > down.centre[1]


def test_a_tables_own_waves_outweigh_the_prior():
    """Every 20 weeks, so that five weeks after each trough the wave is half way up."""
    random, weeks = np.random.default_rng(0), np.arange(1001)
    wave = 400 * np.exp(-1.5 * np.cos(2 * np.pi * weeks / 20))
    long, short = (
        outlook([counts(random.poisson(wave[-kept:])) for _ in range(4)])[0] for kept in (1001, 9)
    )
    assert abs(long.centre[4] - 1.5) < 0.5 * abs(short.centre[4] - 1.5)
    assert long.spread[4] < short.spread[4]


def test_influenza_rises_in_november_and_falls_in_april_unless_it_is_southern():
    november, april = (counts([60, 66, 70, 75, 80, 85], last=LAST + d) for d in (-112, 49))
    rises = [
        outlook([each], "influenza", southern)[0].centre[3] > 0
        for southern in (False, True)
        for each in (november, april)
    ]
    assert rises == [True, False, False, True]


def test_draws_have_the_laws_quantiles_and_move_together():
    prior = stored_prior("influenza")
    law = Prospect(997, 0.1 * AHEAD, 0.2 * np.sqrt(AHEAD), prior.over_time, 0.5)
    one, other = (
        draw_weeks(law, 30, 2000, np.random.default_rng(seed), np.random.default_rng(9))
        for seed in (0, 1)
    )
    error, levels = stats.logistic(scale=1 / stats.logistic.expect(abs)), [0.025, 0.5, 0.975]
    expected = 1000 * np.exp(0.4 + 0.4 * error.ppf(levels)) - 3
    np.testing.assert_allclose(np.quantile(one[3], levels), expected, rtol=0.005)
    alike = np.corrcoef(np.log([one[2], one[3], other[2]]))
    assert alike[0, 1:] == pytest.approx([prior.over_time[2, 3], 0.5], abs=0.05)


def published(shares, span, weeks, random):
    """A vintage a week, in which a count of each age holds that share of its final value."""
    days = LAST - span * np.arange(70 * 7 // span)[::-1]
    final = random.poisson(100 * span, len(days))
    rows = [
        (day, vintage, count * shares.get(vintage - day, 1) * random.lognormal(0, 0.01))
        for day, count in zip(days, final, strict=True)
        for vintage in range(LAST - 7 * weeks, LAST + 1, 7)
        if 0 <= vintage - day < 35
    ]
    day, vintage, admitted = np.transpose(rows)
    return Vintages(day.astype(np.int64), vintage.astype(np.int64), admitted)


@pytest.mark.parametrize("span", [1, 7])
def test_each_regions_late_reports_are_learned(span):
    random, habits = np.random.default_rng(0), [{0: 0.7, 7: 0.9, 14: 0.97}, {}, {0: 1.1}]
    found = learn_reporting([published(habit, span, 20, random) for habit in habits], span)
    for habit, reporting in zip(habits, found, strict=True):
        expected = [habit.get(age, 1) for age in (0, 7, 14, 21)]
        np.testing.assert_allclose(reporting.complete[:28:7], expected, atol=0.03)
        assert reporting.doubt < 0.03


def test_one_revision_widens_the_ranges_and_corrects_nothing():
    (found,) = learn_reporting([published({0: 0.7}, 7, 1, np.random.default_rng(0))], 7)
    assert found.complete == pytest.approx(1) and found.doubt > 0.1


@pytest.mark.parametrize("name", ["covid-19", "influenza"])
def test_a_stored_prior_is_of_todays_signs(name):
    stored = json.loads((files("wardcast.epidemics") / f"pathogens/{name}.prior.json").read_text())
    assert (stored["signs"], stored["spread_signs"]) == (list(SIGNS), list(SPREAD_SIGNS))
    assert stored["weeks_ahead"] == AHEAD.tolist()


def test_the_stored_priors_are_what_their_script_builds(real_data):
    for name, built in epidemic_priors.priors().items():
        for found, stored in zip(built, stored_prior(name), strict=True):
            np.testing.assert_allclose(found, stored, atol=1e-4)
