"""A folder for each question. This index names their parts, and imports none until it is asked."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

#: The module of each public function that is also a command.
COMMANDS = {
    "admit": "admissions.admit",
    "backtest": "backtest.backtest",
    "check": "check.check",
    "compare": "policies.compare",
    "demo": "demo",
    "epidemic": "epidemic.epidemic",
    "expand": "expansion.expand",
    "fit": "census.fit",
    "forecast": "census.forecast",
    "infections": "infections.infections",
    "rerun": "rerun",
    "size": "sizing.size",
    "staff": "staffing.staff",
    "strategy": "elderly.strategy",
}
#: Those whose work can be spread over processes or a cluster.
PARALLEL = ("backtest", "compare", "epidemic", "fit", "forecast", "rerun")
#: The module whose `example()` gives each demo.
EXAMPLES = {
    "hospital": "census.example",
    "morning": "census.morning_example",
    "staffing": "staffing.example",
    "admissions": "admissions.example",
    "sizing": "sizing.example",
    "expansion": "expansion.example",
    "epidemic": "epidemic.example",
    "urology": "policies.example",
    "elderly": "elderly.example",
    "schools": "schools.example",
    "infections": "infections.example",
}
#: The folders whose `form.py` the app offers, in the order of its first screen.
FORMS = (
    "census",
    "staffing",
    "admissions",
    "sizing",
    "epidemic",
    "elderly",
    "assessments",
    "schools",
    "infections",
)


def function_named(name: str) -> Callable[..., Any]:
    return getattr(import_module(f"{__name__}.{COMMANDS[name]}"), name)
