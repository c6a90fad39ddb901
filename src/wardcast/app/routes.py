"""The app's addresses. Whatever may take time runs in a thread, never in the event loop."""

import mimetypes
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from typing import TypeVar
from urllib.parse import parse_qsl, quote

import polars as pl
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from wardcast.app import downloads, pages
from wardcast.app.forms import QUESTIONS
from wardcast.app.memory import SITE
from wardcast.app.studies import Studies
from wardcast.app.study import Study
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message
from wardcast.results.html import report_css
from wardcast.results.output import csv_bytes
from wardcast.tables.rejects import in_language

T = TypeVar("T")

_LANGUAGE = "wardcast-language"
_LARGEST_FORM = 1_000_000
_POLL_SECONDS = 0.5
_STATIC = {"app.css": "text/css", "app.js": "text/javascript"}


@dataclass(frozen=True)
class Addresses:
    studies: Studies
    most_bytes: int
    #: Until a visitor chooses; if None, that of their browser.
    lang: Language | None

    def routes(self) -> list[Route]:
        return [
            Route("/", self.home),
            Route("/static/{name}", self.static),
            Route("/language/{lang}", self.choose_language, methods=["POST"]),
            Route("/erase", self.erase, methods=["POST"]),
            Route("/remembered", self.remembered),
            Route(f"/remembered/{SITE}", self.remembered_site),
            Route("/remembered/erase", self.forget, methods=["POST"]),
            Route("/template/{question}", self.template),
            Route("/begin/{question}", self.begin, methods=["POST"]),
            Route("/study/{id}/data", self.data),
            Route("/study/{id}/answer", self.answer),
            Route("/study/{id}/status", self.status),
            Route("/study/{id}/file", self.upload, methods=["PUT"]),
            Route("/study/{id}/do/{action}", self.act, methods=["POST"]),
            Route("/study/{id}/chart.{kind}", self.chart),
            Route("/study/{id}/set-aside/{slot}", self.set_aside),
            Route("/study/{id}/download/{name}", self.download),
        ]

    def home(self, request: Request) -> Response:
        studies = self.studies.of(request.state.visitor)
        return HTMLResponse(pages.home_page(studies, self._frame(request)))

    def not_found(self, request: Request, error: Exception) -> Response:
        return HTMLResponse(pages.gone_page(self._frame(request)), 404)

    def static(self, request: Request) -> Response:
        name = request.path_params["name"]
        kind = _found(_STATIC.get(name))
        text = (files("wardcast.app") / "static" / name).read_text(encoding="utf-8")
        return Response(report_css() + text if kind == "text/css" else text, media_type=kind)

    def choose_language(self, request: Request) -> Response:
        response = Response(status_code=204)
        if (lang := request.path_params["lang"]) in LANGUAGES:
            response.set_cookie(_LANGUAGE, lang, max_age=365 * 86_400, httponly=True)
        return response

    def erase(self, request: Request) -> Response:
        self.studies.erase(lambda study: study.visitor == request.state.visitor)
        return RedirectResponse("/", 303)

    def remembered(self, request: Request) -> Response:
        return HTMLResponse(pages.memory_page(self._frame(request)))

    def remembered_site(self, request: Request) -> Response:
        memory = self.studies.memory
        text = _found(memory.files().get(SITE))
        # One that cannot be read is given as it is, to be mended.
        with suppress(InputError):
            text = memory.recall().site_file()
        return _attachment(SITE, text.encode())

    def forget(self, request: Request) -> Response:
        self.studies.forget()
        return RedirectResponse("/remembered", 303)

    def template(self, request: Request) -> Response:
        question = _found(QUESTIONS.get(request.path_params["question"]))
        _found(question.template_example or question.example)
        return _attachment(*downloads.template(question, self._lang(request)))

    def begin(self, request: Request) -> Response:
        question = _found(QUESTIONS.get(request.path_params["question"]))
        study = self.studies.begin(request.state.visitor, question)
        if "example" in request.query_params and question.example:
            study.ask_example(self._lang(request))
        elif question.export:
            source = request.query_params.get("from", "")
            self.studies.hand_over(study, self.studies.find(request.state.visitor, source))
            if source:
                study.read_files(self._lang(request))
        return RedirectResponse(pages.address(study, "data"), 303)

    def data(self, request: Request) -> Response:
        study = self._study(request)
        return HTMLResponse(pages.data_page(study, self._frame(request)))

    def answer(self, request: Request) -> Response:
        study = self._study(request)
        if (answer := study.answer) is None:
            return RedirectResponse(pages.address(study, "data"), 303)
        return HTMLResponse(pages.answer_page(study, answer, self._frame(request)))

    def status(self, request: Request) -> Response:
        """Answers as soon as the work is over, or else after a moment."""
        study = self._study(request)
        if (job := study.job) is None or job.over.wait(_POLL_SECONDS):
            return JSONResponse({"busy": study.busy, "next": pages.address(study, study.page)})
        task, done, total = job.progress
        words = task.render(self._lang(request))
        return JSONResponse({"busy": True, "task": words, "done": done, "total": total})

    async def upload(self, request: Request) -> Response:
        study, slot = self._study(request), request.query_params.get("slot") or None
        if not study.question.slots or slot not in (None, *(s.name for s in study.question.slots)):
            raise HTTPException(404)
        path, size = study.new_path(request.query_params.get("name", "")), 0
        try:
            with path.open("wb") as stream:
                async for chunk in request.stream():
                    if (size := size + len(chunk)) > self.most_bytes:
                        refusal = Message("app.too_large", most=self.most_bytes / 1e6)
                        raise HTTPException(413, refusal.render(self._lang(request)))
                    stream.write(chunk)
            await run_in_threadpool(study.add_file, path, slot)
        except BaseException:
            shutil.rmtree(path.parent, ignore_errors=True)
            raise
        return Response(status_code=204)

    async def act(self, request: Request) -> Response:
        study, lang, form = self._study(request), self._lang(request), await _form(request)
        action = request.path_params["action"]
        if action in ("keep", "read", "ask", "remove") and form.pop("form", None) == "data":
            study.fill_in(form)
        match action:
            case "keep":
                if form.pop("form", None) == "what-if":
                    study.what_if_typed = form
            case "remove":
                study.remove_file(request.query_params.get("slot", ""))
                study.read_files(lang)
            case "read":
                study.read_files(lang)
            case "ask":
                study.ask(lang)
            case "what-if":
                study.ask_what_if(form, lang)
            case "baseline":
                study.ask_what_if({}, lang)
            case "remember":
                if study.can_be_remembered and not study.is_remembered:
                    self.studies.forget()
                await run_in_threadpool(study.remember)
            case "cancel":
                study.cancel()
            case _:
                raise HTTPException(404)
        return Response(status_code=204)

    def chart(self, request: Request) -> Response:
        answer, kind = _found(self._study(request).answer), request.path_params["kind"]
        name = request.query_params.get("name", "")
        content = downloads.chart_file(answer, name, kind, self._lang(request))
        return _attachment(f"{name}.{kind}", _found(content))

    def set_aside(self, request: Request) -> Response:
        seen = _found(self._study(request).look.seen.get(request.path_params["slot"]))
        rows: pl.DataFrame = _found(seen.contents.rejected)
        return _attachment("rejected.csv", csv_bytes(in_language(rows, self._lang(request))))

    def download(self, request: Request) -> Response:
        study, name = self._study(request), request.path_params["name"]
        answer = _found(study.answer)
        if name == SITE and study.is_of_a_hospital:
            return _attachment(name, study.hospital.site_file().encode())
        content = downloads.answer_file(answer, name, study.folder, self._lang(request))
        return _attachment(name, _found(content))

    def _study(self, request: Request) -> Study:
        return _found(self.studies.find(request.state.visitor, request.path_params["id"]))

    def _frame(self, request: Request) -> pages.Frame:
        return pages.Frame(self._lang(request), self.most_bytes, self.studies.memory)

    def _lang(self, request: Request) -> Language:
        browser = request.headers.get("accept-language", "").lower().split(",")
        wishes = (request.cookies.get(_LANGUAGE), self.lang, *(tag.strip()[:2] for tag in browser))
        return next((lang for wish in wishes for lang in LANGUAGES if lang == wish), "en")


def _found(value: T | None) -> T:
    if value is None:
        raise HTTPException(404)
    return value


async def _form(request: Request) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_FORM:
            raise HTTPException(413)
    pairs = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
    # A header or a sheet may end with a space, which is then part of its name.
    return {k: v if k.startswith(("column:", "sheet:")) else v.strip() for k, v in pairs}


def _attachment(name: str, content: bytes) -> Response:
    headers: Mapping[str, str] = {
        "content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    }
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    return Response(content, headers=headers, media_type=kind)
