"""A command's flags, made from the options of its function."""

from functools import cached_property, partial
from typing import Any

import click

from wardcast.cli.shell import run
from wardcast.messages import Message
from wardcast.questions import PARALLEL, function_named
from wardcast.questions.options import NUMBERS, Option, options_of

_METAVARS = {"date": "DATE", "whole": "N", "percent": "SHARE", "change": "FACTOR"}


class Command(click.Command):
    """Imports its function only when it is chosen, so that the list of commands shows at once."""

    def __init__(self, name: str) -> None:
        about = str(Message(f"options.about_{name}"))
        super().__init__(name, callback=partial(run, name), help=about)
        del self.params

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        options = options_of(function_named(str(self.name))).values()
        self.epilog = "\n\n".join(f"{o.name.upper()}: {o.help}" for o in options if o.positional)
        out = click.Option(["--out"], metavar="DIR", help=str(Message("options.out_help")))
        spreading = [
            click.Option(
                ["--workers"], type=int, metavar="N", help=str(Message("options.workers_help"))
            ),
            click.Option(
                ["--scheduler"], metavar="ADDRESS", help=str(Message("options.dask_help"))
            ),
        ]
        return [out, *map(_parameter, options), *(spreading if self.name in PARALLEL else ())]


def _parameter(option: Option) -> click.Parameter:
    shared: dict[str, Any] = {"required": option.required}
    if option.default not in (None, ()):
        shared["default"] = option.default
    pairs = option.rows is not None and option.kind != "list" and not option.file
    if option.kind == "choice" and not pairs:
        shared["type"] = click.Choice(list(option.choices))
    elif option.kind in NUMBERS and not (pairs or option.file or option.words):
        shared["type"] = int if option.kind == "whole" else float
    if option.several:
        return click.Argument([option.name], nargs=-1, callback=_one_or_more, **shared)
    if option.positional:
        return click.Argument([option.name], **shared)
    if pairs:
        shared |= {"multiple": True, "callback": _pairs}
    elif option.kind == "list":
        shared |= {"multiple": True, "callback": lambda _, __, given: [*given] or option.default}
    hints = [option.help]
    if option.kind in ("percent", "change"):
        hints.append(Message(f"options.writing_{option.kind}"))
    if "multiple" in shared:
        hints.append(Message("options.repeatable"))
    metavar, words = option.metavar or _METAVARS.get(option.kind), " ".join(map(str, hints))
    return click.Option([option.flag, option.name], metavar=metavar, help=words, **shared)


def _pairs(context: click.Context, flag: click.Parameter, values: tuple[str, ...]) -> Any:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f'"{value}" must be written {flag.metavar}')
    return dict(value.split("=", 1) for value in values) or None


def _one_or_more(context: click.Context, argument: click.Parameter, files: tuple[str, ...]) -> Any:
    return list(files) if len(files) > 1 else next(iter(files), None)
