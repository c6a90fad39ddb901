"""The columns of a table of stays, and the headers that hospitals give them."""

from wardcast.tables.roles import Role

# A whole moment comes before a date, and a date before what may be only the time of day.
_DATED = ("{} datetime", "{} dttm", "{} timestamp", "{} date and time", "date et heure {}",
          "date heure {}", "{} date", "date of {}", "date {}", "{} dt", "dt {}", "{} at",
          "{} on")  # fmt: skip
_BARE = ("{}", "{} day", "{} time")


def _moments(of_unit: str, of_hospital: str) -> tuple[str, ...]:
    """Moves in and out of a unit come first: a table that has them also has the hospital's."""
    tiers = (of_unit.split("|"), of_hospital.split("|"))
    return tuple(f.format(stem) for stems in tiers for f in (*_DATED, *_BARE) for stem in stems)


STAY_ROLES = (
    Role(
        "start",
        _moments(
            "unit start|unit in|unit admission|unit admit|ward start|ward in|ward admission"
            "|ward admit|entrée UM|d'entrée UM|entrée unité|d'entrée dans l'unité|start|in",
            "admission|admit|admitted|adm|admi|entry|d'entrée|entrée|d'admission|de début|début"
            "|début séjour|de début de séjour|d'entrée séjour|hospital admission|arrival",
        ),
        required=True,
    ),
    Role(
        "end",
        _moments(
            "unit end|unit out|unit discharge|ward end|ward out|ward discharge|sortie UM"
            "|de sortie UM|sortie unité|de sortie de l'unité|end|out",
            "discharge|discharged|disch|dis|exit|de sortie|sortie|de fin|fin|fin séjour"
            "|de fin de séjour|de sortie séjour|de congé|congé|de départ|hospital discharge"
            "|departure",
        ),
        required=True,
    ),
    Role(
        "stay",
        ("stay id", "stay number", "stay no", "encounter", "encounter id", "encounter number",
         "admission id", "admission number", "visit id", "visit number", "spell id",
         "spell number", "hadm id", "séjour", "numéro de séjour", "numéro séjour", "n° de séjour",
         "n° séjour", "no séjour", "num séjour", "id séjour", "identifiant séjour",
         "identifiant du séjour", "NDA", "IEP"),
    ),
    Role(
        "unit",
        ("unit name", "ward", "ward name", "care unit", "nursing unit", "unit code", "ward code",
         "department", "department name", "dept", "unité", "unité de soins", "unité médicale",
         "unité fonctionnelle", "libellé unité", "libellé UF", "UF", "UM", "service"),
    ),
    Role("state", ("état",)),
    Role("group", ("diagnosis", "admission type", "groupe", "diagnostic", "type d'admission")),
    Role("elective", ("is elective", "planned", "programmé", "programmée", "électif")),
    Role(
        "outcome",
        ("disposition", "discharge disposition", "discharge destination", "discharge location",
         "mode de sortie", "mode sortie", "issue"),
    ),
)  # fmt: skip
