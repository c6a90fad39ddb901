"""What a theatre scheduler asks of `admit`."""

from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

import wardcast
from tests.questions.admissions.hospitals import (
    by_day,
    day,
    hips,
    hospital,
    keys,
    pathway,
    plan,
    wards,
)

WEEKENDS = plan(closed=["saturday", "sunday"], most_a_day=4)


def cancers_and_hernias(beds):
    return hospital({"Ward": beds}, cancer=pathway(stay=6, mean=1), hernia=pathway(stay=1, mean=1))


def test_the_usual_volume_goes_where_enumeration_finds_the_least_harm():
    beds, emergencies = [9, 5, 9, 7], 3
    model = hospital(
        {"Ward": 9},
        hip=pathway(stay=1, mean=3),
        urgent=pathway(stay=1, mean=emergencies, elective=False),
    )
    capacity = pl.DataFrame({"unit": "Ward", "capacity": beds, "date": map(day, range(1, 5))})
    result = wardcast.admit(model=model, capacity=capacity, aim="usual", most_a_day=6, horizon=4)

    def harm(counts):
        others = np.arange(60)[:, None]
        return (poisson.pmf(others, emergencies) * (others + counts - beds).clip(0)).sum()

    best = min(harm(np.array(c)) for c in product(range(7), repeat=4) if sum(c) == 12)
    assert (
        result.cost
        == pytest.approx(harm(np.array(by_day(result))))
        == pytest.approx(best, abs=0.03)
    )
    over = dict(result.trade_off["plan", "bed_days_over"].rows())
    assert over["usual numbers"] == pytest.approx(harm(np.full(4, 3)))
    assert over["this plan"] < over["usual numbers"] < over["usual practice"]
    assert "Tuesday 4 March: 2 fewer in Ward." in result.summary()


def test_with_beds_to_spare_nothing_changes():
    result = wardcast.admit(model=wards({"East": 60, "West": 60}), aim="usual", horizon=14)
    assert result.quota["admissions"].equals(result.quota["usual"])
    assert (sum(by_day(result, unit="East")), sum(by_day(result, unit="West"))) == (28, 42)
    assert "Keep to the usual days" in result.summary()


def test_the_usual_volume_is_kept_when_a_day_closes():
    result = wardcast.admit(model=hips(), aim="usual", closed=[day(3)], horizon=7)
    counts = by_day(result)
    assert (sum(counts), counts[2], counts[5:]) == (14, 0, [0, 0])


def test_a_full_ward_holds_back_only_its_own_and_is_named():
    result = wardcast.admit(model=wards({"East": 40, "West": 2}), horizon=7)
    assert (sum(by_day(result, unit="East")), sum(by_day(result, unit="West"))) == (14, 0)
    assert result.held_back.rows() == [("elective", "West", 21, "beds", "West")]
    assert "the beds of West are the limit" in result.summary()
    assert result.usual_volume["admissions"].sum() == 35
    assert "The plan at the usual volume" in result._report()


def test_a_limit_that_cuts_the_volume_shows_patients_against_risk():
    model = wards({"East": 13, "West": 15})
    result = wardcast.admit(model=model, horizon=7)
    curve = result.trade_off.filter(pl.col("overflow").is_not_null())
    assert (
        curve["admissions"].is_sorted() and curve["admissions"][0] < curve["admissions"][-1] == 35
    )
    enough = result.conflicts.filter(limit="overflow")["change"].item()
    assert wardcast.admit(model=model, horizon=7, overflow=enough).conflicts is None
    assert wardcast.admit(model=model, horizon=7, overflow=enough - 0.01).conflicts is not None


@pytest.mark.parametrize("risk", [0.002, 0.01, 0.04])
def test_fewer_beds_never_book_more(risk):
    model = hips(30) | {"units": {"Ward": {}, "ICU": {}}}
    states = model["pathways"]["hip"]["states"]
    states["bed"] = {"unit": "Ward", "next": {
        "home": {"chance": 1 - risk, "stay": 2}, "icu": {"chance": risk, "stay": 0}
    }}  # fmt: skip
    states["icu"] = {"unit": "ICU", "stay": 1, "next": {"home": 1}}
    model["pathways"]["emergency"] = pathway("ICU", 1, 1.36, elective=False)
    given = {"model": model, "waiting": {"hip": 40}, "plan": WEEKENDS, "horizon": 5}
    booked = [sum(by_day(wardcast.admit(**given, capacity={"ICU": beds}))) for beds in (0, 3, 4)]
    assert booked == ([5, 5, 20] if risk == 0.04 else [20, 20, 20])


@pytest.mark.parametrize(
    ("terms", "closed"),
    [(WEEKENDS, [day(3)]), (None, [day(3)]), (None, ["wednesday"]), (plan(closed=[day(3)]), None)],
)
def test_closed_days_add_to_one_another(terms, closed):
    given = {"waiting": {"hip": 40}, "most_a_day": 4, "horizon": 7}
    assert by_day(wardcast.admit(model=hips(), plan=terms, closed=closed, **given)) == [
        4, 4, 0, 4, 4, 0, 0
    ]  # fmt: skip


