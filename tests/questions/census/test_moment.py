"""A forecast from a moment, against a hospital simulated in continuous time."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from validation import mornings
from validation import wards_by_the_hour as wards
from wardcast.errors import InputError

#: Tuesday 6 May 2025, 08:00.
NOW = 24.0 * 120 + 8
EIGHT, TODAY, YESTERDAY = wards.moment(NOW), date(2025, 5, 6), date(2025, 5, 5)
BEDS = {"acute": 18, "day unit": 6, "icu": 10, "medicine": 54, "surgery": 32}
LAW = ["mean", "sd", "q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]


@pytest.fixture(scope="module")
def past():
    return wards.history(124, seed=3)


@pytest.fixture(scope="module")
def morning(past):
    return wardcast.forecast(
        wards.export(past, NOW), as_of=EIGHT, horizon=4, capacity=BEDS, hours={"nursing": 2}
    )


@pytest.fixture(scope="module")
def again(past, morning):
    """Forecast with the morning's model, which spares a fit."""

    def forecast(stays=None, **options):
        stays = wards.export(past, NOW) if stays is None else stays
        options = {"model": morning.model, "horizon": 4, "capacity": BEDS} | options
        return wardcast.forecast(stays, **options)

    return forecast


def said(result, key):
    return [notice for notice in result.notices if notice.message.key == f"moment.{key}"]


def as_one_run(past):
    return past._replace(stay=0 * past.stay)


def today(result, flow, column="mean"):
    return result.flows.filter(date=TODAY, flow=flow)[column].to_numpy()


def test_hours_and_flows_match_futures_drawn_from_the_same_moment():
    found = [
        mornings.against_simulation(24 * day + hour, seed=day, runs=600, beds=BEDS, days=3)
        for day, hour in [(540, 8), (543, 14.5), (545, 21)]
    ]
    for name in ("hourly", "flows", "census"):
        rows = pl.concat(each[name] for each in found).filter(pl.col("true_sd") > 0.5)
        off = (rows["mean"] - rows["true_mean"]) / rows["true_sd"]
        # Rates fitted to one history are themselves off by about 0.17 sd: see the validation.
        assert abs(off.mean()) < 0.15
        assert off.abs().mean() < 0.25
        # A known limit: from Saturday to Monday, exits are wrongly split between the two kinds.
        held = rows["date"].dt.weekday().is_between(2, 5) if name == "flows" else off.is_finite()
        assert off.filter(held).abs().max() < 1
        assert 0.92 < (rows["sd"] / rows["true_sd"]).median() < 1.1
        assert rows["held"].mean() > 0.94


def test_now_last_night_and_the_morning_are_as_observed(past, morning):
    seen = as_one_run(past)
    first = morning.hourly.filter(time=EIGHT)
    assert first["q50"].to_list() == wards.census_at(seen, NOW, 1)[0].tolist()
    last_night = morning.census.filter(horizon=0)
    assert last_night["date"].unique().to_list() == [YESTERDAY]
    assert last_night["mean"].to_list() == wards.census_at(seen, NOW - 8, 1)[0].tolist()
    assert first["sd"].sum() == last_night["sd"].sum() == 0
    for flow, counts in zip(wards.FLOWS, wards.flows_between(seen, NOW - 8, NOW, 1), strict=True):
        assert today(morning, flow, "so_far").tolist() == counts[0].tolist()
    assert morning.flows.filter(pl.col("date") > TODAY)["so_far"].sum() == 0


def assert_flows_add_up(result, opening):
    sign = pl.when(pl.col("flow").is_in(["admissions", "transfers_in"])).then(1).otherwise(-1)
    net = result.flows.group_by("unit", "date", maintain_order=True).agg(
        (sign * pl.col("mean")).sum()
    )
    change = net[:, -1].to_numpy().reshape(len(opening), -1).cumsum(axis=1)
    nights = result.census.filter(pl.col("horizon") > 0)["mean"].to_numpy()
    np.testing.assert_allclose((opening[:, None] + change).ravel(), nights, atol=1e-5)


def test_now_plus_in_minus_out_is_each_night(morning):
    assert_flows_add_up(morning, morning.hourly.filter(time=EIGHT)["mean"].to_numpy())
    total = morning.flows.filter(unit="all")
    moved = [total.filter(flow=flow)["mean"] for flow in ("transfers_in", "transfers_out")]
    np.testing.assert_allclose(*moved, atol=1e-8)


