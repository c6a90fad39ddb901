"""Classes and teachers from pupils. Rounding up is not linear, so these figures are drawn.

The number in each unit, or in each grade of it, is drawn from its exact law, and the draws are
tied together by the exact covariances (a Gaussian copula).
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.census import census_covariance, unit_chances
from wardcast.population.engine.cohorts import Moments, follow, sum_moments
from wardcast.population.engine.counts import count_laws
from wardcast.population.engine.services import expand_services
from wardcast.population.engine.structure import Population
from wardcast.population.model.file import Model
from wardcast.population.model.provision import Norm

_MOST_DRAWS, _FEWEST_DRAWS = 2000, 200
# Fewer draws are made where there are so many sites that their numbers would pass this.
_MOST_NUMBERS = 5_000_000
# Beyond this sd, a count's whole law is costly, and it is taken as normal.
_WIDEST_EXACT = 500

#: A unit, and a state of it; None where no norm keeps the unit's states apart.
Cell = tuple[str, str | None]
#: The size of each school in each unit; none where the unit is one school.
Sites = Mapping[str, Sequence[float]]


def draw_norms(model: Model, population: Population, seed: int) -> dict[str, dict[str, Ints]]:
    """By norm and unit, the number required, as ``[draw, period]``."""
    sites = {name: unit.sites for name, unit in model.units.items()}
    random, periods = np.random.default_rng(seed), population.horizon + 1
    cells, by_cell = _by_cell(model, population, _covered_units(model.norms, sites))
    units = [unit for unit, _ in cells]
    draws = draws_for(units, sites, periods)
    people = np.zeros((periods, draws, 0), np.int64)
    if cells:
        people = np.stack(list(_draw_cells(by_cell, np.array(units), draws, random)))
    return required_by(model.norms, sites, units, people, random)


def draws_for(units: Sequence[str], sites: Sites, periods: int) -> int:
    """How many to make, given the unit of each cell."""
    numbers = sum(len(sites[unit]) or 1 for unit in units) * periods
    return int(np.clip(_MOST_NUMBERS // max(numbers, 1), _FEWEST_DRAWS, _MOST_DRAWS))


def required_by(
    norms: Mapping[str, Norm],
    sites: Sites,
    units: Sequence[str],
    people: Ints,
    random: np.random.Generator,
) -> dict[str, dict[str, Ints]]:
    """As `draw_norms`, from ``people[period, draw, cell]`` and the unit of each cell."""
    covered, unit_of = _covered_units(norms, sites), np.array(units, str)
    periods, draws, _ = people.shape
    required: dict[str, dict[str, Ints]] = {name: {} for name in norms}
    for unit, sizes in sites.items():
        own = {name: norm for name, norm in norms.items() if unit in covered[name]}
        by_site = np.concatenate(people[:, :, unit_of == unit])[..., None]
        if len(sizes) > 1:
            by_site = random.multinomial(by_site[..., 0], np.divide(sizes, sum(sizes)))
        for name, count in apply_norms(own, by_site).items():
            required[name][unit] = count.reshape(periods, draws).T
    return required


def apply_norms(norms: Mapping[str, Norm], people: Ints) -> dict[str, Ints]:
    """From one unit's ``people[draw, state, site]``, what each norm requires in each draw."""
    by_site: dict[str, Floats] = {}
    for name, norm in norms.items():
        if norm.one_for is None:
            exact = norm.each * by_site[norm.of or ""][:, None]
        else:
            exact = (people if norm.by_state else people.sum(axis=1, keepdims=True)) / norm.one_for
        if norm.rounding == "unit":
            exact = exact.sum(axis=2, keepdims=True)
        # 10 classes at 1.1 teachers each are 11 teachers, whatever floating point makes of it.
        by_site[name] = np.ceil(exact.round(7)).sum(axis=1)
    return {name: count.sum(axis=1).astype(np.int64) for name, count in by_site.items()}


def _covered_units(norms: Mapping[str, Norm], units: Iterable[str]) -> dict[str, set[str]]:
    covered: dict[str, set[str]] = {}
    for name, norm in norms.items():
        possible = covered[norm.of] if norm.of else set(units)
        covered[name] = possible & set(norm.units or possible)
    return covered


def _by_cell(
    model: Model, population: Population, covered: Mapping[str, set[str]]
) -> tuple[list[Cell], Population]:
    """The same population, with cells for units."""
    counted = {unit for units in covered.values() for unit in units}
    apart = {unit for name, norm in model.norms.items() if norm.by_state for unit in covered[name]}
    cells: dict[Cell, int] = {}
    families = []
    for family in population.families:
        pairs = expand_services(model.pathways[family.name]).pairs
        cell_of = np.full(len(family.states), -1)
        for node, (name, index) in enumerate(zip(family.states, family.chain.unit, strict=True)):
            if index >= 0 and (unit := population.units[index]) in counted:
                state = pairs[name][0] if name in pairs else name
                cell = (unit, state if unit in apart else None)
                cell_of[node] = cells.setdefault(cell, len(cells))
        families.append(replace(family, chain=family.chain._replace(unit=cell_of)))
    unexplained = population.unexplained
    if unexplained is not None:
        unexplained = unexplained[:, [*(population.units.index(unit) for unit, _ in cells), -1]]
    units = tuple(map(str, cells))
    return list(cells), replace(
        population, units=units, families=tuple(families), unexplained=unexplained
    )


def _draw_cells(
    population: Population, unit_of: Ints, draws: int, random: np.random.Generator
) -> Iterator[Ints]:
    """``[draw, cell]`` for each period in turn."""
    outlook = follow(population)
    chance = unit_chances(outlook)
    moments = sum_moments(outlook, chance, chance)
    mean, sd = moments.mean[:, :-1], np.sqrt(moments.variance[:, :-1])
    exact = np.flatnonzero(sd.max(axis=0) <= _WIDEST_EXACT)
    if len(exact):
        narrow = Moments(*(part[:, exact] for part in moments[:4]))
        laws = count_laws(outlook.cohorts, np.ascontiguousarray(chance[..., exact]), narrow)
    for period, covariance in enumerate(census_covariance(outlook)):
        doubt = _shared_doubt(moments, period, unit_of[:, None] == unit_of)
        values, vectors = np.linalg.eigh(covariance + doubt)
        normal = random.standard_normal((draws, len(values))) * np.sqrt(values.clip(0)) @ vectors.T
        # Ranks in place of chances spread each cell's draws evenly over its own law.
        levels = (normal.argsort(axis=0).argsort(axis=0) + 0.5) / draws
        people = (mean[period] + sd[period] * special.ndtri(levels)).round().clip(0)
        for column, cell in enumerate(exact):
            above = np.searchsorted(laws.chances[period, column].cumsum(), levels[:, cell])
            people[:, cell] = laws.lowest[period, column] + above
        yield people.astype(np.int64)


def _shared_doubt(moments: Moments, period: int, same_unit: Ints) -> Floats:
    """Doubt about rates moves a unit's cells together, and units as far as the total shows."""
    *variance, total = moments.arrivals[period] + moments.other[period]
    together = np.sqrt(np.outer(variance, variance))
    across = together[~same_unit].sum()
    closeness = np.clip((total - together[same_unit].sum()) / across, 0, 1) if across else 0.0
    return together * np.where(same_unit, 1, closeness)
