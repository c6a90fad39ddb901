"""A password goes to the server that its owner named, and into no file, message or traceback."""

import json
import random
import socket
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import polars as pl
import pytest

import wardcast
from wardcast.errors import InputError
from wardcast.tables.sources import databases
from wardcast.tables.sources.files import database_named

pytest.importorskip("sqlalchemy")
pytest.importorskip("psycopg")


class Server:
    """On loopback. It asks for a password in clear, as PostgreSQL may, and quotes it back."""

    def __init__(self):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        self.connections, self.passwords = 0, []
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while True:
                with self.socket.accept()[0] as client:
                    self.connections += 1
                    while len(client.recv(4096)) == 8:  # A request for encryption.
                        client.sendall(b"N")
                    client.sendall(b"R\0\0\0\x08\0\0\0\x03")
                    self.passwords.append(client.recv(4096)[5:-1].decode())
                    refusal = f"SFATAL\0C28P01\0Mnot {self.passwords[-1]}\0\0".encode()
                    client.sendall(b"E" + (len(refusal) + 4).to_bytes(4) + refusal)


@pytest.fixture
def servers(monkeypatch):
    for name in ("PGHOST", "PGPORT", "PGPASSFILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PGPASSWORD", "Zq9env")
    pair = Server(), Server()
    yield pair
    for server in pair:
        server.socket.close()


def refusal(call, *arguments, **options):
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return "".join(traceback.format_exception(caught.value, limit=0)) + repr(caught.value.lines)


@pytest.mark.parametrize(
    "address",
    [
        "ana:Zq9pw@{ours}/adt?application_name=ana@{other}",
        "ana@{ours}/adt?password=Zq9pw&application_name=ana@{other}",
        "{ours}/adt?password=Zq9pw&user=ana@{other}",
        "{ours}?user=ana@{other}",
        "127.0.0.1?user=ana@{other}",
        "{ours};password=Zq9pw;user=ana@{other}",
        "ana:Zq9@{other}/pw@{ours}/adt",
        "ana:Zq9@pw@{ours}/adt",
    ],
)
def test_an_address_with_two_readings_reaches_no_server(servers, address):
    ours, other = servers
    source = "postgresql://" + address.format(ours=ours.address, other=other.address)
    words = refusal(wardcast.check, source)
    assert ("%40" in words, "Zq9" in words) == (True, False)
    assert (ours.connections, other.connections) == (0, 0)


@pytest.mark.parametrize(
    ("address", "password"),
    [
        ("ana:Zq9pw@{ours}/adt?application_name=ana%40{other}", "Zq9pw"),
        ("ana@site:Zq9%40pw@{ours}/adt", "Zq9@pw"),
        ("ana:7;Zq9=pw@{ours}/adt", "7;Zq9=pw"),
        ("ana:7/Zq9=pw@{ours}/adt", "7/Zq9=pw"),
        ("ana:Zq9?p#w:@{ours}/adt", "Zq9?p#w:"),
        ("{ours}/adt?user=ana&password=Zq9pw", "Zq9pw"),
    ],
)
def test_a_clear_address_reaches_its_server_alone(servers, address, password):
    ours, other = servers
    source = "postgresql://" + address.format(ours=ours.address, other=other.address)
    assert "Zq9" not in refusal(wardcast.check, source)
    assert (set(ours.passwords), other.connections) == ({password}, 0)


def run_file(folder, inputs, options=()):
    inputs = {name: {"database": source, "sha256": "a"} for name, source in inputs.items()}
    record = {"format": 1, "version": "0", "command": "forecast", "options": dict(options)}
    (folder / "run.json").write_text(json.dumps(record | {"inputs": inputs}))
    return folder


def test_a_repeat_asks_before_it_reaches_a_server_that_only_its_file_names(
    servers, tmp_path, cli, monkeypatch
):
    ours, other = servers
    own, foreign = (f"postgresql://ana@{server.address}/adt#table=t" for server in servers)
    port = other.address.partition(":")[2]
    for inputs, options in [
        ({"stays": foreign}, {}),
        ({"stays": own, "capacity": foreign}, {}),
        ({}, {"stays": foreign}),
        ({}, {"stays": [own, foreign]}),
        ({"stays": own.replace("#", f"?host={other.address}#")}, {}),
        ({"stays": own.replace("#", f"?port={port}#")}, {}),
        ({"stays": f"postgresql:///adt?hostaddr=127.0.0.1&port={port}"}, {}),
    ]:
        done = cli("rerun", run_file(tmp_path, inputs, options), "--connect-to", ours.address)
        assert (done.exit_code, port in done.stderr, "Nothing was sent" in done.stderr) == (2, 1, 1)
    assert (ours.connections, other.connections) == (0, 0)

    run_file(tmp_path, {"stays": foreign})
    refusal(wardcast.rerun, tmp_path, stays=own)
    assert (set(ours.passwords), other.connections) == ({"Zq9env"}, 0)
    monkeypatch.setenv("PGHOST", "127.0.0.1")
    monkeypatch.setenv("PGPORT", ours.address.partition(":")[2])
    assert "--connect-to" in refusal(wardcast.rerun, tmp_path)
    assert "--connect-to" not in refusal(wardcast.rerun, run_file(tmp_path, {"stays": own}))
    assert other.connections == 0
    cli("rerun", run_file(tmp_path, {"stays": foreign}), "--connect-to", other.address)
    assert set(other.passwords) == {"Zq9env"}


