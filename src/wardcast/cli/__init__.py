"""The command line: each command passes its flags to the public function of its name."""

import click

from wardcast._version import __version__
from wardcast.cli.flags import Command
from wardcast.cli.serve import serve
from wardcast.cli.shell import Commands
from wardcast.questions import COMMANDS


@click.group(
    cls=Commands,
    commands=[*map(Command, COMMANDS), serve],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="wardcast")
def main() -> None:
    """How full each unit will be, how sure that is, and what to do about it.

    Start with: wardcast demo --out results
    """
