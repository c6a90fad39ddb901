"""A table or a query of a database, read through SQLAlchemy in a transaction that cannot write."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.tables.sources import limits
from wardcast.tables.sources.addresses import Database
from wardcast.tables.sources.files import source_name
from wardcast.tables.sources.fingerprints import note_fingerprint
from wardcast.tables.sources.layout import unique_headers
from wardcast.tables.sources.raw import RawTable

_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    "postgresql": "SET TRANSACTION READ ONLY",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}
_NOT_CODE = r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/"""
#: The further ways of quoting that each dialect has.
_QUOTES = {
    "sqlite": r"\[[^\]]*\]|`[^`]*`",
    "postgresql": r"(?<![\w$])(?:(\$(?:[^\W\d]\w*)?\$).*?\1|[eE]'(?:[^'\\]|\\.|'')*')",
    "mysql": r"`[^`]*`",
    "mariadb": r"`[^`]*`",
    "mssql": r"\[(?:[^\]]|\]\])*\]",
}
_WRITES = re.compile(
    r"(?i);\s*\S|(?<!\.)\b(insert|update|delete|merge|into|drop|alter|create|truncate|grant|exec"
    r"|execute|commit)\b"
)
_OMOP_TABLES = ("visit_occurrence", "visit_detail", "care_site")
_BATCH = 50_000


def read_database(database: Database) -> list[RawTable]:
    import sqlalchemy

    with _explaining(database):
        engine = sqlalchemy.create_engine(_url(database), poolclass=sqlalchemy.NullPool)
        # Nothing is committed, so the transaction is rolled back as the connection closes.
        with engine.connect() as connection:
            if statement := _READ_ONLY.get(engine.dialect.name):
                connection.exec_driver_sql(statement)
            if engine.dialect.driver == "psycopg":
                _accept_infinity(connection.connection.driver_connection)
            parts = [
                RawTable.of(name, _fetch(connection, query, name), first_row=1)
                for name, query in _queries(connection, database)
            ]
    note_fingerprint(str(database), [part.cells for part in parts])
    return parts


def _url(database: Database) -> Any:
    url = database.url
    if database.file:
        # Opened in the usual way, a file that is not there would be created.
        query = {**database.locking, "mode": "ro", "uri": "true"}
        return url.set(database=f"file:{quote(database.file.as_posix())}", query=query)
    plain = url.drivername in ("postgres", "postgresql")
    return url.set(drivername="postgresql+psycopg") if plain else url


def _accept_infinity(connection: Any) -> None:
    """PostgreSQL's way to write an open end, which psycopg refuses: it becomes a far date."""
    from psycopg import adapters, pq
    from psycopg.adapt import Loader

    endless = {b"infinity": "9999-12-31", b"-infinity": "-infinity"}

    class Endless(Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            usual: Any = adapters.get_loader(oid, pq.Format.TEXT)
            self.usual = usual(oid, context)

        def load(self, data: Any) -> Any:
            return endless.get(bytes(data)) or self.usual.load(data)

    for kind in ("date", "timestamp", "timestamptz"):
        connection.adapters.register_loader(kind, Endless)


def _queries(connection: Any, database: Database) -> list[tuple[Text, str]]:
    from sqlalchemy import inspect

    if query := database.options.get("query"):
        quotes = filter(None, (_QUOTES.get(connection.dialect.name), _NOT_CODE))
        code = re.sub("|".join(quotes), " ", query, flags=re.DOTALL)
        if not re.match(r"(?i)[\s(]*(select|with)\b", code) or _WRITES.search(code):
            raise InputError(Message("databases.not_a_select"))
        return [(source_name(database), query.rstrip("; \n"))]
    asked = database.options.get("table", "")
    inspector = inspect(connection)
    schema, _, name = asked.rpartition(".")
    if schema and schema not in inspector.get_schema_names():
        schema, name = "", asked
    names = [*inspector.get_table_names(schema or None), *inspector.get_view_names(schema or None)]
    with suppress(NotImplementedError):
        names += inspector.get_materialized_view_names(schema or None)
    if connection.dialect.name == "postgresql":
        names += inspector.get_foreign_table_names(schema or None)
    prefix = f"{_quoted(connection, schema)}." if schema else ""
    return [
        (table, f"SELECT * FROM {prefix}{_quoted(connection, table)}")
        for table in _chosen(name, names)
    ]


def _chosen(asked: str, names: list[str]) -> list[str]:
    if asked:
        if alike := [asked] if asked in names else [n for n in names if n.lower() == asked.lower()]:
            return alike[:1]
        raise InputError(Message("databases.unknown_table", name=asked), nearest_name(asked, names))
    if _OMOP_TABLES[0] in map(str.lower, names):
        return [name for name in names if name.lower() in _OMOP_TABLES]
    if len(names) != 1:
        raise InputError(Message("databases.which_table", names=sorted(names)))
    return names


def _quoted(connection: Any, name: str) -> str:
    quoted = connection.dialect.identifier_preparer.quote_identifier(name)
    # It doubles % for drivers that read parameters, and this statement is sent without any.
    return quoted.replace("%%", "%") if quoted.count("%") > name.count("%") else quoted


def _fetch(connection: Any, query: str, name: Text) -> pl.DataFrame:
    """Every value as text, since a column of SQLite may hold values of any type."""
    options = {"stream_results": True, "no_parameters": True}
    with connection.exec_driver_sql(query, execution_options=options) as result:
        schema = dict.fromkeys(unique_headers(list(result.keys())), pl.String)
        frames, count = [pl.DataFrame(schema=schema)], 0
        for rows in result.partitions(_BATCH):
            count += len(rows)
            limits.ROWS.check(count, name)
            limits.CELLS.check(count * len(schema), name)
            columns = [[v if v is None else str(v) for v in c] for c in zip(*rows, strict=True)]
            frames.append(pl.DataFrame(columns, schema, orient="col"))
    return pl.concat(frames)


@contextmanager
def _explaining(database: Database) -> Iterator[None]:
    """A driver's own error may quote the password, so it is neither shown whole nor chained."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except ImportError as error:
        failure = Message("databases.no_driver", name=error.name or "")
    except Exception as error:
        cause = database.without_secrets(str(getattr(error, "orig", None) or error))
        failure = Message("databases.failed", source=database.address, cause=cause.split("\n")[0])
    else:
        return
    raise InputError(failure) from None
