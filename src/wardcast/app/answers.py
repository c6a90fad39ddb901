"""Put a question to its public function, and then a what-if."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wardcast.app import pathway_form
from wardcast.app.fields import arguments_of, said
from wardcast.app.forms import NO_DATA
from wardcast.app.inputs import Inputs, Look
from wardcast.errors import InputError
from wardcast.messages import Language, Message, Text
from wardcast.notices import Notice
from wardcast.progress import announce
from wardcast.questions import function_named
from wardcast.questions.form import Question, Typed
from wardcast.results.charts import remembering_drawings
from wardcast.results.html import sections_html
from wardcast.results.page import Figure, Section
from wardcast.results.result import Result

#: Writes a file among the visitor's own, given its name and content.
Keep = Callable[[str, bytes], Path]
_MOST_DRAWINGS = 60


@dataclass(frozen=True)
class Answer:
    inputs: Inputs
    arguments: Mapping[str, Any]
    baseline: Result
    #: What was noticed before the function was called.
    notices: Sequence[Notice] = ()
    what_if: Result | None = None
    #: The what-if in words, for a result that does not say it itself.
    changes: Sequence[Message] = ()
    #: Charts already drawn, so that a what-if draws only its own.
    drawings: dict[str, str] = field(default_factory=dict)

    def shown(self, lang: Language) -> Result:
        """The result that the page and the downloads hold."""
        result = self.what_if or self.baseline
        assert result._run
        run = replace(result._run, options={**result._run.options, "lang": lang})
        return replace(result, lang=lang, notices=(*self.notices, *result.notices), _run=run)

    def html(self, sections: Sequence[Section], lang: Language, **how: Any) -> str:
        with remembering_drawings(self.drawings):
            return sections_html(sections, lang, **how)

    def draw_ahead(self, lang: Language) -> None:
        """Those charts that are slow to draw, while the visitor is still shown progress."""
        blocks = (block for part in self.shown(lang)._sections(lang) for block in part.blocks)
        self.html([Section("", [block for block in blocks if isinstance(block, Figure)])], lang)

    def what_if_headlines(self) -> list[Message]:
        """A result that holds its own what-if goes on to repeat the baseline, shown here apart."""
        assert self.what_if
        lines = list(self.what_if._headlines())
        if not hasattr(self.what_if, "what_if"):
            return [Message("app.changes", changes=list(self.changes)), *lines]
        repeated = [*self.baseline._headlines(), Message("forecast.baseline")]
        return [line for line in lines if line not in repeated] or lines

    def unit_names(self) -> dict[str, Mapping[str, Text]]:
        units = getattr(self.baseline, "model", {}).get("units", ())
        return {"units": {unit: unit for unit in units}}


def answer(question: Question, inputs: Inputs, look: Look, keep: Keep, lang: Language) -> Answer:
    _check_given(question, inputs)
    given = {
        s.argument or s.name: inputs.source(s) for s in question.slots if s.name in inputs.files
    }
    typed = [each for each in (*question.fields, *question.spares) if each.name not in given]
    arguments: dict[str, Any] = arguments_of(typed, inputs.typed, look.names) | given
    if look.columns:
        arguments["columns"] = dict(look.columns)
    site = question.borrows(inputs.whole_site(question, {}), inputs.typed).model_dump(
        mode="json", exclude_defaults=True, by_alias=True
    )
    if site.keys() != {"format"} and any(each.name == "site" for each in question.options):
        arguments["site"] = site
    notices = [Notice(Message("run.synthetic"), warning=True)] if inputs.synthetic else []
    if question in NO_DATA:
        text = pathway_form.model_text(inputs.typed, lang, pathway_form.columns_of(question))
        arguments["model"] = keep("model.yaml", text.encode())
        notices.append(Notice(Message("app.from_form"), warning=True))
    announce(Message("app.working"))
    result = function_named(question.function)(**arguments, lang=lang)
    return Answer(inputs, arguments, result, notices)


def with_what_if(question: Question, base: Answer, typed: Typed) -> Answer:
    changes = arguments_of(question.what_ifs, typed, base.unit_names())
    if not changes:
        return replace(base, what_if=None)
    announce(Message("app.working"))
    if hasattr(base.baseline, "what_if"):
        changed = base.baseline.what_if(**changes)
    else:
        function = function_named(question.function)
        changed = function(**{**base.arguments, **changes}, lang=base.baseline.lang)
    # Only the baseline's drawings can serve again, and they were made first.
    kept = dict(list(base.drawings.items())[:_MOST_DRAWINGS])
    words = [said(each, typed[each.name]) for each in question.what_ifs if each.name in typed]
    return replace(base, what_if=changed, changes=words, drawings=kept)


def _check_given(question: Question, inputs: Inputs) -> None:
    missing = [s.label for s in question.needs if not {s.name, s.argument} & inputs.files.keys()]
    if missing and not (question.any_one and len(missing) < len(question.needs)):
        raise InputError(Message("app.file_needed", name=missing[0]))
