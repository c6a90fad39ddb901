from itertools import product

import numpy as np
import pytest

import wardcast
from tests.service_models import care_model, frail_and_dependent, random_care, service
from wardcast.population.model.stay_laws import Stay


def needs_of(model, **options):
    needs = wardcast.strategy(model, horizon=2, **options).needs
    return {row["state"]: (row["service"], row["value"]) for row in needs.to_dicts()}


def test_the_reference_needs_are_the_services_with_the_lower_yearly_utility():
    assert needs_of(frail_and_dependent()) == {
        "frail": ("home", pytest.approx(3.101827, abs=1e-6)),
        "dependent": ("residence", pytest.approx(1.131975, abs=1e-6)),
    }


def values_under(states, chosen, discount):
    """The defining sum, written out over the lengths of stay, for one service in each state."""
    names, lengths = list(states), np.arange(400)
    before = np.append(0, np.cumsum(discount**lengths))[:-1]
    onward, reward = np.zeros((len(names), len(names))), np.zeros(len(names))
    for row, name in enumerate(names):
        course = states[name]["services"][chosen[name]] if name in chosen else states[name]
        for target, move in (course or {}).get("next", {}).items():
            survival = np.exp(Stay.model_validate(move["stay"]).log_survival(400, "year"))
            q = move["chance"] * -np.diff(survival, prepend=1)
            reward[row] += course["utility"] * q @ before
            onward[row, names.index(target)] += q @ discount**lengths
    values = np.linalg.solve(np.eye(len(names)) - onward, reward)
    return np.array([values[names.index(name)] for name in chosen])


@pytest.mark.parametrize("seed", range(20))
def test_needs_match_the_best_of_every_policy(seed):
    discount = (0.5, 0.9, 0.99, 1.0)[seed % 4]
    model = random_care(seed, persists=False, discount=discount)
    states = model["pathways"]["all"]["states"]
    policies = [dict(zip("abc", p, strict=True)) for p in product(["s0", "s1", "s2"], repeat=3)]
    values = np.array([values_under(states, policy, discount) for policy in policies])
    found = needs_of(model)
    assert {state: need for state, (need, _) in found.items()} == policies[values.sum(1).argmax()]
    assert [value for _, value in found.values()] == pytest.approx(values.max(axis=0), rel=1e-9)


def immortal(discount):
    states = {
        "well": {"rest": service(1.0, ill=(1, 1)), "train": service(0.9, ill=(1, 3))},
        "ill": {"wait": service(0.3, well=(1, 2))},
    }
    return care_model(states, discount=discount)


def test_two_states_and_a_discount_of_099_equal_a_direct_solve():
    g = 0.99
    direct = np.linalg.solve([[1, -(g**3)], [-(g**2), 1]], [0.9 * (1 + g + g * g), 0.3 * (1 + g)])
    assert needs_of(immortal(g)) == {
        "well": ("train", pytest.approx(direct[0], rel=1e-11)),
        "ill": ("wait", pytest.approx(direct[1], rel=1e-11)),
    }


def test_no_discount_and_no_way_to_die_names_the_states_and_the_remedy():
    with pytest.raises(wardcast.InputError, match=r'for ever in "well" and "ill".*discount below'):
        needs_of(immortal(1))


def test_one_service_that_escapes_death_is_enough_to_need_a_discount():
    offers = {"mortal": service(1, dead=(1, 2)), "immortal": service(0.5, well=(1, 2))}
    with pytest.raises(wardcast.InputError, match='for ever in "well"'):
        needs_of(care_model({"well": offers}, discount=1))


def test_a_very_long_stay_is_summed_to_its_end():
    offers = {"only": service(1, dead=(1, {"law": "geometric", "mean": 30_000}))}
    assert needs_of(care_model({"well": offers}, discount=1))["well"][1] == pytest.approx(30_000)


def test_a_service_that_persists_is_judged_with_the_states_it_is_kept_in():
    states = {
        "frail": {
            "home": service(0.5, ill=(1, 1)),
            "residence": service(0.6, ill=(1, 1)) | {"persists": 0.5},
        },
        "ill": {"home": service(0.7, dead=(1, 1)), "residence": service(0.1, dead=(1, 1))},
    }
    services = wardcast.strategy(care_model(states, discount=1), horizon=1).services
    frail = services.filter(state="frail")
    assert frail["value"].to_list() == pytest.approx([1.2, 0.6 + (0.7 + 0.1) / 2])
    assert frail["needed"].to_list() == [True, False]


def test_between_equal_utilities_the_longer_life_is_needed():
    offers = {"short": service(0, dead=(1, 1)), "long": service(0, dead=(1, 5))}
    assert needs_of(care_model({"ill": offers}))["ill"][0] == "long"
