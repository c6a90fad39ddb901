"""The app's form."""

from dataclasses import replace

from wardcast.errors import InputError
from wardcast.messages import Language
from wardcast.population.schools.model import unit_names
from wardcast.population.schools.standing import standing_of
from wardcast.questions.form import MODEL, Contents, Question, Slot
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.enrolment.births import BIRTH_ROLES
from wardcast.tables.kinds.enrolment.reading import read_enrolment
from wardcast.tables.kinds.enrolment.roles import ENROLMENT_ROLES, enrolment_wanted
from wardcast.tables.preview import preview_wide
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

#: For more schools than this, places come in a file and are not typed.
_MOST_TYPED = 60


def _open_schools(source: Source, reading: Reading, lang: Language) -> Contents:
    table = read_enrolment(source, reading)
    pairs = zip(unit_names(table), standing_of(table).open, strict=True)
    names = {name: name for name, is_open in pairs if is_open}
    typed = names if len(names) <= _MOST_TYPED else {}
    return Contents({"units": typed}, reading.notices, reading.rejected_rows())


def _holds_one_year(source: Source) -> bool:
    try:
        return len(read_enrolment(source, Reading()).years) == 1
    except InputError:
        return False


_ENROLMENT = Slot(
    "enrolment",
    ENROLMENT_ROLES,
    _open_schools,
    main=True,
    argument="stays",
    preview=lambda source, columns: preview_wide(source, enrolment_wanted(columns)),
    is_part=_holds_one_year,
)
FORM = Question(
    "schools",
    "forecast",
    needs=(
        _ENROLMENT,
        MODEL,
    ),
    extras=(
        Slot("capacity", CAPACITY_ROLES, wording="school_places"),
        Slot("population", [replace(BIRTH_ROLES[0], required=False)], wording="children"),
    ),
    any_one=True,
    asks=("horizon", "class_size", "teachers_per_class", "capacity"),
    varies=("scale_arrivals",),
    shows={
        "horizon": {"wording": "years_ahead", "advanced": False, "default": None},
        "capacity": {"wording": "places"},
        "scale_arrivals": {"wording": "entrants"},
    },
    example="schools",
    usual={"horizon": "5"},
)
