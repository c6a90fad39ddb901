"""`size` beside Ciw on a network with blocking, and beside `forecast` on 25 wards.

Ciw is needed: `pip install ciw`. With no arguments two hospitals are simulated: one with times and
transfers, and one whose wards all refuse, with dates alone. `STAYS BEDS` are the files of another.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

import wardcast
from benchmarks.hospital_decisions import write_hospital
from benchmarks.measure import process_cost, report
from validation.full_wards import admitted, requests, steady_model

#: Beds, arrivals a day, mean stay, and where patients go next.
NETWORK = {
    "acute": (20, 2.0, 5, {"rehab": 0.4}),
    "rehab": (16, 0, 15, {"care": 0.3}),
    "care": (11, 0, 30),
}
RUN_IN, BATCHES = 364, 20


def ciw_network(acute_beds: int, years: int, seed: int) -> tuple[np.ndarray, float]:
    """``[batch, (share who wait, mean wait)]`` at the acute ward, and the CPU seconds."""
    import ciw

    began, days = time.process_time(), 364 * years
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(NETWORK["acute"][1]), None, None],
        service_distributions=[ciw.dists.Exponential(1 / ward[2]) for ward in NETWORK.values()],
        number_of_servers=[acute_beds, NETWORK["rehab"][0], NETWORK["care"][0]],
        queue_capacities=[float("inf"), 0, 0],
        routing=[[0.0, 0.4, 0.0], [0.0, 0.0, 0.3], [0.0, 0.0, 0.0]],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(RUN_IN + days)
    records = (r for r in simulation.get_all_records() if r.node == 1 and r.arrival_date > RUN_IN)
    waits = np.array(sorted((r.arrival_date, r.waiting_time) for r in records))[:, 1]
    batches = [((part > 0).mean(), part.mean()) for part in np.array_split(waits, BATCHES)]
    return np.array(batches), time.process_time() - began


def against_ciw() -> None:
    model = steady_model(**NETWORK)
    wardcast.size(model=model, when_full="wait", simulated_years=10)
    began = time.process_time()
    curves = wardcast.size(model=model, when_full="wait").sizing.filter(~pl.col("unstable"))
    seconds, works = time.process_time() - began, []
    print(f"size: {curves.height} rows, for three wards, in {seconds:.1f} s")
    for beds in (14, 17, 20):
        ours = curves.filter(unit="acute", beds=beds).row(0, named=True)
        batches, theirs = ciw_network(beds, 150, seed=beds)
        mean, error = batches.mean(axis=0), batches.std(axis=0, ddof=1) / BATCHES**0.5
        print(
            f"{beds} beds: {ours['p_wait']:.4f} ± {ours['risk_se']:.4f} wait, for",
            f"{ours['mean_wait']:.3f} days on average. Ciw: {mean[0]:.4f} ± {error[0]:.4f},",
            f"{mean[1]:.3f} ± {error[1]:.3f}, in {theirs:.1f} s",
        )
        apart = abs(ours["p_wait"] - mean[0]) / np.hypot(ours["risk_se"], error[0])
        report("  standard errors apart", apart, at_most=3)
        works.append(theirs * (error[0] / ours["risk_se"]) ** 2)
    # Ciw needs a run for each row, and its time grows as the inverse square of its error.
    faster = np.exp(np.log(works).mean()) * curves.height / seconds
    report("Times faster than Ciw, for the same rows and precision", faster, at_least=50)


def write_refusing(folder: Path) -> tuple[Path, Path]:
    wards, stays, beds = [f"Ward {n}" for n in range(25)], folder / "stays.csv", folder / "beds.csv"
    pl.concat(
        admitted(*requests(25, 480, seed, "real"), 23, 480, times=False, unit=ward)
        for seed, ward in enumerate(wards)
    ).write_csv(stays)
    pl.DataFrame({"unit": wards, "beds": 23}).write_csv(beds)
    return stays, beds


def against_forecast(files_in: Callable[[Path], tuple[Path, Path]]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stays, beds = files_in(folder)
        wards = pl.read_csv(beds)[:, 0].to_list()
        units = {ward: {"overflow": [wards[n - 1], wards[n - 2]]} for n, ward in enumerate(wards)}
        (site := folder / "site.yaml").write_text(json.dumps({"format": 1, "units": units}))
        commands = {"forecast": ["forecast"]} | {
            rule: ["size", "--when-full", rule] for rule in ("refuse", "wait", "overflow")
        }
        files = [str(each) for each in (stays, "--capacity", beds, "--site", site, "--out")]
        costs: dict[str, list] = {name: [] for name in commands}
        for _ in range(4):
            for name, words in commands.items():
                out = str(folder / name)
                costs[name].append(process_cost("-m", "wardcast", *words, *files, out))
    seconds = {name: median(cost.seconds for cost in each[1:]) for name, each in costs.items()}
    print(f"forecast: {seconds['forecast']:.1f} s")
    for rule in list(commands)[1:]:
        report(
            f"size, {rule}: time over forecast's", seconds[rule] / seconds["forecast"], at_most=3
        )
        report(f"size, {rule}: GB", max(cost.peak_gb for cost in costs[rule]), at_most=2)


if __name__ == "__main__":
    if sys.argv[1:]:
        against_forecast(lambda _: (Path(sys.argv[1]), Path(sys.argv[2])))
    else:
        against_forecast(write_hospital)
        against_forecast(write_refusing)
    against_ciw()
