"""One step of admission control beside CVXPY, and how `staff` grows with the days planned."""

import tempfile
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import cvxpy
import numpy as np
import polars as pl

import wardcast
from benchmarks.measure import process_cost, report, side_by_side
from validation.urology import urology_study
from wardcast.planning.admissions.local_search import Booking, after, cell_costs
from wardcast.planning.policies.patient_flow import draw_people, run_flow


def afresh(problem: Booking, start: np.ndarray, *, solve: bool) -> None:
    """The same bookings, cells and limits in CVXPY.

    CVXPY cannot state the normal expectation, nor solve integer quadratic programs with open
    solvers. It gets an easier task: one Newton step's quadratic program, without whole numbers.
    """
    state = after(problem.costs, start)
    _, slope, chance = cell_costs(problem, state)
    level = state[0] - slope / (2 * np.maximum(chance, 1e-9))
    plan = cvxpy.Variable(len(start), nonneg=True)
    excess = cvxpy.pos(problem.costs.mean + plan @ problem.costs.mean_effect - level)
    price = problem.price - problem.price.min() + problem.costs.variance_effect @ chance
    used = plan @ problem.limited.mean_effect
    lists = len(start) // 7
    program = cvxpy.Problem(
        cvxpy.Minimize(price @ plan + chance @ cvxpy.square(excess)),
        [
            used <= problem.ceiling,
            used[:lists] >= problem.ceiling[:lists],
            plan[~problem.open] == 0,
        ],
    )
    if solve:
        program.solve(solver=cvxpy.CLARABEL)
    else:
        program.get_problem_data(cvxpy.CLARABEL)


def admission_step() -> None:
    study, steps = urology_study(), []
    controller = study.controller

    class Recording:
        """Stands in for the controller, to keep the states that a real run gives it."""

        def __getattr__(self, name):
            return getattr(controller, name)

        def step(self, *state):
            steps.append(tuple(np.copy(part) if np.ndim(part) else part for part in state))
            return controller.step(*state)

    people = draw_people(study.population, study.book.entry, controller.window, (0, 0))
    run_flow(study.population, Recording(), people, 140, controlled=True)
    steps = steps[84:]
    given = [(controller.problem(*step[:3]), controller.step(*step).ravel()) for step in steps]
    ours, building, solving = side_by_side(
        lambda: [controller.step(*step) for step in steps],
        lambda: [afresh(*arguments, solve=False) for arguments in given],
        lambda: [afresh(*arguments, solve=True) for arguments in given],
    )
    print(f"One step, with its forecast: {1e6 * ours / len(steps):.0f} µs")
    report("CVXPY building only ÷ one step", building / ours, at_least=10)
    report("CVXPY building and solving ÷ one step", solving / ours, at_least=10)


def write_hospital(folder: Path, days: int) -> list[Path]:
    """40 units, 3 grades and 3 shifts, with substitution and a pool."""
    random, grades = np.random.default_rng(0), ("nurse", "assistant", "aide")
    dates = [date(2025, 3, 3) + timedelta(day) for day in range(days)]
    cells = list(product([f"unit {n}" for n in range(40)], grades, ("day", "evening", "night")))
    hours = 8 * random.integers(2, 9, len(cells))
    roster = pl.DataFrame(cells, ["unit", "grade", "shift"], orient="row").with_columns(hours=hours)
    demand = pl.DataFrame({"date": dates}).join(roster.rename({"grade": "activity"}), how="cross")
    mean = demand["hours"] * random.uniform(0.7, 1.25, demand.height)
    paths = [folder / name for name in (f"demand-{days}.csv", "roster.csv", "plan.yaml")]
    demand.drop("hours").with_columns(mean=mean, sd=0.15 * mean).write_csv(paths[0])
    roster.write_csv(paths[1])
    paths[2].write_text(
        "format: 1\nstaffing:\n  float_pool: 0.1\n  grades:\n"
        "    nurse: {covers: {assistant: 0.25, aide: 0.25}}\n"
        "    assistant: {covers: {aide: 0.25}}\n"
    )
    return paths


def large_roster() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (week, roster, plan), (month, _, _) = (write_hospital(folder, days) for days in (7, 28))
        short, long = side_by_side(
            lambda: wardcast.staff(week, roster, plan=plan),
            lambda: wardcast.staff(month, roster, plan=plan),
            rounds=3,
        )
        words = "staff", month, roster, "--plan", plan, "--out", folder / "out"
        cost = process_cost("-m", "wardcast", *map(str, words))
    print(f"staff, 40 units × 3 grades × 3 shifts × 28 days: {cost.seconds:.1f} s with its report")
    report("Peak memory, GB", cost.peak_gb, at_most=2)
    report("Time for 28 days ÷ 4 × time for 7", long / (4 * short), at_most=1.25)


if __name__ == "__main__":
    admission_step()
    large_roster()
