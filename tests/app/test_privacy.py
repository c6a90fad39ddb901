"""Who may speak to the app, what an upload can reach, and how long it is kept."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time

import pytest

from tests.app.visitor import Visitor, running
from wardcast.app import studies
from wardcast.questions.census.form import FORM as OVERFLOW


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def folder_of(server, visitor):
    return server.studies.folder / visitor.study.rpartition("/")[2]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "hospital.example"},
        {"Host": "127.0.0.1.hospital.example"},
        {"Origin": "https://hospital.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_foreign_requests_are_refused(visitor, headers):
    assert visitor.send("POST", "/begin/overflow").status == 303
    assert visitor.send("POST", "/begin/overflow", headers=headers).status == 403
    assert visitor.send("GET", "/template/elderly", headers=headers).status == 403


def test_pages_may_load_nothing_from_outside_and_are_not_cached(server, visitor):
    headers = visitor.get("/").headers
    assert "default-src 'none'" in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"
    assert server._socket.getsockname()[0] == "127.0.0.1"


def test_visitors_cannot_see_each_other(server, visitor):
    visitor.begin("overflow").upload("mine.csv", b"start,end\n")
    other = Visitor(server.url)
    other.study = visitor.study
    assert "mine.csv" in visitor.get("/").text
    assert "mine.csv" not in other.get("/").text
    for address in ("data", "answer", "status", "download/run.json", "set-aside/stays"):
        assert other.get(address).status == 404
    assert other.upload("theirs.csv", b"x").status == 404
    other.send("POST", "/erase")
    assert visitor.get("data").status == 200


def test_uploads_go_when_replaced_removed_or_erased(server, visitor):
    visitor.begin("overflow").upload("first.csv", b"start,end\n", "stays")
    visitor.upload("second.csv", b"start,end\n", "stays")
    folder = folder_of(server, visitor)
    assert [path.name for path in files_in(folder)] == ["second.csv"]
    visitor.do("remove?slot=stays")
    assert files_in(folder) == []
    visitor.upload("third.csv", b"start,end\n")
    visitor.send("POST", "/erase")
    assert not folder.exists()
    assert visitor.get("data").status == 404


def test_idle_surplus_and_abandoned_studies_are_erased(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    store = studies.Studies()
    oldest, idle, *others = (
        store.begin("a", OVERFLOW) for _ in range(studies.MOST_PER_VISITOR + 1)
    )
    assert not oldest.folder.exists()
    idle.last_seen -= 60 * studies.IDLE_MINUTES + 1
    store.erase_idle()
    assert set(store.folder.iterdir()) == {study.folder for study in others}
    studies.Studies()
    assert store.folder.exists()
    os.utime(store.folder, (0, time.time() - 60 * studies.IDLE_MINUTES - 1))
    studies.Studies()
    assert not store.folder.exists()


def test_a_large_upload_is_refused_and_not_kept():
    with running(most_bytes=1000) as server:
        visitor = Visitor(server.url).begin("overflow")
        assert visitor.upload("large.csv", b"x" * 1001).status == 413
        assert files_in(server.studies.folder) == []
        assert visitor.upload("small.csv", b"x" * 1000).status == 204
    assert not server.studies.folder.exists()


@pytest.mark.parametrize("name", ["../../out.csv", "..", "", "C:\\a\\b.csv", "NUL", "é" * 300])
def test_a_name_cannot_lead_out_of_the_visitors_folder(server, visitor, name):
    before = len(files_in(server.studies.folder))
    assert visitor.begin("overflow").upload(name, b"start,end\n").status == 204
    assert len(files_in(folder_of(server, visitor))) == 1
    assert len(files_in(server.studies.folder)) == before + 1


def test_nothing_sent_can_open_another_file_or_a_database(visitor, stays, tmp_path):
    secret, database = tmp_path / "secret.csv", tmp_path / "secret.db"
    stays.write_csv(secret)
    with sqlite3.connect(database) as connection:
        connection.execute("create table stays as select 'Médecine' as unit")
    address = f"sqlite:///{database}#table=stays"
    for name, content in (
        (address, address.encode()),
        (str(secret), str(secret).encode()),
        ("stays.db", database.read_bytes()),
    ):
        visitor.begin("overflow").upload(name, content)
        page = visitor.do("ask", {"stays": secret, "model": secret, "capacity": secret})
        assert '<div class="problem"' in page
        assert "Médecine" not in page
    visitor.begin("epidemic").upload("series.csv", b"date,admissions\n2025-01-01,3\n")
    assert "It must be covid-19" in visitor.do("ask", {"pathogen": secret})


def test_names_from_a_file_stay_text(visitor, stays):
    unit = "<img src=x onerror=alert(1)>"
    content = stays.write_csv().replace("Surgery", unit).encode()
    visitor.begin("overflow").upload("stays.csv", content)
    visitor.do("ask", {f"capacity:{unit}": "9"})
    for address in ("data", "answer", "download/report.html"):
        reply = visitor.get(address)
        assert unit in reply.text
        assert b"<img" not in reply.body


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 0), (signal.SIGTERM, -signal.SIGTERM)])
def test_the_command_erases_and_ends_cleanly_when_stopped_at_work(tmp_path, stop, code):
    command = [sys.executable, "-m", "wardcast", "serve", "--port", "0", "--lang", "fr"]
    environment = os.environ | {"TMPDIR": str(tmp_path), "WARDCAST_HOME": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            url = re.search(rb"http://\S+", process.stdout.readline())[0].decode()
            visitor = Visitor(url).begin("overflow")
            visitor.upload("stays.csv", b"start,end\n")
            assert '<html lang="fr">' in visitor.get("/").text
            assert json.loads(visitor.get("status").body)["busy"] is False
            assert len(files_in(tmp_path)) == 1
            visitor.begin("elderly?example").get("status")
        finally:
            process.send_signal(stop)
    assert process.returncode == code
    assert list(tmp_path.iterdir()) == []


def test_a_taken_port_is_explained(server, visitor, cli):
    result = cli("serve", "--port", visitor.port)
    assert result.exit_code == 2
    assert f"Port {visitor.port} is in use" in result.stderr
