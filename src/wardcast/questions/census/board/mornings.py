"""What one board hands on to the next: each unit's totals, and nothing about patients."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Self

import polars as pl
from pydantic import BaseModel, Field, NaiveDatetime, TypeAdapter, ValidationError

from wardcast.messages import Message
from wardcast.notices import Notice
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.board.sentences import at_most, stated
from wardcast.questions.census.board.wards import Ward

FILE_NAME = "mornings.json"
#: A board is held against what happened for so many nights, which covers a fortnight's leave.
_NIGHTS_KEPT = 16
#: The same export again is someone trying other settings; after so long, it is a job that failed.
_SAME_SITTING = timedelta(hours=6)
_MOST_NAMED = 4


class Totals(BaseModel):
    present: int
    beds: int | None
    #: For each night, the census expected and its 95% range.
    nights: dict[date, tuple[float, float, float]]

    @property
    def over(self) -> bool:
        return self.beds is not None and self.present > self.beds


class Morning(BaseModel):
    moment: NaiveDatetime
    #: Whether it stands at the end of a day, for want of times.
    whole_day: bool
    units: dict[str, Totals] = Field(min_length=2)

    @property
    def when(self) -> Message:
        return stated(self.moment.date() - timedelta(1) if self.whole_day else self.moment)


_MORNINGS = TypeAdapter(list[Morning])


def morning_of(wards: Mapping[str, Ward], census: pl.DataFrame) -> Morning:
    nights: dict[str, dict[date, tuple[float, float, float]]] = {name: {} for name in wards}
    ahead = census.filter(pl.col("horizon").is_between(1, _NIGHTS_KEPT))
    for unit, day, mean, low, high in ahead["unit", "date", "mean", "q2.5", "q97.5"].rows():
        nights[unit][day] = (round(mean, 2), low, high)
    when = wards[TOTAL].now.when
    next_midnight = datetime(when.year, when.month, when.day) + timedelta(1)
    return Morning(
        moment=when if isinstance(when, datetime) else next_midnight,
        whole_day=not isinstance(when, datetime),
        units={
            name: Totals(present=ward.now.people, beds=ward.now.beds, nights=nights[name])
            for name, ward in wards.items()
        },
    )


@dataclass(frozen=True)
class Earlier:
    """The last boards that were kept in a folder, in the order in which they were made."""

    mornings: Sequence[Morning] = ()
    age: timedelta = timedelta(0)

    @classmethod
    def found_in(cls, folder: Path, today: Morning) -> Self:
        """A file that is damaged, or is another hospital's, is as none."""
        with suppress(OSError, ValidationError):
            path = folder / FILE_NAME
            kept = [m for m in _MORNINGS.validate_json(path.read_bytes()) if _alike(m, today)]
            return cls(kept, timedelta(seconds=time.time() - path.stat().st_mtime))
        return cls()

    def before(self, today: Morning) -> Morning | None:
        earlier = (morning for morning in self.mornings if morning.moment < today.moment)
        return max(earlier, key=lambda morning: morning.moment, default=None)

    def text_with(self, today: Morning) -> str:
        """The latest is kept too, so that an old export given by mistake does not displace it."""
        later = sorted(
            (m for m in self.mornings if m.moment > today.moment), key=lambda m: m.moment
        )
        kept = [morning for morning in (self.before(today), *later[-1:], today) if morning]
        return _MORNINGS.dump_json(kept).decode() + "\n"

    def staleness(self, today: Morning) -> list[Notice]:
        last = self.mornings[-1] if self.mornings else None
        if last and today.moment < last.moment:
            return [Notice(Message("board.older", now=today.when, last=last.when), warning=True)]
        if last and today.moment == last.moment and self.age > _SAME_SITTING:
            return [Notice(Message("board.unchanged", now=today.when), warning=True)]
        return []


def _alike(one: Morning, other: Morning) -> bool:
    shared = one.units.keys() & other.units.keys()
    return TOTAL in shared and 2 * (len(shared) - 1) >= len(other.units) - 1


def what_changed(last: Morning, today: Morning) -> Message:
    pairs = {
        name: (last.units[name], now)
        for name, now in today.units.items()
        if name in last.units and name != TOTAL
    }
    change = today.units[TOTAL].present - last.units[TOTAL].present
    key = "more" if change > 0 else "fewer" if change else "as_many"
    parts: list[Message] = [Message(f"board.{key}_patients", count=abs(change))]
    kinds: dict[str, Sequence[Message | str]] = {
        "newly_over": [name for name, (was, now) in pairs.items() if now.over and not was.over],
        "no_longer_over": [name for name, (was, now) in pairs.items() if was.over and not now.over],
        "beds_changed": [
            Message("board.beds_from_to", unit=name, was=was.beds, now=now.beds)
            for name, (was, now) in pairs.items()
            if None not in (was.beds, now.beds) and was.beds != now.beds
        ],
        "new_units": [name for name in today.units if name not in last.units],
        "units_gone": [name for name in last.units if name not in today.units],
    }
    said = parts[0]
    for kind, names in kinds.items():
        if names:
            more = Message(f"board.{kind}", units=at_most(names, _MOST_NAMED))
            said = Message("board.and_then", first=said, then=more)
    return Message("board.since", when=last.when, changes=said)


def how_it_did(last: Morning, census: pl.DataFrame) -> Message | None:
    """The last board's forecast for last night, beside the count that today's export gives."""
    observed = census.filter(horizon=0)
    night, counts = observed["date"][0], dict(observed["unit", "mean"].rows())
    told = {name: unit.nights[night] for name, unit in last.units.items() if night in unit.nights}
    wards = [name for name in counts if name in told and name != TOTAL]
    if not wards:
        return None
    furthest = max(wards, key=lambda name: abs(counts[name] - told[name][0]))
    return Message(
        "board.how_it_did" if len(wards) > 1 else "board.how_it_did_alone",
        night=night,
        count=round(sum(counts[name] for name in wards)),
        expected=sum(told[name][0] for name in wards),
        held=sum(told[name][1] <= counts[name] <= told[name][2] for name in wards),
        wards=len(wards),
        unit=furthest,
        its_count=round(counts[furthest]),
        its_expected=told[furthest][0],
        low=told[furthest][1],
        high=told[furthest][2],
    )
