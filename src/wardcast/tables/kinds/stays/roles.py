"""The columns of a table of stays, and the headers that hospitals give them."""

from wardcast.tables.kinds.stays.choosing.chooser import CHOOSER
from wardcast.tables.roles import Role

# A whole moment comes before a date, and a date before what may be only the time of day.
_DATED = ("{} datetime", "{} dttm", "{} timestamp", "{} date and time", "date et heure {}",
          "date heure {}", "{} date", "date of {}", "date {}", "{} dt", "dt {}", "{} at",
          "{} on")  # fmt: skip
_BARE = ("{}", "{} day", "{} time")


def _moments(*stems_by_rank: str) -> tuple[str, ...]:
    """Moves in and out of a unit come first: a table that has them also has the hospital's."""
    tiers = [stems.split("|") for stems in stems_by_rank]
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
        chooser=CHOOSER,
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
    Role(
        "patient",
        ("patient id", "patient number", "patient no", "pat id", "person id", "subject id", "MRN",
         "medical record number", "hospital no", "hospital number", "NHS number", "IPP", "NIP",
         "numéro de patient", "n° patient", "id patient", "identifiant patient"),
        incidental=True,
    ),
    Role(
        "expected_end",
        ("EDD", *_moments(
            "expected end|expected discharge|estimated discharge|planned discharge"
            "|predicted discharge|anticipated discharge|sortie prévue|de sortie prévue"
            "|de sortie prévisionnelle|prévisionnelle de sortie|prévue de sortie",
        ), "expected date of discharge", "estimated date of discharge"),
        incidental=True,
    ),
    Role("age", ("age at admission", "age on admission", "âge à l'entrée"), incidental=True),
    Role("sex", ("gender", "sexe"), incidental=True),
)  # fmt: skip
