"""The French PMSI: a row for each RUM, which is a passage in a medical unit."""

from dataclasses import replace

from wardcast.tables.formats.columns import gathered, text_of
from wardcast.tables.sources.raw import RawTable

HEADERS = ("NOFINESS", "NAS", "NORSS", "CDURM", "D8EEUE", "D8SOUE", "MDSOUE", "CDGHM")
_EXIT_MODES = {"6": "mutation", "7": "transfert", "8": "domicile", "9": "décès"}


def rewritten(parts: list[RawTable]) -> list[RawTable]:
    table, others = gathered(parts, ("D8EEUE", "D8SOUE"), HEADERS)
    if table is None:
        return parts
    present = table.cells.columns
    columns = {
        # The last character of a GHM is its severity, which depends on the length of the stay.
        "CDGHM": text_of(table, "CDGHM").str.replace(r"^(\d\d[A-Z]\d\d).$", "$1"),
        "MDSOUE": text_of(table, "MDSOUE").replace(_EXIT_MODES),
    }
    hospital = text_of(table, "NOFINESS").str.zfill(9)
    if hospital.drop_nulls().n_unique() > 1:
        # Each hospital numbers its own stays and units.
        for header in ("NAS", "NORSS", "CDURM"):
            columns[header] = hospital.fill_null("") + " " + text_of(table, header)
    table = table.with_columns(**{name: c for name, c in columns.items() if name in present})
    # One administrative stay may hold several RSS; but an anonymised export leaves it blank.
    stay = (
        "NAS"
        if text_of(table, "NAS").count() >= max(1, text_of(table, "NORSS").count())
        else "NORSS"
    )
    roles = {"stay": stay, "unit": "CDURM", "start": "D8EEUE", "end": "D8SOUE", "group": "CDGHM",
             "outcome": "MDSOUE", "provider": "NOFINESS"}  # fmt: skip
    conventions = replace(table.conventions, date_format="%d/%m/%Y")
    table = replace(table, roles=roles, conventions=conventions)
    return [table.noting("formats.pmsi", source=table.name), *others]
