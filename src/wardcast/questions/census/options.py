"""Options of every command that starts from stays or from a model."""

from collections.abc import Mapping
from typing import Annotated

from wardcast.questions.options import FILES, Option
from wardcast.tables.documents import DocumentSource
from wardcast.tables.sources.files import Source

Stays = Annotated[Source | None, FILES]
ModelFile = Annotated[DocumentSource | None, Option(file=True, metavar="MODEL")]
Capacity = Annotated[
    Source | Mapping[str, float] | None,
    Option("whole", most=10**6, rows="units", file=True, metavar="FILE"),
]
By = Annotated[str | None, Option(metavar="COLUMN")]
Hours = Annotated[
    Mapping[str, float] | None,
    Option("number", most=1e6, rows=("nursing",), metavar="ACTIVITY=HOURS", advanced=True),
]
PriorWorth = Annotated[float, Option("number", 0.001, 1e6, metavar="PATIENTS")]
