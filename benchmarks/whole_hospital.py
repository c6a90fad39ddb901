"""The wait for a hospital's forecast: the whole command, with its report and workbook."""

import tempfile
from pathlib import Path

import polars as pl

from benchmarks.measure import medians, process_cost, report
from validation.hospitals import many_wards

PARSE = "import sys, numpy, polars; polars.read_csv(sys.argv[1], try_parse_dates=True)"


def forecast_command(folder, wards):
    stays, beds = Path(folder, f"{wards}.csv"), Path(folder, f"{wards}-beds.csv")
    table = many_wards(wards)
    table.write_csv(stays, datetime_format="%Y-%m-%d %H:%M")
    table.select(pl.col("unit").unique(), capacity=26).write_csv(beds)
    out = str(Path(folder, str(wards)))
    return "-m", "wardcast", "forecast", str(stays), "--capacity", str(beds), "--out", out


def main():
    with tempfile.TemporaryDirectory() as folder:
        commands = {wards: forecast_command(folder, wards) for wards in (10, 25, 100, 250)}
        process_cost(*commands[10])  # Compiles, if nothing has yet.
        parse, *found = medians(("-c", PARSE, commands[25][3]), *commands.values())
    cost = dict(zip(commands, found, strict=True))
    print(f"parsing 25 wards: {parse}", *(f"{n} wards: {c}" for n, c in cost.items()), sep="\n")
    report("25 wards ÷ parsing them", cost[25].seconds / parse.seconds, at_most=10)
    report("100 wards ÷ 10", cost[100].seconds / cost[10].seconds, at_most=12)
    report("250 wards ÷ 100", cost[250].seconds / cost[100].seconds, at_most=3)
    report("GB for 250 wards", cost[250].peak_gb, at_most=2)


if __name__ == "__main__":
    main()
