"""What programs may rely on. After adding to it, run `python -m tests.test_public_surface`."""

import inspect
import json
from pathlib import Path

import click
import pytest

import wardcast
from tests.other_results import RESULTS
from wardcast.cli import main
from wardcast.questions import EXAMPLES
from wardcast.results import french

PINNED = Path(__file__).with_name("public_surface.json")


def functions():
    """Each argument with its default, and a star if it is keyword-only."""

    def written(argument):
        star = {argument.KEYWORD_ONLY: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind, "")
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        return f"{star}{argument.name}{default}"

    public = {name: getattr(wardcast, name) for name in wardcast.__all__}
    public |= {f"Result.{n}": v for n, v in vars(wardcast.Result).items() if n[0] != "_"}
    return {
        name: " ".join(map(written, inspect.signature(value).parameters.values()))
        for name, value in public.items()
        if inspect.isfunction(value)
    }


def commands():
    return {
        name: " ".join(p.opts[0] for p in command.params if isinstance(p, click.Option))
        for name, command in main.commands.items()
    }


def outputs(example):
    """The attributes of an example's result, and the columns of its tables."""
    result = RESULTS[example]() if example in RESULTS else wardcast.demo(example)
    attributes = " ".join(name for name in dir(result) if name[0] != "_")
    return {"": attributes} | {name: " ".join(t.columns) for name, t in result.tables().items()}


def pinned(part):
    return json.loads(PINNED.read_text(encoding="utf-8"))[part]


def test_names():
    assert sorted(wardcast.__all__) == pinned("names")


def test_arguments_and_their_defaults():
    assert functions() == pinned("functions")


def test_flags():
    """In any order: the help lists them as the function does."""

    def sorted_flags(by_command):
        return {name: sorted(flags.split()) for name, flags in by_command.items()}

    assert sorted_flags(commands()) == sorted_flags(pinned("commands"))


@pytest.mark.parametrize("example", [*EXAMPLES, *RESULTS])
def test_tables_and_columns(example):
    assert outputs(example) == pinned("outputs")[example]


def test_every_table_and_column_has_a_french_name():
    tables = [each for result in pinned("outputs").values() for each in result.items() if each[0]]
    assert {name for name, _ in tables} <= french.SHEETS.keys()
    columns = {column for _, columns in tables for column in columns.split()} - {"by_unit"}
    assert [column for column in columns if not french.header(column)] == []


def test_every_flag_is_an_argument_of_the_function_of_the_same_name():
    for name, command in main.commands.items():
        arguments = inspect.signature(getattr(wardcast, name)).parameters
        flags = {p.name for p in command.params if isinstance(p, click.Option)}
        assert flags - {"out", "workers", "scheduler"} <= set(arguments), name


def test_the_reference_page_names_everything():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in wardcast.__all__ if f"`{name}" not in page] == []


if __name__ == "__main__":
    surface = {
        "names": sorted(wardcast.__all__),
        "functions": functions(),
        "commands": commands(),
        "outputs": {example: outputs(example) for example in [*EXAMPLES, *RESULTS]},
    }
    PINNED.write_text(json.dumps(surface, indent=2) + "\n", encoding="utf-8")
