"""The pathogen file: how long each stage lasts, and what care the admitted need."""

from importlib.resources import as_file, files
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.documents import DocumentSource, Entry, EntryError, read_document

PATHOGENS = ("covid-19", "influenza", "rsv")
# Euler's steps of a quarter of a day need each of a duration's two stages to last longer.
Days = Annotated[float, Field(ge=0.6, le=60)]
StayDays = Annotated[float, Field(ge=1.1, le=200)]
Share = Annotated[float, Field(ge=0, le=1)]


class Care(Entry):
    """The six-state pathway that is used where nothing better is given. Stays are in days."""

    icu_share: Share = Field(description="Of the admitted; the ventilated are included.")
    ventilated_share: Share = Field(description="Of the admitted.")
    acute_stay: StayDays
    icu_stay: StayDays
    ventilated_stay: StayDays
    after_icu_stay: StayDays
    acute_deaths: Share = Field(description="Of those who leave hospital from an acute bed.")
    icu_deaths: Share = Field(description="Of those who leave the ICU.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ventilated_share > self.icu_share:
            raise EntryError(Message("epidemic.more_ventilated"), "ventilated_share")
        return self


class Pathogen(Entry):
    """With `based_on`, any value left out is that of the shipped pathogen."""

    format: Literal[1]
    based_on: Literal["covid-19", "influenza", "rsv"] | None = None
    name: str
    latent: Days = Field(description="Mean days from infection to being infectious.")
    infectious: Days = Field(description="Mean days of being infectious.")
    delay: Days = Field(description="Mean days from becoming infectious to admission.")
    asymptomatic: float = Field(ge=0, lt=1, description="The share of infections.")
    severe: float = Field(gt=0, le=1, description="The share of infections that are admitted.")
    waves_like: Literal["covid-19", "influenza"] = Field(
        default="covid-19",
        description="Whose past waves the projection starts from: influenza's come each winter.",
    )
    usual_peak: float | None = Field(
        default=None,
        gt=0,
        le=100_000,
        description="Weekly admissions for 100,000 people at the top of a wave.",
    )
    hemisphere: Literal["north", "south"] | None = Field(
        default=None, description="If left out: north, unless a year of admissions shows otherwise."
    )
    seasonal: bool | None = Field(
        default=None, exclude=True, description="Older files' word for `waves_like: influenza`."
    )
    care: Care
    hub_target: str = Field(default="wk inc hosp", description="Its name in hubverse.csv.")
    sources: dict[str, str] = Field(default={}, description="Where each value comes from.")

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if given.get("seasonal") is not None:
            given = {"waves_like": "influenza" if given["seasonal"] else "covid-19"} | given
        if given.get("based_on") not in PATHOGENS:
            return given
        base = read_pathogen(given["based_on"]).model_dump()
        care, sources = given.get("care", {}), given.get("sources", {})
        if not isinstance(care, dict) or not isinstance(sources, dict):
            return base | given
        kept = {name: text for name, text in base["sources"].items() if name not in given | care}
        return base | given | {"care": base["care"] | care, "sources": kept | sources}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.severe + self.asymptomatic > 1:
            raise EntryError(Message("epidemic.shares_above_one"), "severe")
        return self

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        schema = handler.resolve_ref_schema(handler(core))
        care = handler.resolve_ref_schema(schema["properties"]["care"])
        whole = {
            "required": schema["required"],
            "properties": {"care": {"required": care.pop("required", list(Care.model_fields))}},
        }
        schema |= {"required": ["format"], "anyOf": [{"required": ["based_on"]}, whole]}
        return schema


def read_pathogen(source: DocumentSource) -> Pathogen:
    """A shipped pathogen by its name, or the user's own."""
    if isinstance(source, str) and source.lower() in PATHOGENS:
        with as_file(files("wardcast.epidemics") / "pathogens" / f"{source.lower()}.yaml") as path:
            return read_document(path, Pathogen)[0]
    if isinstance(source, str | PathLike) and not Path(source).is_file():
        raise InputError(Message("epidemic.unknown_pathogen", name=str(source), names=PATHOGENS))
    return read_document(source, Pathogen)[0]
