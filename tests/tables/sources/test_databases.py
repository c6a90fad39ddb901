import csv
import hashlib
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
import traceback
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import polars as pl
import pytest

import wardcast
from tests.tables.formats.test_formats import OMOP, OMOP_STAYS
from tests.tables.samples import expected_journeys, read, said, stay_rows
from wardcast.errors import InputError
from wardcast.tables.sources import databases
from wardcast.tables.sources.fingerprints import _lasting_hash

sqlalchemy = pytest.importorskip("sqlalchemy")

ROWS = stay_rows()
PASSWORD = "s3cr@t/p#ss:word"
ESCAPED = quote(PASSWORD, safe="")
#: Legal, and harmless only if it is quoted.
TABLE = 'stays"; 100% --'


def fill(engine):
    from sqlalchemy import Column, DateTime, MetaData, Table, Text

    kinds = zip(ROWS[0], (Text, DateTime, DateTime, Text), strict=True)
    table = Table("stays", MetaData(), *(Column(name, kind) for name, kind in kinds))
    with engine.begin() as connection:
        table.create(connection)
        connection.execute(table.insert(), [dict(zip(ROWS[0], r, strict=True)) for r in ROWS[1:]])
        view = 'CREATE VIEW "stays""; 100% --" AS SELECT * FROM stays'
        connection.exec_driver_sql(view, execution_options={"no_parameters": True})
    engine.dispose()


@pytest.fixture
def sqlite(tmp_path):
    url = f"sqlite:///{tmp_path / 'my hospital.db'}"
    fill(sqlalchemy.create_engine(url))
    return url


@pytest.fixture(scope="module")
def postgresql():
    """A server of this test's own, on loopback."""
    pytest.importorskip("psycopg")
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not any(found):
        pytest.skip("PostgreSQL is not installed")
    programs = Path(next(filter(None, found))).resolve().parent
    # It refuses to run as root.
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
        free.close()
        Path(folder, "password").write_text(PASSWORD)
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)

        def run(program, *words):
            command = [programs / program, "-D", "data", *words]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-U",
            "analyst",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-N",
            "-E",
            "UTF8",
        )
        settings = f"-h 127.0.0.1 -p {port} -F -c unix_socket_directories="
        run("pg_ctl", "-o", settings, "-l", "log", "-w", "start")
        try:
            address = ("analyst", PASSWORD, "127.0.0.1", port, "postgres")
            fill(sqlalchemy.create_engine(sqlalchemy.URL.create("postgresql+psycopg", *address)))
            yield f"postgresql://analyst:{ESCAPED}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(
    "what",
    [
        "table=stays",
        "table=STAYS",
        f"table={TABLE}",
        "query=SELECT * FROM stays WHERE unit NOT LIKE '%; delete :x';",
        "query=-- all\nWITH s AS (SELECT * FROM stays) SELECT * FROM s",
    ],
)
def test_a_table_or_a_query(url, what):
    assert read(f"{url}#{what}")[0] == expected_journeys(ROWS)


@pytest.mark.parametrize(
    ("what", "words"),
    [
        ("", "Say what to read"),
        ("#table=stay", 'Did you mean "stays"'),
        ("#query=SELECT nothing_so_named FROM stays", "nothing_so_named"),
        ("#query=SELECT * FROM stays WHERE 1 = 0", "has no rows"),
        ("#query=DELETE FROM stays", "single SELECT"),
        ("#query=SELECT 1; DELETE FROM stays", "single SELECT"),
    ],
)
def test_mistakes(url, what, words):
    with pytest.raises(InputError, match=words):
        read(url + what)


def test_the_database_itself_refuses_a_write(url, monkeypatch):
    monkeypatch.setattr(databases, "_queries", lambda *_: [("stays", "DELETE FROM stays")])
    monkeypatch.setattr(databases, "_fetch", lambda link, query, _: link.exec_driver_sql(query))
    with pytest.raises(InputError, match=r"read-?only"):
        read(url)


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(f"sqlite:///{tmp_path / 'none.db'}#table=stays")
    assert not list(tmp_path.iterdir())


def test_an_omop_database_needs_no_query(tmp_path):
    with closing(sqlite3.connect(tmp_path / "omop.db")) as database, database:
        for name, content in OMOP.items():
            header, *rows = csv.reader(content.splitlines())
            database.execute(f"CREATE TABLE {name} ({', '.join(header)})")
            values = [[int(cell) if cell.isdigit() else cell or None for cell in r] for r in rows]
            database.executemany(
                f"INSERT INTO {name} VALUES ({','.join('?' * len(header))})", values
            )
    assert read(f"sqlite:///{tmp_path / 'omop.db'}")[0] == OMOP_STAYS


def test_the_password_is_in_no_result_and_the_run_can_be_repeated(
    postgresql, tmp_path, monkeypatch
):
    source = f"{postgresql}#table=public.stays"
    result = wardcast.check(source)
    result.save(tmp_path)
    assert not any(b"s3cr" in path.read_bytes() for path in tmp_path.iterdir())
    recorded = json.loads((tmp_path / "run.json").read_text())["inputs"]["stays"]["database"]
    assert recorded == source.replace(f":{ESCAPED}", "")
    assert wardcast.rerun(tmp_path, stays=source).units.equals(result.units)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    server = postgresql.partition("@")[2].partition("/")[0]
    assert wardcast.rerun(tmp_path, connect_to=server).units.equals(result.units)


