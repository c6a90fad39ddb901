"""What was guessed, repaired or set aside on the way to a result."""

import warnings
from dataclasses import dataclass
from typing import Any

from wardcast.messages import Language, Message


@dataclass(frozen=True)
class Notice:
    message: Message
    #: A warning may change a decision, so it stands at the top of the report.
    warning: bool = False

    def __str__(self) -> str:
        return str(self.message)


class Notices(list[Notice]):
    """Collects the notices of one run. They reach reports, so they never name a patient."""

    def note(self, key: str, /, **values: Any) -> None:
        self._add(Notice(Message(key, **values)))

    def warn(self, key: str, /, **values: Any) -> None:
        self._add(Notice(Message(key, **values), warning=True))

    def _add(self, notice: Notice) -> None:
        if notice not in self:
            self.append(notice)


class Caution(UserWarning):
    """What cannot wait for a result, or comes after it: a stalled cluster, a file that was kept."""

    def __init__(self, message: Message, lang: Language | None = None) -> None:
        super().__init__(message, lang)
        self.message, self.lang = message, lang

    def __str__(self) -> str:
        return self.message.render(self.lang or "en")


def caution(message: Message, lang: Language | None = None) -> None:
    warnings.warn(Caution(message, lang), stacklevel=3)
