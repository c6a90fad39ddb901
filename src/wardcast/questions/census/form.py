"""The app's forms: with an export, and with no data at all."""

from functools import partial
from pathlib import Path

import polars as pl

from wardcast.messages import Language
from wardcast.population.model.file import TOTAL
from wardcast.population.surge.share import FEWEST_MARKED
from wardcast.questions.census.sentences import name_in_words
from wardcast.questions.census.surge.results import FILE_NAME, read_paths
from wardcast.questions.check.check import check
from wardcast.questions.form import MODEL, Contents, Names, Question, Slot
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.roles import Wanted
from wardcast.tables.site.beds import with_dated_beds
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.table import Reading, read_table
from wardcast.tables.values.cells import as_strings

_MOST_GROUPS = 40


def _stays(source: Source, reading: Reading, lang: Language) -> Contents:
    found = check(
        source,
        site=reading.site.model_dump(by_alias=True),
        columns=reading.columns,
        date_format=reading.date_format,
        lang=lang,
    )
    units = {unit: name_in_words(unit) for unit in found.tables()["units"]["unit"] if unit != TOTAL}
    names: Names = {"units": units, "groups": _groups(source, reading)}
    return Contents(names, found.notices, found.rejected)


def _groups(source: Source, reading: Reading) -> dict[str, str]:
    """The commonest, among which someone may tick an epidemic's."""
    if not isinstance(source, RawTable):
        return {}
    headers = Wanted(STAY_ROLES, reading.columns).guess(source.cells.columns).get("group", ())
    if len(headers) != 1:
        return {}
    counts = as_strings(source.cells[headers[0]]).drop_nulls().alias("name").value_counts(sort=True)
    common = counts.filter(pl.col("count") >= FEWEST_MARKED)["name"][:_MOST_GROUPS]
    return {name: name for name in sorted(common)}


def _epidemic(source: Path, reading: Reading, lang: Language) -> Contents:
    regions = read_paths(source).regions
    scenarios = dict.fromkeys(name for region in regions.values() for name in region.paths)
    menus = {"surge_region_menu": [*regions], "surge_scenario_menu": [*scenarios]}
    return Contents({key: {n: n for n in menu} for key, menu in menus.items() if len(menu) > 1})


def _capacity(source: Source, reading: Reading, lang: Language) -> Contents:
    table = read_table(source, CAPACITY_ROLES, reading, main=False)
    beds = table.valid_amounts("capacity", blanks=True)
    rows = pl.DataFrame([table.text("unit"), table.valid_dates("date", blanks=True), beds])
    known = rows.drop_nulls(["unit", "capacity"]).filter(pl.col("unit") != TOTAL)
    return Contents(describes=partial(with_dated_beds, rows=known.rows()))


STAYS = Slot("stays", STAY_ROLES, _stays, main=True, export=True, or_roles=COUNT_ROLES)
CAPACITY = Slot("capacity", CAPACITY_ROLES, _capacity)
_SURGE = Slot("surge", read=_epidemic, result_of=("epidemic", FILE_NAME))
_WITHOUT_ELECTIVES = ("scale_arrivals", "scale_stays", "close_beds")

FORM = Question(
    "overflow",
    "forecast",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, Slot("bookings", BOOKING_ROLES), _SURGE),
    asks=("capacity", "as_of", "horizon", "country", "date_format", "repair", "hours"),
    varies=("scale_arrivals", "scale_stays", "scale_electives", "close_beds", "move_electives"),
    example="morning",
    template_example="hospital",
    daily=True,
    shows={"horizon": {"wording": "horizon"}},
)
#: Its model is written from a form.
NO_DATA = Question(
    "no_data",
    "forecast",
    needs=(),
    asks=("horizon",),
    varies=_WITHOUT_ELECTIVES,
    shows={"horizon": {"wording": "horizon"}},
)
