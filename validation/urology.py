"""Haurie's three findings on the synthetic urology department, by load and by pool size."""

import io

import polars as pl
from ruamel.yaml import YAML

import wardcast
from wardcast.planning.plan import read_plan
from wardcast.planning.policies.comparison import Study, interval
from wardcast.questions.census.today import load_today
from wardcast.questions.demo import load_example
from wardcast.questions.policies.compare import load_study
from wardcast.tables.table import Reading

EXAMPLE_LOAD = 0.95
LOADS = (0.8, 0.95, 1.1)
POOLS = (0.05, 0.1, 0.2)


def inputs() -> tuple[dict, pl.DataFrame, dict]:
    files, yaml = load_example("urology").files, YAML(typ="safe")
    roster = pl.read_csv(io.BytesIO(files["roster.csv"]))
    return yaml.load(files["urology.yaml"]), roster, yaml.load(files["plan.yaml"])


def urology_study() -> Study:
    (model, roster, plan), reading = inputs(), Reading()
    return load_study(
        load_today(None, model, None, reading), roster, None, *read_plan(plan), reading
    )


def findings(load: float, staff_on: str) -> None:
    model, roster, plan = inputs()
    policies = {
        "none": {},
        "substitution": {"substitution": True},
        "control": {"admission_control": True},
    }
    for pool in POOLS:
        policies[f"pool {pool}"] = {"float_pool": pool}
        policies[f"both {pool}"] = {"float_pool": pool, "admission_control": True}
    plan["comparison"] |= {"policies": policies, "staff_on": staff_on}
    roster = roster.with_columns(pl.col("hours") * EXAMPLE_LOAD / load)
    result = wardcast.compare(model=model, roster=roster, plan=plan)
    costs = result.replications.pivot("policy", index="replication", values="cost")
    none, control, admitted = costs["none"], costs["control"], result.policies["admitted"]

    def share(saved: pl.Series) -> str:
        mean, low, high = (100 * value / none.mean() for value in interval(saved.to_numpy()))
        return f"{round(mean)} ({round(low)} to {round(high)})"

    for size in POOLS:
        pool, both = costs[f"pool {size}"], costs[f"both {size}"]
        saved = (none - other for other in (costs["substitution"], pool, control, both))
        cells = [
            f"{load:.0%}",
            f"{size:.0%}",
            f"{none.mean():.0f}",
            *(f"{100 * some.mean() / none.mean():.0f}" for some in saved),
            share(pool - control),
            share((none - both) - (none - pool) - (none - control)),
            f"{100 * (1 - both.mean() / control.mean()):.0f}",
            f"{admitted.max() / admitted.min() - 1:.1%}",
        ]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    print("Savings, in % of the cost with no policy; 95% intervals in brackets.")
    print(
        "| Load | Pool | Cost | Substitution | Pool | Control | Both | Control − pool "
        "| Both − their sum | Pool, in % of the cost under control "
        "| Spread of admissions |"
    )
    for load in LOADS:
        findings(load, "demand")
    print("With staff moved the evening before, on the forecast:")
    findings(EXAMPLE_LOAD, "forecast")
