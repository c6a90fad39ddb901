import unicodedata
from datetime import date

import pytest

from tests.tables.samples import saved
from wardcast.errors import InputError
from wardcast.population.model.file import Model
from wardcast.tables.documents import document_text, read_document

TEXT = """format: 1
as_of: 2025-03-24
units:
  Réa: {capacity: 1200}
  007:
pathways:
  general:
    states:
      réa:
        unit: Réa
        next:
          out:
            stay: about 5 days
      out:
    arrivals:
      - into: réa
        mean: 2.5
"""
FORMS = {
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "windows-1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "decomposed accents": TEXT.replace("unit: Réa", unicodedata.normalize("NFD", "unit: Réa")),
    "no-break spaces": TEXT.replace(": ", ":\u00a0").replace("  ", "\u00a0\u00a0"),
    "code fence": f"```yaml\n{TEXT}```\n",
    "document marker": "---\n" + TEXT,
    "decimal comma": TEXT.replace("2.5", "2,5"),
    "spaced thousands": TEXT.replace("1200", "1 200"),
    "numbers as text": TEXT.replace("2.5", '"2.5"').replace("format: 1", 'format: "1"'),
    "day first": TEXT.replace("2025-03-24", "24/03/2025"),
    "month name": TEXT.replace("2025-03-24", "24 mars 2025"),
    "a unit in another case": TEXT.replace("unit: Réa", "unit: RÉA"),
    "states in another case": TEXT.replace("into: réa", "into: Réa").replace(
        "   out:\n   ", "   Out:\n   ", 1
    ),
    "a choice in another case": TEXT + "period: Day\n",
    "aliases": TEXT.replace("      réa:", "      &s réa:").replace("into: réa", "into: *s"),
}


def model(tmp_path, content):
    return read_document(saved(tmp_path, content, "model.yaml"), Model)[0]


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_as_the_clean_one(tmp_path, form):
    found = model(tmp_path, FORMS[form])
    assert found == model(tmp_path, TEXT)
    assert (list(found.units), found.as_of) == (["Réa", "007"], date(2025, 3, 24))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2025-03-24", "03/04/2025", r"line 2.*YYYY-MM-DD"),
        ("2025-03-24", "2025-02-30", r"line 2.*YYYY-MM-DD"),
        ("2025-03-24", "20250324", r"line 2.*YYYY-MM-DD"),
        ("2.5", "2,500", r"line 17.*a number"),
        ("2.5", "yes", r"line 17.*a number"),
        ("2.5", "true", r"line 17.*a number"),
        ("  007:", "  Réa:", r"line 5.*duplicate key"),
        ("    states:", "\tstates:", r"line 8.*not valid YAML"),
        ("2.5", "!!python/name:os.getcwd", "not valid YAML"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_line(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        model(tmp_path, TEXT.replace(old, new))


def test_an_encoding_that_could_only_be_guessed_is_refused(tmp_path):
    with pytest.raises(InputError, match="UTF-8"):
        model(tmp_path, TEXT.replace("Réa", "Реанимация").replace("é", "e").encode("cp1251"))


@pytest.mark.parametrize(
    "name",
    ["007", "1.10", "no", "null", "2024-01-02", "a: b", "#x", "*x", "!x", "=1", "{a}", "0x1F"],
)
def test_names_stay_text_through_a_model_file(tmp_path, name):
    written = model(tmp_path, TEXT).model_dump(exclude_defaults=True, by_alias=True)
    written["units"][name] = None
    original = Model.model_validate(written)
    assert model(tmp_path, document_text(original)) == original
