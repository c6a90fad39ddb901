import io
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from validation import infection_data
from wardcast import InputError, infections
from wardcast.questions.demo import load_example

NEW_YEAR = date(2024, 1, 1)


def region(sizes=(600,) * 6, first=1.0, seed=0):
    random = np.random.default_rng(seed)
    provider = np.repeat(np.arange(len(sizes)), sizes)
    nights = random.geometric(1 / 8, len(provider))
    event = random.random(len(nights)) < 0.005 * nights * np.where(provider == 0, first, 1)
    return pl.DataFrame({"provider": [f"H{p}" for p in provider], "nights": nights, "event": event})


def ward(event_days, first, last):
    """Two quiet admissions a day, and one more for each event. Days count from the new year."""
    quiet = [(day, 2 + (3 * day + k) % 7, False) for day in range(first, last + 1) for k in (0, 1)]
    stays = [
        (NEW_YEAR + timedelta(d), n, e) for d, n, e in quiet + [(d, 5, True) for d in event_days]
    ]
    return pl.DataFrame(stays, schema=["start", "nights", "event"], orient="row")


def said(result):
    return " ".join(map(str, result.notices))


def row(result, provider="all"):
    return result.providers.filter(provider=provider).row(0, named=True)


def test_odd_providers_get_a_bound_and_a_notice_and_leave_the_others_alone():
    usual = region(first=4)
    odd = pl.DataFrame(
        {
            "provider": ["nil"] * 20 + ["only"] * 3 + ["one"],
            "nights": [5] * 24,
            "event": [False] * 20 + [True] * 3 + [False],
        }
    )
    alone, result = infections(usual), infections(pl.concat([usual, odd]))
    kept = ["provider", "stays", "events", "R", "R_low", "R_high", "C", "flag"]
    assert result.providers.columns[:8] == kept
    assert_frame_equal(result.providers.head(6).select(kept), alone.providers.head(6).select(kept))
    assert row(result, "H0")["flag"] == "high"
    none, only, one = (row(result, name) for name in ("nil", "only", "one"))
    assert (none["R"], none["R_low"], none["C"]) == (0, 0, None)
    assert [none["R_high"], one["R_high"]] == pytest.approx([3.6889 / 100, 3.6889 / 5], 1e-4)
    assert (only["R"], only["R_high"], only["C"]) == (None, None, None)
    assert only["R_low"] == pytest.approx(-np.log(1 - 0.025 ** (1 / 3)) / 5)
    for words in ('No event at "nil" and "one"', 'without one at "only"', 'one stay at "one"'):
        assert words in said(result)


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("Y", "N"), ("oui", "Non"), ("true", "FALSE")])
def test_every_spelling_of_an_event_gives_the_same_result(yes, no):
    stays = region((300,))
    spelt = stays.with_columns(pl.col("event").replace_strict({True: yes, False: no}))
    unknown = pl.DataFrame({"provider": "H0", "nights": [50] * 40, "event": ["U", None] * 20})
    result = infections(pl.concat([spelt, unknown], how="vertical_relaxed"))
    assert_frame_equal(result.providers, infections(stays).providers)
    assert result.rejected.height == 40
    assert "40 rows were set aside" in said(result)


@pytest.mark.parametrize("seed", range(4))
def test_three_infections_on_one_day_are_three_events_and_a_signal(seed):
    before = list(range(-610, -10, 30))
    cluster = infections(ward([*before, 0, 19, 19, 19], -640, 30), seed=seed)
    spread = infections(ward([*before, 0, 19, 49, 79], -640, 90), seed=seed)
    january = cluster.monitor.filter(~pl.col("baseline"))
    assert [day.day for day in january["date"]] == [1, 20, 20, 20]
    assert january["gap_signal"][-1] == "short"
    assert january["cusum"][-1] > 2 > spread.monitor["cusum"][-1]
    assert "unusually soon after others, most recently on 20 January 2024" in cluster.summary()
    assert "No chart signals" in spread.summary()


def test_those_four_infections_alone_are_charted():
    events = infections(ward([0, 19, 19, 19], 0, 30)).monitor
    assert events["event"].to_list() == [1, 2, 3, 4]
    assert events["cusum"][1] < events["cusum"][2] < events["cusum"][3]


@pytest.mark.parametrize("baseline_end", [None, "2023-12-31"])
def test_extreme_events_after_a_fixed_baseline_do_not_move_the_limits(baseline_end):
    twenty = list(range(-590, 0, 30))
    before = infections(ward(twenty, -620, -1), baseline_end=baseline_end)
    after = infections(ward([*twenty, *range(10)], -620, 9), baseline_end=baseline_end)
    assert_frame_equal(after.monitor.head(20), before.monitor)
    assert (
        after.monitor.select("gap_lower", "gap_upper", "pair_lower", "cusum_limit").n_unique() == 1
    )
    assert after.signals["risen"].to_list() == [True]
    assert after.summary().index("the risk rose") < after.summary().index("Half of the gaps")


