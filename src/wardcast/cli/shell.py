"""Run a public function for the terminal: results on stdout, all else on stderr."""

import gc
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click

from wardcast.cli.stopping import before_stopping, stopping_on_interrupt
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Caution
from wardcast.parallel import execution
from wardcast.progress import announce, listening
from wardcast.questions import function_named
from wardcast.tables.sources.addresses import may_hold_password

# Names come from users' files, and must not be able to drive the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# For consoles that lack these, where a "?" inside a number would mislead.
_PLAINER = str.maketrans(
    {"\u202f": " ", "\u00a0": " ", "−": "-", "–": "-", "’": "'", "…": "...", "œ": "oe"}
)
#: Where, under --out, a run with --by keeps its finished parts until all are saved.
_FINISHED_PARTS = ".wardcast-resume"


class Commands(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta["words"] = list(args)
        # Importing and compiling make millions of objects that last, and looking among them for
        # garbage at the usual pace takes a tenth of a run.
        gc.set_threshold(100_000, 20, 20)
        # The app must unwind, to erase what was uploaded.
        ctx.with_resource(nullcontext() if args[0] == "serve" else stopping_on_interrupt())
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """Click quotes a word that is out of place, and it may be a database's address."""
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            for word in filter(may_hold_password, ctx.meta.get("words", ())):
                value = word.partition("=")[2] if word.startswith("--") else word
                for form in filter(None, (value, repr(value)[1:-1])):
                    error.message = error.message.replace(form, "***")  # type: ignore[misc]
            raise


def run(function: str, /, out: str | None, **arguments: Any) -> None:
    from wardcast.results.output import restore_interrupted

    lang: Language = arguments.get("lang", "en")
    resume = None if out is None else Path(out, _FINISHED_PARTS)
    how = {name: arguments.pop(name, None) for name in ("workers", "scheduler")}
    with reporting_errors(lang), _cautions(lang), _progress(lang), execution(**how, resume=resume):
        if out is not None:
            restore_interrupted(Path(out))
        result = function_named(function)(**arguments)
        lang = result.lang
        if resume is not None:
            announce(Message("common.writing"))
            result = result._following(Path(str(out)))
            report = result.save(out)
            shutil.rmtree(resume, ignore_errors=True)
    for notice in sorted(result.notices, key=lambda notice: notice.warning):
        kind = "common.warning" if notice.warning else "common.note"
        say(Message(kind, text=notice.message).render(lang), err=True)
    say(result.summary())
    if out is not None:
        say(Message("common.written", report=str(report)).render(lang), err=True)


def say(text: str, *, err: bool = False) -> None:
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_PLAINER)
    click.echo(_CONTROL.sub("?", text).encode(encoding, "replace").decode(encoding), err=err)


@contextmanager
def reporting_errors(lang: Language) -> Iterator[None]:
    """Exit 2 on bad input and 1 on anything else, with a message in place of a traceback."""
    try:
        yield
    except InputError as error:
        say(Message("common.error", text=error.render(lang)).render(lang), err=True)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("WARDCAST_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}"
        say(Message("common.unexpected", cause=cause).render(lang), err=True)
        sys.exit(1)


@contextmanager
def _cautions(lang: Language) -> Iterator[None]:
    with warnings.catch_warnings(action="always", category=Caution):
        usual = warnings.showwarning

        def show(warning: Warning | str, *where: Any, **more: Any) -> None:
            if not isinstance(warning, Caution):
                return usual(warning, *where, **more)
            words = Message("common.warning", text=warning.message)
            return say(words.render(warning.lang or lang), err=True)

        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _progress(lang: Language) -> Iterator[None]:
    if not sys.stderr.isatty():
        # A log gets each task once, without a bar.
        seen: set[str] = set()

        def log(task: Message, done: int, total: int | None) -> None:
            if task.key not in seen:
                seen.add(task.key)
                say(f"{task.render(lang)}...", err=True)

        with listening(log):
            yield
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        line = bar.add_task("", total=None)

        def show(task: Message, done: int, total: int | None) -> None:
            words = _CONTROL.sub("?", task.render(lang))
            bar.update(line, description=words, completed=done, total=total or 1)

        with listening(show), before_stopping(lambda: bar.console.show_cursor(True)):
            yield
