"""The board's table: its columns, and its wards by division, the worst first."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time

from babel.dates import format_date

from wardcast.messages import Language, Message, Text
from wardcast.questions.census.board.levels import Levels
from wardcast.questions.census.board.sentences import clock, is_live
from wardcast.questions.census.board.wards import Fill, Ward, summed
from wardcast.results.board import Cell, Group, Heading, Row
from wardcast.results.page import Block

Column = tuple[Heading, Callable[[Ward], Cell]]


def _word(key: str) -> Message:
    return Message(f"board.column_{key}")


def _count(value: int | None) -> Cell:
    if value is None:
        return Cell()
    return Cell(Message("board.minus" if value < 0 else "board.count", count=abs(value)), value)


@dataclass(frozen=True)
class Table:
    #: The worst first.
    wards: Sequence[Ward]
    total: Ward
    divisions: Mapping[str, str | None]
    levels: Levels
    holidays: Collection[date]
    #: Each ward's patients on the last board.
    was_present: Mapping[str, int]
    opens_to: Callable[[Ward], Sequence[Block]]
    lang: Language

    @property
    def has_beds(self) -> bool:
        return any(ward.has_beds for ward in self.wards)

    def columns(self) -> list[Column]:
        """The first of each band has a rule before it."""
        bands = filter(None, (self._now(), self._moves(), self._today(), self._week()))
        return [
            (replace(heading, kind=heading.kind + " first" * (index == 0)), cell)
            for band in bands
            for index, (heading, cell) in enumerate(band)
        ]

    def groups(self) -> list[Group]:
        columns = self.columns()

        def row(ward: Ward, label: Text | None = None, *, opens: bool = True) -> Row:
            now, more = ward.now, self.opens_to(ward) if opens else ()
            brief = Message("board.brief", people=now.people, beds=now.beds)
            cells = [cell(ward) for _, cell in columns]
            return Row(label or ward.label, cells, "" if now.beds is None else brief, more)

        counted = [ward for ward in self.wards if ward.has_beds or not self.has_beds]
        others = [ward for ward in self.wards if ward not in counted]
        groups = []
        if others:
            # The hospital's own row would have no beds, and so could not say what is free.
            with_beds = row(summed("", counted), Message("board.with_beds"), opens=False)
            groups += [Group(with_beds, ())] if len(counted) > 1 else []
        elif len(counted) > 1:
            groups.append(Group(row(self.total, Message("board.hospital")), ()))
        for label, wards in self._by_division(counted):
            head = row(summed("", wards), label, opens=False) if label else None
            groups.append(Group(head, [row(ward) for ward in wards]))
        if others:
            head = Row(Message("board.without_beds"), [Cell()] * len(columns))
            groups.append(Group(head, [row(ward) for ward in others]))
        return groups

    def _by_division(self, wards: Sequence[Ward]) -> list[tuple[Text | None, list[Ward]]]:
        """In the order of their worst wards."""
        found: dict[str | None, list[Ward]] = defaultdict(list)
        for ward in wards:
            found[self.divisions.get(ward.name)].append(ward)
        if len(found) == 1:
            return [(None, list(wards))]
        return [(name or Message("board.no_division"), own) for name, own in found.items()]

    def _now(self) -> list[Column]:
        when, changed = self.total.now.when, " changed" * bool(self.was_present)
        band = _word("now") if isinstance(when, datetime) else Message("board.band_end", day=when)
        short = None if self.has_beds else _word("now_short")
        present = Heading(_word("present"), band, short, f"count{changed}"), self._present
        if not self.has_beds:
            return [present]
        return [
            (Heading(_word("beds"), band, kind="count"), lambda ward: _count(ward.now.beds)),
            present,
            (
                Heading(_word("free"), band, _word("now_short"), "free"),
                lambda ward: self._free(ward.now) if ward.has_beds else Cell(),
            ),
        ]

    def _present(self, ward: Ward) -> Cell:
        change = ward.now.people - self.was_present.get(ward.name, ward.now.people)
        aside = f"{change:+}".replace("-", "−") if change else ""
        return replace(_count(ward.now.people), aside=aside)

    def _moves(self) -> list[Column]:
        if self.total.moves is None:
            return []
        band = _word("to_come" if is_live(self.total) else "next_day")
        return [
            (Heading(_word("out"), band, kind="count"), lambda w: _count(w.moves and w.moves[0])),
            (Heading(_word("in"), band, kind="count"), lambda w: _count(w.moves and w.moves[1])),
        ]

    def _today(self) -> list[Column]:
        live, day = is_live(self.total), self.total.tonight.when
        what = "free" if self.has_beds else "patients"
        band = Message(f"board.band_{what}_{'today' if live else 'day'}", day=day)
        columns: list[Column] = []
        if self.total.peak:
            peak = Heading(_word("peak"), band, _word("peak_short"), "free")
            columns.append((peak, lambda ward: self._free(ward.peak)))
            columns.append((Heading(_word("at"), band, kind="quiet"), _peak_time))
        night = Heading(_word("tonight" if live else "night"), band, _word("night_short"), "free")
        columns.append((night, lambda ward: self._free(ward.tonight)))
        if self.has_beds:
            columns.append((Heading(_word("risk"), band, _word("risk_short"), "quiet"), _risk))
        return columns

    def _week(self) -> list[Column]:
        band = _word("free_week" if self.has_beds else "patients_week")

        def column(index: int, day: date) -> Column:
            title, short = (format_date(day, p, locale=self.lang) for p in ("EEE d", "EEEEEE\nd"))
            star = "*" * (day in self.holidays)
            heading = Heading(title.replace(".", "") + star, band, short + star, "free")
            return heading, lambda ward: self._free(ward.nights[index])

        return [column(index, fill.when) for index, fill in enumerate(self.total.nights)][1:]

    def _free(self, fill: Fill | None) -> Cell:
        if fill is None:
            return Cell()
        if fill.beds is not None:
            return replace(_count(fill.free), level=self.levels.at(fill))
        # Among beds that are free, a count of patients must not pass for one.
        if self.has_beds:
            return Cell(Message("board.bracketed", count=fill.people))
        return _count(fill.people)


def _peak_time(ward: Ward) -> Cell:
    if ward.peak is None or not isinstance(when := ward.peak.when, datetime):
        return Cell()
    if when == ward.now.when:
        return Cell(Message("board.now"))
    return Cell(
        Message("board.clock", hour="24", minute="00") if when.time() == time() else clock(when)
    )


def _risk(ward: Ward) -> Cell:
    """Never 0% or 100%, which no forecast can know."""
    if (chance := ward.tonight.p_over) is None:
        return Cell()
    key = "low" if chance < 0.01 else "high" if chance > 0.99 else "plain"
    return Cell(Message(f"board.risk_{key}", chance=min(max(chance, 0.01), 0.99)), float(chance))
