"""The options that lay an epidemic on a forecast."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Annotated

from wardcast.questions.options import Option
from wardcast.results.result import Result

SurgeResults = Annotated[str | PathLike[str] | Result | None, Option(file=True, metavar="RESULTS")]
SurgeName = Annotated[str | None, Option(metavar="NAME")]
SurgeShare = Annotated[float | None, Option("percent", 1e-6, 1)]
SurgeGroups = Annotated[
    Sequence[str], Option("list", rows="groups", flag="--surge-group", metavar="NAME")
]
SurgeWards = Annotated[
    Mapping[str, float] | None,
    Option("percent", 0, 1, rows="units", flag="--surge-ward", metavar="UNIT=SHARE"),
]
