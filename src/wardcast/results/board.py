"""A board: one coloured table that opens a report, before it is put into HTML or a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass

from wardcast.messages import Text
from wardcast.results.page import Block


@dataclass(frozen=True)
class Level:
    """An alert level. Its mark says what its colour does, for paper and for the colour-blind."""

    label: Text
    mark: str
    colour: str
    ink: str = "#1b2a38"


@dataclass(frozen=True)
class Heading:
    title: Text
    #: Neighbours with the same band stand under it.
    band: Text
    #: Its title on a phone, which leaves out the columns that have none.
    short: Text | None = None
    #: Its cells' class in board.css.
    kind: str = ""


@dataclass(frozen=True)
class Cell:
    text: Text = ""
    #: What a sheet holds in place of the text.
    value: float | None = None
    level: Level | None = None
    #: Small, beside the figure.
    aside: Text = ""


@dataclass(frozen=True)
class Row:
    label: Text
    cells: Sequence[Cell]
    #: Stands under the label on a phone, for the columns that are left out.
    brief: Text = ""
    #: What the row opens to.
    more: Sequence[Block] = ()


@dataclass(frozen=True)
class Group:
    #: Its name and its sums. A lone group needs none.
    head: Row | None
    rows: Sequence[Row]


@dataclass(frozen=True)
class Board:
    name: Text
    when: Text
    total: Text
    #: At most three, each with its kind: a class in board.css.
    sentences: Sequence[tuple[str, Text]]
    corner: Text
    headings: Sequence[Heading]
    groups: Sequence[Group]
    levels: Sequence[Level]
    #: How to read the figures, in full and for a phone.
    key: Text
    short_key: Text
    #: What limits this answer, and so stands beside it.
    caveats: Sequence[Text] = ()
    #: Sentences that stand above all else, such as a what-if's; and beneath the table.
    before: Sequence[Text] = ()
    after: Sequence[Text] = ()

    @property
    def height(self) -> int:
        return sum(len(group.rows) + bool(group.head) for group in self.groups)

    @property
    def bands(self) -> list[tuple[Text, int]]:
        """Each band, and how many columns it spans."""
        spans: list[tuple[Text, int]] = []
        for heading in self.headings:
            same = bool(spans) and spans[-1][0] == heading.band
            spans.append((heading.band, spans.pop()[1] + 1 if same else 1))
        return spans
