"""Who waits for an elective admission: a row for each patient, or a count for each pathway."""

import re
from collections.abc import Mapping

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds.demand import UNIT
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.cells import plain_name

PATHWAY = Role(
    "pathway",
    ("group", "diagnosis", "procedure", "specialty", "speciality", "parcours", "groupe",
     "diagnostic", "intervention", "spécialité"),
)  # fmt: skip
WARD = Role("unit", (*UNIT.usual_headers, "admitting ward", "intended ward"))
WAITING_ROLES = (
    PATHWAY,
    Role("waiting", ("count", "patients", "en attente", "nombre", "effectif")),
    Role("ready", ("ready from", "available from", "disponible le", "disponible à partir du")),
    WARD,
    Role(
        "due",
        ("due by", "due date", "deadline", "target date", "breach date", "treat by", "admit by",
         "latest date", "guarantee date", "échéance", "date d'échéance", "date limite",
         "date cible", "avant le", "à opérer avant le"),
    ),
    Role(
        "priority",
        ("urgency", "clinical priority", "priority code", "urgency category", "urgent",
         "priorité", "urgence", "degré d'urgence"),
    ),
)  # fmt: skip

_MOST_PATIENTS = 10**6
_RANKS = {
    word: rank
    for rank, words in {
        0: "emergency immediate veryurgent immediat tresurgent",
        1: "urgent urgente cancer 2ww twoweekwait high haute elevee prioritaire yes oui y true a",
        2: "soon semiurgent semiurgente expedited medium moyenne b",
        3: "routine normal normale standard elective electif planned programme nonurgent "
        "nonurgente noturgent low basse faible no non n false c",
        4: "d",
    }.items()
    for word in words.split()
}
_NUMBERED = re.compile(r"(?:p|cat|category|categorie|priority|priorite|niveau)?(\d)([a-c]?)(.*)")


def read_waiting(
    source: Source | Mapping[str, int], reading: Reading
) -> tuple[pl.DataFrame, Table]:
    """`pathway, unit, waiting, ready, due, priority`, then the priority's `rank` and the `row`."""
    if isinstance(source, Mapping):
        counts = [str(count) for count in source.values()]
        source = pl.DataFrame({"pathway": list(map(str, source)), "waiting": counts})
    table = read_table(source, WAITING_ROLES, reading, main=False)
    if "waiting" in table:
        people = table.valid_amounts("waiting", whole=True)
        too_many = people.cum_sum() > _MOST_PATIENTS
        table.refuse(too_many, "waiting", Message("admissions.too_many", most=_MOST_PATIENTS))
    else:
        people = pl.Series("waiting", [1] * len(table))
        reading.notices.note("admissions.row_a_patient", source=table.name, count=len(table))
    rows = pl.DataFrame(
        [
            *pathway_and_unit(table),
            people.cast(pl.Int64),
            *(table.valid_dates(role, blanks=True) for role in ("ready", "due")),
            table.text("priority"),
            _ranks(table),
            table.raw.origins["row"].cast(pl.Int64),
        ]
    )
    unused = [header for header in table.cells.columns if header not in table.headers.values()]
    if unused and not ("due" in table and "priority" in table):
        reading.notices.note("admissions.unused_columns", source=table.name, headers=unused)
    return rows, table


def pathway_and_unit(table: Table) -> tuple[pl.Series, pl.Series]:
    """Each row has one of them at least."""
    if "pathway" not in table and "unit" not in table:
        about = {"source": table.name, "role": "pathway", "headers": table.cells.columns}
        raise InputError(Message("tables.missing_column", **about))
    pathway, unit = table.text("pathway"), table.text("unit")
    role = "pathway" if "pathway" in table else "unit"
    table.refuse(pathway.is_null() & unit.is_null(), role, Message("tables.required"))
    return pathway, unit


def _ranks(table: Table) -> pl.Series:
    """The lower, the more urgent. A blank ranks with the least urgent, or as routine."""
    names = table.text("priority")
    ranks = {name: _rank(name) for name in names.drop_nulls().unique(maintain_order=True)}
    known = {name: rank for name, rank in ranks.items() if rank is not None}
    for name in ranks:
        if name not in known:
            table.refuse(names == name, "priority", Message("admissions.not_a_priority"))
    if len(set(known.values())) > 1:
        order = sorted(known, key=lambda name: (known[name], name))
        table.reading.notices.note("admissions.priority_order", names=order)
    last = max([*known.values(), _RANKS["routine"]])
    return pl.Series("rank", [known.get(name, last) for name in names], pl.Float64)


def _rank(name: str) -> float | None:
    plain = plain_name(name)
    if (numbered := _NUMBERED.fullmatch(plain)) and not plain.startswith("2w"):
        number, letter, rest = numbered.groups()
        if not rest[:1].isdigit():
            return int(number) + (" abc".index(letter) / 10 if letter and not rest else 0)
    return _RANKS.get(plain)
