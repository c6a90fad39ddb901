"""Commands that serve every task."""

from typing import Any

import click

from wardcast.cli import flags
from wardcast.cli.shell import run
from wardcast.questions.example import EXAMPLES


@click.command()
@click.argument("name", type=click.Choice(EXAMPLES), default="hospital")
@flags.out
@flags.lang
def demo(**arguments: Any) -> None:
    """Run a synthetic example, and leave its inputs as templates."""
    run("demo", **arguments)


@click.command()
@click.argument("run_file", metavar="RUN_JSON")
@flags.out
def rerun(run_file: str, out: str | None, **execution: Any) -> None:
    """Repeat a run from its run.json."""
    run("rerun", out, run=run_file, **execution)


COMMANDS = (demo, rerun)
