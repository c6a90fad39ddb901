"""YAML files that people write (models, plans, scenarios), checked against a Pydantic class."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notice
from wardcast.tables.document_repairs import as_meant, replaced_at, respelt
from wardcast.tables.noted import note_document
from wardcast.tables.sources import limits
from wardcast.tables.sources.files import File, existing_file
from wardcast.tables.sources.yaml_text import read_yaml
from wardcast.tables.yaml_writing import yaml_text

#: A path, or the same content as a dictionary or as an already checked object.
DocumentSource: TypeAlias = str | PathLike[str] | Mapping[str, Any] | BaseModel
KeyPath: TypeAlias = Sequence[str | int]
Checked = TypeVar("Checked", bound=BaseModel)

#: Tells a class's serialiser that it may use its shorthands.
IN_A_FILE = {"file": True}

_MOST_MENDINGS = 100
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_BOUNDS = {
    "greater_than_equal": ("tables.entry_at_least", "ge"),
    "greater_than": ("tables.entry_above", "gt"),
    "less_than_equal": ("tables.entry_at_most", "le"),
    "less_than": ("tables.entry_below", "lt"),
}
_KINDS = {
    "tables.kind_number": ("float", "finite"),
    "tables.kind_whole": ("int",),
    "tables.kind_date": ("date",),
    "tables.kind_flag": ("bool",),
    "tables.kind_text": ("string",),
    "tables.kind_list": ("list", "tuple", "too"),
}


class Entry(BaseModel):
    """Base of every part of a YAML file: unknown keys are errors, and a name may be a number."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _answers_are_not_numbers(cls, given: Any) -> Any:
        """Pydantic would take true for 1."""
        for key, value in given.items() if isinstance(given, dict) else ():
            known = cls.model_fields.get(key) if isinstance(value, bool) else None
            if known and known.annotation in (int, float, int | None, float | None):
                number = Message("tables.kind_number")
                raise EntryError(Message("tables.entry_kind", value=value, kind=number), key)
        return given


class EntryError(ValueError):
    """Raised by a validator. `path` leads from the entry being checked to the faulty one."""

    def __init__(self, problem: Message, *path: str | int) -> None:
        super().__init__(problem, *path)
        self.problem = problem
        self.path = path
        #: What was written and what was meant, if they differ only by case or spaces.
        self.respelling: tuple[str, str] | None = None


def unknown_name(name: str, known: Sequence[str], *path: str | int) -> EntryError:
    remedy = nearest_name(name, known)
    error = EntryError(Message("model.unknown_name", name=name, remedy=remedy), *path)
    if meant := respelt(name, known):
        error.respelling = name, meant
    return error


class Doubt(NamedTuple):
    """An entry that is valid, but most unlikely to be meant."""

    problem: Message
    path: KeyPath


@dataclass(frozen=True)
class Origin:
    """Where a document came from, so that a later check can name the line at fault."""

    name: str
    text: str | None = None
    #: Of a workbook: the cell behind each path, and what reading it found.
    cells: Mapping[tuple[str, ...], Message] = field(default_factory=dict)
    notices: Sequence[Notice] = ()

    def error(self, problem: Message, *path: str | int) -> InputError:
        return InputError(self._at(problem, path))

    def warnings(self, doubts: Iterable[Doubt]) -> list[Notice]:
        """One for each kind of doubt, at the first entry of that kind."""
        kinds: dict[str, list[Doubt]] = {}
        for doubt in doubts:
            kinds.setdefault(doubt.problem.key, []).append(doubt)
        found = [(self._at(*first), len(others)) for first, *others in kinds.values()]
        return [
            Notice(Message("doubts.and_others", first=first, count=more) if more else first, True)
            for first, more in found
        ]

    def _at(self, problem: Message, path: KeyPath) -> Message:
        steps = tuple(map(str, path))
        dotted, starts = ".".join(steps), (steps[:end] for end in range(len(steps), 0, -1))
        if cell := next((self.cells[start] for start in starts if start in self.cells), None):
            place = cell
        elif self.text is None:
            place = Message("tables.entry_no_line", source=self.name, path=dotted)
        else:
            place = Message("tables.entry", source=self.name, line=self._line(path), path=dotted)
        return Message("tables.at", place=place, problem=problem)

    def _line(self, path: KeyPath) -> int:
        # Only the slow loader keeps line numbers, so it runs only once there is an error.
        try:
            node, line = YAML().load(self.text), 0
        except (YAMLError, ValueError):
            lines = (self.text or "").splitlines()
            return next(
                (n for n, text in enumerate(lines, 1) if path and f"{path[-1]}:" in text), 1
            )
        for step in path:
            if isinstance(node, dict):
                key = next((key for key in node if str(key) == str(step)), None)
                if key is not None and key in (node.lc.data or ()):  # type: ignore[attr-defined]
                    line, node = node.lc.key(key)[0], node[key]  # type: ignore[attr-defined]
            elif isinstance(node, list) and isinstance(step, int) and step < len(node):
                line, node = node.lc.item(step)[0], node[step]  # type: ignore[attr-defined]
        return line + 1


