"""What the user asks of a surge, held against the stays, and what is said of the outcome."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats
from wardcast.epidemics.scenarios import BASELINE
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.rates.calendar import LEAST_FOR_SEASON
from wardcast.population.surge.learning import Surge, Told, learn_surge
from wardcast.population.surge.wave import Wave
from wardcast.population.within_day.people import DAYS
from wardcast.questions.census.surge.results import located, read_paths
from wardcast.tables.kinds.series import ONLY_REGION
from wardcast.tables.kinds.stays.reading import Stays
from wardcast.tables.values.cells import plain_name

_FLAGS = {
    "surge_region": "--surge-region",
    "surge_scenario": "--surge-scenario",
    "surge_share": "--surge-share",
    "surge_groups": "--surge-group",
    "surge_wards": "--surge-ward",
}
#: By a word of the pathogen's name: its names, and its codes in ICD-10.
_MARKS = {
    "influenza|flu|grippe": r"\b(influenza|flu|grippe)\b|^j(09|10|11)",
    "covid|sars": r"\b(covid|sars.?cov|coronavirus)|^u07\.?1|^u07\.?2",
    "rsv|vrs": r"\b(rsv|vrs|syncytial)\b|^(j12\.?1|j20\.?5|j21\.?0|b97\.?4)",
}
_DENIED = r"\b(non?|not|sans|hors|neg|negative|negatif|excluded|ruled out|ha?emophilus)\b"
_FEWEST_DAYS, _BEYOND_BELIEF = 7, 3


@dataclass(frozen=True)
class AskedSurge:
    source: Path | pl.DataFrame
    pathogen: str
    region: str
    scenario: str
    wave: Wave
    share: float | None
    groups: Sequence[str]
    wards: Mapping[str, float] | None

    @property
    def name(self) -> Text:
        """The epidemic in words."""
        name: Text = self.pathogen
        if self.pathogen in ("influenza", "covid-19", "rsv"):
            name = Message(f"surge.{plain_name(self.pathogen)}")
        if self.region != ONLY_REGION:
            name = Message("surge.in_region", name=name, region=self.region)
        if self.scenario != BASELINE:
            name = Message("surge.under", name=name, scenario=self.scenario)
        return name

    def learnt(
        self, stays: Stays, extract: Extract, origin: int, notices: Notices
    ) -> tuple[Surge, Extract]:
        """The extract then tells the fit which admissions to leave out of the usual ones."""
        self._check_dates(origin, notices)
        told = Told(self._marks(stays.groups), self.share, self._wards(stays))
        surge, apart = learn_surge(stays, extract, origin, self.wave, told)
        names = [name for name, marks in zip(stays.groups, told.groups, strict=True) if marks]
        if surge.marked:
            notices.note("surge.marked", count=surge.marked, groups=names)
            if surge.seen_until < min(origin, extract.trusted_until) - 2:
                notices.note("surge.coded_late", day=day_date(surge.seen_until))
        elif names:
            notices.warn("surge.few_marked", groups=names)
        else:
            notices.note("surge.unmarked")
        _say_how(surge, notices)
        last_year = origin - 365 + np.arange(self.wave.last - origin)
        has_season = origin - extract.opens >= LEAST_FOR_SEASON
        if has_season and not surge.marked and self.wave.covers(last_year).mean() < 0.5:
            notices.warn("surge.short_series", first=day_date(extract.window_start(origin)))
        return surge, replace(extract, apart=apart)

    def _check_dates(self, origin: int, notices: Notices) -> None:
        wave, today = self.wave, day_date(origin)
        if wave.last < origin + _FEWEST_DAYS:
            raise InputError(Message("surge.too_old", last=day_date(wave.last), as_of=today))
        if origin < wave.opens:
            raise InputError(Message("surge.too_new", first=day_date(wave.opens), as_of=today))
        if wave.reported_until > origin + 1:
            notices.warn("surge.hindsight", until=day_date(wave.reported_until), as_of=today)
        elif wave.reported_until < origin:
            notices.note("surge.older", until=day_date(wave.reported_until))

    def _marks(self, groups: Sequence[str]) -> Flags:
        for name in self.groups:
            if not any(_names(name, group) for group in groups):
                unknown = Message("surge.unknown", flag="--surge-group", name=name)
                remedy = nearest_name(name, groups) if groups else Message("surge.no_groups")
                raise InputError(unknown, remedy)
        if self.groups:
            return np.array([any(_names(n, group) for n in self.groups) for group in groups])
        pathogen = _words(self.pathogen)
        marks = [m for words, m in _MARKS.items() if re.search(rf"\b({words})\b", pathogen)]
        pattern = "|".join([*marks, f"^{re.escape(pathogen)}$"])
        found = (re.search(pattern, w) and not re.search(_DENIED, w) for w in map(_words, groups))
        return np.array([*map(bool, found)], bool)

    def _wards(self, stays: Stays) -> Floats | None:
        if not self.wards:
            return None
        parts, units = np.zeros(len(stays.units)), [*map(plain_name, stays.units)]
        for name, part in self.wards.items():
            if plain_name(name) not in units:
                unknown = Message("surge.unknown", flag="--surge-ward", name=name)
                raise InputError(unknown, nearest_name(name, stays.units))
            parts[units.index(plain_name(name))] += part
        if abs(parts.sum() - 1) > 0.02:
            raise InputError(Message("surge.wards_sum", total=parts.sum()))
        return parts


def asked_surge(given: Mapping[str, Any], notices: Notices) -> AskedSurge | None:
    """From the arguments of `forecast`."""
    if given["surge"] is None:
        if flag := next((flag for name, flag in _FLAGS.items() if given[name]), None):
            notices.note("surge.needs_surge", flag=flag)
        return None
    if given["by"] and given["surge_share"]:
        raise InputError(Message("surge.share_with_by"))
    saved = read_paths(source := located(given["surge"]))
    region = saved.region_named(given["surge_region"])
    scenario = saved.scenario_named(region, given["surge_scenario"])
    for doubt in saved.regions[region].doubts:
        notices.warn(f"surge.doubt_{doubt}")
    told = given["surge_share"], given["surge_groups"], given["surge_wards"]
    return AskedSurge(source, saved.pathogen, region, scenario, saved.wave(region, scenario), *told)


def horizon_within(surge: Surge, horizon: int, notices: Notices) -> int:
    """Nothing is said of the days past the epidemic's last. The hours need a few days."""
    if (reach := surge.wave.last - surge.origin) < horizon:
        notices.note("surge.shorter", last=day_date(surge.wave.last))
    return max(min(horizon, reach), DAYS)


def _say_how(surge: Surge, notices: Notices) -> None:
    nights, units = surge.course.nights, surge.course.units
    used = [u for u in np.argsort(-nights, stable=True) if nights[u] >= 0.02 * nights.sum()]
    wards = [Message("surge.part", unit=units[u], share=nights[u] / nights.sum()) for u in used]
    if surge.wards_from == "assumed" and len(units) > 1:
        notices.warn("surge.wards_assumed")
    stay = "marked" if surge.marked else "region" if surge.wave.bed_days else "wards"
    source = Message(f"surge.stay_{stay}")
    notices.note("surge.course", nights=nights.sum(), source=source, wards=wards)
    notices.note("surge.once", count=round(surge.present))
    if (share := float(surge.share.mean.mean())) > _BEYOND_BELIEF:
        raise InputError(Message("surge.above_region", share=share))
    if share > 1.1:
        notices.warn("surge.above_region", share=share)


def _names(asked: str, group: str) -> bool:
    """A last * stands for any ending, as in J10*."""
    if asked.endswith("*"):
        return plain_name(group).startswith(plain_name(asked))
    return asked == group or plain_name(group) == plain_name(asked) != ""


def _words(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().replace("_", " "))
    return letters.encode("ascii", "ignore").decode().strip()
