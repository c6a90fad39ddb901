"""What kind of day each day is: holidays and the days around them, the year's end, the season."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.periods import day_date, day_number, weekday
from wardcast.tables.site.current import current_site
from wardcast.tables.site.file import days_of

if TYPE_CHECKING:
    from holidays import HolidayBase

SUNDAY = 6
_WITNESSES = ("FR", "BE", "GB-ENG", "CA-QC", "DE")
#: Days from a holiday, and from 25 December, that have a factor of their own.
AROUND_HOLIDAY = (-1, 0, 1, 2)
AROUND_CHRISTMAS = (-6, -2, 0, 2, 5, 7, 9, 13)
_YEAR_END_BEGINS, _YEAR_END_ENDS = -10, 18
#: The season has a factor at so many dates, evenly spaced from 1 January.
SEASON_POINTS = 24
#: Where each kind of effect lies among the columns of `Holidays.features`.
HOLIDAY, SCHOOL, YEAR_END, SEASON = slice(0, 4), slice(4, 5), slice(5, 13), slice(13, 37)


@dataclass(frozen=True)
class Holidays:
    """A country's public holidays, and a site's own closed days and school holidays."""

    country: str | None = None
    closed: tuple[date, ...] = ()
    school: tuple[date, ...] = ()

    def on(self, days: Ints) -> Flags:
        return is_holiday(days, self.country) | np.isin(days, [*map(day_number, self.closed)])

    def likely(self, days: Ints) -> Flags:
        """With no country, the days that most of a few countries keep."""
        if self.country:
            return self.on(days)
        kept = sum(is_holiday(days, country).astype(int) for country in _WITNESSES)
        return self.on(days) | (2 * kept > len(_WITNESSES))

    def quiet(self, days: Ints) -> Flags:
        """The days on which a hospital may do no more than on a Sunday."""
        year_end = (days + 8).astype("datetime64[D]")  # From 24 December to 2 January.
        return self.likely(days) | ((year_end - year_end.astype("datetime64[Y]")).astype(int) < 10)

    def weekday(self, days: Ints) -> Ints:
        """A holiday counts as a Sunday."""
        return np.where(self.on(days), SUNDAY, weekday(days))

    def features(self, days: Ints) -> Floats:
        """``[day, effect]``: the power to which each of a calendar's factors is raised."""
        working = weekday(days) < 5
        free = self.on(days)
        near = [self.on(days - gap) & working & (free == (gap == 0)) for gap in AROUND_HOLIDAY]
        dates = days.astype("datetime64[D]")
        new_year = (dates + 180).astype("datetime64[Y]").astype("datetime64[D]")
        from_christmas = (dates - new_year).astype(int) + 7
        points = [_YEAR_END_BEGINS, *AROUND_CHRISTMAS, _YEAR_END_ENDS]
        year_end = [np.interp(from_christmas, points, one) for one in np.eye(len(points))[1:-1]]
        spot = days / 365.25 * SEASON_POINTS
        marks = np.arange(SEASON_POINTS)
        season = [np.interp(spot, marks, one, period=SEASON_POINTS) for one in np.eye(len(marks))]
        school = np.isin(days, [*map(day_number, self.school)])
        return np.column_stack([*near, school, *year_end, *season])


def site_holidays(country: str | None) -> Holidays:
    """Those of `country`, or else of the current site's, with the site's own days."""
    calendar = current_site().calendar
    country = country or calendar.country
    is_holiday(np.array([day_number(date(2020, 1, 1))]), country)  # Refuses an unknown country.
    own = (tuple(days_of(spans)) for spans in (calendar.closed_days, calendar.school_holidays))
    return Holidays(country, *own)


def is_holiday(days: Ints, country: str | None) -> Flags:
    """For each day number. `country` is an ISO code, with or without a region: FR, CA-QC."""
    if country is None or not len(days):
        return np.zeros(len(days), dtype=bool)
    years = range(day_date(days.min()).year, day_date(days.max()).year + 1)
    return np.isin(days, [day for year in years for day in _holidays(country, year)])


@lru_cache(maxsize=64)
def regions_adding_holidays(country: str, year: int) -> list[str]:
    """The codes of the regions that have holidays of their own, if `country` names none."""
    if "-" in country:
        return []
    national = _calendar(country, None, year)
    return [
        f"{country.upper()}-{region}"
        for region in national.subdivisions
        if set(_calendar(country, region, year)) - set(national)
    ]


@lru_cache(maxsize=256)
def _holidays(country: str, year: int) -> list[int]:
    code, _, asked = country.partition("-")
    try:
        calendar = _calendar(code, None, year)
    except (NotImplementedError, TypeError):
        raise InputError(Message("model.unknown_country", country=country)) from None
    if asked:
        names = (*calendar.subdivisions, *calendar.subdivisions_aliases)
        region = next((name for name in names if name.casefold() == asked.casefold()), None)
        if region is None:
            regions = regions_adding_holidays(code, year)
            key = "model.unknown_region" if regions else "model.no_regions"
            raise InputError(Message(key, country=country, nation=code.upper(), regions=regions))
        calendar = _calendar(code, region, year)
    return [day_number(day) for day in calendar]


def _calendar(code: str, region: str | None, year: int) -> "HolidayBase":
    import holidays

    return holidays.country_holidays(code.upper(), subdiv=region, years=year)
