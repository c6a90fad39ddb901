import numpy as np
import pytest

from wardcast.evaluation.baselines import persistence_quantiles, same_weekday_quantiles
from wardcast.evaluation.scores import covered, weighted_interval_score
from wardcast.population.engine.census import LEVELS


@pytest.mark.parametrize("observed", [-3.0, 2.5, 4.0, 9.0])
def test_wis_equals_its_definition_by_intervals(observed):
    quantiles = np.array([0.0, 1, 3, 4, 4.5, 6, 8])
    total = 0.5 * abs(observed - 4)
    for index, alpha in enumerate((0.05, 0.2, 0.5)):
        low, high = quantiles[index], quantiles[-1 - index]
        outside = max(low - observed, 0) + max(observed - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    found = weighted_interval_score(quantiles, LEVELS, np.array(observed))
    assert found == pytest.approx(total / 3.5)
    assert covered(quantiles, LEVELS, np.array(observed), 0.8) == (1 <= observed <= 6)


def test_persistence_adds_symmetrised_changes_and_stops_at_zero():
    rising = np.arange(10.0)
    assert persistence_quantiles(rising, 3, (0.1, 0.5, 0.9)).tolist()[2] == [6, 9, 12]
    assert persistence_quantiles(rising[::-1], 3, (0.1, 0.5, 0.9)).tolist()[2] == [0, 0, 3]


def test_the_weekday_average_repeats_a_weekly_pattern():
    history = np.tile(np.arange(7.0), 12)[:-2]
    found = same_weekday_quantiles(history, 16, LEVELS)
    assert found == pytest.approx(np.tile((np.arange(16) + 5)[:, None] % 7, 7))
