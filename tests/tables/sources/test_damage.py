"""Damaged files are read or refused with a message; nothing else may come of them."""

import json
from contextlib import suppress

import numpy as np
import pytest

from tests.tables import test_documents
from tests.tables.formats import test_formats
from tests.tables.samples import as_csv, read, saved, stay_rows
from tests.tables.test_saved_forms import FORMS, KINDS
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES
from wardcast.population.model.file import Model
from wardcast.tables.documents import read_document

SPLINTERS = [
    b'"',
    b",",
    b"\n",
    b"\0",
    b"\xff",
    b"9999",
    b"-",
    b":",
    b"{",
    b"[",
    b"*",
    b"/",
    b"1e999",
]


def damaged(content, rng):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.integers(1, 4)):
        first = int(rng.integers(len(content) + 1) * rng.random())
        last = first + int(rng.integers(1, 30))
        match rng.integers(5):
            case 0:
                del content[first:]
            case 1:
                del content[first:last]
            case 2:
                content[first:last] = rng.bytes(last - first)
            case 3:
                content[first:first] = content[first:last]
            case _:
                content[first : first + 1] = SPLINTERS[rng.integers(len(SPLINTERS))]
    return bytes(content)


def refusals(reader, content, folder, seed, count):
    rng, refused = np.random.default_rng(seed), 0
    for _ in range(count):
        try:
            reader(saved(folder, damaged(content, rng)))
        except InputError as error:
            refused += all(error.render(lang) for lang in LANGUAGES)
    return refused


@pytest.mark.parametrize(
    "form", ["crlf", "utf-16", "all quoted", "french months", "offsets", "serial numbers", "gzip",
             "zip", "parquet", "json", "workbook with notes"],
)  # fmt: skip
def test_damaged_stays(tmp_path, form):
    assert refusals(read, FORMS[form](stay_rows(20)), tmp_path, seed=1, count=25)


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_tables_of_every_kind(tmp_path, kind):
    rows, _, reader = KINDS[kind]

    def whatever_is_left(path):
        with suppress(KeyError if kind == "series" else ()):
            reader(path)

    assert refusals(whatever_is_left, as_csv(rows[:20]), tmp_path, seed=2, count=25)


def test_damaged_models(tmp_path):
    assert refusals(lambda p: read_document(p, Model), test_documents.TEXT, tmp_path, 3, count=150)


def test_damaged_omop(tmp_path):
    assert refusals(read, test_formats.OMOP["VISIT_DETAIL"], tmp_path, seed=4, count=25)


def test_fhir_values_of_the_wrong_type(tmp_path):
    rng, read_some = np.random.default_rng(5), 0
    oddities = [None, 7, "", "\ud800", [], [[]], {}, {"reference": 3}, True]

    def spoilt(node):
        if rng.random() < 0.04:
            return oddities[rng.integers(len(oddities))]
        if isinstance(node, dict):
            return {key: spoilt(value) for key, value in node.items()}
        return [spoilt(value) for value in node] if isinstance(node, list) else node

    for encounters, _ in list(test_formats.FHIR_CASES.values()) * 5:
        entries = [{"resource": spoilt(each)} for each in encounters + test_formats.PLACES]
        with suppress(InputError):
            read(saved(tmp_path, json.dumps({"resourceType": "Bundle", "entry": entries})))
            read_some += 1
    assert read_some > 20
