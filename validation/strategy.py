"""The elderly example: a simulation of its plan, and what full feedback gains over the paper.

Run with `python -m validation.strategy`.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ruamel.yaml import YAML

import wardcast
from wardcast.population.model.file import Model
from wardcast.population.model.provision import by_period
from wardcast.questions.elderly.example import example

HORIZON, RUNS, BATCH = 20, 4000, 100
_LONGEST = 300


class Run(NamedTuple):
    #: ``present[run, period - 1, pair]``, ``utility[run]`` and ``use[run, period - 1, resource]``.
    present: np.ndarray
    utility: np.ndarray
    use: np.ndarray


def simulate_strategy(model, horizon, runs, seed):
    """Draw each person's service, next state and stay from the file, without the engine.

    Demand is counted for those present at the end of each period.
    """
    random, present = np.random.default_rng(seed), []
    utility, use = np.zeros(runs), np.zeros((runs, horizon, len(model.resources)))
    for pathway in model.pathways.values():
        for (name, service), count in _walk(model, pathway, horizon, runs, random).items():
            state = pathway.states[name]
            course = state.services.get(service, state)
            present += [count] if service else []
            each = state.utility if course.utility is None else course.utility
            utility += (each or 0) * count @ model.discount ** np.arange(horizon)
            for column, (key, resource) in enumerate(model.resources.items()):
                demand = (state.demand | course.demand).get(resource.activity or key)
                if demand and state.unit in (resource.units or model.units):
                    use[..., column] += _amounts(count, demand, random)
    return Run(np.stack(present, axis=-1), utility, use)


def _amounts(people, demand, random):
    if not demand.sd:
        return people * demand.mean
    return random.gamma(people * (demand.mean / demand.sd) ** 2, demand.sd**2 / demand.mean)


def _walk(model, pathway, horizon, runs, random):
    """By (state, service), the number present as ``[run, period - 1]``."""
    keys = [(n, service) for n, s in pathway.states.items() for service in s.services or [None]]
    counts = {key: np.zeros((runs, horizon + 2)) for key in keys}
    # People as (run, period of entry), by state and by the service they bring with them.
    waiting = _entrants(pathway, horizon, runs, random)
    while waiting:
        (name, service), batches = next(iter(waiting.items()))
        del waiting[name, service]
        people, state = np.hstack(batches), pathway.states[name]
        if state.services and service is None:
            shares = [by_period(s.share or {1: 0}, horizon) for s in state.services.values()]
            given = (random.random(people.shape[1]) > np.cumsum(shares, 0)[:-1, people[1]]).sum(0)
            for index, offered in enumerate(state.services):
                if (given == index).any():
                    waiting[name, offered].append(people[:, given == index])
            continue
        course = state.services.get(service, state)
        moves = course.next or state.next
        if not moves:
            continue
        target, end = _stays(moves, people[1], model.period, random)
        np.add.at(counts[name, service], (people[0], people[1].clip(1)), 1)
        np.add.at(counts[name, service], (people[0], end.clip(max=horizon + 1)), -1)
        keeps = random.random(len(end)) < getattr(course, "persists", 0)
        for index, onward in enumerate(moves):
            for kept in (False, True):
                going = (target == index) & (end <= horizon) & (keeps == kept)
                there = pathway.states[onward]
                keepable = service in there.services and not there.review_of
                brought = service if kept and keepable else None
                if going.any():
                    waiting[onward, brought].append(np.stack([people[0, going], end[going]]))
    return {key: count.cumsum(axis=1)[:, 1:-1] for key, count in counts.items()}


def _entrants(pathway, horizon, runs, random):
    waiting = defaultdict(list)
    for group in pathway.present:
        run = np.arange(runs).repeat(group.count)
        waiting[group.state, group.service].append(np.stack([run, 0 * run - group.elapsed]))
    coming = [(b.into, b.period, np.full(runs, b.count)) for b in pathway.booked]
    for arrivals in pathway.arrivals:
        excess = (arrivals.variance or arrivals.mean) / arrivals.mean - 1
        for period in range(1, horizon + 1):
            mean = np.full(runs, arrivals.mean * (1 + arrivals.growth) ** period)
            rate = random.gamma(mean / excess, excess) if excess else mean
            coming.append((arrivals.into, period, random.poisson(rate)))
    for into, period, sizes in coming:
        for name, count in zip(into, random.multinomial(sizes, [*into.values()]).T, strict=True):
            run = np.arange(runs).repeat(count)
            waiting[name, None].append(np.stack([run, 0 * run + period]))
    return waiting


def _stays(moves, start, period, random):
    """Each person's move, and the period in which they make it: 1 at the earliest."""
    survival = np.exp([move.stay.log_survival(_LONGEST, period) for move in moves.values()])
    q = -np.diff(survival, prepend=1) * [[move.chance] for move in moves.values()]
    cumulative = np.append(0, q.T.cumsum())
    passed = cumulative[(1 - start).clip(0) * len(moves)]
    luck = passed + random.random(len(start)) * (cumulative[-1] - passed)
    length, target = np.divmod(np.searchsorted(cumulative, luck) - 1, len(moves))
    return target, start + length


def elderly(places=1.0, hours=1.0):
    model = YAML(typ="safe").load(example().files["elderly.yaml"])
    for resource in model["resources"].values():
        factor = {"places": places, "hours": hours}.get(resource["activity"], 1)
        given = resource["available"]
        given = given if isinstance(given, dict) else {1: given}
        resource["available"] = {period: round(factor * n) for period, n in given.items()}
    return model


def check_by_simulation():
    result = wardcast.strategy(elderly(), horizon=HORIZON)
    model = Model.model_validate(result.model)
    batches = [simulate_strategy(model, HORIZON, BATCH, seed) for seed in range(RUNS // BATCH)]
    run = Run(*map(np.concatenate, zip(*batches, strict=True)))
    expected = result.strategy["present"].to_numpy().reshape(HORIZON, -1)
    varies = expected > 1
    z = (run.present.mean(axis=0) - expected)[varies] / (run.present.std(0)[varies] / RUNS**0.5)
    print(f"Occupancy: {z.size} means, root mean square error {z.std():.2f} standard errors")
    error = run.utility.std() / RUNS**0.5
    print(f"Utility: {result.utility:,.0f}, simulated {run.utility.mean():,.0f} ± {error:.0f}")
    available, p_over = (
        result.resources[c].to_numpy().reshape(HORIZON, -1) for c in ("available", "p_over")
    )
    binding = p_over > 0.04
    over = (run.use > available)[:, binding].mean(axis=1)
    simulated = f"{over.mean():.2%} ± {over.std() / RUNS**0.5:.2%}"
    print(f"Overrun at a limit: {p_over[binding].mean():.2%}, simulated {simulated}")


def compare_methods():
    print("places hours  objective  method        utility     lost  limits kept")
    for places, hours in ((1, 1), (0.8, 1), (1, 0.6)):
        for objective, method in (
            ("utility", "full"),
            ("utility", "rolling"),
            ("utility", "one-period"),
            ("mismatch", "full"),
            ("mismatch", "one-period"),
        ):
            options = {"horizon": HORIZON, "objective": objective, "method": method}
            result = wardcast.strategy(elderly(places, hours), **options)
            print(
                f"{places:6.0%} {hours:5.0%}  {objective:9}  {method:10} {result.utility:10,.0f} "
                f"{result.utility_lost:8,.0f}  {result.resources['kept'].mean():.0%}"
            )


if __name__ == "__main__":
    check_by_simulation()
    compare_methods()
