"""The tidy tables of a strategy."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.planning.services.advice import Advice
from wardcast.planning.services.objectives import lost_utility, mismatch
from wardcast.planning.services.problem import Menu, Problem
from wardcast.population.model.file import Model

_WHO = ("pathway", "group", "unit", "state")


def services_table(model: Model, advice: Advice) -> pl.DataFrame:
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
        for menu, needs in zip(advice.written.menus, advice.needs, strict=True)
    ]
    return pl.concat(parts).with_columns(barred=advice.on_entry(advice.plan.barred * 1.0) > 0)


def needs_table(services: pl.DataFrame) -> pl.DataFrame:
    return services.filter("needed").select(*_WHO, "service", "value", "life")


def strategy_table(
    services: pl.DataFrame,
    advice: Advice,
    present: Sequence[Floats],
    dates: Sequence[date],
) -> pl.DataFrame:
    problem, plan = advice.problem, advice.plan
    shown = slice(1, problem.horizon + 1)
    people = np.hstack([own[:, m.pair] for m, own in zip(problem.menus, present, strict=True)])
    return _each_period(services.select(*_WHO, "service", "needed"), dates).with_columns(
        share=advice.on_entry(plan.shares[shown]).ravel().round(9),
        offered=advice.on_entry(plan.offered[shown]).ravel().round(9),
        present=advice.summed(people[shown]).ravel().round(9),
        moved=advice.summed(plan.offered[shown], moved=True).ravel().round(9),
    )


def halved_table(services: pl.DataFrame, advice: Advice, halved: Advice) -> pl.DataFrame:
    """Shares are of all the offers made on entering a state, up to the horizon."""

    def share(name: str) -> pl.Expr:
        return (pl.col(name) / pl.sum(name).over("pathway", "state")).fill_nan(None).round(6)

    offers = [
        each.on_entry(each.plan.offered[1 : each.problem.horizon + 1]).sum(axis=0).round(9)
        for each in (advice, halved)
    ]
    return (
        services.select(*_WHO, "service", "needed")
        .with_columns(share=offers[0], needed_if_halved=halved.needed, share_if_halved=offers[1])
        .with_columns(share("share"), share("share_if_halved"))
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


def resources_table(advice: Advice, halved: Advice, dates: Sequence[date]) -> pl.DataFrame:
    problem, plan, served = advice.problem, advice.plan, advice.use_if_all_served()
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
        needed=served.mean[shown].ravel().round(9),
        needed_with_margin=served.required[shown].ravel().round(9),
        needed_if_halved=halved.use_if_all_served().mean[shown].ravel().round(9),
    )


def supply_table(model: Model, resources: pl.DataFrame) -> pl.DataFrame:
    """The regions' own resources of one activity are added up, and so are their shortfalls."""
    regional: dict[str, list[str]] = {}
    for name, resource in model.resources.items():
        if resource.units:
            regional.setdefault(resource.activity or name, []).append(name)
    kinds: dict[str, str] = {}
    for activity, names in regional.items():
        units = [unit for name in names for unit in model.resources[name].units]
        apart = len(set(units)) == len(units)
        if len(names) > 1 and apart and activity not in model.resources.keys() - names:
            kinds |= dict.fromkeys(names, activity)
    short = pl.col("needed_with_margin") - pl.col("available")
    beyond_rounding = short > 1e-6 * pl.col("available") + 1e-5
    return resources.group_by(
        "date", kind=pl.col("resource").replace(kinds), maintain_order=True
    ).agg(
        pl.sum("mean", "needed", "needed_with_margin", "needed_if_halved", "available"),
        short=short.filter(beyond_rounding).sum(),
    )


def _nodes(model: Model, menu: Menu) -> pl.DataFrame:
    name = menu.family.name
    pathway = model.pathways[name]
    states = [(pathway.states[key], key) for key in menu.states]
    rows = [(name, pathway.group or name, s.unit, s.review_of or key) for s, key in states]
    return pl.DataFrame(rows, schema=dict.fromkeys(_WHO, pl.String), orient="row")


def _each_period(rows: pl.DataFrame, dates: Sequence[date]) -> pl.DataFrame:
    periods = pl.DataFrame({"period": range(1, len(dates)), "date": dates[1:]})
    return periods.join(rows, how="cross", maintain_order="left_right")
