"""The inputs of a demo, which are small and synthetic."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Example:
    #: The public function that the demo calls.
    command: str
    #: Content by file name. No name may be that of one of the command's outputs.
    files: Mapping[str, bytes]
    #: The file that each of the function's arguments takes.
    inputs: Mapping[str, str]
    options: Mapping[str, Any] = field(default_factory=dict)
