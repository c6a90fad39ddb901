"""The app's forms: with an export, and with no data at all."""

from functools import partial

import polars as pl

from wardcast.messages import Language
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.sentences import name_in_words
from wardcast.questions.check.check import check
from wardcast.questions.form import MODEL, Contents, Question, Slot
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.site.beds import with_dated_beds
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, read_table


def _stays(source: Source, reading: Reading, lang: Language) -> Contents:
    found = check(
        source,
        site=reading.site.model_dump(by_alias=True),
        columns=reading.columns,
        date_format=reading.date_format,
        lang=lang,
    )
    units = {unit: name_in_words(unit) for unit in found.tables()["units"]["unit"] if unit != TOTAL}
    return Contents({"units": units}, found.notices, found.rejected)


def _capacity(source: Source, reading: Reading, lang: Language) -> Contents:
    table = read_table(source, CAPACITY_ROLES, reading, main=False)
    beds = table.valid_amounts("capacity", blanks=True)
    rows = pl.DataFrame([table.text("unit"), table.valid_dates("date", blanks=True), beds])
    known = rows.drop_nulls(["unit", "capacity"]).filter(pl.col("unit") != TOTAL)
    return Contents(describes=partial(with_dated_beds, rows=known.rows()))


STAYS = Slot("stays", STAY_ROLES, _stays, main=True, export=True, or_roles=COUNT_ROLES)
CAPACITY = Slot("capacity", CAPACITY_ROLES, _capacity)
_WITHOUT_ELECTIVES = ("scale_arrivals", "scale_stays", "close_beds")

FORM = Question(
    "overflow",
    "forecast",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, Slot("bookings", BOOKING_ROLES)),
    asks=("capacity", "as_of", "horizon", "country", "date_format", "repair", "hours"),
    varies=("scale_arrivals", "scale_stays", "scale_electives", "close_beds", "move_electives"),
    example="morning",
    template_example="hospital",
    daily=True,
)
#: Its model is written from a form.
NO_DATA = Question("no_data", "forecast", needs=(), asks=("horizon",), varies=_WITHOUT_ELECTIVES)
