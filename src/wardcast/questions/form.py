"""What the app asks for one question: its files, and some of its function's options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.notices import Notice
from wardcast.population.model.file import Model
from wardcast.questions import function_named
from wardcast.questions.doubts import doubts_about
from wardcast.questions.options import Option, options_of
from wardcast.tables.documents import read_document
from wardcast.tables.preview import Preview
from wardcast.tables.roles import Role
from wardcast.tables.site.file import Site
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

#: What was typed, by the name of its control. Blank controls are left out.
Typed = Mapping[str, str]
#: The label of each name, by kind: the rows of the grids that people fill in.
Names = Mapping[str, Mapping[str, Text]]


@dataclass(frozen=True)
class Contents:
    """What a first reading of a file finds."""

    names: Names = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    rejected: pl.DataFrame | None = None
    #: Adds to a site what the file says of the hospital, so that it need not be given again.
    describes: Callable[[Site], Site] = lambda site: site


#: Takes a table's cells, or the path of a YAML file.
Reader = Callable[[Any, Reading, Language], Contents]


@dataclass(frozen=True)
class Slot:
    #: The argument of the function.
    name: str
    #: Those of a table. A slot without any takes a YAML file.
    roles: Sequence[Role] = ()
    read: Reader | None = None
    #: Whether its reader insists that every column choice fits it.
    main: bool = False
    wording: str = ""
    #: Whether it is the hospital's export. Questions that take one share a site, and their files.
    export: bool = False
    #: The function's argument, where another slot bears its name and may be filled instead.
    argument: str = ""
    #: Those of another kind of table that it takes too, such as daily counts in place of stays.
    or_roles: Sequence[Role] = ()
    #: Whether a model's workbook may stand for its YAML file.
    workbook: bool = False
    #: For a table that may be wide: its first look, given the choices of column.
    preview: Callable[[Source, Mapping[str, str]], Preview] | None = None
    #: Or, from its headers, the role of the cells under those that run across it.
    across: Callable[[Sequence[str]], Mapping[str, str]] = lambda headers: {}
    #: Whether a file is only a part of its table, such as one year, and so joins those before it.
    is_part: Callable[[Source], bool] | None = None
    #: The function whose result it takes, and the name of that file among the results.
    result_of: tuple[str, str] | None = None

    @property
    def any_roles(self) -> Sequence[Role]:
        return (*self.roles, *self.or_roles)

    @property
    def label(self) -> Message:
        return Message(f"options.{self.wording or self.name}")

    @property
    def help(self) -> Message:
        return Message(f"options.{self.wording or self.name}_help")


@dataclass(frozen=True)
class Question:
    name: str
    function: str
    #: Files that it needs: all of them, or any one if `any_one`.
    needs: Sequence[Slot]
    extras: Sequence[Slot] = ()
    any_one: bool = False
    #: The function's options that are offered before the answer, and after it.
    asks: Sequence[str] = ()
    varies: Sequence[str] = ()
    #: By option, what this form shows in another way.
    shows: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    example: str | None = None
    #: Already typed when the form is first shown.
    usual: Typed = field(default_factory=dict)
    #: The example whose tables make its template, if not its own.
    template_example: str | None = None
    #: Changes that example's tables, by slot, so that they can be dropped as they are.
    template_tables: Callable[[dict[str, pl.DataFrame]], dict[str, pl.DataFrame]] = dict
    #: Whether it is asked every morning: a known hospital's export is then answered at once.
    daily: bool = False
    #: Adds to a site what was typed in its own controls, for the site file that is downloaded.
    describes: Callable[[Site, Typed], Site] | None = None
    #: Adds to the site that it runs with what was typed for another question, such as ratios.
    borrows: Callable[[Site, Typed], Site] = lambda site, typed: site
    #: The name and content of a file to fill in, where that is not the example's tables.
    template: Callable[[Language], tuple[str, bytes]] | None = None

    @property
    def slots(self) -> Sequence[Slot]:
        return (*self.needs, *self.extras)

    def needing(self, slot: str) -> bool:
        """Whether the slot is a needed one, or can stand for one."""
        return any(slot in (each.name, each.argument) for each in self.needs)

    def taking(self, other: "Question") -> Slot | None:
        """The slot for the result of that question."""
        return next(
            (s for s in self.slots if s.result_of and s.result_of[0] == other.function), None
        )

    @property
    def main(self) -> Slot | None:
        return next((slot for slot in self.slots if slot.main), None)

    @property
    def export(self) -> Slot | None:
        return next((slot for slot in self.slots if slot.export), None)

    @property
    def options(self) -> Sequence[Option]:
        return list(options_of(function_named(self.function)).values())

    @property
    def spares(self) -> Sequence[Option]:
        """Its function's other options. The app offers one once a message has named it."""
        taken = (*self.asks, *self.varies, "columns", "by", "lang")
        return [each for each in self.options if not each.file and each.name not in taken]

    @property
    def fields(self) -> Sequence[Option]:
        return [self._field(name) for name in self.asks]

    @property
    def what_ifs(self) -> Sequence[Option]:
        return [self._field(name) for name in self.varies]

    @property
    def title(self) -> Message:
        return Message(f"options.form_{self.name}")

    @property
    def help(self) -> Message:
        return Message(f"options.form_{self.name}_help")

    def _field(self, name: str) -> Option:
        option = options_of(function_named(self.function))[name]
        if option.file and option.rows:
            option = replace(option, wording=f"{option.wording}_typed")
        return replace(option, **self.shows.get(name, {}))


def units_of_model(source: Path, reading: Reading, lang: Language) -> Contents:
    model, origin = read_document(source, Model)
    return Contents({"units": {unit: unit for unit in model.units}}, doubts_about(model, origin))


def only_checking(read: Callable[[Source, Reading], object]) -> Reader:
    def checked(source: Source, reading: Reading, lang: Language) -> Contents:
        read(source, reading)
        return Contents({}, reading.notices, reading.rejected_rows())

    return checked


MODEL = Slot("model", read=units_of_model)
PLAN = Slot("plan")
