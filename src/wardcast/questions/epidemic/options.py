"""Options of every command that fits transmission to a series."""

from collections.abc import Sequence
from typing import Annotated

from wardcast.epidemics.setups import PRESETS
from wardcast.questions.options import FILE, Option, choice
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.series import COUNTS, ONLY_REGION, WEEK_DATES
from wardcast.tables.kinds.series_extras import Population
from wardcast.tables.sources.files import Source

People = Annotated[
    Population | None,
    Option("whole", 100, rows="regions", lone_row=ONLY_REGION, file=True, metavar="N|FILE"),
]
Disease = Annotated[
    DocumentSource, Option(choices=("covid-19", "influenza", "rsv"), file=True, metavar="NAME|FILE")
]
Preset = Annotated[str, choice(PRESETS)]
Care = Annotated[DocumentSource | None, Option(file=True, metavar="MODEL", wording="care_pathway")]
Completeness = Annotated[Source | Sequence[float] | None, FILE]
IncompleteDays = Annotated[int | None, Option("whole", most=60, advanced=True)]
Counts = Annotated[str, choice(COUNTS, advanced=True)]
WeekDate = Annotated[str, choice(WEEK_DATES, advanced=True)]
