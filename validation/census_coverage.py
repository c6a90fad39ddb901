"""The census forecast on simulated hospitals: `python -m validation.census_coverage [N]`."""

import sys
from datetime import timedelta

import numpy as np
import polars as pl

import wardcast
from validation.hospitals import FIRST_DAY, fed_ward, synthetic_stays
from wardcast.evaluation.score_table import score_table


def ours(stays, **options):
    return wardcast.backtest(stays, **options).forecasts.filter(method="wardcast")


def coverage(hospitals):
    """With transfers, drift and a season, from the second year of three on."""
    print("beds | total: 50%, 80%, 95% | units: the same")
    for beds in (20, 200, 2000):
        seeds = range(beds, beds + hospitals)
        stays = (synthetic_stays(beds, 1000, seed, drifting=True, seasonal=True) for seed in seeds)
        forecasts = pl.concat(ours(each, origins=16, every=38) for each in stays)
        scores = score_table(forecasts.with_columns(total=pl.col("unit") == "all"), ["total"])
        held = scores.sort("total", descending=True).select("^coverage_.*$").rows()
        print(beds, *(", ".join(f"{share:.1%}" for share in row) for row in held), sep=" | ")


def transfers(hospitals):
    """A ward that is fed by another, with and without the stay's number that links the two."""
    wis = []
    for stays in map(fed_ward, range(hospitals)):
        both = (ours(s, origins=16, horizon=7) for s in (stays, stays.drop("stay")))
        wis.append([score_table(f.filter(unit="rehab"), ["unit"])["wis"].item() for f in both])
    linked, alone = np.sum(wis, axis=0)
    print(f"fed ward, days 1-7: WIS with transfers ÷ without {linked / alone:.2f}")


def steps(hospitals):
    """A ward of 20 beds that doubles, and one of 40 that halves, after 600 days."""
    change = FIRST_DAY + timedelta(600)
    for name, later in (("doubles", True), ("halves", False)):
        found = []
        for seed in range(2 * hospitals):
            first, second = (
                synthetic_stays(20, 700, 2 * seed + part).select("start", "end")
                for part in range(2)
            )
            stepped = pl.concat([first, second.filter((pl.col("start") >= change) == later)])
            steady = pl.concat([first, second]) if later else first
            for days in (21, 56):
                ahead = [
                    wardcast.forecast(each, as_of=change + timedelta(days))
                    .census.filter(pl.col("horizon") > 21, unit="all")
                    .select(pl.mean("mean", "sd"))
                    .row(0)
                    for each in (stepped, steady)
                ]
                found.append(np.divide(*ahead))
        level, spread = np.reshape(found, (-1, 2, 2))[:, [0, 1], [0, 1]].T
        print(f"{name}, ÷ a ward that always had the new size:", end=" ")
        print(
            f"level after 3 weeks {np.median(level):.2f} ({level.min():.2f}-{level.max():.2f}),",
            end=" ",
        )
        print(f"sd after 8 weeks {np.median(spread):.2f} ({spread.min():.2f}-{spread.max():.2f})")


if __name__ == "__main__":
    for study in (steps, transfers, coverage):
        study(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
