"""Who waits for an elective admission: a row for each patient, or a count for each pathway."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, read_table

WAITING_ROLES = (
    Role(
        "pathway",
        ("group", "diagnosis", "procedure", "parcours", "groupe", "diagnostic", "intervention"),
        required=True,
    ),
    Role("waiting", ("count", "patients", "en attente", "nombre", "effectif")),
    Role("ready", ("ready from", "available from", "disponible le", "disponible à partir du")),
)


def read_waiting(
    source: Source | Mapping[str, int],
    pathways: Sequence[str],
    dates: Sequence[date],
    reading: Reading,
) -> dict[str, Floats]:
    """For each pathway on the list, how many are ready to come by each of the dates."""
    if isinstance(source, Mapping):
        counts = [str(count) for count in source.values()]
        source = pl.DataFrame({"pathway": list(map(str, source)), "waiting": counts})
    table = read_table(source, WAITING_ROLES, reading, main=False)
    names = table.filled(table.valid_names("pathway", pathways))
    if "waiting" in table:
        people = table.valid_amounts("waiting", whole=True).to_numpy()
    else:
        people = np.ones(len(table))
        reading.notices.note("admissions.row_a_patient", source=table.name, count=len(table))
    ready = table.valid_dates("ready", blanks=True).fill_null(dates[0]).to_numpy()
    day = np.searchsorted(np.array(dates, dtype="datetime64[D]"), ready)
    listed = {name: (names == name).to_numpy() for name in pathways}
    return {
        name: np.bincount(day[rows], people[rows], len(dates) + 1).cumsum()[:-1]
        for name, rows in listed.items()
        if rows.any()
    }
