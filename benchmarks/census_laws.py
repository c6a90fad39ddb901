"""The 28-day census laws of a 300-bed hospital, beside simulating them."""

import time
from datetime import date

import numpy as np

import wardcast
from benchmarks.measure import report, side_by_side
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import LEVELS, census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays

AS_OF, HORIZON, REPLICATIONS, LONGEST = date(2025, 3, 3), 28, 1000, 400
UNITS = ("medicine", "surgery", "geriatrics", "icu", "recovery")
ARRIVALS = {"medicine": 22, "surgery": 15, "geriatrics": 4, "icu": 2}
#: From each unit: the destination, its chance, and the mean of a lognormal stay.
ROUTES = {
    "medicine": [("out", 0.85, 5), ("icu", 0.07, 2), ("geriatrics", 0.08, 5)],
    "surgery": [("out", 0.7, 4), ("icu", 0.1, 1), ("recovery", 0.2, 3)],
    "geriatrics": [("out", 0.95, 12), ("medicine", 0.05, 6)],
    "icu": [("medicine", 0.5, 4), ("recovery", 0.35, 3), ("out", 0.15, 6)],
    "recovery": [("out", 0.95, 6), ("icu", 0.05, 2)],
}


def hospital(present=()):
    def moves(unit):
        return {
            to: {"chance": chance, "stay": {"law": "lognormal", "mean": mean, "sd": mean}}
            for to, chance, mean in ROUTES[unit]
        }

    pathway = {
        "states": {unit: {"unit": unit, "next": moves(unit)} for unit in UNITS} | {"out": None},
        "arrivals": [{"into": u, "mean": m, "variance": 1.3 * m} for u, m in ARRIVALS.items()],
        "present": list(present),
    }
    content = {"format": 1, "units": dict.fromkeys(UNITS), "pathways": {"general": pathway}}
    return Model.model_validate(content)


def exit_tables(model):
    """For each unit: cumulative chances over (length, destination), and the destinations."""
    tables = []
    for unit in UNITS:
        moves = model.pathways["general"].states[unit].next
        longer = np.exp([move.stay.log_survival(LONGEST, "day") for move in moves.values()]).T
        mass = -np.diff(longer, axis=0, prepend=1) * [move.chance for move in moves.values()]
        targets = [UNITS.index(to) if to in UNITS else -1 for to in moves]
        tables.append((mass.ravel().cumsum() / mass.sum(), np.array(targets)))
    return tables


def numpy_replications(tables, present, random):
    """Everyone in every replication moves at once, a passage at a time."""
    unit, elapsed = (np.tile(column, REPLICATIONS) for column in present)
    runs = np.arange(REPLICATIONS)
    parts = [(np.repeat(runs, len(present[0])), unit, -elapsed)]
    for name, mean in ARRIVALS.items():
        counts = random.negative_binomial(mean / 0.3, 1 / 1.3, REPLICATIONS * HORIZON)
        run, day = np.divmod(np.repeat(np.arange(len(counts)), counts), HORIZON)
        parts.append((run, np.full(len(run), UNITS.index(name)), day + 1))
    run, unit, start = (np.concatenate(column) for column in zip(*parts, strict=True))
    changes = np.zeros((len(UNITS), REPLICATIONS * (HORIZON + 2)))
    while len(run):
        onward = []
        for index, (cumulative, targets) in enumerate(tables):
            here = unit == index
            who, since = run[here], start[here]
            floor = np.where(since > 0, 0, cumulative[(1 - since).clip(1) * len(targets) - 1])
            drawn = np.searchsorted(cumulative, floor + (1 - floor) * random.random(len(who)))
            length, way = np.divmod(drawn, len(targets))
            for day, sign in ((since, 1), (since + length, -1)):
                cells = who * (HORIZON + 2) + day.clip(0, HORIZON + 1)
                changes[index] += sign * np.bincount(cells, minlength=changes.shape[1])
            moves = (targets[way] >= 0) & (since + length <= HORIZON)
            onward.append((who[moves], targets[way][moves], (since + length)[moves]))
        run, unit, start = (np.concatenate(column) for column in zip(*onward, strict=True))
    census = changes.reshape(len(UNITS), REPLICATIONS, -1).cumsum(axis=2)[..., :-1]
    census = np.concatenate([census, census.sum(axis=0, keepdims=True)])
    return np.quantile(census, LEVELS, axis=1).T


def ciw_seconds_a_replication(runs=5):
    """The same network in Ciw. It starts empty, which favours it: it has fewer people to move."""
    import ciw

    def stay(unit):
        mean = sum(chance * mean for _, chance, mean in ROUTES[unit])
        return ciw.dists.Lognormal(np.log(mean) - np.log(2) / 2, np.sqrt(np.log(2)))

    chances = {unit: {to: chance for to, chance, _ in ROUTES[unit]} for unit in UNITS}
    network = ciw.create_network(
        arrival_distributions=[
            ciw.dists.Exponential(ARRIVALS[unit]) if unit in ARRIVALS else None for unit in UNITS
        ],
        service_distributions=[stay(unit) for unit in UNITS],
        routing=[[float(chances[unit].get(to, 0)) for to in UNITS] for unit in UNITS],
        number_of_servers=[float("inf")] * len(UNITS),
    )
    taken = []
    for run in range(runs):
        ciw.seed(run)
        began = time.perf_counter()
        ciw.Simulation(network, tracker=ciw.trackers.NodePopulation()).simulate_until_max_time(
            HORIZON
        )
        taken.append(time.perf_counter() - began)
    return float(np.median(taken))


def main():
    stays = simulated_stays(hospital(), AS_OF, 365, seed=1)
    there = stays.filter(stays["end"].is_null())
    present = [{"state": u, "elapsed": (AS_OF - d).days} for u, d in there["unit", "start"].rows()]
    people = np.array([(UNITS.index(row["state"]), row["elapsed"]) for row in present]).T
    groups, counts = np.unique(people, axis=1, return_counts=True)
    model = hospital(
        {"state": UNITS[unit], "elapsed": elapsed, "count": count}
        for (unit, elapsed), count in zip(groups.T.tolist(), counts.tolist(), strict=True)
    )
    population, tables = build_population(model, AS_OF, HORIZON), exit_tables(model)
    random = np.random.default_rng(0)

    def exact():
        return census_laws(follow(population))[1].quantiles(LEVELS)

    gap = np.abs(exact() - numpy_replications(tables, people, random)).mean()
    print(f"{len(present)} present; the two sets of quantiles differ by {gap:.2f} beds on average")
    ours, theirs = side_by_side(exact, lambda: numpy_replications(tables, people, random), rounds=9)
    print(f"exact laws {1000 * ours:.1f} ms; 1,000 NumPy replications {1000 * theirs:.0f} ms")
    report("times faster than NumPy, fixed parameters", theirs / ours, at_least=25)

    fitted = Model.model_validate(wardcast.fit(stays).model)

    def as_forecast_runs_it():
        uncertain = build_population(fitted, AS_OF, HORIZON)
        return census_laws(follow(uncertain))[1].quantiles(LEVELS)

    (ours,) = side_by_side(as_forecast_runs_it, rounds=9)
    theirs = REPLICATIONS * ciw_seconds_a_replication()
    print(f"with uncertainty {1000 * ours:.1f} ms; 1,000 Ciw replications {theirs:.0f} s (from 5)")
    report("times faster than Ciw, uncertain parameters", theirs / ours, at_least=1000)


if __name__ == "__main__":
    main()
