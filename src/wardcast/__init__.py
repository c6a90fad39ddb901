"""How full each unit will be, how sure that is, and what to do about it.

The names in `__all__` are the public interface; the modules beneath them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wardcast import questions as _questions
from wardcast._version import __version__

if TYPE_CHECKING:
    from wardcast.app.serve import serve as serve
    from wardcast.errors import InputError as InputError
    from wardcast.parallel import execution as execution
    from wardcast.questions.admissions.admit import admit as admit
    from wardcast.questions.backtest.backtest import backtest as backtest
    from wardcast.questions.census.fit import fit as fit
    from wardcast.questions.census.forecast import forecast as forecast
    from wardcast.questions.check.check import check as check
    from wardcast.questions.demo import demo as demo
    from wardcast.questions.elderly.strategy import strategy as strategy
    from wardcast.questions.epidemic.epidemic import epidemic as epidemic
    from wardcast.questions.expansion.expand import expand as expand
    from wardcast.questions.infections.infections import infection_theory as infection_theory
    from wardcast.questions.infections.infections import infections as infections
    from wardcast.questions.policies.compare import compare as compare
    from wardcast.questions.rerun import rerun as rerun
    from wardcast.questions.sizing.size import size as size
    from wardcast.questions.staffing.staff import staff as staff
    from wardcast.results.result import Result as Result

# Each name is imported on first use, so that a command loads only what it needs.
_HOMES = {name: f"questions.{module}" for name, module in _questions.COMMANDS.items()} | {
    "InputError": "errors",
    "Result": "results.result",
    "execution": "parallel",
    "infection_theory": "questions.infections.infections",
    "serve": "app.serve",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wardcast' has no attribute {name!r}")
    return getattr(import_module(f"wardcast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