def test_an_outbreak_inside_the_baseline_is_pointed_out():
    result = infections(ward([-700, -500, -300, -150, *range(16)], -800, 20))
    assert "within the baseline itself" in said(result)


def test_the_unit_of_rates_changes_no_flag():
    one, thousand = (infections(region(first=4), per=per).providers for per in (1, 1000))
    assert one["flag"].to_list() == ["high"] + [None] * 6
    assert_frame_equal(one.select(pl.exclude("^rate.*$")), thousand.select(pl.exclude("^rate.*$")))
    assert (1000 * one["rate"]).to_list() == pytest.approx(thousand["rate"].to_list())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("infected", [False, True])
def test_a_stay_of_two_thousand_nights_overflows_nothing(infected):
    nights, event = [1] * 10 + [0] * 5 + [2000], [True] * 6 + [False] * 9 + [infected]
    result = infections(pl.DataFrame({"nights": nights, "event": event}))
    pool = row(result)
    assert np.exp(pool["R"] * np.array(nights)[~np.array(event)]).sum() == pytest.approx(16)
    assert pool["R_low"] < pool["R"] < pool["R_high"]
    assert pool["C_unstable"]
    assert "C is unstable" in said(result)
    assert result.survival["psi"].is_between(0, 1).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_any_tiny_table_gives_a_whole_result(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 9)
    stays = pl.DataFrame(
        {
            "provider": random.choice(["a", "b", "c"], size),
            "start": pl.Series(19_000 + random.integers(40, size=size)).cast(pl.Date),
            "nights": random.choice([[0], [0, 1, 3], [0.25, 7, 2000]][seed % 3], size),
            "event": random.random(size) < random.choice([0, 0.5, 0.5, 1]),
        }
    )
    if seed % 2:
        stays = stays.with_columns(event_date=pl.when("event").then("start"))
    result = infections(stays, lang="fr")
    assert (row(result)["stays"], row(result)["events"]) == (size, stays["event"].sum())
    assert "–" not in result.summary()
    assert result._sections("fr")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2024-01-05,-3,0,", '"nights" (-3) is negative'),
        ("2024-01-05,3,1,2026-01-09", '"event_date" (2026-01-09) is outside the stay'),
        ("2024-01-05,3,1,2024-01-04", "is outside the stay"),
        ("2024-01-05,3,0,2024-01-06", "a stay that has none"),
        ("2024-01-05,,0,", "must be filled in"),
        ("2024-01-05,three,0,", "is not a number"),
        ("2024-01-05,1e30,0,", "more than 100 years"),
    ],
)
def test_a_bad_row_is_named(cli, tmp_path, line, words):
    path, good = tmp_path / "stays.csv", "2024-01-05,3,1,2024-01-08\n"
    path.write_text(f"start,nights,event,event_date\n{good}{line}\n")
    done = cli("infections", path)
    assert done.exit_code == 2
    assert "row 3" in done.stderr
    assert words in done.stderr
    path.write_text(path.read_text() + good * 99)
    result = infections(path)
    assert "row 3" in said(result)
    assert (row(result)["stays"], result.rejected.height) == (100, 1)


DATED = pl.read_csv(
    b"""start,end,event,event_date
2024-01-01,2024-01-21,yes,2024-01-05
2024-01-02,2024-01-08,no,
2024-01-06,2024-01-30,yes,2024-01-15
2024-01-20,,no,
""",
    try_parse_dates=True,
)


def test_time_at_risk_stops_at_the_event_and_open_stays_count_so_far():
    result = infections(DATED)
    assert (row(result)["bed_days"], row(result)["days_at_risk"]) == (60, 4 + 6 + 9 + 10)
    assert row(result)["rate_at_risk"] == pytest.approx(2000 / 29)
    assert "only up to the event" in result._report()


def test_without_event_dates_the_report_states_the_limit():
    result = infections(DATED.drop("event_date"))
    assert row(result)["days_at_risk"] is None
    assert "without event_date" in result._report()


def test_nothing_after_as_of_is_used():
    pool = row(infections(DATED, as_of="2024-01-10"))
    assert (pool["stays"], pool["events"], pool["bed_days"]) == (3, 1, 9 + 6 + 4)
    assert row(infections(DATED.drop("event_date"), as_of="2024-01-10"))["stays"] == 1


@pytest.mark.parametrize("kind", ["age", "frail"])
def test_a_covariate_explains_a_provider_with_sicker_patients(kind):
    random = np.random.default_rng(1)
    provider = random.integers(10, size=15_000)
    frail = random.random(15_000) < np.where(provider == 0, 0.85, 0.15)
    stays = pl.DataFrame(
        {
            "provider": provider,
            "nights": random.geometric(0.2, 15_000),
            "event": random.random(15_000) < np.where(frail, 0.12, 0.015),
            "age": 50 + 35 * frail + random.integers(6, size=15_000),
            "frail": np.where(frail, "Frail", "Fit"),
        }
    ).with_columns(pl.when(pl.int_range(pl.len()) > 50).then(pl.col("age", "frail")))
    assert row(infections(stays), "0")["flag"] == "high"
    assert infections(stays, covariates=[kind]).providers["flag"].count() == 0


