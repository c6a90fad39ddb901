"""The command that starts the browser app."""

import sys

import click

from wardcast.cli.shell import reporting_errors
from wardcast.messages import LANGUAGES, Language


@click.command()
@click.option(
    "--port", type=int, metavar="N", help="By default 8765, or any free port if that is taken."
)
@click.option(
    "--browser/--no-browser", default=None, help="Open the page; by default, from a terminal."
)
@click.option("--max-upload", type=float, default=200, metavar="MB", help="Largest file accepted.")
@click.option("--lang", type=click.Choice(LANGUAGES), help="By default that of the browser.")
def serve(port: int | None, browser: bool | None, max_upload: float, lang: Language | None) -> None:
    """Ask the same questions in a browser, on this machine only."""
    from wardcast.app.serve import serve

    with reporting_errors(lang or "en"):
        opening = sys.stdout.isatty() if browser is None else browser
        serve(port, browser=opening, max_upload=max_upload, lang=lang)
