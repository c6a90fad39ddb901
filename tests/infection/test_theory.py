from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from validation.infection_table import TABLE, Exponential
from wardcast import InputError
from wardcast.questions.infections.infections import infection_theory

LOG_NORMAL = SimpleNamespace(sf=lambda x: ndtr(1.5 - np.log(np.maximum(x, 1e-300))))


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
def test_table_1_of_the_paper(row):
    theory = infection_theory(Exponential(row.rate), row.risk)
    assert pytest.approx([row.R, row.C], abs=2e-4) == [theory.R, theory.C]


def test_exponential_stays_with_one_risk_give_exponential_gaps():
    theory = infection_theory(Exponential(0.2), 0.1)
    assert [theory.R, theory.C, theory.R_rare] == pytest.approx([0.02, 1, 0.1 / (5 * 0.9)], 1e-5)
    t = np.array([0, 1, 10, 100, 1000, 5000])
    assert theory.psi(t) == pytest.approx(np.exp(-0.02 * t), rel=2e-3)


def test_psi_equals_simulated_gaps_when_some_stays_have_no_nights():
    law, random = {0: 0.3, 1: 0.2, 4: 0.4, 15: 0.1}, np.random.default_rng(0)
    nights = random.choice(list(law), 1_000_000, p=list(law.values()))
    gaps = np.diff(np.cumsum(nights)[random.random(len(nights)) < 0.05 + 0.03 * nights])
    theory = infection_theory(law, lambda x: 0.05 + 0.03 * x)
    for t in (0, 1, 3, 4, 10, 15, 40, 90):
        assert theory.psi(t) == pytest.approx(np.mean(gaps > t), abs=0.004)
    # With C itself for the constant, the tail would be 2% too high.
    assert theory.exponential(150) == pytest.approx(theory.psi(150), rel=1e-4)


def test_the_exponential_exceeds_one_where_psi_does_not():
    theory = infection_theory(Exponential(1), TABLE[2].risk)
    assert theory.exponential(0) > 2.8
    assert theory.psi(0) == pytest.approx(1)
    assert theory.psi(15) == pytest.approx(theory.exponential(15), rel=0.01)


def test_a_discrete_law_and_a_function_of_one_number():
    geometric = SimpleNamespace(pmf=None, sf=lambda x: 0.8 ** np.floor(np.maximum(x, 0)))
    theory = infection_theory(geometric, lambda x: 0.1 if x > 0 else 0.0)
    assert pytest.approx(-np.log(1 - 0.2 * 0.1)) == theory.R
    assert theory.psi(30) == pytest.approx(0.98**30)


def test_a_constant_risk_per_night_is_r_itself_even_where_c_diverges():
    theory = infection_theory(LOG_NORMAL, lambda x: -np.expm1(-0.004 * x))
    assert pytest.approx(0.004, rel=1e-4) == theory.R
    assert np.inf == theory.C


@pytest.mark.parametrize(
    ("stay", "risk", "words"),
    [
        (LOG_NORMAL, 0.02, "no adjustment coefficient"),
        ({3: 0.5, 4: 0.4}, 0.1, "sum to 1"),
        ({-1: 0.5, 4: 0.5}, 0.1, "law of stay"),
        ({}, 0.1, "law of stay"),
        (7, 0.1, "law of stay"),
        ({3: 0.5, 20: 0.5}, lambda x: 0.1 * x, "risk is 2 for a stay of 20"),
    ],
)
def test_laws_with_no_answer_are_refused(stay, risk, words):
    with pytest.raises(InputError, match=words):
        infection_theory(stay, risk)
