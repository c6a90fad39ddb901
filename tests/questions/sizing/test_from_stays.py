"""Stays drawn by a plain simulation, whose wards are known."""

import numpy as np
import polars as pl
import pytest

import wardcast
from validation.full_wards import admitted, delays, export, hosting, requests, share_refused
from validation.sizing import FOUR_YEARS, MUTUAL, row
from wardcast.errors import InputError
from wardcast.planning.sizing import erlang

FEW = {"simulated_years": 40}


def keys(result):
    return {notice.message.key for notice in result.notices}


@pytest.mark.parametrize(
    ("hours", "times", "bursts"),
    [("even", True, 0.6), ("real", False, 0), ("daily", False, 0)],
)
def test_the_demand_that_a_full_ward_hid_is_recovered(hours, times, bursts):
    asked, beds = requests(30, FOUR_YEARS, 1, hours, bursts=bursts), 27
    stays = admitted(*asked, beds, FOUR_YEARS, times=times)
    found = wardcast.size(stays, capacity={"ward": beds}, **FEW)
    assert found.wards["refused_before"][0] == pytest.approx(share_refused(*asked, beds), abs=0.02)
    for other in (22, 32, 38):
        truth = share_refused(*asked, other)
        assert row(found, "ward", other)["p_refused"] == pytest.approx(truth, abs=0.02)
    assert "seems to have turned away" in found.summary()


def test_patients_who_lay_in_another_ward_are_not_counted_twice():
    asked, beds = {"A": requests(20, 900, 7), "B": requests(10, 900, 8)}, {"A": 18, "B": 18}
    found = wardcast.size(hosting(asked, beds, 900), capacity=beds, site=MUTUAL, **FEW)
    loads = [(end - start)[start > 0].sum() / 900 for start, end in asked.values()]
    assert found.wards["load"].to_list() == pytest.approx(loads, rel=0.05)


def test_a_ward_that_passed_its_beds_or_kept_a_queue_is_not_corrected():
    asked = requests(10, 700, 2)
    for stays, key in (
        (export(*asked, 700), "sizing.seen_passed"),
        (admitted(*asked, 12, 700, waits=True), "sizing.seen_waited"),
    ):
        found = wardcast.size(stays, capacity={"ward": 12}, **FEW)
        assert key in keys(found)
        assert found.wards["refused_before"][0] is None
        assert found.wards["load"][0] == pytest.approx(10, rel=0.08)


def test_a_ward_that_was_full_is_noticed_without_its_beds():
    asked = requests(10, 400, 2)
    full, free = admitted(*asked, 9, 400, unit="A"), export(*asked, 400, unit="B")
    found = wardcast.size(pl.concat([full, free]), simulated_years=10)
    assert "never passes: 9 in A. If" in found.summary()


@pytest.mark.parametrize(("rehab_beds", "times"), [(13, True), (13, False), (30, True)])
def test_stays_that_hold_a_wait_for_the_next_ward_are_said_to(rehab_beds, times):
    start, ready = requests(4, 500, 5)
    start, ready = start[np.argsort(ready)], np.sort(ready)
    length = np.random.default_rng(0).exponential(13, len(ready))
    moved = ready + delays(ready, ready + length, rehab_beds, waits=True)
    stays = pl.concat(
        export(came, left, 500, times=times, unit=unit).with_columns(
            stay=np.flatnonzero((left >= 0) & (came < 500))
        )
        for unit, came, left in (("acute", start, moved), ("rehab", moved, moved + length))
    )
    found = wardcast.size(stays, capacity={"rehab": rehab_beds}, simulated_years=10).summary()
    assert ("probably too many for acute" in found) == (rehab_beds == 13)
    assert ("cannot tell a wait from a refusal" in found) == (not times)


def test_arrivals_meet_the_ward_as_it_is_at_their_hour():
    start, end = requests(12, 300, 3, "daily", stay=1.5)
    start, end = np.floor(start) + 0.3 + start % 1 / 10, end + 0.6 + start % 1 / 10
    timed, dated = (wardcast.size(export(start, end, 300, times=t), **FEW) for t in (True, False))
    beds = timed.needed["beds"][0]
    assert share_refused(start, end, beds) == pytest.approx(0.045, abs=0.02)
    assert dated.needed["beds"][0] < beds - 3
    assert {"sizing.hours_unknown", "sizing.season_unknown"} <= keys(dated)