def test_the_password_is_in_no_error(postgresql):
    wrong = postgresql.replace("word", "wrong")
    as_option = postgresql.replace(f":{ESCAPED}", "") + "?password=s3cret"
    calls = [
        *(lambda u=u: wardcast.check(u) for u in (wrong, as_option, postgresql + "x", Path(wrong))),
        lambda: wardcast.check(postgresql.replace("postgresql", "nosuchkind")),
        lambda: wardcast.forecast(model=postgresql),
    ]
    for call in calls:
        with pytest.raises(InputError) as caught:
            call()
        assert "s3cr" not in "".join(traceback.format_exception(caught.value, limit=0))


def test_a_repeat_refuses_a_database_that_has_changed(sqlite, tmp_path):
    wardcast.check(f"{sqlite}#table=stays").save(tmp_path / "out")
    with closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as database, database:
        database.execute("DELETE FROM stays WHERE stay = '0001'")
    with pytest.raises(InputError, match="now gives other rows"):
        wardcast.rerun(tmp_path / "out")


def on_server(postgresql, *statements):
    import psycopg

    with psycopg.connect(postgresql, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def test_a_password_file_is_no_secret_and_its_server_is_the_users_own(
    postgresql, tmp_path, monkeypatch
):
    server = postgresql.partition("@")[2].partition("/")[0]
    passwords = tmp_path / "passwords"
    passwords.write_text(f"{server}:*:analyst:" + PASSWORD.replace(":", "\\:"))
    passwords.chmod(0o600)
    source = f"postgresql://analyst@{server}/postgres?passfile={passwords}#table=stays"
    first = wardcast.check(source)
    first.save(tmp_path / "out")
    # A run file may name any password file, so only the user's own vouches for a server.
    with pytest.raises(InputError, match="--connect-to"):
        wardcast.rerun(tmp_path / "out")
    assert wardcast.rerun(tmp_path / "out", connect_to=[server]).units.equals(first.units)
    monkeypatch.setenv("PGPASSFILE", str(passwords))
    assert wardcast.rerun(tmp_path / "out").units.equals(first.units)


def test_a_materialized_view_and_an_end_at_infinity(postgresql):
    for kind in ("timestamp", "timestamptz", "date"):
        columns = f'stay, start, coalesce("end", \'infinity\')::{kind} "end", unit'
        on_server(postgresql, f"CREATE MATERIALIZED VIEW by_{kind} AS SELECT {columns} FROM stays")
    ends = sorted(end for stay in expected_journeys(ROWS) for *_, end in stay)
    assert "" in ends
    for kind in ("timestamp", "timestamptz", "date"):
        found = read(f"{postgresql}#table=by_{kind}")[0]
        assert sorted(end for stay in found for *_, end in stay) == ends


def test_times_that_come_in_utc_are_warned_of(postgresql):
    night = "timestamptz '2025-03-01 20:00-05' AS start, timestamptz '2025-03-02 09:00-05' AS end"
    source = f"{postgresql}?options=-ctimezone%3DUTC#query=SELECT 'A' AS unit, {night}"
    assert said(read(source)[1])["dates.utc"].warning
    found, reading = read(f"{source}#timezone=America/New_York")
    assert (found, "dates.utc" in said(reading)) == ([(("A", "2025-03-01", "2025-03-02"),)], False)


@pytest.mark.parametrize(
    ("url", "column"),
    [
        ("sqlite", "1 AS [update]"),
        ("sqlite", "1 AS `drop; it`"),
        ("postgresql", "$$day; night$$"),
        ("postgresql", "$a$ $$; delete $a$"),
        ("postgresql", r"E'it\'s; into'"),
    ],
    indirect=["url"],
)
def test_every_way_of_quoting(url, column):
    assert read(f"{url}#query=SELECT *, {column} FROM stays")[0] == expected_journeys(ROWS)
    with pytest.raises(InputError, match="single SELECT"):
        read(f"{url}#query=SELECT *, {column} FROM stays; DELETE FROM stays")


@pytest.mark.parametrize(
    "address",
    ["sqlite:///h.db", "sqlite+pysqlite:///h.db", "sqlite:///file:h.db?mode=ro&uri=true", None],
)
def test_a_sqlite_file_is_found_and_moves_with_its_results(sqlite, tmp_path, monkeypatch, address):
    folder = tmp_path / "My%20Files"
    folder.mkdir()
    (tmp_path / "my hospital.db").rename(folder / "h.db")
    monkeypatch.chdir(folder)
    first = wardcast.check((address or f"sqlite:///{folder}/h.db") + "#table=stays")
    first.save("out")
    monkeypatch.chdir(tmp_path)
    folder.rename(tmp_path / "moved")
    assert wardcast.rerun("moved/out").units.equals(first.units)


def test_a_repeat_refuses_swapped_headers_and_reads_an_older_record(sqlite, tmp_path):
    def alter(*statements):
        with closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as database, database:
            for statement in statements:
                database.execute(f"ALTER TABLE stays {statement}")

    alter("ADD other DEFAULT 'X'")
    wardcast.check(f"{sqlite}#table=stays").save(tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    del record["inputs"]["stays"]["content"]
    record["inputs"]["stays"]["database"] = f"{sqlite}#table=stays"
    (tmp_path / "older.json").write_text(json.dumps(record))
    assert wardcast.rerun(tmp_path / "older.json").usable
    alter("RENAME unit TO was", "RENAME other TO unit", "RENAME was TO other")
    with pytest.raises(InputError, match="now gives other rows"):
        wardcast.rerun(tmp_path / "out")


def test_the_hash_of_a_database_is_that_of_its_text():
    frame = pl.DataFrame({"a": ["é", None], "b": ["", "1:x"]})
    by_hand = hashlib.sha256('[["a", "b"], 2]-3:1:x2:é0:'.encode()).hexdigest()
    assert _lasting_hash([frame]) == _lasting_hash([frame.reverse()]) == by_hand
