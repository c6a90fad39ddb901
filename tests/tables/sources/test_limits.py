"""Each limit, at its real size, in a process that has little memory and little time."""

import gzip
import io
import json
import shutil
import subprocess
import sys
import zipfile

import polars as pl
import pytest
import xlsxwriter

from tests.tables.samples import saved
from wardcast.tables.sources import limits

pytest.importorskip("resource")

_CAPPED = """
import json, resource, sys
from click.testing import CliRunner
from wardcast.cli import main
import wardcast.questions.check.check, wardcast.questions.census.forecast

used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(used) + 30,) * 2)
for words in json.loads(sys.argv[1]):
    done = CliRunner().invoke(main, words)
    print(json.dumps([done.exit_code, done.output]), flush=True)
"""
HEADER = b"start,end\n"


def far_cell():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "start")
        sheet.write("XFD1048576", "x")
    return stream.getvalue()


def padded_workbook():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr("xl/workbook.xml", b" " * 210_000_000)
    return stream.getvalue()


def many_rows():
    stream = io.BytesIO()
    pl.select(start=pl.repeat(True, limits.ROWS.most + 1)).write_parquet(stream)
    return stream.getvalue()


def laughs():
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "format: 1\na0: &a0 [x]\n" + "\n".join(lines)


def many_states(count):
    states = "".join(f"      s{n}: {{unit: a, next: {{out: {{stay: 1}}}}}}\n" for n in range(count))
    return f"format: 1\nunits: {{a: }}\npathways:\n  p:\n    states:\n{states}      out:\n"


#: For each file: how to make it, and what its refusal must say.
CASES = {
    "rows.csv": (lambda: HEADER + b"\n" * (limits.ROWS.most + 1), "50,000,000 rows"),
    "rows.parquet": (many_rows, "50,000,000 rows"),
    "columns.csv": (lambda: b"a," * 100_000 + HEADER, "5,000 columns"),
    "cells.csv": (lambda: b"a," * 4000 + HEADER + b"\n" * 200_000, "500,000,000 cells"),
    "packed.csv.gz": (lambda: gzip.compress(b"0" * 10**7) * 2000, "200 times its size"),
    "packed.xlsx": (padded_workbook, "200 times its size"),
    "far.xlsx": (far_cell, "50,000,000 cells"),
    "huge.csv": (9 * 10**9, "8 GB"),
    "units.csv": (
        lambda: "start,end,unit\n" + "".join(f"2024-01-02,,{n}\n" for n in range(100_000)),
        "2,000 units or states",
    ),
    "years.csv": (lambda: HEADER + b"1024-01-02,1024-01-05\n2024-01-02,\n" * 50, "150 years"),
    "huge.yaml": (10**9, "50 MB"),
    "deep.yaml": (lambda: "a: " + "[" * 100_000 + "]" * 100_000, "nested more than 40"),
    "laughs.yaml": (laughs, "aliases"),
    "endless.yaml": (lambda: "format: 1\nunits: &u {a: *u}", "aliases"),
    "states.yaml": (lambda: many_states(limits.STATES.most + 1), "2,000 units or states"),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder, commands = tmp_path_factory.mktemp("limits"), {}
    for name, (make, _) in CASES.items():
        if isinstance(make, int):
            with (folder / name).open("wb") as sparse:
                sparse.truncate(make)
        else:
            saved(folder, make(), name)
        commands[name] = ["forecast", *["--model"] * name.endswith("yaml"), name]
    saved(folder, many_states(1), "small.yaml")
    commands["horizon"] = ["forecast", "--model", "small.yaml", "--horizon", str(10**9)]
    (folder / "files").mkdir()
    for number in range(limits.FILES.most + 1):
        (folder / "files" / f"{number}.csv").touch()
    commands["files"] = ["check", "files"]
    command = [sys.executable, "-c", _CAPPED, json.dumps(list(commands.values()))]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    shutil.rmtree(folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip(commands, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit_the_refusal_names_it(refusals, name):
    code, output = refusals[name]
    assert (code, CASES[name][1] in output, "limit" in output) == (2, True, True), output


def test_the_horizon(refusals):
    code, output = refusals["horizon"]
    assert (code, "1 to 1,100" in output) == (2, True), output


def test_the_number_of_files(refusals):
    code, output = refusals["files"]
    assert (code, "20,000 files, the limit" in output) == (2, True), output
