"""The decorator that makes a function a command."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import wraps
from typing import ParamSpec, TypeVar

from wardcast.errors import speaking
from wardcast.questions.options import checked_arguments, options_of
from wardcast.questions.site import checked_site
from wardcast.results.record import record_run
from wardcast.results.result import Result
from wardcast.tables.noted import noting_documents
from wardcast.tables.rejects import in_language
from wardcast.tables.repairs import repairing
from wardcast.tables.site.current import at_site
from wardcast.tables.sources.fingerprints import noting_fingerprints

P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def command(function: Callable[P, R]) -> Callable[P, R]:
    """Check a public function's options, run it at its site and in its language, and record it."""
    signature, options = inspect.signature(function), options_of(function)
    files = [name for name, option in options.items() if option.file]

    @wraps(function)
    def recorded(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        given = dict(bound.arguments)
        lang = options["lang"].checked(given["lang"])
        with speaking(lang), noting_fingerprints() as fingerprints, noting_documents() as read:
            bound.arguments.update(checked_arguments(function, given))
            if given.get("site") is not None:
                bound.arguments["site"] = checked_site(given["site"])
            with at_site(bound.arguments.get("site")), repairing(bound.arguments.get("repair")):
                result = function(*bound.args, **bound.kwargs)
        if read:
            from wardcast.questions.doubts import doubts_about

            doubts = [notice for document in read for notice in doubts_about(*document)]
            result = replace(result, notices=(*doubts, *result.notices))
        # Most commands keep only the day of a datetime, and a rerun must be given the same.
        given |= {n: bound.arguments[n] for n, each in given.items() if isinstance(each, datetime)}
        run = record_run(function.__name__, given | dict(result._settled), files, fingerprints)
        rejected = None if result.rejected is None else in_language(result.rejected, lang)
        return replace(result, lang=lang, rejected=rejected, _run=run)

    return recorded
