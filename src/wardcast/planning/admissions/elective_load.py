"""A population whose elective arrivals are chosen: what one patient adds, and any plan's law.

A measure is the census (0) or an activity (1 onward). Arrays by unit have the total last.
"""

from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.local_search import Cells
from wardcast.population.engine.census import census_laws, census_moments
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.counts import CountLaws
from wardcast.population.engine.demand import activity_demand, corrected_activity
from wardcast.population.engine.occupancy import Passing, Tracks
from wardcast.population.engine.structure import Family, Population, membership

CENSUS = 0


def person_measures(
    population: Population, family: Family, fates: Passing, tracks: Tracks
) -> Floats:
    """One person's mean and mean square, as ``[measure, 2, track, lag, unit]``."""
    inside = membership(family.chain, len(population.units))
    demands = (
        activity_demand(population, name, family, fates)(tracks) for name in population.activities
    )
    return np.stack([np.stack([tracks.present @ inside] * 2), *demands])


@dataclass(frozen=True)
class Electives:
    """Bookings run through the pathways of day 1, then of day 2."""

    outlook: Outlook
    #: The cohort of each booking.
    cohort: Ints
    #: ``person[measure, (mean, mean square), track, lag, unit]``.
    person: Floats

    def under(self, plan: Floats) -> Outlook:
        sizes = self.outlook.cohorts.mean.copy()
        sizes[self.cohort] = plan
        return replace(self.outlook, cohorts=self.outlook.cohorts._replace(mean=sizes))

    def moments(self, plan: Floats, measures: Ints) -> Floats:
        """``[(mean, variance), measure, period, unit]``, with the doubt about the rates.

        Only the `measures` asked for are filled in.
        """
        outlook, (count, _, _, periods, units) = self.under(plan), self.person.shape
        found = np.zeros((2, count, periods, units))
        for measure in np.unique(measures):
            moments = self._moments(outlook, measure)
            found[:, measure] = moments.mean, moments.variance
        return found

    def _moments(self, outlook: Outlook, measure: int) -> Moments:
        chance = self.person[CENSUS, 0]
        if measure == CENSUS:
            return census_moments(outlook, chance)
        activity = list(outlook.population.activities)[measure - 1]
        moments = sum_moments(outlook, *self.person[measure])
        moments = corrected_activity(outlook, activity, moments, chance)
        return moments._replace(mean=moments.mean + outlook.population.demand_so_far(activity))

    def census_laws(self, plan: Floats) -> CountLaws:
        return census_laws(self.under(plan), self.person[CENSUS, 0])[1]

    def cells(self, measure: Ints, period: Ints, unit: Ints) -> Cells:
        """With nobody booked, and what each booking adds at known rates."""
        track, day = (
            self.outlook.cohorts.track[self.cohort],
            self.outlook.cohorts.start[self.cohort],
        )
        lag = period - day[:, None]
        mean, square = (
            self.person[measure, power, track[:, None], lag.clip(0), unit] * (lag >= 0)
            for power in (0, 1)
        )
        base = self.moments(np.zeros(len(track)), measure)[:, measure, period, unit]
        return Cells(base[0], base[1], mean, (square - mean**2).clip(0))
