"""The columns of a table of enrolment, and the headers that ministries give them."""

import re
from collections.abc import Mapping, Sequence

from wardcast.tables.kinds.capacity import SCHOOL_PLACES
from wardcast.tables.kinds.enrolment.grades import grade_in_header
from wardcast.tables.kinds.enrolment.years import year_in_header
from wardcast.tables.roles import Role
from wardcast.tables.values.cells import plain_name
from wardcast.tables.wide import Across, WideWanted

_SCHOOLS = ("school", "sch", "schl", "campus", "building", "bldg", "site", "location",
            "institution", "establishment", "organization", "organisation", "org", "entity",
            "attendance center")  # fmt: skip
_ECOLES = ("école", "établissement", "collège", "lycée")
_DISTRICTS = ("district", "school district", "dist", "LEA", "corp", "corporation", "division",
              "system", "school board", "board", "planning area", "local authority", "LA",
              "SAU")  # fmt: skip
_SECTEURS = ("secteur", "circonscription", "centre de services scolaire", "commission scolaire",
             "conseil scolaire", "commune")  # fmt: skip
#: Units that do not close: one that lacks a year has only not reported it.
AREAS = ("région", "country", "académie", "pays", "province", "département")


def _names(english: Sequence[str], french: Sequence[str]) -> tuple[str, ...]:
    forms = ("nom {}", "nom de l'{}", "nom du {}", "nom de la {}", "libellé {}")
    named = (*(f"{word} name" for word in english), *(f.format(w) for w in french for f in forms))
    return (*named, *english, *french)


def _numbers(english: Sequence[str], french: Sequence[str]) -> tuple[str, ...]:
    """The bare word comes last: it holds the number where another column holds the name."""
    ends = ("number", "code", "id", "no", "num", "nbr", "IRN")
    forms = ("numéro {}", "numéro de l'{}", "n° {}", "code {}", "code de l'{}", "code du {}")
    return (
        *(f"{word} {end}" for word in english for end in ends),
        *(form.format(word) for word in french for form in forms),
    )


ENROLMENT_ROLES = (
    Role(
        "year",
        ("school year", "academic year", "année scolaire", "année", "rentrée", "rentrée scolaire",
         "time period", "SY", "fiscal year", "end year"),
        required=True,
    ),
    Role(
        "grade",
        ("grade level", "year group", "level", "class", "niveau", "classe", "année d'études",
         "grade name", "grade code", "NC year", "NCY", "national curriculum year", "year level"),
        required=True,
    ),
    Role(
        "enrolment",
        ("enrollment", "enrolled", "pupils", "students", "effectif", "effectifs", "élèves",
         "inscrits", "nombre d'élèves", "number of pupils", "number of students", "student count",
         "enrollment count", "all students", "headcount", "membership", "total enrollment",
         "total enrolment", "total students", "number on roll", "pupils on roll", "on roll", "NOR",
         "roll", "pupil count", "nb élèves", "nb d'élèves", "count", "total"),
        required=True,
    ),
    Role("repeaters", ("repeating", "redoublants", "redoublement")),
    Role("graduates", ("completers", "diplômés", "admis")),
    Role("unit", (*_names(_SCHOOLS, _ECOLES), "patronyme", "name", "nom", *AREAS)),
    Role(
        "number",
        (*_numbers(_SCHOOLS, _ECOLES), "UAI", "URN", "NCES school id", "NCESSCH", "CDS code",
         "BEDS code", "state location id", "RCDTS", "school"),
    ),
    Role("district", _names(_DISTRICTS, _SECTEURS)),
    Role("district_number", (*_numbers(_DISTRICTS, _SECTEURS), "AUN", "LEAID")),
    Role(
        "group",
        ("social group", "sex", "gender", "groupe", "sexe", "milieu", "subgroup", "student group",
         "subgroup name", "reporting category"),
    ),
    Role(
        "total",
        ("total enrollment", "total enrolment", "total students", "total pupils", "grand total",
         "school total", "all grades", "nombre total d'élèves", "effectif total", "total élèves",
         "number on roll", "NOR"),
    ),
    Role("places", SCHOOL_PLACES),
)  # fmt: skip
_SCHOOL = "(?!.*(district|type|year))(.*(school|campus|building|ecole|etablissement).*)"
_DISTRICT = "(?!.*(type|level))(.*(district|corporation|circonscription).*|.*lea|.*sau)"
_NAME, _NUMBER = "(name|nom)", "(code|id|number|num|no|numero)"
#: Such as "Attending School Name".
LOOSE_HEADERS = {
    "unit": f"{_SCHOOL}{_NAME}|{_NAME}{_SCHOOL}",
    "number": f"{_SCHOOL}{_NUMBER}|{_NUMBER}{_SCHOOL}",
    "district": f"{_DISTRICT}{_NAME}|{_NAME}{_DISTRICT}",
    "district_number": f"{_DISTRICT}{_NUMBER}|{_NUMBER}{_DISTRICT}",
    "year": ".*(school|academic|reporting|collection)year.*",
    "total": r"(total|pk12|k12|prek12)(total|enrol+ment|pk12|k12|prek12|count|students)+",
}
_OF_PUPILS = re.compile(r"school(name|year)?|(nom(del)?)?ecole|.*(pupils|eleves|scolaire|onroll)")
ENROLMENT_LAYOUTS = (
    Across("grade", "enrolment", grade_in_header),
    Across("year", "enrolment", year_in_header),
)


def enrolment_wanted(columns: Mapping[str, str], also: Sequence[str] = ()) -> WideWanted:
    return WideWanted(
        ENROLMENT_ROLES,
        columns,
        also=also,
        across=ENROLMENT_LAYOUTS,
        titled=["year"],
        loosely=LOOSE_HEADERS,
    )


def is_enrolment(headers: Sequence[str], columns: Mapping[str, str]) -> bool:
    """Whether it has a column for each grade, or two of grades, pupils and repeaters."""
    wanted = enrolment_wanted(columns)
    found = wanted.guess(headers)
    if "date" in map(plain_name, headers) and not {"year", "unit"} & found.keys():
        return False  # Such as a column for each of the wards 3, 4 and 5.
    return wanted.fits(headers) or sum(r in found for r in ("grade", "enrolment", "repeaters")) > 1


def speaks_of_pupils(headers: Sequence[str]) -> bool:
    return any(_OF_PUPILS.fullmatch(plain_name(header)) for header in headers)
