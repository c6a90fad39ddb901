"""The same MIMIC-IV patients read as CSV, FHIR and OMOP, passage by passage."""

from collections import Counter

from validation.data import data_folder
from wardcast.tables.kinds.stays.reading import read_stay_table, stays_of
from wardcast.tables.table import Reading

SOURCES = {"CSV": "stays/mimic4demo_transfers.csv", "FHIR": "formats/fhir", "OMOP": "formats/omop"}
#: The OMOP export has no passage in this unit.
LOUNGE = "Discharge Lounge"


def passages(name):
    """(unit, start, end) of each row, to the second, without the visits that led to no stay."""
    table = read_stay_table(data_folder() / SOURCES[name], Reading())
    admitted = table.filter(table.text("stay").is_not_null() & (table.text("unit") != "emergency"))
    rows = zip(admitted.text("unit"), admitted.times("start"), admitted.times("end"), strict=True)
    return Counter(rows), stays_of(admitted), len(table) - len(admitted)


def main():
    reference, _, _ = passages("CSV")
    for name in SOURCES:
        rows, stays, visits = passages(name)
        lacking = Counter(unit for unit, _, _ in (reference - rows).elements())
        print(
            f"{name}: {rows.total()} passages, {(rows & reference).total()} as in the CSV, "
            f"{(rows - reference).total()} not in it; lacking {dict(lacking)}; "
            f"{stays.first.sum()} stays; {visits} emergency visits with no admission"
        )


if __name__ == "__main__":
    main()
