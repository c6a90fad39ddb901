from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.epidemics.made_up import own_model
from wardcast.epidemics.beds import project_beds
from wardcast.epidemics.care import NESTING, _level, care_pathway, six_state_model
from wardcast.epidemics.care_fit import HISTORY, adjusted, fit_care, mean_days
from wardcast.epidemics.pathogen import PATHOGENS, read_pathogen
from wardcast.epidemics.scenarios import Change
from wardcast.periods import daily_census
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.simulation import walk
from wardcast.population.model.file import Model

CARE = read_pathogen("covid-19").care
SIX = care_pathway(six_state_model(CARE))
DRAWS = 1500


def anchored(pathway, today, admitted=20.0):
    census = np.full((56, 3), np.nan)
    census[-1] = today
    random = np.random.default_rng(0)
    return fit_care(pathway, np.full(HISTORY, admitted), census, 20_000, DRAWS, random, given=True)


def beds(fit, days, admitted=20.0, **change):
    changes = [(0, Change(**change))] if change else []
    arriving = np.full((days, DRAWS), admitted)
    return project_beds(fit, arriving, changes, np.random.default_rng(1), drifting=False)


def test_the_default_pathway_has_quebecs_six_states_and_moves():
    states = six_state_model(CARE).pathways["admitted"].states
    assert {name: set(state.next) for name, state in states.items()} == {
        "acute": {"icu", "ventilated", "discharged", "dead"},
        "icu": {"after_icu", "discharged", "dead"},
        "ventilated": {"after_icu", "discharged", "dead"},
        "after_icu": {"discharged", "dead"},
        "discharged": set(),
        "dead": set(),
    }


@pytest.mark.parametrize("name", PATHOGENS)
def test_the_default_pathway_keeps_the_cited_shares_and_stays(name):
    pathogen = read_pathogen(name)
    care = pathogen.care
    days = mean_days(anchored(care_pathway(six_state_model(care)), np.nan))
    assert days[2] == pytest.approx(care.ventilated_share * care.ventilated_stay)
    assert days[1] - days[2] == pytest.approx(
        (care.icu_share - care.ventilated_share) * care.icu_stay
    )
    cited = {"latent", "infectious", "delay", "asymptomatic", "severe", *care.model_dump()}
    assert set(pathogen.sources) == cited


def test_mean_beds_follow_the_markov_recursion():
    """N(t) = N(t − 1) P + A(t), with P written from the model file."""
    pathway = six_state_model(CARE).pathways["admitted"]
    names, step = list(pathway.states), np.zeros((6, 6))
    for row, state in enumerate(pathway.states.values()):
        for target, move in state.next.items():
            step[row, names.index(target)] = move.chance / move.stay.mean
    step += np.diag(1 - step.sum(axis=1))
    fit = anchored(SIX, [300, 80, 50])
    wards = fit.present[0, [0, 3]] / fit.present[0, [0, 3]].sum() * 220
    people = np.array([wards[0], 30, 50, wards[1], 0, 0])
    census = beds(fit, 14, 35.0)
    assert (census[0] == [300, 80, 50]).all()
    for day in range(1, 15):
        people = people @ step + 35 * SIX.entry
        expected = [people[:4].sum(), people[1:3].sum(), people[2]]
        np.testing.assert_allclose(census[day].mean(axis=0), expected, atol=1.2)


def test_other_stays_give_the_engines_exact_means_and_variances():
    model = Model.model_validate(own_model(arrivals=[{"into": "ward", "mean": 12, "variance": 0}]))
    exact = census_moments(follow(build_population(model, date(2025, 1, 1), 20)))
    census = beds(anchored(care_pathway(model), [0, 0, 0]), 20, 12.0)
    for unit, column in ((0, 3), (2, 2)):
        np.testing.assert_allclose(census[..., unit].mean(axis=1), exact.mean[:, column], atol=0.5)
        np.testing.assert_allclose(
            census[..., unit].var(axis=1), exact.variance[:, column], 0.15, 0.01
        )


def test_a_steady_state_with_other_stays_remains_steady():
    """Only the right lengths of stay so far keep it so."""
    census = beds(anchored(care_pathway(Model.model_validate(own_model())), np.nan), 12).mean(
        axis=1
    )
    np.testing.assert_allclose(census, np.tile(census[0], (13, 1)), rtol=0.02)
    assert census[0, 2] == pytest.approx(20 * 0.3 * 0.5 * 20, rel=0.02)


def test_ventilator_stays_longer_than_icu_stays_still_nest_and_nobody_is_counted_twice():
    census = beds(anchored(care_pathway(Model.model_validate(own_model())), [40, 30, 30]), 28, 3.0)
    assert (np.diff(census, axis=2) <= 0).all() and census.min() >= 0
    assert (np.diff(census[..., 0], axis=0) <= 3).all()


@pytest.mark.parametrize(
    ("change", "icu", "ventilated"),
    [
        ({"stay": {"icu": 0.5}}, 0.5, 0.5),
        ({"stay": {"ventilated": 0.5}}, 0.75, 0.5),
        ({"share": {"ventilated": 0.4}}, 1.0, 0.4),
        # More go straight to the ICU, so fewer are left to go there from an acute bed.
        ({"share": {"icu": 1.5}}, 1.473, 1.473),
        ({"share": {"icu": 0}}, 0, 0),
    ],
)
def test_changes_in_use_act_as_littles_law_says(change, icu, ventilated):
    steady = 100 * 13.3 * np.array([0.17, 0.085])
    census = beds(anchored(SIX, [0, 0, 0]), 90, 100.0, **change)[-1].mean(axis=0)
    np.testing.assert_allclose(census[1:], steady * [icu, ventilated], rtol=0.015)


def test_stays_are_recovered_from_counts_of_beds():
    random, truth = np.random.default_rng(0), np.array([0.5, -0.3, 0.2, -0.6, 0.4])
    chain, entry = adjusted(SIX, truth)
    admitted = random.poisson(1500 * np.exp(np.sin(np.arange(HISTORY) / 15)))
    start = np.repeat(np.arange(1, HISTORY + 1), admitted)
    keys = random.integers(2**63, size=len(start), dtype=np.uint64)
    stays = walk(chain, random.choice(6, len(start), p=entry), start, keys, HISTORY)
    inside = chain.unit[stays.state] >= 0
    level = chain.unit[stays.state][inside]
    census = daily_census(stays.start[inside], stays.end[inside], level, 3, 1, HISTORY) @ NESTING
    fit = fit_care(SIX, admitted * 1.0, census, 20_000, DRAWS, random, given=False)
    assert (np.abs(fit.best - truth) < 2.5 * fit.draws.std(axis=0)).all()
    np.testing.assert_allclose(mean_days(fit), mean_days(replace(fit, best=truth)), rtol=0.06)
    assert fit.misfit < 0.04


@pytest.mark.parametrize(
    ("unit", "state", "level"),
    [
        ("Medicine", "Medicine", 0),
        ("Particular care", "x", 0),
        ("ward", "after_icu", 0),
        ("ward", "acute, before ICU", 0),
        ("MICU", "x", 1),
        ("Réanimation", "x", 1),
        ("Soins intensifs", "non ventilé", 1),
        ("ICU", "not ventilated", 1),
        ("ICU", "Ventilated", 2),
        ("USI", "intubé", 2),
    ],
)
def test_levels_of_care_are_told_from_names(unit, state, level):
    assert _level(unit, state) == level
