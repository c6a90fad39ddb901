"""Monthly counts, repeated rows, late events, and how a series has moved."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from tests.questions.infections.test_infections import NEW_YEAR, row, said, ward
from tests.tables.samples import as_csv, as_workbook, saved
from validation.infection_counts import Hospital, shares, simulate
from wardcast import InputError, infections
from wardcast.infection.movement import Contrast
from wardcast.infection.rate_charts import monitor_rates
from wardcast.tables.kinds.infection_counts import InfectionCounts, read_infections
from wardcast.tables.table import Reading


def months(seed=0, **hospital):
    return simulate(Hospital(**hospital), np.random.default_rng(seed))


def counted(source, **columns):
    read = read_infections(source, Reading(columns))
    assert isinstance(read, InfectionCounts)
    return [each.tolist() for each in (read.provider, read.day, read.events, read.bed_days)]


def test_monthly_counts_give_the_funnel_and_the_charts_and_say_what_needs_stays(cli, tmp_path):
    table = months(usual=0.7, outlier=6).rename({"events": "infection", "bed_days": "bed days"})
    result = infections(table)
    own = table.filter(provider="W00").select("infection", "bed days").sum().row(0)
    assert result.providers["flag"].to_list() == ["high"] + [None] * 6
    assert row(result, "W00")["rate"] == pytest.approx(1000 * own[0] / own[1])
    assert (row(result)["events"], row(result)["R"]) == (table["infection"].sum(), None)
    assert "need a row for each stay" in result.summary()
    assert all(result.chart(name).to_dict() for name in ("funnel", "rates", "cusum W00"))
    done = cli("infections", saved(tmp_path, table.write_csv()), "--out", tmp_path, "--lang", "fr")
    assert (done.exit_code, "–" in done.stdout) == (0, False)


@pytest.mark.parametrize(
    "written", ["%Y-%m", "%m/%Y", "%Y%m", "%b %Y", "%b-%y", "%d/%m/%Y", "%m/%d/%Y", "%B %Y"]
)
def test_months_read_the_same_however_they_are_written_and_saved(tmp_path, written):
    table = months(months=12, usual=0.1)
    rows = [["Service", "Mois", "Nombre de cas", "Journées"], *table.rows()]
    assert counted(saved(tmp_path, as_csv(rows, ";", written).encode("cp1252"))) == counted(table)
    assert counted(saved(tmp_path, as_workbook({"A": rows}))) == counted(table)


def test_counts_under_other_headers_and_in_other_shapes():
    table, day = months(), pl.col("date")
    split = table.with_columns(year=day.dt.year(), month=day.dt.month()).drop("date")
    assert counted(split) == counted(split, date="year,month") == counted(table)
    odd = table.rename({"events": "a", "bed_days": "b", "date": "c"})
    assert counted(odd, events="a", bed_days="b", date="c") == counted(table)
    assert counted(odd, event="a", nights="b", start="c") == counted(table)
    kinds = pl.concat(table.with_columns(germ=pl.lit(germ)) for germ in "xy")
    assert counted(kinds) == counted(table.with_columns(pl.col("events") * 2))
    assert counted(pl.concat([table, table.head(5)])) == counted(table)
    with pytest.raises(InputError, match="--column bed_days=HEADER"):
        infections(table.rename({"bed_days": "b"}).with_columns(end=day.dt.month_end()))
    assert "no dates" in infections(table.drop("date")).summary()
    assert row(infections(table, as_of="2022-03-30"))["events"] == (
        table.filter(day.dt.year() == 2022, day.dt.month() < 3)["events"].sum()
    )


def test_long_stays_and_weekly_operations_are_still_stays():
    weekly = [NEW_YEAR + timedelta(7 * week) for week in range(60)]
    for nights, event in ((9, [0, 0, 1] * 20), (400, [0, 1, 9] * 20)):
        starts = weekly if nights < 10 else [weekly[index**2 % 17] for index in range(60)]
        result = infections(pl.DataFrame({"date": starts, "los": nights, "infection": event}))
        assert row(result)["R"] is not None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_any_small_table_of_counts_gives_a_whole_result(seed):
    table = months(seed, wards=1 + seed % 3, months=1 + seed, usual=[0, 0.3, 40][seed // 3])
    result = infections(table, columns={"events": "events"}, lang="fr")
    assert row(result)["events"] == table["events"].sum()
    assert "–" not in result.summary()
    assert result._sections("fr")


def test_limits_are_those_of_the_exact_laws():
    for events, before, exposure in ((12, 20, 0.5), (0, 7, 2.0), (40, 3, 1.0)):
        share, contrast = exposure / (1 + exposure), Contrast(events, before, exposure)
        test = stats.binomtest(events, events + before, share, "less")
        assert contrast.p_lower == pytest.approx(test.pvalue)
        ends = stats.binomtest(events, events + before).proportion_ci()
        assert contrast.limits() == pytest.approx([p / (1 - p) / exposure for p in ends])
    chart = monitor_rates(np.arange(5), np.full(5, 30.0), np.full(5, 900.0), 4, 0.005, 0)
    law = stats.nbinom(120.5, 0.8)
    assert (chart.lower[-1], chart.upper[-1]) == (law.ppf(0.005), law.isf(0.005))


def test_equal_wards_seldom_get_a_verdict_and_a_tripled_risk_does():
    quiet, tripled = shares(Hospital(wards=2), 12), shares(Hospital(wards=1, later=3), 8)
    assert max(quiet["high month"], quiet["CUSUM"]) < 0.02
    assert max(quiet["risen"], quiet["moved"], quiet["flag"]) <= 0.1
    assert min(tripled["risen"], tripled["moved"]) > 0.8


def test_a_fall_outdates_the_baseline_and_a_new_one_shows_the_next_rise():
    table = months(wards=1, months=54, usual=20, later=0.3)
    back = pl.col("events") * pl.when(pl.col("date") >= date(2026, 4, 1)).then(3).otherwise(1)
    result = infections(table := table.with_columns(back))
    assert not result.signals["risen"].any()
    assert "no longer suits" in result.summary()
    start = result.signals["new_baseline_start"][0]
    assert abs(start - date(2023, 7, 1)) <= timedelta(31)
    assert f"--baseline-start {start}" in result.summary()
    assert infections(table, baseline_start=start).signals["risen"].all()


@pytest.mark.parametrize(
    ("every", "change", "outdated"), [(10, None, False), (60, "lower", True), (3, "higher", True)]
)
def test_stays_tell_how_they_have_moved(every, change, outdated):
    stays = ward([*range(-400, 0, 10), *range(0, 600, every)], -400, 600)
    result = infections(stays, baseline_end="2023-12-31")
    series = result.signals.row(0, named=True)
    assert series["ratio_low"] < 10 / every < series["ratio_high"]
    assert (series["change"], "no longer suits" in result.summary()) == (change, outdated)
    assert f"{series['ratio']:.2f} times what it was" in result.summary()


def stays(count=1500):
    random = np.random.default_rng(0)
    start, nights = 19_000 + random.integers(300, size=count), 1 + random.geometric(0.2, count)
    event = random.random(count) < 0.05
    table = pl.DataFrame(
        {
            "stay": np.arange(count) // 3,  # Each provider numbers its own.
            "provider": np.tile(["A", "B", "C"], count // 3),
            "start": start,
            "end": start + nights,
            "event": event,
            "event_date": np.where(event, start + 1, -1),
        }
    ).with_columns(pl.col("event_date").replace(-1, None))
    return table.cast(dict.fromkeys(("start", "end", "event_date"), pl.Date))


def figures(table, **options):
    result = infections(table, **options)
    return result.providers.select("provider", "stays", "events", "bed_days", "flag"), result


@pytest.mark.parametrize("header", ["stay", "MRN", "Fall-Nr", None])
def test_a_row_for_each_isolate_counts_once_or_is_warned_of(header):
    clean = stays().with_columns(pl.format("{}{}", "provider", "stay").alias("stay"))
    again = clean.filter("event", provider="A").with_columns(event_date="end")
    table = pl.concat([clean, again, again])
    found, result = figures(table.rename({"stay": header}) if header else table.drop("stay"))
    if header:
        assert_frame_equal(result.providers, figures(clean)[1].providers)
        assert f"{2 * again.height} rows repeat a stay" in said(result)
    else:
        assert f"{found['events'][0]} events, but would be {again.height}" in said(result)


def test_clean_stays_are_left_alone():
    for table in (stays(), stays().drop("stay"), stays().drop("stay").with_columns(age=60)):
        found, result = figures(table)
        assert found["stays"][-1] == 1500
        assert not [notice for notice in result.notices if notice.warning]


@pytest.mark.parametrize("provider", [pl.col("provider"), pl.lit("ICU")])
def test_the_passages_of_a_stay_share_one_event(provider):
    clean = stays().with_columns(stay=pl.int_range(pl.len()))
    move = pl.col("start") + timedelta(1)
    passages = [clean.with_columns(end=move), clean.with_columns(start=move, provider=provider)]
    found, whole = figures(pl.concat(passages))[0], figures(clean)[0]
    assert found["events"][:3].to_list() == whole["events"][:3].to_list()
    assert found.select("events", "bed_days").row(-1) == whole.select("events", "bed_days").row(-1)


def test_events_found_after_discharge_count_and_those_set_aside_are_named():
    more = (pl.col("provider") == "A") & (pl.col("stay") % 8 == 0) & ~pl.col("event")
    found_on = pl.when(more).then(pl.col("end") + timedelta(9)).otherwise("event_date")
    table = stays().with_columns(event=pl.col("event") | more, event_date=found_on)
    found, result = figures(table)
    assert found.row(0)[2::2] == (table.filter(provider="A")["event"].sum(), "high")
    assert f'of {found["events"][0]} at "A"' in said(result)
    assert result.monitor["date"].max() <= table["end"].max()
    some = (pl.col("event_date") > pl.col("end")) & (pl.col("stay") < 80)
    early = pl.when(some).then(date(2000, 1, 1)).otherwise("event_date")
    assert "missing from every figure" in said(infections(table.with_columns(event_date=early)))


def test_counts_are_read_by_their_values_and_a_total_is_no_provider():
    table = months()
    period = next(name for name in table.columns if name not in ("provider", "events", "bed_days"))
    table = table.select("provider", "events", "bed_days", period)
    total = table.group_by(period).agg(pl.sum("events", "bed_days"), provider=pl.lit("Trust"))
    other = {"provider": "Location", "events": "CLABSI", "bed_days": "Nb de journées"}
    assert counted(pl.concat([table, total], how="diagonal").rename(other)) == counted(table)
