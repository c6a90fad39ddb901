"""Nothing is lost: not earlier results, not inputs, not a user's edits."""

import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import wardcast
from tests.tables.samples import as_csv, saved, stay_rows
from wardcast.questions.check.check import Check
from wardcast.results.earlier import EarlierRun
from wardcast.results.output import holding, restore_interrupted, write_folder

EARLIER = {"a.csv": b"old a", "gone.csv": b"old", "results.xlsx": b"old b", "run.json": b"old c"}
LATER = {"a.csv": b"new a", "new.csv": b"new", "results.xlsx": b"new b", "run.json": b"new c"}
# Stops itself just before its Nth call of one function.
_STOPPED = f"""
import os, pathlib, sys
from wardcast.results.output import write_folder

folder, function, calls, number = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
real = getattr(os, function)
def counted(*arguments):
    global calls
    calls -= 1
    if calls == 0:
        os.kill(os.getpid(), number)
    return real(*arguments)
setattr(os, function, counted)
write_folder(pathlib.Path(folder), {LATER!r}, stale=["gone.csv"])
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
pytestmark = pytest.mark.filterwarnings("ignore::wardcast.notices.Caution")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def stop(folder, function, calls, number):
    write_folder(folder, EARLIER)
    command = [sys.executable, "-c", _STOPPED, folder, function, str(calls), str(int(number))]
    assert subprocess.run(command, check=False).returncode == -number


@pytest.fixture
def result(tmp_path, monkeypatch):
    monkeypatch.setattr(Check, "_sections", lambda *_: [])
    monkeypatch.setattr(Check, "_headlines", lambda *_: [])
    return wardcast.check(saved(tmp_path, as_csv(stay_rows())))


@posix
def test_a_run_killed_while_writing_leaves_the_earlier_results(tmp_path):
    stop(tmp_path, "fsync", 3, signal.SIGKILL)
    assert contents(tmp_path) == EARLIER


@posix
def test_a_run_killed_between_two_renames_is_undone_by_the_next(tmp_path):
    stop(tmp_path, "replace", 4, signal.SIGKILL)
    assert contents(tmp_path)["run.json"] == EARLIER["run.json"]
    restore_interrupted(tmp_path)
    assert contents(tmp_path) == EARLIER
    assert len(list(tmp_path.iterdir())) == len(EARLIER)


@posix
def test_a_run_asked_to_stop_between_two_renames_finishes_them_first(tmp_path):
    stop(tmp_path, "replace", 3, signal.SIGTERM)
    assert contents(tmp_path) == LATER
    assert len(list(tmp_path.iterdir())) == len(LATER)


@posix
def test_a_full_disk_leaves_the_earlier_results(tmp_path):
    import resource

    write_folder(tmp_path, EARLIER)
    allowed = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, allowed[1]))
    try:
        with pytest.raises(wardcast.InputError, match="no room left"):
            write_folder(tmp_path, LATER | {"results.xlsx": b"x" * 2000})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, allowed)
    assert contents(tmp_path) == EARLIER
    assert len(list(tmp_path.iterdir())) == len(EARLIER)


def test_a_workbook_open_in_excel_leaves_the_earlier_results(tmp_path, monkeypatch):
    def as_on_windows(source, target, real=os.replace):
        if Path(target).name == "results.xlsx":
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        real(source, target)

    write_folder(tmp_path, EARLIER)
    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(wardcast.InputError, match=r"results.xlsx cannot be written.*Excel"):
        write_folder(tmp_path, LATER, stale=["gone.csv"])
    assert contents(tmp_path) == EARLIER
    assert len(list(tmp_path.iterdir())) == len(EARLIER)


@pytest.mark.parametrize("named", ["itself", "link", "pattern"])
def test_an_input_is_never_overwritten(cli, tmp_path, named):
    path = saved(tmp_path, as_csv(stay_rows()), "units.csv")
    (tmp_path / "link.txt").hardlink_to(path)
    source = {"itself": path, "link": tmp_path / "link.txt", "pattern": tmp_path / "*.csv"}[named]
    before = contents(tmp_path)
    done = cli("check", source, "--out", tmp_path)
    assert (done.exit_code, "is an input of this run" in done.output) == (2, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("content", ["", "start,unit\n2024-01-02,A\n"])
def test_bad_input_leaves_the_earlier_results(cli, tmp_path, content):
    (tmp_path / "out").mkdir()
    write_folder(tmp_path / "out", EARLIER)
    done = cli("forecast", saved(tmp_path, content), "--out", tmp_path / "out")
    assert (done.exit_code, "Traceback" in done.output) == (2, False)
    assert contents(tmp_path / "out") == EARLIER


def by(command, result, **tables):
    return replace(result, _run=replace(result._run, command=command), **tables)


def test_a_commands_earlier_results_go_whatever_ran_in_between(result, tmp_path, monkeypatch):
    out = tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(Check, "_documents", lambda _: {"model-A.yaml": "a", "model-B.yaml": "b"})
        by("forecast", result, rejected=result.roles).save(out)
    saved(out, "edited", "model-B.yaml")
    with pytest.warns(UserWarning, match=r"gaps.csv.*earlier run of forecast"):
        by("check", result, gaps=None).save(out)
    assert ((out / "gaps.csv").exists(), (out / "rejected.csv").exists()) == (True, False)
    with pytest.warns(UserWarning, match=r"model-B.yaml comes from an earlier run.*edited"):
        by("forecast", result, gaps=None).save(out)
    record = json.loads((out / "run.json").read_text())
    assert set(contents(out)) == {*record["outputs"], "run.json", "model-B.yaml"}


def test_the_users_own_files_are_kept_and_named(cli, tmp_path):
    own = {name: name.encode() for name in ("units.csv", "results.xlsx", "report.html", "run.json")}
    (out := tmp_path / "mine").mkdir()
    write_folder(out, own | {"units.kept-1.csv": b"older"})
    stays = saved(tmp_path, as_csv(stay_rows()))
    done = cli("check", stays, "--out", out, "--lang", "fr")
    copies = ["units.kept-2.csv", "results.kept-1.xlsx", "report.kept-1.html", "run.kept-1.json"]
    assert [contents(out)[name] for name in copies] == list(own.values())
    assert all(f"conservé sous le nom {name}" in done.stderr for name in copies)
    before = set(contents(out))
    assert "kept" not in cli("check", stays, "--out", out).stderr
    assert set(contents(out)) == before


def test_results_of_a_release_that_kept_no_hashes_are_replaced_quietly(result, tmp_path):
    record = {"command": "check", "outputs": ["units.csv", "old.csv"], "editable": {}}
    (out := tmp_path / "out").mkdir()
    write_folder(out, {"units.csv": b"a", "old.csv": b"b", "run.json": json.dumps(record).encode()})
    result.save(out)
    assert not [name for name in contents(out) if "kept" in name or name == "old.csv"]


@posix
def test_an_edit_made_after_a_kill_outlives_the_undoing(tmp_path):
    stop(tmp_path, "replace", 4, signal.SIGKILL)
    assert contents(tmp_path)["a.csv"] == LATER["a.csv"]
    saved(tmp_path, "edited", "a.csv")
    restore_interrupted(tmp_path)
    assert contents(tmp_path) == EARLIER | {"a.csv": b"edited"}


def test_a_second_run_waits_and_then_replaces_the_first_whole(result, tmp_path):
    out, first = tmp_path / "out", result._files(EarlierRun(tmp_path / "out"))
    second = threading.Thread(target=replace(result, gaps=None).save, args=[out])
    with holding(out):
        second.start()
        second.join(0.5)
        assert second.is_alive()
        write_folder(out, first)
    second.join()
    assert set(contents(out)) == set(first) - {"gaps.csv"}


def test_an_edited_model_is_kept_and_an_unedited_one_is_replaced(result, tmp_path, monkeypatch):
    for text in ("first", "second", "third"):
        monkeypatch.setattr(Check, "_documents", lambda _, text=text: {"model.yaml": text})
        result.save(tmp_path / "out")
        if text == "second":
            saved(tmp_path / "out", "edited", "model.yaml")
    models = {name: text for name, text in contents(tmp_path / "out").items() if "yaml" in name}
    assert models == {"model.yaml": b"third", "model.kept-1.yaml": b"edited"}


def test_a_demo_replaces_its_own_templates_but_not_the_users_files(result, tmp_path):
    for content in (b"one", b"two"):
        replace(result, _attachments={"mine.csv": content}).save(tmp_path / "out")
    saved(tmp_path / "out", "real patients", "mine.csv")
    with pytest.raises(wardcast.InputError, match="your own file"):
        replace(result, _attachments={"mine.csv": b"two"}).save(tmp_path / "out")
