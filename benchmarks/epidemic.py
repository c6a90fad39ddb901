"""The sampler beside a tuned NumPyro, and 52 states together beside each alone.

Name `sampler` or `states` to run only that.
"""

import sys
import tempfile
import time
from datetime import date, timedelta

import numpy as np
import polars as pl

import wardcast
from benchmarks.measure import process_cost, report
from wardcast.epidemics.convergence import r_hat_and_effective_draws
from wardcast.epidemics.sampler import CHAINS, DRAWS_A_CHAIN, find_mode, sample

_WARM_UP, _ROUNDS = 150, 5


def made_up_states(count: int = 52, weeks: int = 200) -> pl.DataFrame:
    """Four winters of weekly admissions, each first published a tenth short."""
    random, week, parts = np.random.default_rng(0), np.arange(weeks), []
    days = pl.Series([date(2022, 3, 5) + timedelta(7 * int(each)) for each in week])
    for state in range(count):
        people = round(random.lognormal(15.2, 1))
        peaks = 46 + 52 * np.arange(4)[:, None] + random.normal(0, 2, (4, 1))
        rate = 0.2 + random.lognormal(2.2, 0.3, 4) @ np.exp(-(((week - peaks) / 6) ** 2))
        final = random.poisson(rate * people / 1e5 * random.lognormal(0, 0.1, weeks))
        rows = pl.DataFrame({"date": days, "region": f"{state:02}", "population": people})
        for later, counts in ((0, random.binomial(final, 0.9)), (7, final)):
            parts.append(rows.with_columns(admissions=counts, vintage=days + timedelta(later)))
    return pl.concat(parts).filter(pl.col("vintage") <= days[-1])


def states() -> None:
    """In one process and in processor time, so that more cores do not flatter the first."""
    table = made_up_states()
    alone = table.partition_by("region")

    def seconds(tables: list[pl.DataFrame]) -> float:
        began = time.process_time()
        with wardcast.execution(workers=1):
            for each in tables:
                wardcast.epidemic(each, pathogen="influenza")
        return time.process_time() - began

    seconds(alone[:1])
    together, apart = seconds([table]), seconds(alone)
    print(f"{len(alone)} states: {together:.1f} s together, and {apart:.1f} s one by one")
    report("Time together, times that of the separate fits", together / apart, at_most=1.2)
    with tempfile.TemporaryDirectory() as folder:
        table.write_csv(path := f"{folder}/states.csv")
        flags = ("--pathogen", "influenza", "--workers", "1", "--out", f"{folder}/out")
        cost = process_cost("-m", "wardcast", "epidemic", path, *flags)
    report("Peak memory of the command on all of them, GB", cost.peak_gb, at_most=2)


def sampler() -> None:
    import jax

    from validation.epidemic_numpyro import example, tuned_chains

    problem, guess = example("default", 126)
    random, effective = np.random.default_rng(0), {"wardcast": [], "NumPyro": []}

    def ours() -> None:
        """With the search for the mode, the warm-up and the diagnostics."""
        effective["wardcast"].append(
            sample(problem, *find_mode(problem, guess), random).effective_draws
        )

    # One compiled loop over NumPyro's kernel, in float32: `MCMC.run` would trace it at each call.
    kernel = tuned_chains(problem, guess, _WARM_UP, 1).sampler
    start = kernel.init(jax.random.key(0), _WARM_UP, None, (), {})

    @jax.jit
    def chain(key):
        def move(state, _):
            state = kernel.sample(state, (), {})
            return state, jax.flatten_util.ravel_pytree(state.z)[0]

        moves = _WARM_UP + CHAINS * DRAWS_A_CHAIN
        return jax.lax.scan(move, start._replace(rng_key=key), length=moves)[1][_WARM_UP:]

    drawn = []

    def theirs() -> None:
        drawn.append(np.asarray(chain(jax.random.key(len(drawn))), dtype=float))

    # In processor time, which other work on the machine does not stretch; both use one core.
    times = np.zeros((_ROUNDS + 1, 2))
    for taken in times:
        for index, call in enumerate((ours, theirs)):
            began = time.process_time()
            call()
            taken[index] = time.process_time() - began
    seconds = np.median(times[1:], axis=0)
    effective["NumPyro"] = [r_hat_and_effective_draws(draws[None])[1].min() for draws in drawn]
    rates = [
        np.median(counts) / taken for counts, taken in zip(effective.values(), seconds, strict=True)
    ]
    for name, rate, taken in zip(effective, rates, seconds, strict=True):
        print(
            f"{name}: {rate:,.0f} effective draws a second ({taken:.2f} s, {len(guess)} parameters)"
        )
    report("Smallest effective draws a second, times NumPyro's", rates[0] / rates[1], at_least=5)
    with tempfile.TemporaryDirectory() as folder:
        cost = process_cost("-m", "wardcast", "demo", "epidemic", "--out", folder)
    print(f"One region, four scenarios and the report: {cost.seconds:.1f} s")
    report("Peak memory of that run, GB", cost.peak_gb, at_most=1)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("states", "sampler"):
        globals()[part]()
