"""Run a shipped example."""

import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Annotated

from wardcast.messages import Message
from wardcast.notices import Notice
from wardcast.questions import EXAMPLES, function_named
from wardcast.questions.example import Example
from wardcast.questions.options import Lang, Option, options_of
from wardcast.results.result import Result

_Name = Annotated[str, Option("choice", choices=tuple(EXAMPLES), flag="demo")]


def load_example(name: str) -> Example:
    return import_module(f"wardcast.questions.{EXAMPLES[name]}").example()


def demo(name: _Name = "hospital", *, lang: Lang = "en") -> Result:
    """Run a synthetic example. Saving its result also saves its inputs, to serve as templates."""
    example = load_example(options_of(demo)["name"].checked(name))
    with tempfile.TemporaryDirectory() as folder:
        for file, content in example.files.items():
            Path(folder, file).write_bytes(content)
        inputs = {argument: Path(folder, file) for argument, file in example.inputs.items()}
        result: Result = function_named(example.command)(**inputs, **example.options, lang=lang)
    assert result._run is not None
    beside_results = {
        argument: {"path": example.inputs[argument], "sha256": entry["sha256"]}
        for argument, entry in result._run.inputs.items()
    }
    return replace(
        result,
        notices=(Notice(Message("run.synthetic"), warning=True), *result.notices),
        _run=replace(result._run, inputs=beside_results),
        _attachments=example.files,
    )
