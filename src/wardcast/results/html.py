"""The report: one page with its charts drawn in, so it needs no script and no network."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from numbers import Real
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wardcast._version import __version__
from wardcast.messages import Language, Message, Text, render
from wardcast.messages.formatting import LocalFormatter
from wardcast.notices import Notice
from wardcast.results.board import Board
from wardcast.results.charts import draw_svg
from wardcast.results.page import Bullets, Figure, Grid, Section, Sketch

#: From a figure's name, the address of each kind of file that it can be saved as.
Links = Callable[[str], Mapping[str, str]]
#: Puts a text into words, which may be markup.
Say = Callable[[Text], str]


def templates_of(package: str) -> Environment:
    """A package's templates, in which users' text is escaped."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@cache
def _templates() -> Environment:
    templates = templates_of("wardcast.results")
    templates.tests.update(
        figure=lambda block: isinstance(block, Figure),
        sketch=lambda block: isinstance(block, Sketch),
        grid=lambda block: isinstance(block, Grid),
        bullets=lambda block: isinstance(block, Bullets),
        numeric=lambda value: isinstance(value, Real),
    )
    return templates


def report_html(
    title: Text,
    headlines: Sequence[Text],
    sections: Sequence[Section],
    notices: Sequence[Notice],
    lang: Language,
    board: Board | None = None,
) -> str:
    notes = [notice.message for notice in notices if not notice.warning]
    if notes:
        sections = [*sections, Section(Message("report.assumed"), [Bullets(notes)])]
    page = _templates().get_template("report.html")
    return page.render(
        _helpers(lang),
        title=title,
        headlines=headlines,
        warnings=[notice.message for notice in notices if notice.warning],
        sections=sections,
        board=board,
        folded=board is not None,
        version=__version__,
    )


def sections_html(
    sections: Sequence[Section],
    lang: Language,
    links: Links | None = None,
    say: Say | None = None,
    *,
    folded: bool = False,
) -> str:
    """A report's body, for a page that has its own top and the styles of `report_css`."""
    page = _templates().get_template("sections.html")
    return page.render(_helpers(lang, links, say), sections=sections, folded=folded)


def board_html(
    board: Board, warnings: Sequence[Text], lang: Language, links: Links, say: Say
) -> str:
    page = _templates().get_template("board.html")
    return page.render(_helpers(lang, links, say), board=board, warnings=warnings)


def report_css() -> str:
    return _templates().get_template("report.css").render() + "\n"


def _helpers(lang: Language, links: Links | None = None, say: Say | None = None) -> dict[str, Any]:
    def draw(figure: Figure | Sketch) -> Markup:
        """Both escape the text that they draw."""
        return Markup(
            figure.markup(lang) if isinstance(figure, Sketch) else draw_svg(figure.spec, lang)
        )

    plain = partial(render, lang=lang)
    return {
        "lang": lang,
        "message": Message,
        "say": say or plain,
        "plain": plain,
        "cell": LocalFormatter(lang).format_field,
        "draw": draw,
        "links": links,
    }
