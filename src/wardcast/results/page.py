"""What a report is made of, before it is put into HTML."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wardcast.messages import Language, Text

#: A Vega-Lite specification.
Spec = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    #: How `Result.chart` and downloads call it.
    name: str
    title: Text
    spec: Spec
    #: Narrow figures stand side by side where the page has room.
    narrow: bool = False


@dataclass(frozen=True)
class Sketch(ABC):
    """A figure of a common kind, which a page draws without Vega."""

    name: str
    title: Text
    narrow: bool = False

    @abstractmethod
    def spec(self, lang: Language) -> Spec: ...

    @abstractmethod
    def markup(self, lang: Language) -> str: ...

    def figure(self, lang: Language) -> Figure:
        return Figure(self.name, self.title, self.spec(lang), self.narrow)


@dataclass(frozen=True)
class Column:
    title: Text
    #: A format of the message catalogue, such as ".1f", "percent" or "weekday".
    format: str = ""


@dataclass(frozen=True)
class Grid:
    """A table for the eye: `rows` are mappings from the keys of `columns` to values."""

    columns: Mapping[str, Column]
    rows: Sequence[Mapping[str, Any]]
    most_rows: int = 60


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


#: Text stands as a paragraph.
Block = Text | Figure | Sketch | Grid | Bullets


@dataclass(frozen=True)
class Section:
    title: Text
    blocks: Sequence[Block]
    #: Beneath a board, all other sections are folded away.
    open: bool = False