def test_the_hours_agree_with_the_nights_at_midnight_and_come_to_them_smoothly(morning):
    assert morning.hourly.columns == ["time", "unit", "capacity", "p_over", *LAW]
    hours = [EIGHT + timedelta(hours=hours) for hours in range(49)]
    assert morning.hourly.filter(unit="icu")["time"].to_list() == hours
    for horizon in (1, 2):
        midnight = datetime(2025, 5, 6 + horizon)
        night = morning.census.filter(horizon=horizon).select("unit", "p_over", *LAW)
        assert_frame_equal(morning.hourly.filter(time=midnight).select(night.columns), night)
        before, after = (
            morning.hourly.filter(time=midnight + timedelta(hours=gap)) for gap in (-1, 1)
        )
        for column, most in (("mean", 0.25), ("sd", 0.1)):
            assert ((before[column] + after[column]) / 2 - night[column]).abs().max() < most


def test_nothing_after_the_moment_is_used(past, morning):
    later = wardcast.forecast(
        wards.export(past, NOW + 70),
        as_of="2025-05-06T08:00",
        horizon=4,
        capacity=BEDS,
        hours={"nursing": 2},
    )
    for name, table in morning.tables().items():
        assert_frame_equal(later.tables()[name], table)


def test_someone_between_two_wards_has_left_as_far_as_the_export_could_tell(past, again):
    trip = pl.DataFrame(
        {
            "stay": [-1, -1],
            "unit": ["surgery", "icu"],
            "start": [EIGHT - timedelta(2), EIGHT + timedelta(hours=2)],
            "end": [EIGHT - timedelta(hours=1), None],
            "elective": False,
        }
    )
    whole, cut = (
        again(pl.concat([wards.export(past, NOW), rows], how="diagonal_relaxed"), as_of=EIGHT)
        for rows in (trip, trip[:1])
    )
    assert_frame_equal(whole.flows, cut.flows)


@pytest.mark.parametrize("hour", [3, 8, 13, 18])
def test_an_export_made_during_the_day_starts_from_its_last_movement(past, again, hour):
    stays = wards.export(past, NOW - 8 + hour)
    result = again(stays)
    assert result._moment == max(stays["start"].max(), stays["end"].max())
    assert result.hourly["time"][0] == result._moment
    assert f"{result._moment:%H:%M} on Tuesday 6 May" in str(said(result, "found")[0])
    assert not [notice for notice in result.notices if "--as-of" in str(notice)]


@pytest.mark.parametrize("as_of", [None, TODAY, "2025-05-07T00:00", datetime(2025, 5, 6)])
def test_a_whole_day_keeps_its_meaning_and_has_hours_from_midnight(past, again, as_of):
    result = again(wards.export(past, NOW + 15.9999), as_of=as_of)
    night = result.census.filter(horizon=0)
    assert (result._moment, night["date"][0]) == (None, TODAY)
    assert result.hourly.filter(time=datetime(2025, 5, 7))["mean"].equals(night["mean"])
    assert result.hourly["time"].n_unique() == 49
    assert_flows_add_up(result, night["mean"].to_numpy())


def test_discharges_entered_in_advance_do_not_move_the_moment(past, again):
    stays = wards.export(past, NOW)
    planned = pl.col("end").is_null() & (pl.col("stay") % 9 == 0)
    result = again(
        stays.with_columns(end=pl.when(planned).then(EIGHT + timedelta(2)).otherwise("end"))
    )
    assert result._moment == stays["start"].max()
    assert said(result, "later_discharges")


@pytest.mark.parametrize(
    "blurred",
    [
        pl.col("start", "end").dt.date(),
        pl.col("end").dt.date(),
        pl.col("start", "end").dt.truncate("1d") + timedelta(hours=12),
    ],
)
def test_dates_alone_give_flows_and_say_that_there_are_no_hours(past, again, blurred):
    stays = wards.export(past, NOW).with_columns(blurred)
    result = again(stays, as_of=EIGHT)
    assert result.hourly is None
    assert said(result, "no_hourly")
    assert said(result, "needs_times")[0].warning
    night = result.census.filter(horizon=0)
    assert night["date"][0] == YESTERDAY
    assert_flows_add_up(result, night["mean"].to_numpy())


def test_a_moment_long_after_the_export_is_warned_of(again):
    assert not said(again(as_of=EIGHT + timedelta(minutes=10)), "after_export")
    assert said(again(as_of=EIGHT + timedelta(hours=8)), "after_export")[0].warning


def test_a_moment_that_cannot_be_read_is_refused(again):
    with pytest.raises(InputError, match="YYYY-MM-DDTHH:MM"):
        again(as_of="2025-05-06T25:00")


def test_an_offset_is_put_on_the_sites_clock(again):
    site = {"format": 1, "export": {"timezone": "Europe/Paris"}}
    utc = datetime(2025, 5, 6, 6, tzinfo=timezone(timedelta(0)))
    assert again(as_of=utc, site=site)._moment == EIGHT


def test_a_saved_model_and_a_short_horizon_give_the_same_hours(morning, again):
    assert_frame_equal(again(as_of=EIGHT, horizon=1).hourly, morning.hourly, abs_tol=1e-6)


