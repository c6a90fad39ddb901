"""From years of visits to each ward's curve, and the beds that hold a risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import ceil, exp, floor, log

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.sizing import erlang
from wardcast.planning.sizing.curves import Curve, Requests, Row, Span, Tally, alone, exact
from wardcast.planning.sizing.erlang import Rule
from wardcast.planning.sizing.filling import UNLIMITED
from wardcast.planning.sizing.networks import Blocking, Network, Overflow, first_years, groups_of
from wardcast.planning.sizing.steady import Flows
from wardcast.planning.sizing.visits import Visits, present

#: A curve runs from this share of the load until the risk is under the next.
FROM_LOAD, UNTIL_RISK = 0.6, 0.001
#: The visits that may be played for all the curves of a group, and the fewest years worth it.
_MOST_PLAYED, _FEWEST_YEARS = 30e6, 40
#: The range for the beds holds nine times in ten.
_RANGE = 1.645


@dataclass(frozen=True)
class Ward:
    rule: Rule
    #: The beds in use if nobody were turned away, and the patients who ask for one in a period.
    load: float
    entries: float
    curve: Curve
    #: ``nights[n]``: the share of periods that would end with n patients.
    nights: Floats
    #: Whether the curve is Erlang's; and whether it was played apart from the wards tied to it.
    exact: bool = False
    apart: bool = False

    def p_over(self, beds: int) -> float:
        return float(self.nights[beds + 1 :].sum())

    def rows(self, risk: float) -> dict[int, Row]:
        rows, beds = {}, max(floor(min(FROM_LOAD, 1 - risk) * self.load + 1e-6), 1)
        # Blocked patients may keep a ward unstable, however many beds it has.
        while beds <= 20 * self.load + 100:
            rows[beds] = self.curve(beds)
            if rows[beds].risk < min(UNTIL_RISK, risk):
                break
            beds += 1
        return rows


@dataclass(frozen=True)
class Need:
    ward: Ward
    risk: float

    @cached_property
    def rows(self) -> dict[int, Row]:
        return self.ward.rows(self.risk)

    def fewest(self, column: str = "risk") -> int | None:
        """The fewest beds at which that risk holds."""
        return next((n for n, row in self.rows.items() if getattr(row, column) <= self.risk), None)

    @cached_property
    def _steady_load(self) -> float:
        """That of a steady Poisson ward that needs as many beds, to a fraction."""
        beds = self.fewest()
        assert beds
        if self.ward.exact:
            return self.ward.load
        held, before = self.rows[beds].risk + 1e-12, self.rows.get(beds - 1, Row())
        above = 1.0 if before.unstable else before.risk
        spare = min(log(self.risk / held) / log(above / held), 0.999) if held < above else 0
        return erlang.load_for(beds - max(spare, 0), self.risk, self.ward.rule)

    def at(self, factor: float) -> int | None:
        """The beds needed if the load were multiplied."""
        if factor == 1 or self.fewest() is None:
            return self.fewest()
        return ceil(erlang.beds_for(self._steady_load * factor, self.risk, self.ward.rule) - 1e-6)

    def between(self, factor: float, doubt: float) -> tuple[int | None, int | None]:
        """`doubt` is the sd of the logarithm of the load."""
        return self.at(factor * exp(-_RANGE * doubt)), self.at(factor * exp(_RANGE * doubt))


def rules_of(rule: Rule, takers: Sequence[Sequence[int]]) -> list[Rule]:
    """A ward that has nowhere to overflow to refuses."""
    return [rule if rule != "overflow" or others else "refuse" for others in takers]


def tied_groups(
    rule: Rule, flows: Flows, beds: Ints, takers: Sequence[Sequence[int]]
) -> list[Flags]:
    ties = np.zeros_like(flows.moves)
    if rule == "wait":
        limited = beds < UNLIMITED
        ties = flows.moves & (limited | limited[:, None])
    elif rule == "overflow":
        for ward, others in enumerate(takers):
            ties[ward, others] = True
    return groups_of(ties)


def exact_wards(rules: Sequence[Rule], flows: Flows, groups: Sequence[Flags]) -> list[Ward | None]:
    """Those to which Erlang's formulas apply."""
    wards: list[Ward | None] = []
    for index, rule in enumerate(rules):
        load, entries = float(flows.load[index]), float(flows.entries[index])
        applies = (flows.exponential if rule == "wait" else flows.poisson)[index]
        if applies and not any(group[index] for group in groups):
            nights = -np.diff(erlang.at_least(np.arange(load + 10 * load**0.5 + 20), load + 1e-300))
            wards.append(Ward(rule, load, entries, exact(rule, load, entries), nights, exact=True))
        else:
            wards.append(None)
    return wards


def simulated_wards(
    rules: Sequence[Rule],
    visits: Visits,
    span: Span,
    beds: Ints,
    takers: Sequence[Sequence[int]],
    groups: Sequence[Flags],
) -> list[Ward]:
    by_ward = np.argsort(visits.unit.astype(np.int16), kind="stable")
    bounds = np.cumsum(np.bincount(visits.unit, minlength=len(rules)))[:-1]
    requests = [
        Requests(visits.start[rows], visits.end[rows])
        for own in np.split(by_ward, bounds)
        for rows in [own[np.argsort(visits.start[own], kind="stable")]]
    ]
    demands = [_demand(each, span) for each in requests]
    curves, apart = dict[int, Curve](), set()
    for group in groups:
        members, own = np.flatnonzero(group).tolist(), visits.within(group)
        runs = sum(4 * demands[ward][0] ** 0.5 + 0.4 * demands[ward][0] + 3 for ward in members)
        affordable = int(_MOST_PLAYED / runs / max(len(own.unit), 1) * span.years.total)
        whole = affordable >= min(_FEWEST_YEARS, span.years.count)
        own, years = first_years(own, span, affordable) if whole else (own, span)
        network: Network = (
            Blocking(own, beds, years) if "wait" in rules else Overflow(own, beds, years, takers)
        )
        for ward in members:
            if whole:
                curves[ward] = partial(network.row, ward)
            else:
                curves[ward] = alone(rules[ward], network.requests(ward), span)
                apart.add(ward)
    return [
        Ward(rule, load, entries, cache(curve), nights, apart=ward in apart)
        for ward, (rule, (load, entries, nights)) in enumerate(zip(rules, demands, strict=True))
        for curve in [curves.get(ward) or alone(rule, requests[ward], span)]
    ]


def _demand(requests: Requests, span: Span) -> tuple[float, float, Floats]:
    tally, midnights = Tally(span.bins(requests.start), span), np.arange(span.periods)
    census = present(requests.start, requests.end, span.years.since + midnights + 1 - 1e-9)
    load, entries = tally.rate(requests.end - requests.start), tally.rate(tally.counted)
    return load, entries, np.bincount(census) / len(census)
