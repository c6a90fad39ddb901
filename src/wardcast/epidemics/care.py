"""The care pathway as a population model, and what scenarios change in it.

Each state in hospital has one level of care: acute, ICU without ventilation, or ventilated. The
units that are reported nest: `beds` counts all three levels, and `icu` the last two.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.epidemics.pathogen import Care
from wardcast.epidemics.scenarios import Change
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.population.engine.build import build_chain, entry_law
from wardcast.population.engine.occupancy import passing
from wardcast.population.engine.structure import Chain
from wardcast.population.model.file import Model, Pathway
from wardcast.tables.values.cells import plain_name

LEVELS = ("acute", "icu", "ventilated")
ACUTE, ICU, VENTILATED = range(3)
#: ``NESTING[level, unit]``: whether the level counts in beds, in the ICU and as ventilated.
NESTING = np.tril(np.ones((3, 3)))
# Hazards are exact up to this length of stay, and constant beyond.
_AGES = 64
# Of those who need the ICU, the share who come to it from an acute bed.
_THROUGH_ACUTE = 0.25
_ICU_WORDS = r"\b([a-z]?icu|itu|usi|si|rea|intensi\w+|reanimation|critical|critiques?)\b"
_VENTILATED_WORDS = r"\b(ventil\w*|intub\w*|respirat(or|eur)s?|i?mv|ecmo)\b"
_NOT = r"\b(not|non|no|sans|without|off|before|after|post|pre|avant|apres|hors)( \w+)? "


class CarePathway(NamedTuple):
    states: tuple[str, ...]
    #: Its units are the `LEVELS`, and its weekdays start on Monday.
    chain: Chain
    #: The chance of being admitted into each state.
    entry: Floats
    #: By level, the people from whom stays were estimated; inf if they are exact.
    evidence: Floats


def six_state_model(care: Care) -> Model:
    """Quebec's daily Markov chain: the population model with geometric stays."""

    def state(unit: str, days: float, **chances: float) -> dict[str, Any]:
        stay = {"law": "geometric", "mean": days}
        moves = {name: {"chance": chance, "stay": stay} for name, chance in chances.items()}
        return {"unit": unit, "next": moves}

    critical = {"icu": care.icu_share - care.ventilated_share, "ventilated": care.ventilated_share}
    into = {name: share * (1 - _THROUGH_ACUTE) for name, share in critical.items()}
    into["acute"] = 1 - sum(into.values())
    later = {name: share * _THROUGH_ACUTE / into["acute"] for name, share in critical.items()}
    leaving = max(1 - sum(later.values()), 0.0)
    ends = {"discharged": 1 - care.acute_deaths, "dead": care.acute_deaths}
    alive = 1 - care.icu_deaths
    after_icu = {"after_icu": 0.9 * alive, "discharged": 0.1 * alive, "dead": care.icu_deaths}
    states = {
        "acute": state(
            "acute", care.acute_stay, **later, **{end: leaving * p for end, p in ends.items()}
        ),
        "icu": state("icu", care.icu_stay, **after_icu),
        "ventilated": state("ventilated", care.ventilated_stay, **after_icu),
        "after_icu": state("acute", care.after_icu_stay, **ends),
        "discharged": {},
        "dead": {},
    }
    pathway = {"states": states, "arrivals": [{"into": into, "mean": 1}]}
    return Model.model_validate(
        {"format": 1, "units": dict.fromkeys(LEVELS), "pathways": {"admitted": pathway}}
    )


def care_pathway(model: Model) -> CarePathway:
    """One chain for all the model's pathways, which share admissions as they share arrivals."""
    if model.period != "day":
        raise InputError(Message("epidemic.model_not_daily", period=model.period))
    states, entry = {}, []
    for name, pathway in model.pathways.items():
        prefix = f"{name}: " * (len(model.pathways) > 1)
        entry.append(_arriving(pathway))
        for label, state in pathway.states.items():
            unit = None if state.unit is None else LEVELS[_level(state.unit, label)]
            moves = {prefix + target: move for target, move in state.next.items()}
            states[prefix + label] = state.model_copy(update={"unit": unit, "next": moves})
    chain = build_chain(Pathway.model_construct(states=states), LEVELS, "day", _AGES)
    varying = np.flatnonzero(~np.isclose(chain.hazard, chain.hazard[-1], 1e-9, 1e-12).all(axis=1))
    chain = chain._replace(hazard=chain.hazard[: varying.max(initial=0) + 2].copy())
    seen = np.array([np.inf if s.evidence is None else s.evidence for s in states.values()])
    evidence = np.array([seen[chain.unit == level].sum() for level in range(3)])
    arriving = np.concatenate(entry)
    return CarePathway(tuple(states), chain, arriving / arriving.sum(), evidence)


