"""`admit` against enumeration, and the overflow of its plans in simulation."""

import numpy as np
from ruamel.yaml import YAML

import wardcast
from tests.planning.decisions import best_by_enumeration, quota_of, small_problem, with_plan
from wardcast.population.engine.build import build_population
from wardcast.population.engine.simulation import simulate
from wardcast.population.model.file import Model
from wardcast.questions.demo import load_example

# None of these problems was used while the search was being written.
SEEDS = range(1000, 1045)
RUNS = 40_000


def against_enumeration() -> None:
    excess = []
    for seed in SEEDS:
        arguments = small_problem(seed)
        if (best := best_by_enumeration(arguments)) is not None:
            result = wardcast.admit(**arguments)
            volume = arguments["plan"]["admissions"].get("volume")
            missing = volume - result.quota["admissions"].sum() if volume else 0
            excess.append(result.cost / best[1] - 1 if missing == best[0] else np.inf)
    found = sum(abs(value) < 1e-5 for value in excess)
    print(f"The best plan in {found} of {len(excess)} problems; at worst {max(excess):.1%} dearer")


def simulated_overflow() -> None:
    files, yaml = load_example("admissions").files, YAML(typ="safe")
    model, plan = yaml.load(files["orthopaedics.yaml"]), yaml.load(files["plan.yaml"])
    trauma = model["pathways"].pop("trauma")
    trauma["arrivals"][0] |= {"variance": 3, "drift": {"level": 0.1, "swing": 0.1}}
    waiting, beds = {"hip": 40, "knee": 40, "spine": 15}, [32, 5]
    print("| Limit | Booked | Highest chance, computed | Highest, simulated |")
    for limit in (0.02, 0.05, 0.1, 0.2):
        whole = model | {"pathways": model["pathways"] | {"trauma": trauma}}
        result = wardcast.admit(model=whole, waiting=waiting, plan=plan, overflow=limit, horizon=14)
        booked = with_plan(model, quota_of(result))
        booked["pathways"]["trauma"] = trauma
        population = build_population(Model.model_validate(booked), model["as_of"], 14)
        simulated = (simulate(population, RUNS, seed=0).census[..., :2] > beds).mean(axis=0).max()
        error = np.sqrt(simulated * (1 - simulated) / RUNS)
        print(
            f"| {limit:.0%} | {result.quota['admissions'].sum()} "
            f"| {result.census['p_over'].max():.2%} | {simulated:.2%} ± {error:.2%} |"
        )


if __name__ == "__main__":
    simulated_overflow()
    against_enumeration()
