"""The same functions, in a browser."""

import webbrowser
from contextlib import suppress
from dataclasses import replace

from wardcast.app.server import Server
from wardcast.errors import speaking
from wardcast.messages import LANGUAGES, Language, Message
from wardcast.questions.options import checked_amount, checked_count, choice


def serve(
    port: int | None = None,
    *,
    browser: bool = True,
    max_upload: float = 200,
    lang: Language | None = None,
) -> None:
    """Serve the app on 127.0.0.1 until interrupted, then erase what was uploaded.

    `port` is by default 8765, or any free one if that is taken. `max_upload` is in megabytes.
    Without `lang`, each visitor gets the language of their browser.
    """
    spoken = replace(choice(LANGUAGES), flag="--lang").checked(lang or "en")
    with speaking(spoken):
        port = None if port is None else checked_count(port, "--port", 0, 65_535)
        most_bytes = int(1e6 * checked_amount(max_upload, "--max-upload", 0.01, 8000))
        server = Server(port, most_bytes, lang)
    print(Message("app.serving", url=server.url).render(spoken), flush=True)
    if browser:
        webbrowser.open(server.url)
    with suppress(KeyboardInterrupt):
        server.run()