def test_a_stay_with_no_date_still_counts_outside_the_charts():
    stays = ward(range(-590, 0, 30), -620, -1)
    result = infections(
        pl.concat([stays, pl.DataFrame({"nights": [4], "event": [True]})], how="diagonal")
    )
    assert (row(result)["events"], result.monitor.height) == (21, 20)
    assert "1 stay has no date" in said(result)


def test_a_far_end_date_means_still_present_and_a_mistyped_year_is_pointed_out():
    ends = ["2024-01-09", "9999-12-31", "2099-12-31", "2024-01-04"]
    stays = pl.DataFrame({"start": ["2024-01-01"] * 3 + ["2004-01-01"], "end": ends, "event": 0})
    assert row(infections(stays.head(3)))["bed_days"] == 24
    assert "over ten years" in said(infections(stays))


def test_french_headers_and_awkward_names():
    names = ["all", "01", "1", None]
    result = infections(pl.DataFrame({"Hôpital": names, "Durée de séjour": 3, "Infection": "non"}))
    assert result.providers["provider"].to_list() == ["(blank)", "01", "1", "all (provider)", "all"]
    assert "leading zeros" in said(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": ["nigths"]}, 'Did you mean "nights"'),
        ({"covariates": ["event"]}, "already the column"),
        ({"false_flag": 5}, "--false-flag"),
        ({"false_signal": float("nan")}, "--false-signal"),
        ({"per": 0}, "--per"),
        ({"baseline_end": "2024-01-01"}, "needs the dates"),
        ({"as_of": "2024-01-01"}, "needs the dates"),
        ({"columns": {"nights": ""}}, "length of each stay"),
        ({"columns": {"event": "provider"}}, "neither yes nor no"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        infections(region((20,)), **options)


def test_the_demo_finds_its_two_hospitals_and_can_be_repeated(cli, tmp_path):
    done = cli("demo", "infections", "--out", tmp_path, "--lang", "fr")
    assert done.exit_code == 0, done.output
    providers = pl.read_csv(tmp_path / "providers.csv")
    flagged = providers.filter(pl.col("flag").is_not_null())
    assert flagged.select("provider", "flag").rows() == [
        ("Hospital 03", "high"),
        ("Hospital 13", "high"),
    ]
    assert (flagged["odds_ratio_low"] > 1).all()
    assert (flagged["R"] > 1.5 * flagged["R_line"]).all()
    again = wardcast.rerun(tmp_path)
    assert again.signals.filter("risen")["provider"].to_list() == ["Hospital 13"]
    assert again.monitor.write_csv() == (tmp_path / "monitor.csv").read_text()
    for chart in ("funnel", "regression", "survival", "gaps", "cusum Hospital 13"):
        assert again.chart(chart).to_dict()


def test_the_demo_needs_no_event_dates_to_find_them():
    stays = pl.read_csv(io.BytesIO(load_example("infections").files["stays.csv"]))
    nights = (pl.col("end").str.to_date() - pl.col("start").str.to_date()).dt.total_days()
    result = infections(stays.select("provider", "event", nights=nights))
    assert result.providers.filter(flag="high")["provider"].to_list() == [
        "Hospital 03",
        "Hospital 13",
    ]


def test_pneumonia_in_intensive_care(real_data):
    result = infection_data.pneumonia()
    assert [row(result)["R"], row(result)["C"]] == pytest.approx([0.00572878, 0.927235], 1e-6)
    fifth = result.survival.filter(bed_days=5).row(0, named=True)
    assert fifth["psi"] == pytest.approx(0.998, abs=5e-4)
    # C e^(−5R) is 0.901; the constant for whole nights is a little lower.
    assert fifth["exponential"] == pytest.approx(0.901 * (1 - 0.00573 / 2), abs=5e-4)


def test_medicare(real_data):
    result = infection_data.medicare()
    pool = row(result)
    assert [pool["R"], pool["C"]] == pytest.approx([0.0328849, 0.869671], 2e-6)
    assert pool["R_rare"] == pytest.approx(0.0497, abs=5e-5)
    assert result.survival["exponential"][0] == pytest.approx(0.855450, 1e-6)
    assert result.providers["provider"][0] == "030001"
    assert ((result.providers["R"] == 0).sum(), result.providers["R"].null_count()) == (4, 2)


def test_the_stroke_trial_and_the_bypass_series(real_data):
    assert infection_data.stroke().providers.height == 467
    assert infection_data.bypass().monitor.height == 68