FORMS = [
    "postgresql://ana:{raw}@{server}/adt",
    "postgresql://ana:{escaped}@{server}/adt",
    "postgresql://ana@{server}/adt?password={escaped}",
    "postgresql://ana@{server}/adt?sslmode=prefer;password={escaped}",
    "postgresql://ana@{server}/adt;password={escaped}",
    "postgresql://ana@{server}/adt?sslpassword={escaped}&application_name=a",
    "postgresql://ana:{raw}@{server}x/adt",
    "nosuchkind://ana:{raw}@{server}/adt",
    " postgresql://ana:{raw}@{server}/adt",
    '"postgresql://ana:{raw}@{server}/adt"',
    "ana:{raw}@{server}/adt",
    "jdbc:postgresql://{server}/adt?user=ana&password={raw}",
    "jdbc:oracle:thin:ana/{raw}@{server}",
    "ana/{raw}@{server}",
    "host={server} password={raw}",
    "Server={server};PWD={raw}",
]


def sources(server, count):
    """Each password holds Zq9 at both ends, so that a part of it is seen too."""
    rng = random.Random(0)
    for index in range(count):
        middle = "".join(rng.choices("@:/?#&;=%+ '\"\\{}[]é7a", k=rng.randrange(6)))
        raw = rng.choice(["", "7;", "7/"]) + f"Zq9{middle}Zq9"
        form = FORMS[index % len(FORMS)]
        yield form.format(raw=raw, escaped=quote(raw, safe=""), server=server) + "#table=stays"


def test_no_password_reaches_a_message_or_a_traceback(servers, cli):
    ours = servers[0]
    for source in sources(ours.address, 640):
        # Whatever is accepted must be accepted as naming our own server.
        with suppress(InputError):
            database = database_named(source)
            assert database is None or f"{database.url.host}:{database.url.port}" == ours.address
        words = refusal(wardcast.check, source) + refusal(wardcast.check, Path(source))
        assert "Zq9" not in words + refusal(wardcast.rerun, source), source
    assert ours.passwords
    for source in sources(ours.address, len(FORMS)):
        for words in (["check", source], ["rerun", "a", source], ["forecast", "--model", source]):
            done = cli(*words)
            assert (done.exit_code, "Zq9" in done.output) == (2, False), words


def test_no_password_reaches_a_file(tmp_path, monkeypatch):
    """With the connection swapped for one to SQLite, so that every address is read."""
    monkeypatch.setattr(databases, "_url", lambda _: "sqlite://")
    monkeypatch.setattr(databases, "_queries", lambda *_: [("stays", "")])
    stays = pl.DataFrame({"start": ["2025-03-01"], "end": ["2025-03-02"]})
    monkeypatch.setattr(databases, "_fetch", lambda *_: stays)
    read = 0
    for source in sources("127.0.0.1:1", 320):
        with suppress(InputError):
            result = wardcast.check(source)
            read += 1
            assert "Zq9" not in result._run.json(tmp_path, result.notices, [], "en", {}), source
            assert "Zq9" not in result.summary() + repr(result._run)
    assert read > 80
    result.save(tmp_path)
    assert not any(b"Zq9" in path.read_bytes() for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("address", "recorded"),
    [
        ("mysql://me:p%40ss@db:3306/h", "mysql://me@db:3306/h"),
        ("postgresql://db/h?passfile=f&password=x", "postgresql://db/h?passfile=f"),
        ("mssql+pyodbc:///?odbc_connect=DSN%3Dh", "mssql+pyodbc:///?odbc_connect=DSN%3Dh"),
        (
            "mssql+pyodbc:///?odbc_connect=" + quote("DSN=h;Pwd={a;b}}c};UID=me"),
            "mssql+pyodbc:///?odbc_connect=DSN%3Dh%3BUID%3Dme",
        ),
    ],
)
def test_only_the_password_is_left_out(address, recorded):
    assert str(database_named(address)) == recorded


@pytest.mark.parametrize("name", ["C:/exports/a:b@c.csv", "from/ana@north.xlsx", "bypass.csv"])
def test_a_missing_file_is_still_named(name):
    assert name in refusal(wardcast.check, name)
