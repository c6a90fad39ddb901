"""Flags, signals and verdicts on monthly counts, in simulated hospitals.

python -m validation.infection_counts [HOSPITALS]
"""

import sys
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

import wardcast


@dataclass(frozen=True)
class Hospital:
    wards: int = 6
    months: int = 36
    #: The events that a ward expects in a month.
    usual: float = 2.0
    #: The mean size of a cluster of events.
    cluster: float = 1.0
    #: What the first ward's risk is multiplied by: always, from month 19, and in month 25 alone.
    outlier: float = 1.0
    later: float = 1.0
    outbreak: float = 1.0

    @property
    def apart(self) -> bool:
        return (self.outlier, self.later, self.outbreak) != (1, 1, 1)


def simulate(hospital: Hospital, random: np.random.Generator) -> pl.DataFrame:
    ward, month = np.divmod(np.arange(hospital.wards * hospital.months), hospital.months)
    bed_days = random.integers(800, 1001, len(ward))
    risk = hospital.outlier * hospital.later ** (month >= 18) * hospital.outbreak ** (month == 24)
    mean = hospital.usual * bed_days / 900 * np.where(ward == 0, risk, 1)
    clusters = random.poisson(mean / hospital.cluster)
    further = random.negative_binomial(np.maximum(clusters, 1), 1 / hospital.cluster)
    return pl.DataFrame(
        {
            "provider": [f"W{each:02}" for each in ward],
            "date": [date(2022 + each // 12, each % 12 + 1, 1) for each in month],
            "events": clusters + further * (clusters > 0),
            "bed_days": bed_days,
        }
    )


def shares(hospital: Hospital, count: int) -> dict[str, float]:
    """Of hospitals with each verdict on any ward, or on the first if that one is set apart."""
    random = np.random.default_rng(0)
    judged = pl.col("provider") == "W00" if hospital.apart else pl.lit(True)
    rows = []
    for _ in range(count):
        result = wardcast.infections(simulate(hospital, random))
        signals = result.signals.filter(judged)
        months = result.monitor.filter(judged, ~pl.col("baseline"))
        rows.append(
            {
                "flag": result.providers.filter(judged)["flag"].count() > 0,
                "high month": months["rate_signal"].eq_missing("high").mean(),
                "CUSUM": months["cusum_signal"].mean(),
                "risen": signals["risen"].any(),
                "moved": signals["change"].count() > 0,
                "new baseline": signals["new_baseline_start"].count() > 0,
            }
        )
    return pl.DataFrame(rows).mean().row(0, named=True)


HOSPITALS = {
    "6 equal wards, 2 events a month": Hospital(),
    "25 equal wards, 0.5 a month": Hospital(wards=25, usual=0.5),
    "6 equal, 30 a month": Hospital(usual=30),
    "6 equal, 2 a month in clusters of 1.5": Hospital(cluster=1.5),
    "6 equal, 30 a month in clusters of 2": Hospital(usual=30, cluster=2),
    "one ward's risk is triple throughout": Hospital(outlier=3),
    "it doubles at month 19": Hospital(later=2),
    "it triples at month 19": Hospital(later=3),
    "it is sixfold in month 25 alone": Hospital(outbreak=6),
    "it rises by 40% at month 19, 30 a month": Hospital(usual=30, later=1.4),
    "it halves at month 19, 10 a month": Hospital(usual=10, later=0.5),
}

if __name__ == "__main__":
    hospitals = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for index, (name, each) in enumerate(HOSPITALS.items()):
        found = shares(each, hospitals // 4 if each.apart else hospitals)
        if not index:
            print("| Hospital |", " | ".join(found), "|")
        print(
            f"| {name} |", " | ".join(f"{share:.1%}" for share in found.values()), "|", flush=True
        )
