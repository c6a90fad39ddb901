"""What can be taken away: an answer's files, and a template to fill in."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl
import xlsxwriter

from wardcast.app.answers import Answer
from wardcast.app.wording import role_label
from wardcast.messages import Language, Message
from wardcast.questions.demo import load_example
from wardcast.questions.form import Question
from wardcast.results.charts import draw_png, draw_svg, remembering_drawings
from wardcast.results.earlier import EarlierRun

EVERYTHING = "wardcast.zip"


def answer_file(answer: Answer, name: str, folder: Path, lang: Language) -> bytes | None:
    """One of the files that `save` writes, or all of them with the inputs that run.json names."""
    result = answer.shown(lang)
    with remembering_drawings(answer.drawings):
        if name == "report.html":
            return result._report().encode()
        files = result._files(EarlierRun(folder))
    if name != EVERYTHING:
        return files.get(name)
    assert result._run
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for each, content in files.items():
            archive.writestr(each, content)
        for path in sorted(set(result._run.input_paths())):
            archive.write(path, path.relative_to(folder.resolve()))
    return stream.getvalue()


def chart_file(answer: Answer, name: str, kind: str, lang: Language) -> bytes | None:
    figure = answer.shown(lang)._figures(lang).get(name)
    if figure is None or kind not in ("png", "svg"):
        return None
    # Away from its page, a chart needs its caption.
    title = figure.title if isinstance(figure.title, str) else figure.title.render(lang)
    spec = figure.spec | {"title": {"text": title, "anchor": "start"}}
    return draw_png(spec, lang) if kind == "png" else draw_svg(spec, lang).encode()


def template(question: Question, lang: Language) -> tuple[str, bytes]:
    """The example's tables as a workbook that can be dropped as it is; or else its model file."""
    if question.template:
        return question.template(lang)
    example = load_example(str(question.template_example or question.example))
    tables = {
        slot.name: pl.read_csv(example.files[name], try_parse_dates=True, infer_schema_length=None)
        for slot in question.slots
        # Bookings left in by mistake would be counted without any error.
        if (name := f"{slot.name}.csv") in example.files and slot.name != "bookings"
    }
    if not tables:
        name = example.inputs[question.needs[0].name]
        return name, example.files[name]
    tables = question.template_tables(tables)
    if population := example.options.get("population"):
        tables["series"] = tables["series"].with_columns(population=population)
    first = next(slot for slot in question.slots if slot.name in tables and slot.name != "roster")
    name = Message("app.template_name", name=first.label).render(lang)
    return f"{name}.xlsx", _workbook(question, tables, lang)


def _workbook(question: Question, tables: Mapping[str, pl.DataFrame], lang: Language) -> bytes:
    slots = [slot for slot in question.slots if slot.name in tables]
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        guide = workbook.add_worksheet(Message("app.guide_sheet").render(lang))
        bold, wrapped = workbook.add_format({"bold": True}), workbook.add_format({"text_wrap": 1})
        guide.set_column(0, 0, 110, wrapped)
        lines: list[tuple[Message | None, object]] = [
            (question.title, bold),
            (Message("app.template_guide"), wrapped),
        ]
        for slot in slots:
            table = tables[slot.name]
            lines += [(None, None), (slot.label, bold), (slot.help, wrapped)]
            lines += [
                (Message("app.template_column", header=role.name, role=role_label(role.name)), None)
                for role in slot.roles
                if role.name in table.columns
            ]
            table.write_excel(
                workbook,
                slot.label.render(lang),
                dtype_formats={pl.Date: "yyyy-mm-dd", pl.Int64: "0", pl.Float64: "0.0"},
                column_widths=130,
                freeze_panes=(1, 0),
            )
        for row, (line, style) in enumerate(lines):
            guide.write_string(row, 0, line.render(lang) if line else "", style)
    return stream.getvalue()
