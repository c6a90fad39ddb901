"""The site of the command that is running. Each `Reading` made meanwhile takes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wardcast.tables.site.file import NO_SITE, Site

_current: ContextVar[Site] = ContextVar("site", default=NO_SITE)


def current_site() -> Site:
    return _current.get()


@contextmanager
def at_site(site: Site | None) -> Iterator[None]:
    token = _current.set(site or NO_SITE)
    try:
        yield
    finally:
        _current.reset(token)
