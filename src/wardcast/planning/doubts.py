"""Entries of a plan that are valid, but most unlikely to be meant."""

from collections.abc import Iterator

from wardcast.messages import Message
from wardcast.planning.plan import Admissions, Expansion, Plan, Staffing
from wardcast.tables.documents import Doubt


def plan_doubts(plan: Plan) -> Iterator[Doubt]:
    yield from _staffing(plan.staffing)
    yield from _admissions(plan.admissions)
    if plan.expansion:
        yield from _expansion(plan.expansion)


def _staffing(staffing: Staffing) -> Iterator[Doubt]:
    for name, grade in staffing.grades.items():
        for activity, cover in grade.covers.items():
            if cover.efficiency > 3:
                problem = Message("doubts.efficiency", efficiency=cover.efficiency)
                yield Doubt(problem, ("staffing", "grades", name, "covers", activity))


def _admissions(admissions: Admissions) -> Iterator[Doubt]:
    # A chance of 1 is how a limit is lifted.
    if admissions.overflow and 0.5 < admissions.overflow < 1:
        about = {"chance": admissions.overflow, "meant": 1 - admissions.overflow}
        yield Doubt(Message("doubts.overflow", **about), ("admissions", "overflow"))
    if admissions.margin and 0 < admissions.margin <= 0.25:
        yield Doubt(Message("doubts.margin", margin=admissions.margin), ("admissions", "margin"))
    longest = max(admissions.theatre or [0])
    for name, elective in admissions.pathways.items():
        if 0 < longest < elective.theatre:
            problem = Message("doubts.theatre", each=elective.theatre, longest=longest)
            yield Doubt(problem, ("admissions", "pathways", name, "theatre"))


def _expansion(expansion: Expansion) -> Iterator[Doubt]:
    for name, stock in expansion.resources.items():
        if stock.attrition > 0.5:
            about = {"share": stock.attrition, "meant": 1 - stock.attrition}
            path = ("expansion", "resources", name, "attrition")
            yield Doubt(Message("doubts.attrition", **about), path)
    cheapest = min(option.cost for option in expansion.options.values())
    for key in ("budget", "budget_a_period"):
        if 0 < (budget := getattr(expansion, key) or 0) < cheapest:
            yield Doubt(Message("doubts.budget", budget=budget, cost=cheapest), ("expansion", key))
