"""Each school's roll, forecast one to three years ahead from each past year.

Run with `python -m validation.school_rolls`. The real data are the New Hampshire Department of
Education's workbooks; the simulated state has large districts, growth and reorganisations.
"""

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder

GRADES = ["K", *map(str, range(1, 13))]


def simulated_state(districts=40, seed=0):
    """Pupils move often, grade 9 swells, and now and then a school closes or a grade moves."""
    random, rows = np.random.default_rng(seed), []
    for district in range(districts):
        primaries = int(random.choice([1, 2, 4, 12]))
        level, trend = random.uniform(40, 110, primaries), random.normal(0.005, 0.015)
        shares = [random.dirichlet([20] * -(-primaries // each)) for each in (3, 6)]
        pupils, top = np.zeros((primaries + sum(map(len, shares)), 13), int), 5
        for year in range(1995, 2025):
            level *= np.exp(trend + random.normal(0, 0.04, primaries))
            pull = np.exp(trend + random.normal(0, 0.02, (len(pupils), 1)))
            risen = np.roll(
                random.binomial(pupils, 0.85) + random.poisson((pull - 0.85).clip(0) * pupils), 1, 1
            )
            if random.random() < 0.03 and (level > 0).sum() > 2:
                giver, taker = random.choice(np.flatnonzero(level), 2, replace=False)
                risen[taker] += risen[giver]
                level[taker] += level[giver]
                risen[giver] = level[giver] = 0
            top = 9 - top if random.random() < 0.02 else top
            risen[:, 9] = random.poisson(1.1 * risen[:, 9])
            pupils = _placed(risen, level, shares, top, random)
            for school, grade in np.argwhere(pupils) if year >= 2012 else ():
                names = f"district {district}", f"school {district}.{school}"
                rows.append((year, *names, GRADES[grade], int(pupils[school, grade])))
    return pl.DataFrame(rows, ["year", "district", "school", "grade", "pupils"], orient="row")


def _placed(risen, level, shares, top, random):
    """Pupils stay where their grade is taught, and the others are shared out."""
    pupils, first = np.zeros_like(risen), 0
    cycles = zip((level / level.sum(), *shares), ((1, top), (top + 1, 8), (9, 12)), strict=True)
    for share, (low, high) in cycles:
        own = slice(first, first := first + len(share))
        for grade in range(low, high + 1):
            moving = risen[:, grade].sum() - risen[own, grade].sum()
            pupils[own, grade] = risen[own, grade] + random.multinomial(moving, share)
    pupils[: len(level), 0] = random.poisson(level)
    return pupils


def scores(forecasts, by):
    seen = pl.col("observed")
    error = {
        method: (pl.col("q50") - seen).abs().filter(method=method).sum()
        / seen.filter(method=method).sum()
        for method in ("wardcast", "progression", "persistence")
    }
    held = {
        f"held_{width}": seen.is_between(low, high).filter(method="wardcast").mean()
        for width, low, high in ((50, "q25", "q75"), (80, "q10", "q90"), (95, "q2.5", "q97.5"))
    }
    return forecasts.group_by(by).agg(**error, **held).sort(by).write_csv(float_precision=4)


def main():
    tables = {"New Hampshire": data_folder() / "populations" / "new_hampshire"}
    for name, table in (tables | {"Simulated state": simulated_state()}).items():
        forecasts = wardcast.backtest(table, origins=12).forecasts.with_columns(all=pl.lit("all"))
        schools, total = (
            forecasts.filter((pl.col("unit") == "all") == is_total) for is_total in (False, True)
        )
        print(f"{name}, {schools['origin'].n_unique()} origins, each school")
        print(
            scores(schools, "horizon"),
            scores(schools, "all"),
            "Its total",
            scores(total, "all"),
            sep="\n",
        )


if __name__ == "__main__":
    main()
