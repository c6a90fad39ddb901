"""Wards that are tied together, by overflow or by patients who wait in one for another.

A small group is simulated whole for each number of beds. In a large one, each ward is played alone
against what the group asked of it with its present beds.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.planning.sizing.curves import SATURATED, Requests, Row, Span, Tally, waiting_row
from wardcast.planning.sizing.filling import UNLIMITED, Moves, blocking, overflowing
from wardcast.planning.sizing.visits import Visits


def groups_of(ties: Flags) -> list[Flags]:
    """The sets of two or more wards that ``ties[ward, ward]`` joins."""
    joined = ties | ties.T | np.eye(len(ties), dtype=bool)
    for _ in range(len(ties).bit_length()):
        joined = joined @ joined
    return [group for group in np.unique(joined, axis=0) if group.sum() > 1]


def first_years(visits: Visits, span: Span, count: int) -> tuple[Visits, Span]:
    years = replace(span.years, count=min(count, span.years.count))
    begun = visits.start[visits.first][visits.first.cumsum() - 1]
    return visits.take(begun < years.until), replace(span, years=years)


class Network(ABC):
    def __init__(self, visits: Visits, beds: Ints, span: Span) -> None:
        self.visits, self.beds, self.span = visits, beds, span
        self.everyone = Tally(span.bins(visits.start), span)

    @abstractmethod
    def row(self, ward: int, beds: int) -> Row: ...

    @abstractmethod
    def requests(self, ward: int) -> Requests: ...

    def _with(self, ward: int, beds: int) -> Ints:
        return np.where(np.arange(len(self.beds)) == ward, beds, self.beds)


class Overflow(Network):
    def __init__(
        self, visits: Visits, beds: Ints, span: Span, takers: Sequence[Sequence[int]]
    ) -> None:
        super().__init__(visits.take(np.argsort(visits.start, kind="stable")), beds, span)
        self.choices = np.full((len(beds), 1 + max(map(len, takers))), -1)
        for ward, others in enumerate(takers):
            self.choices[ward, : len(others) + 1] = ward, *others

    def _play(self, beds: Ints) -> tuple[Ints, Flags, np.ndarray]:
        unit, start, end = self.visits[:3]
        return overflowing(unit, start, end, beds, self.choices, self.span.years.since)

    @cached_property
    def _today(self) -> tuple[Ints, Flags, np.ndarray]:
        return self._play(self.beds)

    def row(self, ward: int, beds: int) -> Row:
        got, _, full = self._play(self._with(ward, beds))
        unit, length = self.visits.unit, self.visits.end - self.visits.start
        here = np.pad(self.choices == ward, ((0, 0), (0, 1)))[unit, got]
        own, none = np.flatnonzero(unit == ward), self.choices.shape[1]
        ours, choice = Tally(self.everyone.bins[own], self.span), got[own]
        return ours.row(
            choice > 0,
            occupancy=self.everyone.rate(length * here) / beds,
            p_full=full[ward] / self.span.periods,
            p_refused=ours.mean(choice == none),
            outliers=ours.rate(length[own] * ((choice > 0) & (choice < none))),
            harm=self.everyone.rate(got > 0),
        )

    def requests(self, ward: int) -> Requests:
        got, room, _ = self._today
        is_choice, unit = self.choices == ward, self.visits.unit
        rank = np.where(is_choice.any(axis=1), is_choice.argmax(axis=1), UNLIMITED)
        asked = np.flatnonzero(rank[unit] <= got)
        start, end = self.visits.start[asked], self.visits.end[asked]
        return Requests(start, end, unit[asked] == ward, room[asked])


class Blocking(Network):
    """A ward that cannot carry its load would stop all others, so for them it has no limit."""

    def __init__(self, visits: Visits, beds: Ints, span: Span) -> None:
        super().__init__(visits, beds, span)
        arriving = np.flatnonzero(visits.first)
        self._order = arriving[np.argsort(visits.start[arriving], kind="stable")]
        self._load = self._held(visits.end - visits.start)
        self.beds = np.where(self._load < SATURATED * beds, beds, UNLIMITED)
        self._today = self._play(self.beds)
        while (jam := self._jammed()) is not None:
            self.beds[jam] = UNLIMITED
            self._today = self._play(self.beds)

    def _jammed(self) -> int | None:
        """Of the wards that blocked patients keep full, the one with the least room to spare."""
        jammed = self._held(self._today.left - self._today.entered) >= SATURATED * self.beds
        return int((jammed * self._load / self.beds).argmax()) if jammed.any() else None

    def _held(self, lengths: np.ndarray) -> np.ndarray:
        counted = lengths * self.everyone.counted
        return np.bincount(self.visits.unit, counted, len(self.beds)) / self.span.periods

    def _play(self, beds: Ints) -> Moves:
        return blocking(*self.visits[:4], self._order, beds, self.span.years.since)

    def row(self, ward: int, beds: int) -> Row:
        if self._load[ward] >= SATURATED * beds:
            return Row()
        all_beds = self._with(ward, beds)
        moves = self._today if beds == self.beds[ward] else self._play(all_beds)
        occupancy = self._held(moves.left - moves.entered) / all_beds
        if occupancy.max() >= SATURATED:
            return Row()
        waits, own = moves.entered - moves.asked, self.visits.unit == ward
        ours = Tally(self.everyone.bins[own], self.span)
        row = waiting_row(ours, waits[own], occupancy[ward], moves.full[ward])
        return row._replace(harm=self.everyone.rate(waits))

    def requests(self, ward: int) -> Requests:
        own = np.flatnonzero(self.visits.unit == ward)
        own = own[np.argsort(self._today.asked[own], kind="stable")]
        asked, entered, left = (times[own] for times in self._today[:3])
        return Requests(asked, left - (entered - asked))
