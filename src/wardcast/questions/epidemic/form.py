"""The app's form."""

from wardcast.messages import Language, Message
from wardcast.questions.form import Contents, Question, Slot
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.series import ONLY_REGION, REGION, SERIES_ROLES, read_series
from wardcast.tables.kinds.series_extras import POPULATION_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


def _series(source: Source, reading: Reading, lang: Language) -> Contents:
    series = read_series(source, reading)
    whole = Message("options.whole_region")
    regions = {name: whole if name == ONLY_REGION else name for name in series.rows}
    names = {} if "population" in series.table else {"regions": regions}
    return Contents(names, reading.notices, reading.rejected_rows())


_ADVANCED = (
    "as_of",
    "horizon",
    "date_format",
    "repair",
    "counts",
    "week_date",
    "incomplete_days",
    "window",
)

FORM = Question(
    "epidemic",
    "epidemic",
    needs=(Slot("series", SERIES_ROLES, _series, main=True),),
    extras=(
        Slot("population", POPULATION_ROLES),
        Slot("capacity", (*CAPACITY_ROLES, REGION), wording="epidemic_capacity"),
        Slot("scenarios"),
        Slot("model", wording="care_pathway"),
    ),
    asks=("population", "capacity", "pathogen", *_ADVANCED),
    varies=("rt", "rt_factor", "since", "stay"),
    example="epidemic",
)
