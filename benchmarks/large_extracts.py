"""Reading, fitting and forecasting millions of stays, beside Polars parsing the same file."""

import tempfile
from pathlib import Path

from benchmarks.measure import medians, process_cost, report
from validation.hospitals import synthetic_stays

DAYS = 3 * 365
_STAYS_A_BED_DAY = 1 / 5.6
# Told the format, Polars is about five times faster than with try_parse_dates.
PARSE = """
import sys, polars as pl
dates = pl.col("start", "end").str.to_datetime("%Y-%m-%d %H:%M:%S")
pl.scan_csv(sys.argv[1]).with_columns(dates).collect(engine="streaming")
"""
FIT = "import sys, wardcast; wardcast.fit(sys.argv[1])"


def write_stays(path, stays):
    table = synthetic_stays(stays / DAYS / _STAYS_A_BED_DAY, DAYS, 1, drifting=True)
    table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    print(f"{path.name}: {table['stay'].n_unique():,} stays in {table.height:,} rows")
    return str(path)


def main():
    with tempfile.TemporaryDirectory() as folder:
        half, one, five = (
            write_stays(Path(folder, f"{size}.csv"), size) for size in (500_000, 10**6, 5 * 10**6)
        )

        def forecast(path):
            return "-m", "wardcast", "forecast", path, "--out", str(Path(folder, "out"))

        process_cost(*forecast(half))  # Compiles, if nothing has yet.
        report("GB to forecast 1 million stays", process_cost(*forecast(one)).peak_gb, at_most=2)
        parse, fit = medians(("-c", PARSE, five), ("-c", FIT, five))
        print(f"5 million stays: parsing {parse}, reading and fitting {fit}")
        report("time of fitting ÷ parsing", fit.seconds / parse.seconds, at_most=5)
        report("memory of fitting ÷ parsing", fit.peak_gb / parse.peak_gb, at_most=3)
        small, large = medians(forecast(half), forecast(five))
        print(f"forecast: 0.5 million {small}, 5 million {large}")
        report(
            "time of forecasting 5 million ÷ 0.5 million", large.seconds / small.seconds, at_most=12
        )


if __name__ == "__main__":
    main()
