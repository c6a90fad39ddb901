"""Every ward's need: by Erlang's formulas where they apply, else from years of visits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.planning.sizing import erlang
from wardcast.planning.sizing.curves import Curve, Requests, Row, Span, Tally, alone, exact
from wardcast.planning.sizing.erlang import Rule
from wardcast.planning.sizing.filling import UNLIMITED
from wardcast.planning.sizing.needs import Need
from wardcast.planning.sizing.networks import Blocking, Network, Overflow, first_years, groups_of
from wardcast.planning.sizing.steady import Flows
from wardcast.planning.sizing.visits import Visits, present

#: The visits that may be played for all the curves of a group, and the fewest years worth it.
_MOST_PLAYED, _FEWEST_YEARS = 20e6, 40
#: Rounds in which tied wards may also lose beds, and the most in all.
_FREE_ROUNDS, _MOST_ROUNDS = 2, 8
#: The share of other wards' spare beds that a ward played alone may take up with longer waits.
_MOST_STRAIN = 0.03


@dataclass(frozen=True)
class Hospital:
    rule: Rule
    risk: float
    flows: Flows
    #: By ward: today's beds, and the wards that take its patients when it is full.
    beds: Ints
    takers: Sequence[Sequence[int]]

    @cached_property
    def groups(self) -> list[Flags]:
        """The wards whose beds bear on one another."""
        ties = self.flows.moves & (self.rule == "wait")
        for ward, others in enumerate(self.takers):
            ties[ward, list(others)] = True
        return groups_of(ties)

    def rule_of(self, ward: int) -> Rule:
        """A ward that has nowhere to overflow to refuses."""
        return "refuse" if self.rule == "overflow" and not self.takers[ward] else self.rule

    def needs(self, draw: Callable[[], Visits], span: Span, *, written: bool) -> list[Need]:
        """`draw` is called only if something must be simulated."""
        known = [self._exact(ward) if written else None for ward in range(len(self.beds))]
        if all(known) and not self.groups:
            return [need for need in known if need]
        visits = draw()
        needs = [
            known[ward] or self._alone(ward, visits.start[rows], visits.end[rows], span)
            for ward, rows in enumerate(visits.by_unit(len(self.beds)))
        ]
        for group in self.groups:
            own = visits.within(group)
            members = {ward: need for ward, need in enumerate(needs) if group[ward]}
            network = self._network(own, span)
            together = self._together(network, members)
            if (self.beds[group] < UNLIMITED).any() or self.rule == "overflow":
                members = self._today(network, own, members)
            for ward, need in members.items():
                blocks = self.rule == "wait" and bool(self.flows.moves[:, ward].any())
                needs[ward] = replace(need, together=together[ward], blocks=blocks)
        return needs

    def _exact(self, ward: int) -> Need | None:
        rule, load = self.rule_of(ward), float(self.flows.load[ward])
        if not (self.flows.exponential if rule == "wait" else self.flows.poisson)[ward]:
            return None
        nights = -np.diff(erlang.at_least(np.arange(load + 10 * load**0.5 + 20), load + 1e-300))
        curve = exact(rule, load, float(self.flows.entries[ward]))
        return Need(rule, self.risk, load, nights, curve, exact=True)

    def _alone(self, ward: int, start: np.ndarray, end: np.ndarray, span: Span) -> Need:
        order, rule = np.argsort(start, kind="stable"), self.rule_of(ward)
        requests = Requests(start[order], end[order])
        census = present(*requests[:2], span.years.since + np.arange(span.periods) + 1 - 1e-9)
        load, nights = Tally(span.bins(start), span).rate(end - start), np.bincount(census)
        return Need(rule, self.risk, load, nights / len(census), cache(alone(rule, requests, span)))

    def _network(self, visits: Visits, span: Span) -> Network:
        return (
            Blocking(visits, span) if self.rule == "wait" else Overflow(visits, span, self.takers)
        )

    def _apart(self, network: Network, beds: Ints, members: dict[int, Need]) -> dict[int, Curve]:
        """Each ward alone, against what the others ask of it when they have these beds."""
        asked = network.requests(beds, list(members))
        return {w: cache(alone(need.rule, asked[w], network.span)) for w, need in members.items()}

    def _together(self, network: Network, members: dict[int, Need]) -> dict[int, tuple[Curve, int]]:
        """A set of beds with which every ward holds the risk. Each answers the others' in turn."""
        beds, wards = np.full(len(self.beds), UNLIMITED), list(members)
        beds[wards] = [need.beds for need in members.values()]
        least = np.zeros_like(beds)
        for turn in range(_MOST_ROUNDS):
            # In a jam, blocked beds would be taken for demand.
            while (jammed := network.jammed(beds)).any():
                beds += jammed
                least[jammed] = beds[jammed]
            curves = self._apart(network, beds, members)
            answers = np.array([need.fewest(curves[ward]) for ward, need in members.items()])
            answers = np.maximum(answers, (least if turn < _FREE_ROUNDS else beds)[wards])
            if (answers == beds[wards]).all():
                break
            beds[wards] = answers
        return {ward: (curves[ward], int(beds[ward])) for ward in wards}

    def _today(self, network: Network, visits: Visits, members: dict[int, Need]) -> dict[int, Need]:
        """A small group is simulated whole for each number of beds, and a large one once."""
        span = network.span
        runs = sum(4 * need.load**0.5 + 0.4 * need.load + 3 for need in members.values())
        years = int(_MOST_PLAYED / runs / max(len(visits.unit), 1) * span.years.total)
        if whole := years >= min(_FEWEST_YEARS, span.years.count):
            network = self._network(*first_years(visits, span, years))
        beds = network.bearable(self.beds)
        if whole:
            curves: dict[int, Curve] = {w: cache(partial(network.row, beds, w)) for w in members}
        else:
            strain = network.strain(beds)
            curves = {
                ward: partial(_unless_it_blocks, int(beds[ward]), strain[ward], curve)
                for ward, curve in self._apart(network, beds, members).items()
            }
        # Wards that jam one another would each look stable, since the others are given room.
        for ward in members:
            if beds[ward] > self.beds[ward]:
                curves[ward] = partial(_unstable_up_to, self.beds[ward], curves[ward])
        return {
            ward: replace(need, curve=curves[ward], exact=False, apart=not whole)
            for ward, need in members.items()
        }


def _unless_it_blocks(played: int, strain: float, curve: Curve, beds: int) -> Row:
    """A ward played alone does not see its longer waits fill the others, which may then jam it."""
    row = curve(beds)
    if beds >= played or not strain:
        return row
    longer = row.mean_wait - (curve(played).mean_wait if played < UNLIMITED else 0)
    return Row(untold=True) if longer * strain > _MOST_STRAIN else row


def _unstable_up_to(most: int, curve: Curve, beds: int) -> Row:
    return curve(beds) if beds > most else Row()
