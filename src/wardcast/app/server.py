"""The web server, which listens on 127.0.0.1 and nowhere else."""

import asyncio
import errno
import signal
import socket
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware

from wardcast.app.forms import QUESTIONS
from wardcast.app.guard import Guard
from wardcast.app.routes import Addresses
from wardcast.app.studies import Studies
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message
from wardcast.questions import function_named

USUAL_PORT = 8765


class Server:
    """Listens as soon as it is made; `run` then answers until it is stopped."""

    def __init__(self, port: int | None, most_bytes: int, lang: Language | None) -> None:
        self._socket = _listen(port)
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}/"
        # Now, since two threads that import the same package at once can trip each other.
        for question in QUESTIONS.values():
            function_named(question.function)
        self.studies = Studies()
        config = uvicorn.Config(
            _application(Addresses(self.studies, most_bytes, lang)),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        restore = _stop_on_hang_up(self.stop)
        try:
            self._server.run([self._socket])
        finally:
            restore()
            self.studies.close()
            self._socket.close()

    def stop(self) -> None:
        self._server.should_exit = True


def _application(addresses: Addresses) -> Starlette:
    async def erase_idle() -> None:
        while True:
            await asyncio.sleep(60)
            addresses.studies.erase_idle()

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        task = asyncio.create_task(erase_idle())
        try:
            yield
        finally:
            task.cancel()
            # Here too, since uvicorn ends the process with the very signal that stopped it.
            addresses.studies.close()

    refusal = "\n".join(map(Message("app.foreign").render, LANGUAGES))
    return Starlette(
        routes=addresses.routes(),
        middleware=[Middleware(Guard, refusal=refusal)],
        exception_handlers={404: addresses.not_found},
        lifespan=lifespan,
    )


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
            return _listen(0)
        raise InputError(Message("app.port_taken", port=port)) from None


def _stop_on_hang_up(stop: Callable[[], None]) -> Callable[[], object]:
    """Closing the terminal must erase the uploads too. Returns what undoes this."""
    if not hasattr(signal, "SIGHUP") or threading.current_thread() is not threading.main_thread():
        return lambda: None
    earlier = signal.getsignal(signal.SIGHUP)
    if earlier != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, lambda *_: stop())
    return lambda: signal.signal(signal.SIGHUP, earlier)
