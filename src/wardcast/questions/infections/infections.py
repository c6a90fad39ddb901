"""Infection risk by provider and over time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.infection.coefficient import rare_event_coefficient, whole_night_constant
from wardcast.infection.comparison import Comparison, compare_providers
from wardcast.infection.gaps import GapLaw, gap_law, has_whole_nights
from wardcast.infection.monitoring import risen
from wardcast.infection.regression import provider_effect_p_value
from wardcast.infection.risk_model import count_trials, stay_trials
from wardcast.infection.tally import tally_stays
from wardcast.infection.theory import converged_constants, law_tally, stay_cells
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.questions.command import command
from wardcast.questions.infections.findings import Findings
from wardcast.questions.infections.report import headlines, sections
from wardcast.questions.infections.tables import (
    count_tables,
    estimate_tables,
    monitor_table,
    period_table,
    provider_table,
    rate_series_table,
    series_table,
)
from wardcast.questions.infections.watching import Watch, watch_counts, watch_stays
from wardcast.questions.options import (
    FILE,
    Columns,
    DateFormat,
    Day,
    Lang,
    Option,
    Seed,
    SiteFile,
    checked_date,
)
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.kinds.infection_counts import COUNT_ROLES, InfectionCounts, read_infections
from wardcast.tables.kinds.infection_stays import INFECTION_ROLES, InfectionStays
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Infections(Result):
    #: R, C, rates and a flag for each provider, then for the pool, `all`.
    providers: pl.DataFrame
    #: Ψ, the chance that more than so many bed-days pass between events, and its approximation.
    survival: pl.DataFrame
    #: Both monitoring charts, a row for each event or period of counts. Empty without dates.
    monitor: pl.DataFrame
    #: For each monitored series, its baseline and the signals since.
    signals: pl.DataFrame
    _findings: Findings

    def _title(self) -> Message:
        return Message("infections.title")

    def _headlines(self) -> Sequence[Message]:
        return headlines(self._findings)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return sections(self._findings, lang)


@command
def infections(
    stays: Annotated[Source, FILE],
    *,
    covariates: Annotated[
        Sequence[str], Option("list", rows="other_headers", flag="--covariate", metavar="HEADER")
    ] = (),
    baseline_start: Annotated[date | str | None, Option("date", advanced=True)] = None,
    baseline_end: Annotated[date | str | None, Option("date")] = None,
    false_flag: Annotated[float, Option("percent", 1e-4, 0.5, metavar="CHANCE")] = 0.05,
    false_signal: Annotated[float, Option("percent", 1e-3, 0.1, metavar="CHANCE")] = 0.005,
    per: Annotated[int, Option("whole", 1, 1_000_000)] = 1000,
    as_of: Day = None,
    site: SiteFile = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Infections:
    """How many bed-days pass between events, who is out of line, and whose risk has risen.

    `stays` has a row for each stay, or events and bed-days for each provider and period.
    `covariates` are the headers of case-mix columns. `false_flag` is the chance of flagging any
    provider when none is out of line; `false_signal` is the chance, at each event, that a chart
    signals a rise when the risk is still that of the baseline, which ends on `baseline_end`.
    Rates are given per `per` bed-days; R is always per bed-day.
    """
    reading = Reading(columns or {}, date_format)
    reading.check_roles(INFECTION_ROLES, COUNT_ROLES)
    read = read_infections(stays, reading, covariates, checked_date(as_of))
    watch = Watch(checked_date(baseline_start), checked_date(baseline_end), false_signal, seed)
    if isinstance(read, InfectionCounts):
        comparison = _compare_counts(read, false_flag)
        tables, p_value = (
            _of_counts(read, comparison, watch, false_flag, per, reading.notices),
            None,
        )
    else:
        comparison = _compare(read, false_flag)
        tables = _of_stays(read, comparison, watch, false_flag, per, reading.notices)
        each = (tables["providers"][name][:-1].to_numpy() for name in ("events", "stays"))
        counts = [column.astype(float) for column in each]
        p_value = provider_effect_p_value(counts[0], counts[1], seed) if comparison else None
    findings = Findings(
        **tables,
        from_counts=isinstance(read, InfectionCounts),
        spread=comparison.spread if comparison else None,
        added_nights=comparison.added_nights if comparison else 0.0,
        provider_p_value=p_value,
        covariates=tuple(covariates),
        dated=read.day is not None,
        false_flag=false_flag,
        false_signal=false_signal,
        per=per,
    )
    said: dict[str, Any] = {"notices": tuple(reading.notices), "rejected": reading.rejected_rows()}
    return Infections(**tables, **said, _findings=findings)


def _of_stays(
    stays: InfectionStays,
    comparison: Comparison | None,
    watch: Watch,
    false_flag: float,
    per: int,
    notices: Notices,
) -> dict[str, Any]:
    tally = tally_stays(stays.provider, stays.nights, stays.event)
    estimates, survival = estimate_tables(stays, tally, per)
    providers = provider_table(estimates, comparison)
    _note_estimates(providers, notices)
    charts = watch_stays(stays, watch, notices)
    signals = series_table(charts, risen(charts, false_flag), false_flag)
    monitor = monitor_table(charts)
    return {"providers": providers, "survival": survival, "monitor": monitor, "signals": signals}


def _of_counts(
    counts: InfectionCounts,
    comparison: Comparison | None,
    watch: Watch,
    false_flag: float,
    per: int,
    notices: Notices,
) -> dict[str, Any]:
    estimates, survival = count_tables(counts, per)
    charts = watch_counts(counts, watch, notices)
    return {
        "providers": provider_table(estimates, comparison),
        "survival": survival,
        "monitor": period_table(charts, per),
        "signals": rate_series_table(charts, risen(charts, false_flag), false_flag),
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class InfectionTheory:
    """The law of the bed-days T between events: P(T > t) = Ψ(t) ≈ C e^(−R t)."""

    R: float
    #: Infinite if long stays fade more slowly than e^(−R t); NaN if R is 0 or infinite.
    C: float
    #: The rare-event formula for R, p̄ / (ȳ (1 − p̄)).
    R_rare: float
    _gaps: GapLaw = field(repr=False)
    _whole_nights: bool = field(repr=False)

    def psi(self, bed_days: ArrayLike) -> Floats:
        """Ψ itself, from the renewal equation."""
        return self._gaps.survival(np.asarray(bed_days, dtype=float))

    def exponential(self, bed_days: ArrayLike) -> Floats:
        """C e^(−R t), or for whole nights C R / (e^R − 1) e^(−R t). It holds for large t only."""
        with np.errstate(all="ignore"):
            constant = whole_night_constant(self.R, self.C) if self._whole_nights else self.C
            return constant * np.exp(-self.R * np.asarray(bed_days, dtype=float))


def infection_theory(
    stay: Mapping[float, float] | Any, risk: Callable[[Any], Any] | float
) -> InfectionTheory:
    """R, C and Ψ from a law of stay and the chance `risk(x)` of an event in a stay of x nights.

    `stay` maps nights to their chances, or is a SciPy distribution. `risk` is a function, such as
    a distribution's `cdf`, or one number for every stay.
    """
    nights, chances = _stay_law(stay)
    tally = law_tally(nights, chances, _risks(risk, nights))
    coefficient, scale = converged_constants(tally, endless=not isinstance(stay, Mapping))
    if np.isnan(coefficient):
        raise InputError(Message("infections.no_coefficient"))
    return InfectionTheory(
        R=coefficient,
        C=scale,
        R_rare=float(rare_event_coefficient(tally)[0]),
        _gaps=gap_law(tally, 256),
        _whole_nights=has_whole_nights(tally),
    )


def _stay_law(stay: Any) -> tuple[Floats, Floats]:
    try:
        if isinstance(stay, Mapping):
            nights, chances = np.array(list(stay.items()), dtype=float).T
            if (
                np.isfinite(nights).all()
                and min(*nights, *chances) >= 0
                and abs(chances.sum() - 1) < 1e-6
            ):
                return nights[chances > 0], chances[chances > 0]
        elif stay.sf(-1e-9) > 1 - 1e-6:
            return stay_cells(stay.sf, whole_nights=hasattr(stay, "pmf"))
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(Message("infections.bad_stay_law"))


def _risks(risk: Any, nights: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = risk(nights) if callable(risk) else risk
        except (TypeError, ValueError):  # A function of one number at a time.
            values = np.vectorize(risk, otypes=[float])(nights)
    risks = np.broadcast_to(np.asarray(values, dtype=float), nights.shape)
    if len(bad := np.flatnonzero(~((risks >= 0) & (risks <= 1 + 1e-12)))):
        raise InputError(Message("infections.bad_risk", nights=nights[bad[0]], value=risks[bad[0]]))
    return np.minimum(risks, 1)


def _compare(stays: InfectionStays, false_flag: float) -> Comparison | None:
    if len(stays.providers) < 2 or stays.event.all() or not stays.event.any():
        return None
    return compare_providers(stay_trials(stays, merged=True), false_flag)


def _compare_counts(counts: InfectionCounts, false_flag: float) -> Comparison | None:
    if len(counts.providers) < 2 or counts.events.sum() in (0, counts.bed_days.sum()):
        return None
    return compare_providers(count_trials(counts), false_flag)


def _note_estimates(providers: pl.DataFrame, notices: Notices) -> None:
    cases = {
        "infections.no_event": pl.col("events") == 0,
        "infections.no_root": pl.col("R").is_null(),
        "infections.one_stay": pl.col("stays") == 1,
        "infections.unstable": pl.col("C_unstable"),
    }
    for key, case in cases.items():
        if names := providers.filter(case)["provider"].to_list():
            notices.note(key, names=names, count=len(names))
