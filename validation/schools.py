"""The enrolment fit on UNESCO's figures: published survival rates, and next year's enrolment.

Run with `python -m validation.schools`. The data are the UNESCO Institute for Statistics'.
"""

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder

# Regions of the world have numbers for names, and their figures are sums of estimates.
_IS_COUNTRY = pl.col("country").str.contains("^[a-z]+$")


def read(name):
    path = data_folder() / "populations" / f"uis_primary_{name}.csv"
    return pl.read_csv(path, infer_schema_length=None).filter(_IS_COUNTRY)


def survival_to_grade_5(enrolment):
    """By country and base year, beside the published rate. Both are in percent."""
    flows = wardcast.fit(enrolment).flows.filter(pl.col("grade").cast(int) <= 5)
    found = flows.group_by(country="unit", year="year").agg(
        ours=100 * pl.col("survival").filter(grade="5").first(),
        negative=(pl.col("surplus").filter(pl.col("grade") != "5") > 0).any(),
    )
    published = read("survival").select("country", "year", published="survival_g5_pct")
    return found.join(published, on=["country", "year"]).drop_nulls().sort("country", "year")


def backtest(enrolment, horizon=3):
    """Each country's total from each year in which all is known, as in the year before."""
    complete = enrolment.drop_nulls("enrolment").filter(
        pl.col("repeaters").is_not_null().all().over("country", "year")
    )
    totals = enrolment.drop_nulls("enrolment").group_by(unit="country", year="year")
    totals = totals.agg(seen=pl.sum("enrolment"), grades=pl.len())
    parts = []
    for origin in range(enrolment["year"].min() + 1, enrolment["year"].max()):
        past = complete.filter(pl.col("year") <= origin)
        years = pl.col("year")
        past = past.filter(((years == origin).any() & (years == origin - 1).any()).over("country"))
        census = wardcast.forecast(past, horizon=horizon).census.filter(pl.col("horizon") > 0)
        before = totals.filter(year=origin).select("unit", "grades", before="seen")
        ahead = census.with_columns(year=origin + pl.col("horizon"))
        parts.append(ahead.join(before, on="unit").join(totals, on=["unit", "year", "grades"]))
    return pl.concat(parts)


def main():
    enrolment = read("by_grade")
    found = survival_to_grade_5(enrolment)
    for row in found.filter(pl.col("country").is_in(["sen", "bfa", "mar"]), year=2015).to_dicts():
        print("{country} {year}: {ours:.5f}, published {published:.5f}".format(**row))
    for (negative,), rows in sorted(found.partition_by("negative", as_dict=True).items()):
        gap = np.abs((rows["ours"] - rows["published"]).to_numpy())
        print(
            f"Negative drop-out {negative}: {len(gap)} country-years, {(gap < 0.01).sum()} within "
            f"0.01 point, median gap {np.median(gap):.2f}"
        )
    seen = pl.col("seen")
    ours, naive = ((pl.col(name) / seen - 1).abs() for name in ("mean", "before"))
    scores = (
        backtest(enrolment)
        .group_by("horizon")
        .agg(
            forecasts=pl.len(),
            countries=pl.col("unit").n_unique(),
            error=100 * ours.mean(),
            no_change=100 * naive.mean(),
            closer=(ours < naive).mean(),
            held_80=seen.is_between("q10", "q90").mean(),
            held_95=seen.is_between("q2.5", "q97.5").mean(),
        )
    )
    print(scores.sort("horizon").write_csv(float_precision=2))


if __name__ == "__main__":
    main()
