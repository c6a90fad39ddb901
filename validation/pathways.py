"""Fitted pathways against the Aalen–Johansen estimate, on three sets of real trajectories."""

from datetime import date, timedelta
from unittest.mock import patch

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder
from wardcast.population.engine.build import build_population
from wardcast.population.engine.occupancy import follow_entrants, passing
from wardcast.population.model.file import Model

DAYS = 28
AS_OF = date(2020, 12, 31)
# A trajectory is (steps, ending): steps of (state, whole days), and None if it was censored.


def israel():
    names = {23: "mild or moderate", 4: "severe", 5: "dead", 16: "out"}
    table = pl.read_csv(data_folder() / "stays" / "israel_covid_hosp.csv", infer_schema_length=None)
    for row in table.to_dicts():
        state, steps, ending = names[int(row["new_type0"])], [], None
        for step in range(1, 11):
            reached = names.get(int(row[f"new_type{step}"] or 0))
            if reached is None:
                break
            steps.append((state, int(row[f"new_time{step}"] or 0)))
            state = reached
            if state in ("dead", "out"):  # A return to hospital is another stay.
                ending = state
                break
        if ending is None:
            steps.append((state, max(int(row["current_time"]) - sum(d for _, d in steps), 0)))
        if steps[0][0] not in ("dead", "out"):
            yield steps, ending


def sir3():
    names = {"0": "not ventilated", "1": "ventilated"}
    table = pl.read_csv(data_folder() / "stays" / "etm_sir_cont.csv", infer_schema=False)
    table = table.with_columns(pl.col("time").cast(pl.Float64).floor().cast(pl.Int64))
    for _, rows in table.sort("time", maintain_order=True).group_by("id", maintain_order=True):
        days = np.diff(rows["time"], prepend=0).tolist()
        steps = [(names[state], length) for state, length in zip(rows["from"], days, strict=True)]
        yield steps, None if rows["to"][-1] == "cens" else "out"


def mimic():
    table = pl.read_csv(data_folder() / "stays" / "mimic4demo_transfers.csv", try_parse_dates=True)
    table = table.drop_nulls(["hadm_id", "careunit"]).sort("intime")
    for _, rows in table.group_by("hadm_id", maintain_order=True):
        edges = [moment.date() for moment in (*rows["intime"], rows["outtime"][-1])]
        days = [gap.days for gap in np.diff(edges)]
        yield list(zip(rows["careunit"], days, strict=True)), "out"


def as_exported(trajectories, seed=0):
    """Stays that begin on random days and are cut at `AS_OF`, and their trajectories as cut.

    A censored trajectory is placed so that it ends on `AS_OF`.
    """
    random, rows, cut = np.random.default_rng(seed), [], []
    for person, (steps, ending) in enumerate(trajectories):
        left = int(random.integers(360)) if ending else sum(days for _, days in steps)
        day, seen = np.datetime64(AS_OF - timedelta(left), "us"), []
        for index, (state, days) in enumerate(steps):
            until = day + np.timedelta64(days, "D") + np.timedelta64(1, "m")
            still_there = days > left or (ending is None and index == len(steps) - 1)
            rows.append((person, state, day.item(), None if still_there else until.item(), ending))
            seen.append((state, min(days, left)))
            day, left = until, left - days
            if still_there:
                break
        cut.append((seen, None if still_there else ending))
    columns = ["stay", "state", "start", "end", "outcome"]
    return pl.DataFrame(rows, columns, orient="row", infer_schema_length=None), cut


def aalen_johansen(trajectories, states):
    """``[day, state]``: the product of each day's empirical transitions among those followed."""
    paths = np.full((len(trajectories), DAYS + 1), -1)
    for path, (steps, ending) in zip(paths, trajectories, strict=True):
        seen = [state for state, days in steps for _ in range(days)]
        seen += [ending] * (DAYS + 1) if ending else [steps[-1][0]]
        path[: len(seen)] = [states.index(state) for state in seen[: DAYS + 1]]
    occupancy = [np.bincount(paths[:, 0], minlength=len(states)) / len(paths)]
    for day in range(1, DAYS + 1):
        moves = np.eye(len(states)) * 1e-9
        followed = paths[paths[:, day] >= 0]
        np.add.at(moves, (followed[:, day - 1], followed[:, day]), 1)
        occupancy.append(occupancy[-1] @ (moves / moves.sum(axis=1, keepdims=True)))
    return np.array(occupancy)


def largest_gap(trajectories):
    """The largest gap in the chance of a state, over states and days."""
    stays, trajectories = as_exported(trajectories)
    # The dates are made up, with every censored stay in the last weeks. So the pace and the routes
    # of those weeks mean nothing.
    with patch("wardcast.population.fitting.fitted.rerouted", lambda moves, *_: moves):
        fitted = wardcast.fit(stays, as_of=AS_OF, extract_start=stays["start"].min()).model
    for state in fitted["pathways"]["general"]["states"].values():
        state.pop("pace", None)
        state.pop("calendar", None)
    (family,) = build_population(Model.model_validate(fitted), AS_OF, 400).families
    states, chain = list(family.states), family.chain
    first = np.bincount([states.index(s[0][0]) for s, _ in trajectories], minlength=len(states))
    entry = np.tile(first / first.sum(), (7, 1))
    modelled = follow_entrants(chain, passing(chain, DAYS), entry, np.arange(7)).present.mean(
        axis=0
    )
    gap = np.abs(modelled - aalen_johansen(trajectories, states))
    return gap.max()


def with_memory(trajectories):
    """A state entered after a move is told apart from the same state on admission."""
    for steps, ending in trajectories:
        yield [(f"{s} later" if i else s, days) for i, (s, days) in enumerate(steps)], ending


if __name__ == "__main__":
    print("data | stays | largest gap | the same, with later states told apart")
    for source in (israel, sir3, mimic):
        gaps = (f"{largest_gap(paths):.3f}" for paths in (source(), with_memory(source())))
        print(source.__name__, len(list(source())), *gaps, sep=" | ")
