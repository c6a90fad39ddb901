"""What a fit is told besides its data."""

from dataclasses import dataclass, field
from typing import Any

from wardcast.periods import day_date
from wardcast.population.calendar import Holidays
from wardcast.population.fitting.prior import Prior


@dataclass(frozen=True)
class Settings:
    holidays: Holidays = field(default_factory=Holidays)
    prior: Prior | None = None

    def calendar(self) -> dict[str, Any]:
        """The entries of a model that these settings give."""
        days = {"closed_days": self.holidays.closed, "school_holidays": self.holidays.school}
        given = {"country": self.holidays.country} | {key: [*each] for key, each in days.items()}
        return {key: value for key, value in given.items() if value}

    def heading(self, origin: int) -> dict[str, Any]:
        return {"format": 1, "as_of": day_date(origin)} | self.calendar()