def test_a_season_and_swings_ask_for_more_than_erlang_would():
    asked = requests(40, 1100, 4, season=0.25, drift=0.12)
    found = wardcast.size(export(*asked, 1100), **FEW)
    ward = found.wards.row(0, named=True)
    assert ward["beds"] > erlang.beds_for(ward["load"], 0.05, "refuse") + 2
    assert ward["beds_dec_feb"] >= ward["beds_jun_aug"] + 8
    assert share_refused(*asked, ward["beds"]) == pytest.approx(0.05, abs=0.02)


def test_a_ward_that_has_just_doubled_is_sized_for_its_new_level():
    start, end = requests(40, 900, 1)
    kept = (start > 840) | (np.arange(len(start)) % 2 == 0)
    found = wardcast.size(export(start[kept], end[kept], 900), **FEW)
    assert found.wards["load"][0] == pytest.approx(40, rel=0.15)
    assert "sizing.stepped" in keys(found)


@pytest.mark.parametrize(("since", "load", "key"), [(850, 40, "fell_lately"), (600, 20, "stepped")])
def test_a_fall_is_taken_to_last_only_once_it_has(since, load, key):
    start, end = requests(40, 900, 1)
    kept = (start < since) | (np.arange(len(start)) % 2 == 0)
    found = wardcast.size(export(start[kept], end[kept], 900), simulated_years=10)
    assert found.wards["load"][0] == pytest.approx(load, rel=0.1)
    assert f"sizing.{key}" in keys(found)


def test_a_ward_that_never_had_a_free_bed_has_only_a_minimum():
    stays = admitted(*requests(60, 200, 1, "daily"), 5, 200, times=False)
    found = wardcast.size(stays, capacity={"ward": 5}, **FEW)
    assert found.needed["beds_high"][0] is None
    assert "perhaps far more" in found.summary()


def test_nothing_after_the_date_is_seen_and_a_seed_repeats():
    asked, given = requests(8, 500, 5), {"capacity": {"ward": 9}, **FEW}
    later = wardcast.size(admitted(*asked, 9, 500), as_of="2021-10-30", **given)
    assert later.sizing.equals(wardcast.size(admitted(*asked, 9, 300), **given).sizing)


def test_a_few_days_of_stays_are_refused():
    with pytest.raises(InputError, match="too few to size"):
        wardcast.size(export(*requests(20, 15, 0), 15))


def projection(years=range(2021, 2033), bands=("0-64", "65-79", "80+")):
    """The oldest double in ten years."""
    rows = [(y, b, 1000 + 100 * (y - 2021) * (b == "80+")) for y in years for b in bands]
    return pl.DataFrame(rows, ["year", "age", "people"], orient="row")


@pytest.fixture(scope="module")
def aged():
    stays = export(*requests(20, 330, 6), 330)
    return stays.with_columns(age=np.resize([40, 85], stays.height))


def test_beds_follow_the_ages_that_use_them_and_expand_reads_them(aged, tmp_path):
    found = wardcast.size(aged, population=projection(), **FEW)
    assert found.needed["year"].to_list() == [*range(2021, 2032)]
    busier = found.what_if(scale_arrivals=1.5).needed["beds"][0]
    assert found.needed["beds"][-1] == pytest.approx(busier, abs=1)
    widths = found.needed["beds_high"] - found.needed["beds_low"]
    assert widths[-1] > 2 * widths[0]
    found.needed.write_csv(tmp_path / "needed.csv")
    terms = {
        "resources": {"beds": {"start": found.needed["beds"][0]}},
        "needs": [{"unit": "ward", "uses": {"beds": 1}}],
        "options": {"bay": {"adds": {"beds": 4}, "lead": 1, "cost": 1}},
    }
    plan = wardcast.expand(tmp_path / "needed.csv", plan={"format": 1, "expansion": terms})
    assert plan.stocks["available"][-1] >= found.needed["beds"][-1]


@pytest.mark.parametrize(
    ("people", "year", "said"),
    [
        (projection(bands=("65-79", "80+")), None, "the ages 0-64"),
        (projection(bands=("0-64", "65-79")), None, r"the ages 80\+"),
        (projection(), 2035, "the years 2033–2035"),
        (projection(range(2025, 2040)), None, "the years 2021–2024"),
    ],
)
def test_a_projection_that_lacks_ages_or_years_names_them(aged, people, year, said):
    with pytest.raises(InputError, match=said):
        wardcast.size(aged, population=people, year=year)
