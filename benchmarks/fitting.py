"""Fitting takes time in proportion to the passages, whatever the number of wards."""

from benchmarks.measure import report, side_by_side
from validation.hospitals import many_wards
from wardcast.notices import Notices
from wardcast.population.fitting.extract import extract_of
from wardcast.population.fitting.fitted import fit_model
from wardcast.population.fitting.settings import Settings
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading


def fitting(passages):
    extract = extract_of(read_stays(passages, Reading()))
    return lambda: fit_model(extract, extract.last_start, Settings(), Notices())


def main():
    tables = [many_wards(wards) for wards in (10, 25, 100)]
    seconds = side_by_side(*map(fitting, tables), rounds=3)
    each = [time / len(table) for time, table in zip(seconds, tables, strict=True)]
    print("10, 25 and 100 wards:", ", ".join(f"{time:.2f} s" for time in seconds))
    report("time a passage, 100 wards ÷ 10 wards", each[2] / each[0], at_most=1.5)


if __name__ == "__main__":
    main()
