"""What every public function returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Language, Message
from wardcast.notices import Notice, caution
from wardcast.results.board import Board
from wardcast.results.earlier import Change, EarlierRun
from wardcast.results.output import csv_bytes, holding, write_folder
from wardcast.results.page import Figure, Section, Sketch
from wardcast.results.record import Run

if TYPE_CHECKING:
    import altair


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """An immutable result. Each public field that is a table is saved as FIELD.csv."""

    notices: tuple[Notice, ...] = ()
    #: Input rows that were set aside. Unlike all else here, they may identify patients.
    rejected: pl.DataFrame | None = None
    lang: Language = "en"
    _run: Run | None = None
    #: Options that the run chose for itself and could not choose again, such as today's date.
    _settled: Mapping[str, object] = field(default_factory=dict)
    #: Files saved beside the results, by name, such as the inputs of a demo.
    _attachments: Mapping[str, bytes] = field(default_factory=dict)

    @abstractmethod
    def _title(self) -> Message: ...

    @abstractmethod
    def _headlines(self) -> Sequence[Message]:
        """The answer, in sentences that can be acted on, the most important first."""

    @abstractmethod
    def _sections(self, lang: Language) -> Sequence[Section]: ...

    def _board(self, lang: Language) -> Board | None:
        """What opens the report in place of the headlines. The sections then fold away."""
        return None

    def _following(self, folder: Path) -> Self:
        """This result as the successor of the one whose `_handed_on` files are in `folder`."""
        return self

    def _handed_on(self) -> Mapping[str, str]:
        """Text files for the next run to read, by name."""
        return {}

    def _documents(self) -> Mapping[str, str]:
        """Text files to save besides the tables, by name."""
        return {}

    def tables(self) -> dict[str, pl.DataFrame]:
        """The result's tidy tables, by name."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        del values["rejected"]
        return {name: value for name, value in values.items() if isinstance(value, pl.DataFrame)}

    def summary(self, lang: Language | None = None) -> str:
        """The answer in plain sentences."""
        return "\n".join(line.render(lang or self.lang) for line in self._headlines())

    def chart(self, name: str | None = None) -> "altair.TopLevelMixin":
        """A chart of the report as an Altair object; by default the first."""
        import altair

        from wardcast.results.charts import themed

        figures = self._figures(self.lang)
        chosen = next(iter(figures), "") if name is None else name
        if chosen not in figures:
            raise InputError(Message("run.no_chart", name=chosen), nearest_name(chosen, figures))
        return altair.Chart.from_dict(themed(figures[chosen].spec, self.lang))

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the tables, report.html, results.xlsx and run.json; return the report's path.

        A file of the user's own that is in the way is kept under another name, with a warning.
        """
        folder = Path(folder)
        result = self._following(folder)
        outputs = result._outputs()
        with holding(folder):
            change = result._change(EarlierRun.found_in(folder), outputs)
            write_folder(folder, change.files, inputs=change.inputs, stale=change.stale)
        for notice in change.notices:
            caution(notice.message, self.lang)
        return folder / "report.html"

    def _figures(self, lang: Language) -> dict[str, Figure]:
        blocks = (block for section in self._sections(lang) for block in section.blocks)
        return {
            each.name: each.figure(lang) if isinstance(each, Sketch) else each
            for each in blocks
            if isinstance(each, Figure | Sketch)
        }

    def _report(self) -> str:
        from wardcast.results.html import report_html

        title, lang = self._title(), self.lang
        sections, board = self._sections(lang), self._board(lang)
        return report_html(title, self._headlines(), sections, self.notices, lang, board)

    def _workbook(self) -> bytes:
        from wardcast.results.workbook import workbook_bytes

        sentences = [self._title(), *self._headlines(), *(n.message for n in self.notices)]
        warnings = [notice.message for notice in self.notices if notice.warning]
        return workbook_bytes(sentences, self.tables(), self.lang, self._board(self.lang), warnings)

    def _outputs(self) -> dict[str, bytes]:
        files = {f"{name}.csv": csv_bytes(table) for name, table in self.tables().items()}
        if self.rejected is not None:
            files["rejected.csv"] = csv_bytes(self.rejected)
        texts = {**self._documents(), **self._handed_on()}
        files |= {name: text.encode() for name, text in texts.items()}
        return files | {"report.html": self._report().encode(), "results.xlsx": self._workbook()}

    def _change(self, earlier: EarlierRun, outputs: Mapping[str, bytes]) -> Change:
        # A result that no command made cannot be repeated, but its folder still needs a record.
        run = self._run or Run(type(self).__name__.lower(), {}, {})
        return earlier.replaced_by(run, outputs, self._attachments, self.notices, self.lang)

    def _files(self, earlier: EarlierRun) -> Mapping[str, bytes]:
        return self._change(earlier, self._outputs()).files

    def _repr_html_(self) -> str:
        style = "width:100%;height:40rem;border:0"
        return f'<iframe sandbox style="{style}" srcdoc="{escape(self._report())}"></iframe>'

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self.tables())}>\n{self.summary()}"
