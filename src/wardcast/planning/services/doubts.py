"""Entries that are valid, but most unlikely to be meant by someone who is choosing services."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from wardcast.messages import Message
from wardcast.periods import DAYS_IN, Period
from wardcast.planning.services.portrait import Portrait
from wardcast.population.model.file import Model, Pathway
from wardcast.population.model.states import ways_out
from wardcast.tables.documents import Doubt

_STEEPEST_DISCOUNT, _USUAL_DISCOUNT = 0.2, 0.97
_SHORTEST_LIFE, _LONGEST_LIFE = 0.5, 45
#: A resource is this many times too small or too large if it is given in another unit.
_TOO_SMALL, _TOO_LARGE = 10, 100
#: An amount from here on is a way of writing "no limit".
_UNLIMITED = 999_999


def discount_doubt(discount: float, period: Period) -> Message | None:
    periods = DAYS_IN["year"] / DAYS_IN[period]
    if (loss := 1 - discount**periods) <= _STEEPEST_DISCOUNT + 1e-9:
        return None
    # It may be a rate, or the factor of a year.
    yearly = max(discount, 1 - discount)
    yearly = yearly if 1 - yearly <= _STEEPEST_DISCOUNT else _USUAL_DISCOUNT
    meant = round(yearly ** (1 / periods), 3 + int(np.log10(periods) + 0.5))
    return Message("doubts.discount", discount=discount, loss=loss, rate=1 - yearly, meant=meant)


def service_doubts(model: Model, portrait: Portrait) -> Iterator[Doubt]:
    for name, pathway in model.pathways.items():
        for problem, path in (*_utilities(pathway), *_services(pathway)):
            yield Doubt(problem, ("pathways", name, "states", *path))
    years = portrait.life_on_arrival
    if years == np.inf:
        yield Doubt(Message("doubts.no_death"), ("pathways",))
    elif portrait.arriving and not _SHORTEST_LIFE <= years <= _LONGEST_LIFE:
        span = Message(f"common.periods_{model.period}", count=1)
        yield Doubt(Message("doubts.life", years=years, span=span), ("period",))
    elif portrait.arriving:
        yield from _amounts(model, portrait)
    limited = [resource.activity or name for name, resource in model.resources.items()]
    for activity in (name for name in model.activity_counting() if name not in limited):
        if alike := get_close_matches(activity, limited, n=1, cutoff=0.85):
            yield Doubt(
                Message("doubts.misspelt", activity=activity, meant=alike[0]), ("resources",)
            )


def _utilities(pathway: Pathway) -> Iterator[Doubt]:
    for name, state in pathway.states.items():
        if state.utility and not ways_out(state):
            yield Doubt(Message("doubts.for_ever", state=name), (name, "utility"))
        for keys, course in state.courses().items():
            if (course.utility or 0) > 1:
                problem = Message("doubts.utility", utility=course.utility)
                yield Doubt(problem, (name, *keys, "utility"))


def _services(pathway: Pathway) -> Iterator[Doubt]:
    uses: dict[str, dict[str, set[str]]] = {}
    for name, state in pathway.states.items():
        for key, service in state.services.items():
            uses.setdefault(key, {})[name] = {*state.demand, *service.demand}
    for key, by_state in uses.items():
        for name, own in by_state.items():
            others = [each for state, each in by_state.items() if state != name]
            if others and (lacking := sorted(set.intersection(*others) - own)):
                problem = Message("doubts.no_use", service=key, state=name, uses=lacking)
                yield Doubt(problem, (name, "services", key))
            # Between two spellings of a service, nobody keeps it.
            state, spelt = pathway.states[name], [other for other in uses if other != key]
            alike = get_close_matches(key, spelt, n=1, cutoff=0.88)
            if state.services[key].persists and not others and alike:
                problem = Message("doubts.kept_nowhere", service=key, meant=alike[0])
                yield Doubt(problem, (name, "services", key, "persists"))


def _amounts(model: Model, portrait: Portrait) -> Iterator[Doubt]:
    for (name, resource), use in zip(model.resources.items(), portrait.use, strict=True):
        most = max(resource.available.values())
        unlimited = most >= _UNLIMITED and str(int(most)).strip("09") in ("", "1")
        if 0 < most < use / _TOO_SMALL or (0 < use < most / _TOO_LARGE and not unlimited):
            span = Message(f"common.periods_{model.period}", count=1)
            about = {"resource": name, "available": most, "use": use, "span": span}
            yield Doubt(Message("doubts.resource", **about), ("resources", name, "available"))