def test_a_minute_before_midnight_tonight_is_all_but_known(past, again):
    late = NOW + 16 - 1 / 60
    result = again(wards.export(past, late), as_of=wards.moment(late))
    tonight = result.census.filter(horizon=1)
    assert tonight["q50"].to_list() == wards.census_at(as_one_run(past), late, 1)[0].tolist()
    assert tonight["sd"].max() < 0.5


def test_todays_workload_counts_the_morning_too(past, morning, again):
    entries = morning.demand.filter(horizon=1, activity="admissions")["mean"].to_numpy()
    came = sum(
        today(morning, f, c) for f in ("admissions", "transfers_in") for c in ("mean", "so_far")
    )
    np.testing.assert_allclose(entries[:-1], came[:-1], atol=1e-6)
    # Everyone in the day unit is served today, whether gone, still there or yet to come.
    noon = again(wards.export(past, NOW + 4), as_of=EIGHT + timedelta(hours=4))
    served = noon.demand.filter(horizon=1, unit="day unit", activity="nursing")["mean"].item()
    cases = today(noon, "admissions", "so_far")[1] + today(noon, "admissions")[1]
    assert served == pytest.approx(2 * cases, rel=0.01)


def test_todays_bookings_that_have_come_are_not_counted_twice(morning, again):
    came = today(morning, "admissions", "so_far")[1]
    bookings = pl.DataFrame({"date": [TODAY], "unit": "day unit", "count": came + 12})
    result = again(as_of=EIGHT, bookings=bookings)
    assert came > 0
    assert today(result, "admissions")[1] == pytest.approx(12, abs=1.2)
    assert said(result, "bookings_came")


def test_an_expected_end_is_evidence_that_fades_as_the_day_goes_by(past, again):
    def gain(hours):
        """The rise in medicine's discharges, for each patient there who is said to be due."""
        stays, now = wards.export(past, NOW + hours), EIGHT + timedelta(hours=hours)
        due = pl.col("end").is_null() & (pl.col("unit") == "medicine")
        told = stays.with_columns(expected_end=pl.when(due).then(TODAY))
        with_ends, without = (again(each, as_of=now) for each in (told, stays))
        assert_flows_add_up(with_ends, with_ends.hourly.filter(time=now)["mean"].to_numpy())
        more = today(with_ends, "discharges") - today(without, "discharges")
        return more[3] / stays.filter(due).height

    assert 0.3 < gain(0) < 0.5
    assert 0 <= gain(12) < 0.05


def test_a_ward_that_opened_this_morning_is_kept_and_pointed_out(past):
    opened = pl.DataFrame(
        {
            "stay": [-1, -2],
            "unit": "escalation",
            "elective": False,
            "start": EIGHT - timedelta(hours=2),
        }
    )
    stays = pl.concat([wards.export(past, NOW), opened], how="diagonal_relaxed")
    result = wardcast.forecast(stays, horizon=3)
    assert result.hourly.filter(unit="escalation")["mean"][0] == 2
    assert result.census.filter(unit="escalation")["q50"].to_list()[:2] == [0, 2]
    assert said(result, "new_units")[0].warning


def test_what_ifs_batches_and_reruns_see_the_same_morning(past, morning, again, tmp_path):
    assert_frame_equal(morning.what_if(scale_arrivals=1).what_if_census, morning.census)
    none = morning.what_if(scale_arrivals=0, scale_electives=0).what_if_census
    assert none.filter(horizon=0)["mean"].equals(morning.census.filter(horizon=0)["mean"])

    stays = wards.export(past, NOW + 30)
    batch = again(stays.with_columns(site=pl.lit("A")), by="site", as_of=EIGHT, capacity=None)
    assert_frame_equal(batch.hourly.select(LAW), morning.hourly.select(LAW))
    assert batch.overview["present"][0] == morning.hourly.filter(unit="all")["mean"][0]

    stays.write_parquet(tmp_path / "stays.parquet")
    again(tmp_path / "stays.parquet", as_of=EIGHT).save(tmp_path / "out")
    assert_frame_equal(wardcast.rerun(tmp_path / "out").hourly, morning.hourly)


def test_admit_starts_from_the_same_morning(past, morning):
    plan = wardcast.admit(
        wards.export(past, NOW), model=morning.model, as_of=EIGHT, horizon=3, time_limit=1
    )
    # No elective reaches these units on the day of admission, but through a rare transfer.
    ours, theirs = (
        result.census.filter(pl.col("horizon") <= 1, pl.col("unit").is_in(["acute", "medicine"]))
        for result in (morning, plan)
    )
    np.testing.assert_allclose(theirs["mean"], ours["mean"], atol=0.02)


def test_real_mornings_beat_the_last_eight_weeks(real_data):
    scores = mornings.real_scores("Hospital", mornings.MORNINGS[::20]).filter(total=False)
    assert scores.filter(what="census")["mean_ratio"].item() < 1
    assert scores["held_95"].min() > 0.85
