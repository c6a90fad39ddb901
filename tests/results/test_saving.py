"""Nothing is lost: not earlier results, not inputs, not a user's edits."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wardcast
from tests.tables.samples import as_csv, saved, stay_rows
from wardcast.questions.check.check import Check
from wardcast.results.output import restore_interrupted, write_folder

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
    write_folder(tmp_path / "out", EARLIER)
    done = cli("forecast", saved(tmp_path, content), "--out", tmp_path / "out")
    assert (done.exit_code, "Traceback" in done.output) == (2, False)
    assert contents(tmp_path / "out") == EARLIER


def test_only_tables_that_would_mislead_are_removed(result, tmp_path):
    out = tmp_path / "out"
    other = replace(result._run, command="forecast")
    replace(result, rejected=result.roles, _run=other).save(out)
    replace(result, gaps=None).save(out)
    assert ((out / "gaps.csv").exists(), (out / "rejected.csv").exists()) == (True, False)
    replace(result, roles=None).save(out)
    assert not (out / "roles.csv").exists()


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