def test_a_site_closes_its_own_days_and_a_plan_may_open_a_weekend():
    site = {"format": 1, "calendar": {"closed_days": [day(2)]}}
    given = {"waiting": {"hip": 40}, "most_a_day": 4, "horizon": 7, "site": site}
    result = wardcast.admit(model=hips(), plan=plan(closed=["sunday"]), **given)
    assert by_day(result) == [4, 0, 4, 4, 4, 4, 0]
    assert "admissions.unusual_days" in keys(result, warning=True)


def test_those_already_booked_use_up_the_days_limits():
    given = {"waiting": {"hip": 40}, "horizon": 3}
    in_model = hips(booked=[{"into": "bed", "date": day(1), "count": 4}])
    assert by_day(wardcast.admit(model=in_model, plan=WEEKENDS, **given)) == [0, 4, 4]
    bookings = pl.DataFrame({"date": [day(1), day(2)], "count": [9, 1]})
    theatre = plan(theatre=300, pathways={"hip": {"theatre": 100}})
    result = wardcast.admit(model=hips(), bookings=bookings, plan=theatre, **given)
    assert result.quota["admissions", "already_booked"].rows() == [(0, 9), (2, 1), (3, 0)]
    assert result.census.filter(unit="Ward")["mean"].to_list() == pytest.approx([0, 9, 12, 6])
    usual = wardcast.admit(model=hips(), bookings=bookings, aim="usual", horizon=7)
    assert (sum(by_day(usual)), by_day(usual)[0]) == (4, 0)


def test_sessions_say_who_may_book_on_which_day():
    model = wards({"Ward 14 Urology": 60, "Ward 15 ENT": 60})
    sessions = pl.DataFrame(
        {"Specialty": ["Urology", "Urology", "ENT", "ENT"], "Date": map(day, (1, 6, 2, 2)),
         "Minutes": [250, 100, 120, 130], "Minutes a case": [100, 100, 60, 60]}
    )  # fmt: skip
    waiting = {"Urology": 9, "ENT": 9}
    result = wardcast.admit(model=model, sessions=sessions, waiting=waiting, horizon=7)
    assert by_day(result, unit="Ward 14 Urology") == [2, 0, 0, 0, 0, 1, 0]
    assert by_day(result, unit="Ward 15 ENT") == [0, 4, 0, 0, 0, 0, 0]
    assert "the sessions of Urology are full" in result.summary()
    with pytest.raises(wardcast.InputError, match="minutes a case"):
        wardcast.admit(model=model, sessions=sessions.drop("Minutes a case"))


def test_a_list_of_one_ward_leaves_the_others_electives_coming():
    waiting = pl.DataFrame({"ward": ["East"], "count": [3]})
    result = wardcast.admit(model=wards({"East": 60, "West": 60}), waiting=waiting, horizon=3)
    assert result.quota["unit"].unique().to_list() == ["East"]
    usual = wardcast.forecast(model=wards({"East": 60, "West": 60}), horizon=3).census
    assert result.census.filter(unit="West")["mean"].equals(usual.filter(unit="West")["mean"])


@pytest.mark.parametrize("aim", ["limit", "usual"])
@pytest.mark.parametrize(
    "columns",
    [
        {"urgency": ["urgent", "routine"], "due by": [day(2), day(300)]},
        {"Priorité": ["P1", "P4"]},
        {"Breach date": [day(2), None]},
        {"due": [day(40), day(300)]},
    ],
)
def test_the_urgent_and_those_due_soonest_come_first(columns, aim):
    waiting = pl.DataFrame({"pathway": ["cancer", "hernia"], "waiting": [3, 20], **columns})
    given = {"waiting": waiting, "horizon": 5, "aim": aim, "overflow": 0.05}
    result = wardcast.admit(model=cancers_and_hernias(4), **given)
    cancers = by_day(result, pathway="cancer")
    assert sum(cancers if "due" in columns else cancers[:2]) == 3
    assert result.late.is_empty()


def test_the_late_are_named_by_row_and_a_later_date_yields_to_a_nearer_one():
    waiting = pl.DataFrame(
        {"patient": ["Roy", "Diaz", "Wong", "Abe"], "pathway": "hip",
         "priority": [1, 2, 2, 2], "due": map(day, (3, 1, 2, 2))}
    )  # fmt: skip
    result = wardcast.admit(model=hips(), waiting=waiting, most_a_day=1, horizon=4)
    assert result.late["row", "due", "date"].rows() == [(5, day(2), day(4))]
    assert "1 urgent or due patient will be late" in result.summary()
    assert "Abe" not in result._report()
    short = wardcast.admit(model=hips(), waiting=waiting, most_a_day=1, horizon=2)
    assert short.late["date"].null_count() == 2


