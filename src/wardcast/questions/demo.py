"""Run a shipped example."""

import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import wardcast
from wardcast.messages import Language, Message
from wardcast.notices import Notice
from wardcast.questions.example import EXAMPLES, Example
from wardcast.questions.options import check_choice
from wardcast.results.result import Result


def load_example(name: str) -> Example:
    check_choice(name, "demo", EXAMPLES)
    return import_module(f"wardcast.examples.{name}").example()


def demo(name: str = "hospital", *, lang: Language = "en") -> Result:
    """Run a synthetic example. Saving its result also saves its inputs, to serve as templates."""
    example = load_example(name)
    with tempfile.TemporaryDirectory() as folder:
        for file, content in example.files.items():
            Path(folder, file).write_bytes(content)
        inputs = {argument: Path(folder, file) for argument, file in example.inputs.items()}
        result: Result = getattr(wardcast, example.command)(**inputs, **example.options, lang=lang)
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
