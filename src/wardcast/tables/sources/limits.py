"""The most that is read. Each limit lies far above real use, and is checked before the work."""

from dataclasses import dataclass

from wardcast.errors import InputError
from wardcast.messages import Message, Text


@dataclass(frozen=True)
class Limit:
    #: The message that names the limit and gives the remedy.
    key: str
    most: int

    def check(self, found: float, source: Text) -> None:
        if found > self.most:
            raise InputError(Message(self.key, source=source, most=self.most))


ROWS = Limit("limits.rows", 50_000_000)
COLUMNS = Limit("limits.columns", 5_000)
CELLS = Limit("limits.cells", 500_000_000)
SHEET_CELLS = Limit("limits.sheet_cells", 50_000_000)
FILES = Limit("limits.files", 20_000)
GIGABYTES = Limit("limits.gigabytes", 8)
#: Unpacked over packed size. Real tables reach about 30.
PACKING = Limit("limits.packing", 200)
#: Up to this many bytes, a file may be packed as tightly as it likes.
FREELY_UNPACKED = 200_000_000
YAML_MEGABYTES = Limit("limits.yaml_megabytes", 50)
YAML_DEPTH = Limit("limits.yaml_depth", 40)
YAML_ALIASED = Limit("limits.yaml_aliased", 1_000_000)
STATES = Limit("limits.states", 2_000)
#: A fit and its forecast take memory as the square of this.
FITTED_UNITS = Limit("limits.fitted_units", 500)
#: The chances that a forecast holds at once, each of which takes about 70 bytes.
FOLLOWED = Limit("limits.followed", 120_000_000)
YEARS = Limit("limits.years", 150)
