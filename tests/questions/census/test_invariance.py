"""What must not change a forecast, and what must not get into one."""

import zipfile
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from tests.tables.samples import UNITS, as_csv, saved, stay_rows
from tests.tables.test_saved_forms import FORMS
from tests.tables.values.test_dates import CLOCK_CHANGES
from wardcast.results.workbook import workbook_bytes
from wardcast.tables.table import Reading, Role, read_table


def census(folder, content, **options):
    return wardcast.forecast(saved(folder, content), horizon=7, **options).census


@pytest.mark.parametrize("seed", range(3))
def test_shuffling_renaming_and_saving_again_change_nothing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    header, *rows = stay_rows(400, seed, days=85)
    expected = census(tmp_path, as_csv([header, *rows]))
    shuffled = [rows[index] for index in rng.permutation(len(rows))]
    assert_frame_equal(census(tmp_path, as_csv([header, *shuffled])), expected, check_exact=True)
    for form in rng.choice(list(FORMS), 2):
        assert_frame_equal(
            census(tmp_path, FORMS[form]([header, *rows])), expected, check_exact=True
        )
    names = dict(zip(UNITS, ["z", "m", "a"], strict=True))
    renamed = census(
        tmp_path, as_csv([header, *([f"N{s}", a, b, names[u]] for s, a, b, u in rows)])
    )
    expected = expected.with_columns(pl.col("unit").replace(names))
    assert_frame_equal(renamed, expected, check_row_order=False, rel_tol=1e-9)


@pytest.mark.parametrize("zone", CLOCK_CHANGES)
def test_a_clock_change_gives_one_census_row_a_day(tmp_path, zone):
    entry, _, out = CLOCK_CHANGES[zone]
    days = np.datetime64(entry[:10]) + np.arange(-30, 8)
    rows = "".join(f"{day}T{entry[11:]},{day + 2}T{out[11:]}\n" for day in days)
    found = census(tmp_path, "start,end\n" + rows, as_of=str(days[27])).filter(unit="all")
    assert found["date"].to_numpy().tolist() == days[27:35].tolist()
    found = census(tmp_path, "start,end\n" + rows, as_of=entry[:10]).filter(unit="all")
    assert found["mean"][0] == 2


def test_names_stay_text_and_no_patient_is_named(cli, tmp_path):
    names = ["<b onclick=x>R&D</b>", "=1+1", "a'\"\\{x}.[0]: #\x1b]0;y\x07"]
    header, *rows = stay_rows(200)
    rows = [[f"NIR{s}", a, b, names[UNITS.index(u)], "DUPONT"] for s, a, b, u in rows]
    rows.append(["NIR9999", "DUPONT", None, names[0], "DUPONT"])
    path = saved(tmp_path, as_csv([[*header, "=name"], *rows]))
    out = tmp_path / "out"
    done = cli("forecast", path, "--horizon", 3, "--out", out)
    assert done.exit_code == 0, done.output
    assert "\x1b" not in done.output

    tags, words, page = [], [], HTMLParser()
    page.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    page.handle_data = words.append
    page.feed((out / "report.html").read_text(encoding="utf-8"))
    assert not {"b", "onclick", "script"} & set(tags)
    assert names[0] in "".join(words)

    with zipfile.ZipFile(out / "results.xlsx") as workbook:
        sheets = b"".join(map(workbook.read, workbook.namelist()))
    assert (b"<f>" in sheets, b"=1+1" in sheets) == (False, True)
    assert ",'=1+1," in (out / "census.csv").read_text(encoding="utf-8")
    assert ",'=name\n" in (out / "rejected.csv").read_text(encoding="utf-8")
    units = set(read_table(out / "census.csv", [Role("unit")], Reading()).text("unit"))
    assert units == set(wardcast.forecast(model=out / "model.yaml", horizon=1).census["unit"])
    assert set(names[:2]) < units

    shared = sheets + b"".join(p.read_bytes() for p in out.iterdir() if p.name != "rejected.csv")
    assert (b"NIR" in shared, b"DUPONT" in shared, "DUPONT" in done.output) == (False,) * 3


def test_the_workbook_holds_names_as_they_were_written(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    names = ["=1+1", "{=A1}", "<r><t>x</t></r>", "007", "mailto:a", "R&D"]
    content = workbook_bytes(names, {"census": pl.DataFrame({"unit": names})}, "en")
    book = openpyxl.load_workbook(saved(tmp_path, content, "results.xlsx"))
    for cells in (book["Summary"]["A"], book["census"]["A"][1:]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