def _arriving(pathway: Pathway) -> Floats:
    """With no arrivals stated, people enter the first state."""
    names = list(pathway.states)
    arriving = 1e-12 * (np.arange(len(names)) == 0)
    for stream in pathway.arrivals:
        arriving += (stream.mean + 1e-6) * entry_law(stream.into, names)
    return arriving


def _level(unit: str, state: str) -> int:
    """Told from the names. "Not ventilated" and "after ICU" name a level in order to deny it."""

    def says(words: str) -> bool:
        texts = (" ".join(map(plain_name, re.split(r"[\W_]+", name))) for name in (unit, state))
        return any(re.search(words, text) and not re.search(_NOT + words, text) for text in texts)

    return VENTILATED if says(_VENTILATED_WORDS) else ICU if says(_ICU_WORDS) else ACUTE


def changed_use(
    chain: Chain, entry: Floats, changes: Sequence[tuple[int, Change]], days: int
) -> tuple[Floats, Floats]:
    """Factors on the odds ``[day, edge]``, and on the entry law ``[day, state]``."""
    odds, into = np.ones((days, len(chain.target))), np.ones((days, len(entry)))
    stay, share = np.ones(3), {ICU: 1.0, VENTILATED: 1.0}
    for first, change in changes:
        if not change.stay and not change.share:
            continue
        for name, factor in change.stay.items():
            stay[[ICU, VENTILATED] if name == "icu" else LEVELS.index(name)] *= factor
        for name, factor in change.share.items():
            share[LEVELS.index(name)] *= factor
        odds[first:] = _faster_or_slower(chain, stay) * _diverted_moves(chain, share)
        into[first:] = _diverted(entry, chain.unit, share)
    return odds, into


def _faster_or_slower(chain: Chain, stay: Floats) -> Floats:
    """The factor on each edge's odds that multiplies its state's mean stay by `stay[level]`."""

    def mean_stays(log_odds: Floats) -> Floats:
        pace = chain.pace.mean(axis=0, keepdims=True) * np.exp(log_odds)[chain.source]
        return passing(chain._replace(pace=pace), 1000).survival[0].sum(axis=1)

    factor = np.append(stay, 1.0)[chain.unit]
    low, high = np.full(len(factor), -8.0), np.full(len(factor), 8.0)
    wanted = factor * mean_stays(0 * low)
    for _ in range(24):
        middle = (low + high) / 2
        too_long = mean_stays(middle) > wanted
        low, high = np.where(too_long, middle, low), np.where(too_long, high, middle)
    return np.where(factor == 1, 1.0, np.exp(middle))[chain.source]


def _diverted_moves(chain: Chain, share: dict[int, float]) -> Floats:
    chances = passing(chain, 365).exits.mean(axis=0).sum(axis=1)
    factors = np.ones(len(chances))
    for state in np.flatnonzero((chain.unit == ACUTE) | (chain.unit == ICU)):
        edges = slice(chain.first_edge[state], chain.first_edge[state + 1])
        needs = share if chain.unit[state] == ACUTE else share | {ICU: 1.0}
        factors[edges] = _diverted(chances[edges], chain.unit[chain.target[edges]], needs)
    return factors


def _diverted(chances: Floats, level: Ints, share: dict[int, float]) -> Floats:
    """Factors that keep the total. Those spared a ventilator stay in the ICU, if they can."""
    factors = np.ones(len(chances))
    spared_ventilator = level == (ICU if chances[level == ICU].any() else -2)
    for scaled, others, factor in (
        (level >= ICU, level < ICU, share[ICU]),
        (
            level == VENTILATED,
            spared_ventilator if spared_ventilator.any() else level < ICU,
            share[VENTILATED],
        ),
    ):
        now, rest = (chances * factors)[scaled].sum(), (chances * factors)[others].sum()
        if now > 0 and rest > 0:
            moved = min(now * (factor - 1), rest)
            factors[scaled] *= 1 + moved / now
            factors[others] *= 1 - moved / rest
    return factors
