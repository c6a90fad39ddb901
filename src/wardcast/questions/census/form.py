"""The app's forms: with an export, and with no data at all."""

from wardcast.messages import Language
from wardcast.population.model.file import TOTAL
from wardcast.questions.check.check import check
from wardcast.questions.form import MODEL, Contents, Question, Slot
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


def _stays(source: Source, reading: Reading, lang: Language) -> Contents:
    found = check(source, columns=reading.columns, date_format=reading.date_format, lang=lang)
    units = {unit: unit for unit in found.units["unit"] if unit != TOTAL}
    return Contents({"units": units}, found.notices, found.rejected)


STAYS = Slot("stays", STAY_ROLES, _stays, main=True)
CAPACITY = Slot("capacity", CAPACITY_ROLES)
_WITHOUT_ELECTIVES = ("scale_arrivals", "scale_stays", "close_beds")

FORM = Question(
    "overflow",
    "forecast",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, Slot("bookings", BOOKING_ROLES)),
    asks=("capacity", "as_of", "horizon", "country", "date_format", "hours"),
    varies=("scale_arrivals", "scale_stays", "scale_electives", "close_beds", "move_electives"),
    example="hospital",
)
#: Its model is written from a form.
NO_DATA = Question("no_data", "forecast", needs=(), asks=("horizon",), varies=_WITHOUT_ELECTIVES)
