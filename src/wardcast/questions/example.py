"""Small synthetic examples. Each module's `example()` gives the inputs of one demo."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

EXAMPLES = (
    "hospital",
    "staffing",
    "admissions",
    "expansion",
    "epidemic",
    "urology",
    "elderly",
    "schools",
    "infections",
)


@dataclass(frozen=True)
class Example:
    #: The public function that the demo calls.
    command: str
    #: Content by file name. No name may be that of one of the command's outputs.
    files: Mapping[str, bytes]
    #: The file that each of the function's arguments takes.
    inputs: Mapping[str, str]
    options: Mapping[str, Any] = field(default_factory=dict)
