"""A running app, and someone who uses it over HTTP as its pages do."""

import json
import os
import threading
from contextlib import contextmanager
from html import unescape
from http.client import HTTPConnection
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch
from urllib.parse import urlencode, urlsplit

from wardcast.app.server import Server


@contextmanager
def running(most_bytes=20_000_000, home=None):
    """It remembers in `home`, or in a folder of its own: never in the user's."""
    with TemporaryDirectory() as own, _answering(home or own, most_bytes) as server:
        yield server


@contextmanager
def _answering(home, most_bytes):
    with patch.dict(os.environ, WARDCAST_HOME=str(home)):
        server = Server(0, most_bytes, None)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def text(self):
        return unescape(self.body.decode())


class Visitor:
    def __init__(self, url, lang="en"):
        self.port = urlsplit(url).port
        self.headers = {"Accept-Language": lang}
        self.study = None

    def send(self, method, path, body=None, headers=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=600)
        try:
            connection.request(method, path, body, self.headers | (headers or {}))
            response = connection.getresponse()
            found = {name.lower(): value for name, value in response.getheaders()}
            if "set-cookie" in found:
                self.headers.setdefault("Cookie", found["set-cookie"].partition(";")[0])
            return Reply(response.status, found, response.read())
        finally:
            connection.close()

    def get(self, path):
        return self.send("GET", path if path.startswith("/") else f"{self.study}/{path}")

    def begin(self, question):
        self.study = self.send("POST", f"/begin/{question}").headers["location"].rpartition("/")[0]
        return self

    def upload(self, name, content, slot=""):
        return self.send(
            "PUT", f"{self.study}/file?{urlencode({'name': name, 'slot': slot})}", content
        )

    def start(self, action, form=None):
        body = urlencode({"form": "data", **(form or {})})
        assert self.send("POST", f"{self.study}/do/{action}", body).status == 204

    def wait(self):
        """The page that the visitor is shown once the work is over."""
        while (status := json.loads(self.get("status").body))["busy"]:
            pass
        return self.get(status["next"]).text

    def do(self, action, form=None):
        self.start(action, form)
        return self.wait()
