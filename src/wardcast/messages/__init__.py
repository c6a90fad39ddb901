"""Every sentence that a user reads, in each language.

The files named `AREA.toml`, beside the code that uses them, hold the messages whose keys begin
``AREA.``, each with its `en` and `fr` text. Placeholders are those of `str.format`, with:

=========================  ==========================================================
``{n}``, ``{x:.1f}``       a number, as the language writes it
``{n:plain}``              as it is (a year, a row number)
``{p:percent}``            34%
``{p:chance}``             34%, but never "0%" or "100%"
``{p:odds}``               about 1 chance in 3
``{d}``, ``{d:weekday}``   3 March 2025; Monday 3 March
``{n:one|many}``           the word that agrees with n
``{role}``                 outside English, a column's role in words, unless in a flag
``{names}``                a list: "a, b and c"; ``{names:or}``; ``{names:quoted}``
=========================  ==========================================================
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

Language = Literal["en", "fr"]
LANGUAGES: tuple[Language, ...] = ("en", "fr")
# French puts a space beside these marks, at which a line must not break.
_SPACE_BY_A_MARK = re.compile(r"(?<=«) | (?=[»:;?!](?:\s|$)|»|%(?![A-Za-z]))")
_ROLE_IN_PROSE = re.compile(r'(?<!--column )(?<!--column ")\{role(?::quoted)?\}(?![=:])')


@cache
def catalogue_files() -> list[Path]:
    return sorted(Path(__file__).parents[1].rglob("*.toml"))


@cache
def catalogue(area: str) -> dict[str, dict[str, str]]:
    texts = (path.read_text(encoding="utf-8") for path in catalogue_files() if path.stem == area)
    return tomllib.loads("\n".join(texts))


@dataclass(frozen=True, init=False)
class Message:
    """A sentence not yet put into a language. Its values may be messages too."""

    key: str
    values: dict[str, Any]

    def __init__(self, key: str, /, **values: Any) -> None:
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "values", values)

    def render(self, lang: Language = "en") -> str:
        from wardcast.messages.formatting import LocalFormatter

        area, name = self.key.split(".", 1)
        template = _SPACE_BY_A_MARK.sub("\u00a0", catalogue(area)[name][lang])
        role = self.values.get("role")
        if lang != "en" and isinstance(role, str) and role in catalogue("app_roles"):
            label = Message("common.quoted", text=Message(f"app_roles.{role}")).render(lang)
            template = _ROLE_IN_PROSE.sub(label, template)
        return LocalFormatter(lang).vformat(template, (), self.values)

    def __str__(self) -> str:
        return self.render()


#: A message, or a user's own words, which are shown as they are.
Text = Message | str


def render(text: Text, lang: Language) -> str:
    return text.render(lang) if isinstance(text, Message) else text
