"""Forecasts from daily counts alone."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import MONDAY
from wardcast.errors import InputError

DAYS = 300
WEEK = np.array([4, 5, 5, 3, 0, -8, -9])


def counts(seed=0, sizes=(("A", 60), ("B", 30), ("C", 90))):
    """Each unit strays from its week by a first-order autoregression, whose sd is 5."""
    random, parts = np.random.default_rng(seed), []
    for unit, size in sizes:
        stray = np.zeros(DAYS)
        for day in range(1, DAYS):
            stray[day] = 0.8 * stray[day - 1] + random.normal(0, 3)
        census = (size + WEEK[(np.arange(DAYS) - DAYS + 1) % 7] + stray).round().astype(int)
        dates = [MONDAY - timedelta(n) for n in range(DAYS)][::-1]
        parts.append(pl.DataFrame({"date": dates, "unit": unit, "census": census}))
    return pl.concat(parts)


def changed(table, unit, days_ago, value):
    where = (pl.col("unit") == unit) & pl.col("date").is_in(
        [MONDAY - timedelta(n) for n in days_ago]
    )
    return table.with_columns(census=pl.when(where).then(value).otherwise("census"))


def said(result, key):
    return next(notice for notice in result.notices if notice.message.key == f"counts.{key}")


def test_the_forecast_is_that_of_the_process():
    table = counts()
    result = wardcast.forecast(table.with_columns(beds=pl.lit(70)), hours={"nursing": 2})
    census, lead = result.census.filter(unit="A"), np.arange(29)
    today = table.filter(unit="A")["census"][-1]
    right = 60 + WEEK[lead % 7] + (today - 64) * 0.8**lead
    assert np.abs(census["mean"].to_numpy() - right).mean() < 2.5  # Half of the process's sd.
    wider = census["sd"][1:].to_numpy() / (5 * np.sqrt(1 - 0.64 ** lead[1:]))
    assert wider.min() > 0.9
    assert wider.mean() < 1.25  # The process is estimated, and not known.
    assert census["capacity"].to_list() == [70] * 29
    assert census["p_over_by"][28] < 0.8 * (1 - (1 - census["p_over"][1:]).product())
    hours = result.demand.filter(unit="A", activity="nursing")["mean"]
    assert hours.to_numpy() == pytest.approx(2 * census["mean"][1:].to_numpy(), rel=1e-3)
    assert wardcast.forecast(model=result.model).census.equals(result.census)


def test_flaws_are_announced_and_left_out():
    clean = counts()
    table = changed(changed(changed(clean, "A", [5, 40], 0), "B", range(10, 18), 41), "C", [3], 9)
    table = table.filter(pl.col("date") != MONDAY - timedelta(20))
    result, check = wardcast.forecast(table), wardcast.check(table)
    found = {"missing": 3, "false_zeros": 2, "repeated_values": 7, "spikes": 1}
    assert {key: said(result, key).message.values["count"] for key in found} == found
    assert dict(check.findings.rows()) == {"rows": len(table), **found}
    assert result.census["mean"].to_numpy() == pytest.approx(
        wardcast.forecast(clean).census["mean"], rel=0.04
    )


def test_a_zero_today_is_not_taken_for_the_census():
    result = wardcast.forecast(changed(counts(), "A", [0], 0))
    assert said(result, "today_unknown").warning
    assert result.census.filter(unit="A", horizon=1)["mean"].item() > 45


def test_a_total_is_not_one_more_unit():
    table = counts()
    total = table.group_by("date").agg(unit=pl.lit("Ensemble"), census=pl.sum("census"))
    assert wardcast.forecast(pl.concat([table, total])).census.equals(
        wardcast.forecast(table).census
    )


def test_admissions_that_foretell_the_census_are_used():
    random = np.random.default_rng(4)
    came, dates = random.poisson(20, 604), [MONDAY - timedelta(n) for n in range(600)][::-1]
    table = pl.DataFrame(
        {"date": dates, "census": np.convolve(came, np.ones(5), "valid"), "admissions": came[4:]}
    )
    told, blind = (
        wardcast.forecast(each, horizon=2).census["sd"][2]
        for each in (table, table.drop("admissions"))
    )
    assert told < 0.97 * blind


def test_odd_units_and_short_tables_get_a_forecast_or_a_refusal():
    table = counts(sizes=[("A", 60)])
    empty = table.with_columns(
        unit=pl.lit("empty"), census=(pl.col("date") == MONDAY - timedelta(50)).cast(int)
    )
    new = counts(seed=1, sizes=[("new", 60)]).tail(5).with_columns(unit=pl.lit("new"))
    census = wardcast.forecast(pl.concat([table, empty, new])).census.filter(horizon=14)
    assert census.filter(unit="empty")["q97.5"].item() <= 1
    assert census.filter(unit="new").select((pl.col("q2.5") < 56) & (pl.col("q97.5") > 70)).item()
    assert np.isfinite(wardcast.forecast(table.tail(10)).census["sd"].to_numpy()).all()
    with pytest.raises(InputError, match="7 recent days"):
        wardcast.forecast(table.tail(3))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda table: wardcast.forecast(table, scale_stays=0.9), "--scale-stays needs stays"),
        (
            lambda table: wardcast.forecast(table, bookings=table["date", "unit"]),
            "--bookings needs",
        ),
        (lambda table: wardcast.admit(table), "needs stays"),
        (
            lambda table: wardcast.forecast(table.filter(pl.col("date").dt.weekday() == 1)),
            "7 days apart",
        ),
        (
            lambda table: wardcast.forecast(
                pl.concat([table, table.with_columns(census=pl.col("census") + 1)])
            ),
            "two different rows",
        ),
    ],
)
def test_what_cannot_be_answered_is_refused_with_the_reason(ask, words):
    with pytest.raises(InputError, match=words):
        ask(counts().filter(pl.col("date") > MONDAY - timedelta(60)))


def test_the_backtest_is_the_forecast_of_its_day_beside_three_baselines(cli, tmp_path):
    table, day = counts(), MONDAY - timedelta(40)
    result = wardcast.backtest(table, first_origin=day, origins=3)
    then = wardcast.forecast(table.filter(pl.col("date") <= day)).census.filter(
        pl.col("horizon") > 0
    )
    assert (
        result.forecasts.filter(method="wardcast", origin=day)["q90"].to_list()
        == then["q90"].to_list()
    )
    wis = dict(result.scores.group_by("method").agg(pl.mean("wis")).rows())
    assert max(wis["wardcast"], wis["calendar"]) < wis["persistence"]
    assert ("A baseline wins" in result.summary()) != ("better than every" in result.summary())
    table.rename({"date": "Jour", "unit": "Service", "census": "Lits occupés"}).write_csv(
        tmp_path / "c.csv"
    )
    for command in ("forecast", "check"):
        assert (
            cli(command, tmp_path / "c.csv", "--lang", "fr", "--out", tmp_path / command).exit_code
            == 0
        )


LONG = counts(sizes=(("Heart", 60), ("Lung", 35), ("Stroke", 90)))
WIDE = LONG.pivot("unit", index="date", values="census")
LAYOUTS = {
    "a column for each ward": WIDE,
    "with figures that are no ward's": WIDE.select(
        pl.exclude("date"),
        Nuit="date",
        Patients_total=pl.sum_horizontal(pl.exclude("date")),
        Week=pl.col("date").dt.week(),
        Beds=200,
    ),
    "a column for each day": LONG.pivot("date", index="unit", values="census"),
    "unknown headers": LONG.rename({"date": "Nuit", "unit": "UF", "census": "Patients à 0 h"}),
    "the headers of stays": LONG.with_columns(Admitted=5, Discharged=4),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_counts(layout, tmp_path):
    LAYOUTS[layout].write_csv(tmp_path / "counts.csv")
    assert wardcast.check(tmp_path / "counts.csv").units.equals(wardcast.check(LONG).units)


def test_a_few_columns_are_wards_only_with_a_warning():
    assert any("--column census=" in str(n) for n in wardcast.check(WIDE).notices if n.warning)
    assert len(wardcast.check(WIDE, columns={"census": "Lung"}).units) == 1


def test_a_faulty_cell_is_named_by_its_ward():
    with pytest.raises(InputError, match=r'row 2: "Lung" \(-1\)'):
        wardcast.check(WIDE.with_columns(WIDE["Lung"].clone().scatter(0, -1)))


def test_days_not_yet_filled_in_are_left_out():
    ahead = LONG.filter(pl.col("date") > MONDAY - timedelta(20))
    table = pl.concat(
        [LONG, ahead.with_columns(pl.col("date") + timedelta(20), pl.col("census") * 0)]
    )
    result = wardcast.check(table)
    assert result.units.equals(wardcast.check(LONG).units)
    assert any("--repair future=no" in str(n) for n in result.notices if n.warning)
    assert wardcast.check(table, repair={"future": False}).findings["count"][0] == len(table)


def test_a_renamed_unit_is_not_counted_twice():
    before = (pl.col("unit") == "Heart") & (pl.col("date") < MONDAY - timedelta(10))
    table = LONG.with_columns(unit=pl.when(before).then(pl.lit("Cardiac")).otherwise("unit"))
    result = wardcast.check(table)
    assert result.units.equals(wardcast.check(LONG).units)
    assert any("--repair renamed=no" in n.message.render("fr") for n in result.notices if n.warning)
    assert len(wardcast.check(table, repair={"renamed": False}).units) == 4


def test_free_beds_are_no_ward():
    table = WIDE.select("date", Beds_open="Stroke", Occupied_now="Lung")
    table = table.with_columns(Free=pl.col("Beds_open") - pl.col("Occupied_now"))
    assert wardcast.check(table).units["present"].to_list() == [WIDE["Lung"][-1]]
