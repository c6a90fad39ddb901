"""The alert levels that colour the board."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from wardcast.messages import Message, Text
from wardcast.questions.census.board.wards import Fill
from wardcast.results.board import Level

_USUAL: dict[float, Text] = {0.92: Message("board.nearly_full"), 1.0: Message("board.full")}
#: They darken in order, so they keep their order in grey. Fewer levels take the first of these.
_UP_TO_FULL = {
    1: [("△", "#ffdf80")],
    2: [("△", "#ffeaa6"), ("▲", "#f9b36b")],
    3: [("○", "#fff4cc"), ("△", "#ffdf80"), ("▲", "#f7a35c")],
    4: [("○", "#fff4cc"), ("△", "#ffe28f"), ("▲", "#fbbd6e"), ("◇", "#f39166")],
}
_BEYOND = [("◆", "#5c0f14"), ("●", "#000000"), ("★", "#000000"), ("✚", "#000000")]
#: Its figures have a minus sign, so it needs no mark.
_SHORT = Level(Message("board.short"), "", "#b5361c", "#ffffff")


@dataclass(frozen=True)
class Levels:
    #: Each level from its occupancy, the lowest first. Being short of beds is always one.
    rising: tuple[tuple[float, Level], ...]

    @classmethod
    def of(cls, alerts: Mapping[str, float]) -> Self:
        names = sorted(({share: name for name, share in alerts.items()} or _USUAL).items())
        below = sum(share <= 1 for share, _ in names)
        looks = [*_UP_TO_FULL.get(below, ()), *((*look, "#ffffff") for look in _BEYOND)]
        levels = [
            (share, Level(Message("board.level", name=name, share=share), *look))
            for (share, name), look in zip(names, looks, strict=False)
        ]
        return cls((*levels[:below], (1 + 1e-9, _SHORT), *levels[below:]))

    def at(self, fill: Fill) -> Level | None:
        reached = (level for share, level in reversed(self.rising) if fill.occupancy >= share)
        return next(reached, None)
