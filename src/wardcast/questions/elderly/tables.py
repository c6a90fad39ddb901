"""The tidy tables of a strategy."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.planning.services.objectives import lost_utility, mismatch
from wardcast.planning.services.problem import Menu, Problem
from wardcast.planning.services.search import Plan
from wardcast.population.model.file import Model

_WHO = ("pathway", "group", "unit", "state")


def services_table(model: Model, problem: Problem, plan: Plan) -> pl.DataFrame:
    """A row for each (state, service) pair, in the order of the plan's arrays."""
    parts = [
        _nodes(model, menu)[menu.pair].with_columns(
            service=pl.Series(menu.services, dtype=pl.String),
            needed=needs.needed,
            utility=menu.utility[menu.pair],
            value=needs.value[menu.pair],
            life=needs.life[menu.pair],
            loss=lost_utility(menu, needs),
            mismatch=mismatch(menu, needs),
        )
        for menu, needs in zip(problem.menus, plan.needs, strict=True)
    ]
    return pl.concat(parts).with_columns(barred=plan.barred)


def needs_table(services: pl.DataFrame) -> pl.DataFrame:
    return services.filter("needed").select(*_WHO, "service", "value", "life")


def strategy_table(
    services: pl.DataFrame,
    problem: Problem,
    plan: Plan,
    present: Sequence[Floats],
    dates: Sequence[date],
) -> pl.DataFrame:
    shown = slice(1, problem.horizon + 1)
    people = np.hstack([own[:, m.pair] for m, own in zip(problem.menus, present, strict=True)])
    return _each_period(services.select(*_WHO, "service", "needed"), dates).with_columns(
        share=plan.shares[shown].ravel().round(9),
        offered=plan.offered[shown].ravel().round(9),
        present=people[shown].ravel().round(9),
    )


def unmet_table(strategy: pl.DataFrame) -> pl.DataFrame:
    """Of those in a state that has services, how many have another than the one they need."""
    return (
        strategy.group_by("period", "date", "unit", "group", maintain_order=True)
        .agg(pl.sum("present"), unmet=pl.col("present").filter(~pl.col("needed")).sum())
        .with_columns(share=(pl.col("unmet") / pl.col("present")).fill_nan(0.0))
    )


def levels_table(
    model: Model, problem: Problem, present: Sequence[Floats], ideal: Sequence[Floats]
) -> pl.DataFrame:
    """Periods lived in each state up to the horizon: under the plan, and with every need met."""
    parts = [
        _nodes(model, menu)
        .with_columns(lived=own[1:].sum(axis=0), lived_if_needs_met=best[1:].sum(axis=0))
        .filter(pl.Series(menu.alive > 0))
        for menu, own, best in zip(problem.menus, present, ideal, strict=True)
    ]
    return pl.concat(parts).group_by(_WHO, maintain_order=True).sum()


def resources_table(problem: Problem, plan: Plan, dates: Sequence[date]) -> pl.DataFrame:
    limits, usage = problem.limits, plan.usage
    columns = {
        "available": limits.available,
        "p_over": usage.p_over,
        "risk": np.broadcast_to(limits.risk, limits.available.shape),
        "mean": usage.mean,
        "sd": usage.sd,
        "required": usage.required,
        "overrun": usage.overrun,
        "mean_if_needs_met": plan.wanted.mean,
        "required_if_needs_met": plan.wanted.required,
        "worth": plan.worth,
    }
    shown = slice(1, problem.horizon + 1)
    names = pl.DataFrame({"resource": limits.names}, schema={"resource": pl.String})
    return _each_period(names, dates).with_columns(
        *(pl.Series(k, v[shown].ravel().round(12), nan_to_null=True) for k, v in columns.items()),
        kept=~plan.broken[shown].ravel(),
    )


def _nodes(model: Model, menu: Menu) -> pl.DataFrame:
    name = menu.family.name
    pathway = model.pathways[name]
    rows = [(name, pathway.group or name, pathway.states[s].unit, s) for s in menu.states]
    return pl.DataFrame(rows, schema=dict.fromkeys(_WHO, pl.String), orient="row")


def _each_period(rows: pl.DataFrame, dates: Sequence[date]) -> pl.DataFrame:
    periods = pl.DataFrame({"period": range(1, len(dates)), "date": dates[1:]})
    return periods.join(rows, how="cross", maintain_order="left_right")
