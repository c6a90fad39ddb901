"""A database's address. SQLAlchemy's one reading of it serves to connect, to record and to show."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, quote_plus, urlsplit

from wardcast.errors import InputError
from wardcast.messages import Message

URL = re.compile(r"[A-Za-z][\w+]+://")
_SECRET_NAME = (
    r"\w*(?:pass(?:w(?:or)?d|phrase|code)?|pwd|secret|token|(?:api|access|private)_?key"
    r"|credentials_(?:info|base64))\d?"
)
#: As ODBC and libpq write it. A bare value runs to the next semicolon, since it may hold spaces.
_SETTING = re.compile(rf"(?is)\b{_SECRET_NAME}\s*=\s*(\{{(?:[^}}]|\}}\}})*\}}[^;]*|[^;]*);?")
#: An address of any kind. `Path` makes one slash of a URL's two.
_CONNECTION = re.compile(rf"(?i)\b[a-z][\w+]+:[/\\]|\bjdbc:|\b{_SECRET_NAME}\s*(?:=|%3D)")
#: As in ana:secret@host and ana/secret@host, unless it ends as a file's name does.
_LOGIN = re.compile(r"(?is)[:/].*@(?!.*\.(?:[ct]sv|txt|xls.?|ods|parquet|\w*json|ya?ml|gz|zip)$)")
#: Options that cannot lead a connection to another server.
_HARMLESS = {"application_name", "charset", "client_encoding", "connect_timeout", "options",
             "passfile", "sslcert", "sslkey", "sslmode", "sslrootcert", "user"}  # fmt: skip


@dataclass(frozen=True)
class Database:
    #: SQLAlchemy's `URL`.
    url: Any = field(repr=False)
    #: Any of `table`, `query` and `timezone`.
    options: Mapping[str, str] = field(default_factory=dict)
    #: The file of a SQLite database.
    file: Path | None = None

    @classmethod
    def at(cls, address: str, options: Mapping[str, str]) -> Self:
        url = _parsed(address)
        if url.get_backend_name() == "sqlite":
            return cls(url, options, _sqlite_file(url, address))
        if _is_ambiguous(url, address):
            raise InputError(Message("databases.ambiguous"))
        return cls(url, options)

    def __str__(self) -> str:
        """The source as it may be recorded: whole, but for its passwords."""
        return self.address + "".join(f"#{key}={value}" for key, value in self.options.items())

    @property
    def address(self) -> str:
        if self.file:
            url = self.url.set(database=self.file.as_posix(), query=self.locking)
            return url.render_as_string()
        return self.url._replace(password=None).set(query=self._public_query()).render_as_string()

    @property
    def locking(self) -> dict[str, Any]:
        """What SQLite needs to open a file on a share that is read-only, or has no locks."""
        return {k: v for k, v in self.url.query.items() if k in ("immutable", "nolock")}

    @property
    def server(self) -> str:
        """All that decides where a password goes: the host, the port, and options such as host=."""
        leading = {k: v for k, v in self._public_query().items() if k not in _HARMLESS}
        url = self.url._replace(username=None, password=None, database=None).set(query=leading)
        return url.render_as_string().partition("://")[2] or self.url.drivername

    def is_users_own(self) -> bool:
        """Whether it is a file, or a server that the user's own PostgreSQL settings name."""
        if self.file or not self.url.drivername.startswith("postgres") or "?" in self.server:
            return self.file is not None
        usual_port = os.environ.get("PGPORT", "5432")
        port = str(self.url.port or usual_port)
        if port == usual_port and self.url.host in (None, os.environ.get("PGHOST")):
            return True
        starts = tuple(f"{self.url.host}:{each}:" for each in (port, "*"))
        return any(line.startswith(starts) for line in _password_file())

    def with_file(self, file: Path) -> Self:
        return replace(self, file=file)

    def without_secrets(self, text: str) -> str:
        secrets = filter(None, self._secrets())
        forms = {f for s in secrets for f in (s, repr(s)[1:-1], quote(s, safe=""), quote_plus(s))}
        for form in sorted(forms, key=len, reverse=True):
            text = text.replace(form, "***")
        return text

    def _public_query(self) -> dict[str, list[str]]:
        return {
            name: [_without_settings(name, value) for value in values]
            for name, values in self.url.normalized_query.items()
            if not _CONNECTION.search(f"{name}=")
        }

    def _secrets(self) -> Iterator[str | None]:
        yield from (self.url.password, os.environ.get("PGPASSWORD"), os.environ.get("MYSQL_PWD"))
        for name, values in self.url.normalized_query.items():
            for value in values:
                if _CONNECTION.search(f"{name}="):
                    yield value
                for found in _SETTING.finditer(value):
                    yield from (value[found.start(1) :], found[1], found[1].strip("{}"))


def is_address(text: str) -> bool:
    """Whether it is written to reach a database, in any tool's form."""
    return _CONNECTION.search(text) is not None


def may_hold_password(name: str) -> bool:
    """Of a name that was given for a file, and is none."""
    return is_address(name) or _LOGIN.search(name) is not None


def _without_settings(name: str, value: str) -> str:
    """Only in ODBC's string is it known where a password ends."""
    return _SETTING.sub("", value) if name == "odbc_connect" else _SETTING.split(value)[0]


def _parsed(address: str) -> Any:
    try:
        from sqlalchemy import make_url
        from sqlalchemy.exc import ArgumentError
    except ImportError:
        raise InputError(Message("databases.no_extra")) from None
    # Their words quote the address, so these errors must not even be the context of ours.
    with suppress(ArgumentError, ValueError):
        return make_url(address)
    raise InputError(Message("databases.not_an_address"))


def _is_ambiguous(url: Any, address: str) -> bool:
    """Whether the user may have meant another host, or a password may lie outside its place."""
    if re.search(r"[@;&=#\s]", url.host or "") or "?" in (url.username or ""):
        return True
    if any(_SETTING.search(part or "") for part in (url.username, url.database)):
        return True
    scheme, _, rest = address.partition("://")
    before, _, after = rest.rpartition("@")
    if ":" not in before or rest.startswith("/"):
        return False
    # A password may come before the last "@", which must then be the one that ends the login.
    if _place(f"{scheme}://{after}") != _place(address):
        return True
    if "?" in before and _place(f"{scheme}://{before}%40{after}"):
        return True
    return bool(re.match(r"\d+[;/]", url.password or "") and _SETTING.search(url.password))


def _place(address: str) -> tuple[Any, ...] | None:
    with suppress(InputError):
        url = _parsed(address)
        return url.host, url.port, url.database, url.query
    return None


def _sqlite_file(url: Any, address: str) -> Path:
    from urllib.request import url2pathname

    if url.host or url.username is not None:
        raise InputError(Message("databases.not_an_address"))
    name = url.database or ""
    if name.startswith("file:"):
        return Path(url2pathname(urlsplit(name).path))
    # SQLAlchemy decodes %20, which a folder's name may really hold.
    as_typed = address.partition(":///")[2].partition("?")[0]
    return Path(as_typed if not os.path.isfile(name) and os.path.isfile(as_typed) else name)  # noqa: PTH113


def _password_file() -> list[str]:
    usual = "~/AppData/Roaming/postgresql/pgpass.conf" if os.name == "nt" else "~/.pgpass"
    with suppress(OSError, RuntimeError):
        path = Path(os.environ.get("PGPASSFILE", usual)).expanduser()
        return path.read_text(errors="replace").splitlines()
    return []
