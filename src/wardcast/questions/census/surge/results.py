"""Read an epidemic's results: the paths.json that `epidemic` saves."""

from codecs import BOM_UTF8
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import BaseModel, Field, ValidationError, model_validator

from wardcast.epidemics.scenarios import BASELINE
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.periods import day_number
from wardcast.population.surge.wave import Wave
from wardcast.results.result import Result
from wardcast.tables.sources.files import existing_file, file_content
from wardcast.tables.values.cells import plain_name

FILE_NAME = "paths.json"
_Count = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Region(BaseModel):
    first: date
    reported_until: date
    past: list[_Count | None]
    bed_days: _Count | None = None
    #: What `epidemic` warned of, which whoever reads the board has not seen.
    doubts: list[Literal["population", "convergence"]] = []
    #: By scenario, ``[day][path]``.
    paths: dict[str, list[list[_Count]]] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for days in self.paths.values():
            if len({len(day) for day in days}) != 1 or not days[0]:
                raise ValueError("paths")
        return self


class SavedPaths(BaseModel):
    format: Literal[1]
    pathogen: str
    as_of: date
    regions: dict[str, _Region] = Field(min_length=1)

    def region_named(self, name: str | None) -> str:
        if name is None and len(self.regions) > 1:
            raise InputError(Message("surge.which_region", names=list(self.regions)))
        return _among(name or next(iter(self.regions)), self.regions, "--surge-region")

    def scenario_named(self, region: str, name: str | None) -> str:
        return _among(name or BASELINE, self.regions[region].paths, "--surge-scenario")

    def wave(self, region: str, scenario: str) -> Wave:
        own = self.regions[region]
        past, paths = np.array(own.past, float), np.array(own.paths[scenario])
        until = day_number(own.reported_until)
        return Wave(day_number(own.first), past, paths, until, own.bed_days)


def located(given: Any) -> Path | pl.DataFrame:
    """As run.json records it: the file, or a frame of one cell for results held in memory."""
    if isinstance(given, Result) and FILE_NAME in (documents := given._documents()):
        return pl.DataFrame({FILE_NAME: [documents[FILE_NAME]]})
    if isinstance(given, pl.DataFrame) and given.columns == [FILE_NAME]:
        return given
    if not isinstance(given, str | PathLike):
        raise _not_results(type(given).__name__)
    if not (path := Path(given)).is_dir():
        return existing_file(given)
    if not (path / FILE_NAME).is_file():
        raise _not_results(str(path))
    return path / FILE_NAME


def read_paths(source: Path | pl.DataFrame) -> SavedPaths:
    text = file_content(source) if isinstance(source, Path) else source.item().encode()
    try:
        return SavedPaths.model_validate_json(text.removeprefix(BOM_UTF8))
    except ValidationError:
        raise _not_results(source.name if isinstance(source, Path) else FILE_NAME) from None


def _not_results(place: str) -> InputError:
    return InputError(Message("surge.not_results", place=place), Message("surge.run_epidemic"))


def _among(name: str, known: dict[str, Any], flag: str) -> str:
    alike = [each for each in known if plain_name(each) == plain_name(name)]
    if name in known or alike:
        return name if name in known else alike[0]
    raise InputError(Message("surge.unknown", flag=flag, name=name), nearest_name(name, known))
