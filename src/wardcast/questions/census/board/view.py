"""A daily forecast as its board. It reads the forecast's tables, and computes nothing anew."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.periods import day_number
from wardcast.population.calendar import is_holiday
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.board import mornings, sentences
from wardcast.questions.census.board.levels import Levels
from wardcast.questions.census.board.table import Table
from wardcast.questions.census.board.wards import Ward, wards_of
from wardcast.questions.census.sentences import unit_label
from wardcast.results.board import Board
from wardcast.results.page import Block, Figure
from wardcast.results.sketches import Fan
from wardcast.tables.site.file import NO_SITE, Site, days_of

#: Beyond so many wards, only the worst open to charts, so that the page stays light.
_MOST_CHARTED = 80


@dataclass(frozen=True)
class BoardView:
    census: pl.DataFrame
    flows: pl.DataFrame | None = None
    hourly: pl.DataFrame | None = None
    history: pl.DataFrame | None = None
    site: Site = NO_SITE
    country: str | None = None
    earlier: mornings.Earlier = field(default_factory=mornings.Earlier)
    #: The export seems to be of the discharged only. No sentence then states its figures.
    lacks_present: bool = False

    @cached_property
    def by_name(self) -> dict[str, Ward]:
        return wards_of(self.census, self.flows, self.hourly)

    @cached_property
    def wards(self) -> list[Ward]:
        own = (ward for name, ward in self.by_name.items() if name != TOTAL)
        return sorted(own, key=lambda ward: (not ward.has_beds, ward.urgency, ward.name))

    @property
    def total(self) -> Ward:
        return self.by_name[TOTAL]

    @cached_property
    def morning(self) -> mornings.Morning:
        return mornings.morning_of(self.by_name, self.census)

    @property
    def name(self) -> Message:
        name = self.site.name
        return Message("board.name_of", name=name) if name else Message("board.name")

    @property
    def when(self) -> Message:
        return sentences.stated(self.total.now.when)

    def headlines(self) -> list[Message]:
        total, three = self._answer()
        opening = Message("board.opening", when=self.when, total=total)
        return [opening, *(sentence for _, sentence in three), *self._since()]

    def board(self, lang: Language, before: Sequence[Text], after: Sequence[Text]) -> Board:
        levels, last = Levels.of(self.site.alerts), self.earlier.before(self.morning)
        table = Table(
            wards=self.wards,
            total=self.total,
            divisions={ward.name: self.site.unit_named(ward.name).division for ward in self.wards},
            levels=levels,
            holidays=self._holidays(),
            was_present={name: was.present for name, was in last.units.items()} if last else {},
            opens_to=self._opener(),
            lang=lang,
        )
        what = "free" if table.has_beds else "patients"
        notes = {"holiday": table.holidays, "change": last, "brackets": self._is_mixed()}
        key: Message = Message(f"board.key_{what}")
        for note in (note for note, applies in notes.items() if applies):
            key = Message("board.then", first=key, then=Message(f"board.key_{note}"))
        total, three = self._answer()
        return Board(
            name=self.name,
            when=self.when,
            total=total,
            sentences=three,
            corner=Message("board.column_ward"),
            headings=[heading for heading, _ in table.columns()],
            groups=table.groups(),
            levels=[level for _, level in levels.rising] if table.has_beds else (),
            key=key,
            short_key=Message(f"board.short_key_{what}"),
            caveats=self._caveats(),
            before=before,
            after=[*self._since(), *after],
        )

    def handed_on(self) -> dict[str, str]:
        return {mornings.FILE_NAME: self.earlier.text_with(self.morning)}

    def with_figures(self, others: Mapping[str, Figure], lang: Language) -> dict[str, Figure]:
        """A what-if's charts come first, then the worst ward's."""
        first = {name: figure for name, figure in others.items() if name.startswith("what if: ")}
        units = [*(ward.name for ward in self.wards[:_MOST_CHARTED]), TOTAL]
        own = {fan.name: fan.figure(lang) for unit in units for fan in self.charts(unit)}
        return first | own | dict(others)

    def charts(self, unit: str) -> list[Fan]:
        """Day by day, under the unit's own name; then hour by hour."""
        people, label = Message("forecast.people_axis"), unit_label(unit)
        past = None if self.history is None else self.history.filter(unit=unit)
        title, days = Message("board.by_day", unit=label), self.census.filter(unit=unit)
        charts = [Fan(unit, title, True, forecast=days, y_title=people, history=past)]
        if self.hourly is not None:
            hours = self.hourly.filter(unit=unit).rename({"time": "date"})
            title = Message("board.by_hour", unit=label)
            charts.append(Fan(f"hourly: {unit}", title, True, forecast=hours, y_title=people))
        return charts

    def _answer(self) -> tuple[Message, list[tuple[str, Message]]]:
        if self.lacks_present:
            return Message("board.present_missing"), []
        total = sentences.total_sentence(self.total)
        return total, sentences.three_sentences(self.wards, self.total)

    def _opener(self) -> Callable[[Ward], Sequence[Block]]:
        charted = {TOTAL, *(ward.name for ward in self.wards[:_MOST_CHARTED])}

        def opens_to(ward: Ward) -> Sequence[Block]:
            charts = self.charts(ward.name)[::-1] if ward.name in charted else []
            return [*sentences.ward_sentences(ward), *charts]

        return opens_to

    def _since(self) -> list[Message]:
        if self.lacks_present or (last := self.earlier.before(self.morning)) is None:
            return []
        record = mornings.how_it_did(last, self.census)
        return [mornings.what_changed(last, self.morning), *([record] if record else [])]

    def _is_mixed(self) -> bool:
        return len({fill.beds is None for ward in self.wards for fill in ward.nights}) > 1

    def _holidays(self) -> list[date]:
        days = [fill.when for fill in self.total.nights[1:]]
        public = is_holiday(np.array([*map(day_number, days)], int), self.country)
        closed = days_of(self.site.calendar.closed_days)
        return [day for day, free in zip(days, public, strict=True) if free or day in closed]

    def _caveats(self) -> list[Message]:
        if self.history is None:
            return []
        lacking = {"no_country": self.country is None, "no_hours": self.hourly is None}
        return [Message(f"board.{key}") for key, lacks in lacking.items() if lacks]