def read_document(source: DocumentSource, kind: type[Checked]) -> tuple[Checked, Origin]:
    if isinstance(source, kind):
        return source, Origin(kind.__name__.lower())
    if isinstance(source, str | PathLike):
        origin, content = _load(source, kind)
    else:
        origin, content = Origin(kind.__name__.lower()), source
    if not isinstance(content, Mapping):
        raise InputError(Message("tables.not_a_mapping", source=origin.name))
    if "format" in kind.model_fields and str(found := content.get("format", "")) not in (
        "1",
        "1.0",
    ):
        raise InputError(Message("tables.newer_format", source=origin.name, found=found))
    if "format" in kind.model_fields:
        content = {**content, "format": 1}
    limits.STATES.check(_most_states(content), origin.name)
    try:
        document = _checked(content, kind)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the more useful to hear of.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        problem, path = _explain(first, kind)
        raise origin.error(problem, *path) from None
    note_document(document, origin)
    return document, origin


def document_text(document: BaseModel) -> str:
    """YAML that `read_document` reads back as an equal object."""
    return yaml_text(document.model_dump(exclude_defaults=True, by_alias=True, context=IN_A_FILE))


def _load(source: str | PathLike[str], kind: type[BaseModel]) -> tuple[Origin, Any]:
    path = existing_file(source)
    if path.suffix.lower() in _WORKBOOKS and "pathways" in kind.model_fields:
        from wardcast.tables.workbook.reading import read_model_workbook

        model, places, notices = read_model_workbook(path)
        cells = {tuple(map(str, keys)): place for keys, place in places.items()}
        return Origin(File(path).name, None, cells, notices), model
    text, content = read_yaml(path)
    return Origin(File(path).name, text), content


def _most_states(content: Mapping[str, Any]) -> int:
    """The units of a model, or the states of its largest pathway, before either is checked."""
    pathways = content.get("pathways")
    pathways = pathways.values() if isinstance(pathways, Mapping) else ()
    found = [content.get("units"), *(p.get("states") for p in pathways if isinstance(p, Mapping))]
    states = (state for each in found[1:] if isinstance(each, Mapping) for state in each.values())
    if any(isinstance(state, Mapping) and "grade" in state for state in states):
        return 0  # Schools have an engine of their own, whose cost grows only with their number.
    return max((len(each) for each in found if isinstance(each, Mapping)), default=0)


def _checked(content: Any, kind: type[Checked]) -> Checked:
    """Numbers, dates and names may be written as in a table, if they can mean only one thing."""
    for _ in range(_MOST_MENDINGS):
        try:
            return kind.model_validate(content)
        except ValidationError as error:
            before = content
            for fault in error.errors():
                cause = fault.get("ctx", {}).get("error")
                if isinstance(cause, EntryError) and cause.respelling:
                    content = replaced_at(content, [*fault["loc"], *cause.path], *cause.respelling)
                elif (meant := as_meant(fault)) is not None:
                    content = replaced_at(content, fault["loc"], fault["input"], meant)
            if content is before:
                raise
    return kind.model_validate(content)


def _explain(fault: Any, kind: type[BaseModel]) -> tuple[Message, KeyPath]:
    path = [step for step in fault["loc"] if step != "[key]"]
    context, value = fault.get("ctx", {}), fault["input"]
    if isinstance(cause := context.get("error"), EntryError):
        return cause.problem, [*path, *cause.path]
    if fault["type"] == "missing":
        return Message("tables.entry_missing"), path
    if fault["type"] == "extra_forbidden":
        if path[-1] in (keys := _all_keys(kind)):
            return Message("tables.entry_misplaced"), path
        remedy = nearest_name(str(path[-1]), keys)
        return Message("tables.entry_unknown", remedy=remedy), path
    if fault["type"] in _BOUNDS:
        key, bound = _BOUNDS[fault["type"]]
        return Message(key, value=value, bound=context[bound]), path
    shown = str(value)[:60]
    if fault["type"] == "literal_error":
        choices = context["expected"].replace(" or ", ", ")
        return Message("tables.entry_choice", value=shown, choices=choices), path
    expected = next(
        (key for key, starts in _KINDS.items() if fault["type"].startswith(starts)),
        "tables.kind_mapping",
    )
    return Message("tables.entry_kind", value=shown, kind=Message(expected)), path


def _all_keys(kind: type[BaseModel]) -> list[str]:
    schema = kind.model_json_schema()
    parts = [schema, *schema.get("$defs", {}).values()]
    return [key for part in parts for key in part.get("properties", {})]
