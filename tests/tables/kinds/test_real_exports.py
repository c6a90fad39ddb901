from collections import Counter

from tests.tables.samples import journeys
from validation.formats import LOUNGE, passages


def test_mimic_reads_the_same_as_csv_fhir_and_omop(real_data):
    (csv, stays, _), (fhir, from_fhir, _), (omop, _, _) = map(passages, ("CSV", "FHIR", "OMOP"))
    assert (csv.total(), stays.first.sum(), len(stays.units)) == (861, 275, 31)
    assert fhir == csv
    assert journeys(from_fhir) == journeys(stays)
    # The OMOP export lacks one unit, and itself puts one passage in another unit than the CSV.
    [(unit, *times)] = omop - csv
    lacking = csv - omop - Counter([("Medicine", *times)])
    assert unit == "Surgery/Vascular/Intermediate"
    assert [unit for unit, _, _ in lacking.elements()] == [LOUNGE] * 36


def test_copenhagen_runs_as_it_is(real_data, cli, tmp_path):
    path = real_data / "stays" / "copenhagen_cholera_1853.csv"
    flags = ["--column", "end=release,death", "--column", "unit=hospital", "--as-of", "1853-08-01"]
    done = cli("forecast", path, *flags, "--horizon", 7, "--out", tmp_path)
    assert done.exit_code == 0, done.output
    assert "1853-08-08,Suhmsgade" in (tmp_path / "census.csv").read_text()
    assert len((tmp_path / "rejected.csv").read_text().splitlines()) == 1 + 21 + 11
