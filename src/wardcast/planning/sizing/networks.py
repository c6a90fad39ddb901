"""Wards that are tied together, by overflow or by patients who wait in one for another."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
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
    def __init__(self, visits: Visits, span: Span) -> None:
        self.visits, self.span = visits, span
        self.everyone = Tally(span.bins(visits.start), span)

    @cached_property
    def _rows(self) -> dict[int, Ints]:
        return dict(enumerate(self.visits.by_unit(int(self.visits.unit.max(initial=0)) + 1)))

    def own(self, ward: int) -> Ints:
        return self._rows.get(ward, np.zeros(0, np.int64))

    def jammed(self, beds: Ints) -> Flags:
        """The wards whose queue would never clear."""
        return np.zeros(len(beds), bool)

    def bearable(self, beds: Ints) -> Ints:
        """These beds, with no limit on any ward that they would jam."""
        return beds

    def strain(self, beds: Ints) -> Floats:
        """By ward: the share of other wards' spare beds that a period more of its wait takes."""
        return np.zeros(len(beds))

    @abstractmethod
    def row(self, beds: Ints, ward: int, own_beds: int) -> Row: ...

    @abstractmethod
    def requests(self, beds: Ints, wards: Sequence[int]) -> dict[int, Requests]: ...


def _changed(beds: Ints, ward: int, own_beds: int) -> Ints:
    return np.where(np.arange(len(beds)) == ward, own_beds, beds)


class Overflow(Network):
    def __init__(self, visits: Visits, span: Span, takers: Sequence[Sequence[int]]) -> None:
        super().__init__(visits.take(np.argsort(visits.start, kind="stable")), span)
        self.choices = np.full((len(takers), 1 + max(map(len, takers))), -1)
        for ward, others in enumerate(takers):
            self.choices[ward, : len(others) + 1] = ward, *others

    def _play(self, beds: Ints) -> tuple[Ints, Floats]:
        unit, start, end = self.visits[:3]
        return overflowing(unit, start, end, beds, self.choices, self.span.years.since)

    def row(self, beds: Ints, ward: int, own_beds: int) -> Row:
        got, full = self._play(_changed(beds, ward, own_beds))
        unit, length = self.visits.unit, self.visits.end - self.visits.start
        here = np.pad(self.choices == ward, ((0, 0), (0, 1)))[unit, got]
        own, none = self.own(ward), self.choices.shape[1]
        ours, choice = Tally(self.everyone.bins[own], self.span), got[own]
        return ours.row(
            choice > 0,
            occupancy=self.everyone.rate(length * here) / own_beds,
            p_full=full[ward] / self.span.periods,
            p_refused=ours.mean(choice == none),
            outliers=ours.rate(length[own] * ((choice > 0) & (choice < none))),
            harm=self.everyone.rate(got > 0),
        )

    def requests(self, beds: Ints, wards: Sequence[int]) -> dict[int, Requests]:
        got, (unit, start, end), found = self._play(beds)[0], self.visits[:3], {}
        moved = np.flatnonzero(got)
        home, took = unit[moved], got[moved]
        for ward in wards:
            is_choice = self.choices == ward
            rank = np.where(is_choice.any(axis=1), is_choice.argmax(axis=1), UNLIMITED)
            guests = moved[(rank[home] <= took) & (home != ward)]
            rows = np.sort(np.append(self.own(ward), guests), kind="stable")
            away = took[home == ward]
            lost = (
                np.mean(away == self.choices.shape[1]) if len(away) else self.choices[ward, 1] < 0
            )
            found[ward] = Requests(start[rows], end[rows], unit[rows] == ward, float(lost))
        return found


class Blocking(Network):
    def __init__(self, visits: Visits, span: Span) -> None:
        super().__init__(visits, span)
        arriving = np.flatnonzero(visits.first)
        self._order = arriving[np.argsort(visits.start[arriving], kind="stable")]
        self._loads = self._by_ward(visits.end - visits.start)
        self._last: tuple[list[int], Moves] | None = None

    def _play(self, beds: Ints) -> Moves:
        if not self._last or self._last[0] != beds.tolist():
            moves = blocking(*self.visits[:4], self._order, beds, self.span.years.since)
            self._last = beds.tolist(), moves
        return self._last[1]

    def _occupancy(self, beds: Ints, moves: Moves | None = None) -> Floats:
        """With no `moves`, by each ward's own load."""
        total = self._by_ward(moves.left - moves.entered) if moves else self._loads
        return np.pad(total, (0, len(beds) - len(total))) / np.maximum(beds, 1e-9)

    def _by_ward(self, held: Floats) -> Floats:
        return np.bincount(self.visits.unit, held * self.everyone.counted) / self.span.periods

    def jammed(self, beds: Ints) -> Flags:
        years, moves, (unit, start, end) = self.span.years, self._play(beds), self.visits[:3]
        # A jam that began late, and never cleared, weighs little in the mean of all years.
        lately = min(years.since, self.span.periods)
        late = np.flatnonzero((start >= years.until - lately) & self.everyone.counted)
        blocked = (moves.left[late] - moves.entered[late]) - (end[late] - start[late])
        share = np.bincount(unit[late], blocked, len(beds)) / lately / np.maximum(beds, 1e-9)
        return np.maximum(self._occupancy(beds) + share, self._occupancy(beds, moves)) >= SATURATED

    def bearable(self, beds: Ints) -> Ints:
        beds = np.where(self._occupancy(beds) < SATURATED, beds, UNLIMITED)
        while (jammed := self.jammed(beds)).any():
            beds = np.where(jammed, UNLIMITED, beds)
        return beds

    def strain(self, beds: Ints) -> Floats:
        spare = np.maximum(beds * (1 - self._occupancy(beds, self._play(beds))), 1e-9)
        unit, moved = self.visits.unit, np.flatnonzero(~self.visits.first & self.everyone.counted)
        return np.bincount(unit[moved], 1 / spare[unit[moved - 1]], len(beds)) / self.span.periods

    def row(self, beds: Ints, ward: int, own_beds: int) -> Row:
        beds = _changed(beds, ward, own_beds)
        if self._occupancy(beds)[ward] >= SATURATED:
            return Row()
        if self.jammed(beds).any():
            return Row()
        moves = self._play(beds)
        waits, own = moves.entered - moves.asked, self.own(ward)
        occupancy = (moves.left[own] - moves.entered[own]) / own_beds
        ours = Tally(self.everyone.bins[own], self.span)
        row = waiting_row(ours, waits[own], ours.rate(occupancy), moves.full[ward])
        return row._replace(harm=self.everyone.rate(waits))

    def requests(self, beds: Ints, wards: Sequence[int]) -> dict[int, Requests]:
        moves, found = self._play(beds), {}
        for ward in wards:
            own = self.own(ward)
            own = own[np.argsort(moves.asked[own], kind="stable")]
            asked, entered, left = (times[own] for times in moves[:3])
            found[ward] = Requests(asked, left - (entered - asked))
        return found