def test_an_unknown_priority_is_refused_and_unused_columns_are_named():
    waiting = pl.DataFrame({"pathway": "hip", "priority": ["urgent", "amber"]})
    with pytest.raises(wardcast.InputError, match=r"row 3.*amber.*not a known priority"):
        wardcast.admit(model=hips(), waiting=waiting)
    result = wardcast.admit(model=hips(), waiting=waiting.rename({"priority": "RAG"}), horizon=2)
    assert any('"RAG" were not used' in str(notice) for notice in result.notices)


@pytest.mark.parametrize("terms", [{"wait_cost": 5}, {"wait_cost": 0.2}, {"volume": 3}])
@pytest.mark.parametrize("hours", [None, 30])
def test_terms_for_one_pathway_do_not_drop_the_rest(terms, hours):
    roster = pl.DataFrame({"unit": ["Ward"], "grade": "nursing", "hours": hours}) if hours else None
    given = {"waiting": {"cancer": 3, "hernia": 20}, "roster": roster, "horizon": 5}
    result = wardcast.admit(
        model=cancers_and_hernias(40), plan=plan(pathways={"cancer": terms}), **given
    )
    assert sum(by_day(result, pathway="hernia")) == 20
    if not (hours and "wait_cost" in terms):  # A charge is weighed against the shortfall.
        assert sum(by_day(result, pathway="cancer")) == 3


@pytest.mark.parametrize("aim", ["limit", "usual"])
def test_a_roster_that_cannot_carry_the_plan_is_said_and_can_be_a_limit(aim):
    def run(hours, **options):
        roster = pl.DataFrame({"unit": ["Ward"], "grade": "nursing", "hours": hours})
        given = {"waiting": {"hip": 40}, "plan": WEEKENDS, "horizon": 7, "aim": aim}
        return wardcast.admit(model=hips(), roster=roster, **given, **options)

    assert "admissions.short_staffed" in keys(run(0), warning=True)
    empty, carried = run(0, understaffed=0.1), run(18, understaffed=0.1)
    assert sum(by_day(empty)) == 0 and "the roster of Ward is the limit" in empty.summary()
    assert sum(by_day(carried)) == 9 and carried.staffing["shortfall"].max() < 1e-6
    with pytest.raises(wardcast.InputError, match="--roster"):
        wardcast.admit(model=hips(), understaffed=0.1)


def test_the_demo_names_the_unit_that_binds():
    files = wardcast.demo()
    result = wardcast.admit(model=files.model, capacity={"ICU": 11, "Medicine": 50}, horizon=7)
    assert result.held_back["limit", "name"].rows()[0] == ("beds", "ICU")
    assert "the beds of ICU are the limit" in result.summary()
    assert "admissions.tail" in keys(result)
    assert all(n.message.values.get("count", 0) <= 7 for n in result.notices if n.warning)


def test_a_middle_priority_that_is_due_later_is_neither_late_nor_ahead_of_the_overdue():
    waiting = pl.DataFrame(
        {"pathway": "hip", "waiting": [2, 40, 3], "priority": ["P2", "P3", "P4"],
         "due": map(day, (60, 60, 5))}
    )  # fmt: skip
    result = wardcast.admit(model=hips(), waiting=waiting, aim="usual", horizon=7)
    assert sum(by_day(result)) == 14
    assert result.late.is_empty()


@pytest.mark.parametrize("asked", [{"volume": 30}, {"closed": ["friday"]}])
def test_changes_are_counted_from_what_the_hospital_does_now(asked):
    plain, changed = (
        wardcast.admit(model=hips(), aim="usual", horizon=7, **each) for each in ({}, asked)
    )
    assert changed.quota["usual"].to_list() == plain.quota["usual"].to_list()
    assert "room for" in changed.summary()


def test_a_fitted_hospital_takes_the_sites_ratios_and_the_rosters_own_words():
    starts = [day(-number // 4) for number in range(240)]
    ends = [start + timedelta(2) if start < day(-1) else None for start in starts]
    stays = pl.DataFrame({"unit": "Ward", "start": starts, "end": ends, "elective": [0, 1] * 120})
    roster = pl.DataFrame(
        {"unit": "Ward", "grade": ["Band 5 RN", "TNA", "RN"], "shift": ["D", "TW", "JS"]}
    )
    words = {"codes": {"TW": "night", "JS": "off"}, "grades": {"TNA": "nurse"}}
    given = {"stays": stays, "roster": roster, "horizon": 3, **words}
    with pytest.raises(wardcast.InputError, match="--hours"):
        wardcast.admit(**given)
    site = {"format": 1, "staffing": {"patients_a_nurse": {"all": 8}}}
    hours = wardcast.admit(**given, site=site).staffing.filter(date=day(1))
    assert hours["supplied"].sum() == 24


def test_the_urgent_who_are_due_later_do_not_crowd_the_first_days():
    waiting = pl.DataFrame(
        {"pathway": "hip", "waiting": [20, 30], "priority": [2, 4], "due": map(day, (40, 90))}
    )
    usual = wardcast.admit(model=hips(6), aim="usual", horizon=14)
    result = wardcast.admit(model=hips(6), waiting=waiting, aim="usual", horizon=14)
    assert result.cost <= usual.cost + 0.5
    assert result.late.is_empty()
