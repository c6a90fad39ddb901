import json
import shutil

import polars as pl
import pytest

import wardcast
from tests.tables.samples import as_csv, as_workbook, saved, stay_rows

ROWS = stay_rows()


def test_a_forecast_is_repeated_exactly_after_its_folder_has_moved(cli, tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    path = saved(project, as_csv([["id", "in", "gone", "unit"], *ROWS[1:]], dates="%d/%m/%Y"))
    flags = ["--column", "end=gone", "--date-format", "%d/%m/%Y", "--horizon", 5, "--seed", 3]
    assert cli("forecast", path, *flags, "--out", project / "a").exit_code == 0
    moved = shutil.move(project, tmp_path / "moved")
    assert cli("rerun", moved / "a" / "run.json", "--out", moved / "b").exit_code == 0
    for name in ("census.csv", "model.yaml"):
        assert (moved / "a" / name).read_bytes() == (moved / "b" / name).read_bytes()


def test_a_pattern_is_repeated_on_the_files_that_it_matched(tmp_path):
    saved(tmp_path, as_csv(ROWS[:30]), "a.csv")
    second = saved(tmp_path, as_csv(ROWS[:1] + ROWS[30:]), "b.csv")
    first = wardcast.check(str(tmp_path / "*.csv"))
    first.save(tmp_path / "out")
    saved(tmp_path, "start,end\n", "c.csv")
    assert wardcast.rerun(tmp_path / "out").units.equals(first.units)
    second.write_text(as_csv(ROWS))
    with pytest.raises(wardcast.InputError, match=r"b.csv has changed"):
        wardcast.rerun(tmp_path / "out")
    second.unlink()
    with pytest.raises(wardcast.InputError, match=r"b.csv is no longer there"):
        wardcast.rerun(tmp_path / "out")


def test_the_sheet_is_remembered(tmp_path):
    path = saved(tmp_path, as_workbook({"All": ROWS, "Some": ROWS[:21]}), "book.xlsx")
    wardcast.check(f"{path}#sheet=Some").save(tmp_path / "out")
    assert wardcast.rerun(tmp_path / "out").findings["count"][0] == 20


def test_a_frame_must_be_given_again_and_another_is_noticed(tmp_path):
    frame = pl.DataFrame(ROWS[1:], ROWS[0], orient="row")
    wardcast.check(frame).save(tmp_path)
    with pytest.raises(wardcast.InputError, match="was not a file"):
        wardcast.rerun(tmp_path)
    for given, noticed in ((frame, False), (frame[1:], True)):
        keys = [notice.message.key for notice in wardcast.rerun(tmp_path, stays=given).notices]
        assert ("run.other_input" in keys) == noticed


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"command": "rerun"},
        {"options": {"colour": 1}},
        {"inputs": []},
        {"inputs": {"stays": {"path": 3, "sha256": "a"}}},
        {"inputs": {"stays": {"parts": [], "sha256": "a"}}},
    ],
)
def test_a_damaged_run_file_is_refused(cli, tmp_path, change):
    whole = {"format": 1, "version": "0", "command": "check", "options": {}}
    whole["inputs"] = {"stays": {"path": "stays.csv", "sha256": "a"}}
    done = cli("rerun", saved(tmp_path, json.dumps(whole | change), "run.json"))
    assert (done.exit_code, "is not a run file" in done.output) == (2, True)
