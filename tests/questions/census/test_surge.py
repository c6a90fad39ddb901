import json
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import wardcast
from validation.surge import FIRST_DAY, census_on, exported, simulated_world
from wardcast.questions.census.surge.results import read_paths

WORLD = simulated_world(3, 300, size=0.5)
TODAY = int(WORLD.expected.argmax()) - 16
STAYS = exported(WORLD, TODAY)
BEDS = {"respiratory": 26, "medicine": 45, "geriatrics": 40, "cardiology": 24, "surgery": 38}
BEDS |= {"orthopaedics": 26, "maternity": 30, "icu": 14}


def paths(day=TODAY, factors=(1,), regions=("all",)):
    """What `epidemic` would save if it knew the future, give or take these factors."""
    ahead = np.outer(WORLD.expected[day + 1 : day + 29], np.repeat(factors, 200)).round()
    region = {
        "first": str(FIRST_DAY + timedelta(day + 1)),
        "reported_until": str(FIRST_DAY + timedelta(day)),
        "past": WORLD.region[: day + 1].tolist(),
        "paths": {"default": ahead.tolist(), "over": (0 * ahead).tolist()},
    }
    heading = {"format": 1, "pathogen": "influenza", "as_of": region["reported_until"]}
    return json.dumps(heading | {"regions": dict.fromkeys(regions, region)})


@pytest.fixture
def saved(tmp_path):
    def save(**how):
        (tmp_path / "paths.json").write_text(paths(**how))
        return tmp_path

    return save


@pytest.fixture(scope="module")
def surged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("epidemic")
    (folder / "paths.json").write_text(paths(factors=(0.6, 1, 1.4)))
    return wardcast.forecast(STAYS, capacity=BEDS, surge=folder, hours={"nursing": 6})


def total(result, column="mean", table="census"):
    return getattr(result, table).filter(unit="all")[column].to_numpy()


def said(result):
    return {notice.message.key for notice in result.notices}


def test_it_follows_the_wave_that_the_plain_forecast_misses(surged):
    seen = np.array([census_on(WORLD, TODAY + lead)["all"] for lead in range(29)])
    errors = [abs(total(each) - seen).mean() for each in (surged, wardcast.forecast(STAYS))]
    assert errors[0] < 0.6 * errors[1]
    assert total(surged)[0] == seen[0]
    assert ((total(surged, "q2.5") <= seen) & (seen <= total(surged, "q97.5"))).mean() > 0.9
    by_ward = dict(surged.surge.group_by("unit").agg(pl.max("epidemic")).rows())
    assert by_ward["respiratory"] > 10 > by_ward["icu"] > 1 > by_ward["maternity"]


@pytest.mark.parametrize(("dropped", "error"), [([], 0.01), (["diagnosis"], 0.05)])
def test_the_wave_counts_once(saved, dropped, error):
    """At the peak, if the epidemic stopped, the hospital would go back to its other patients.

    Unmarked, the share errs by some 15%, and the wave is a third of the other admissions.
    """
    peak = TODAY + 16
    stays = exported(WORLD, peak).drop(dropped)
    over = wardcast.forecast(stays, surge=saved(day=peak), surge_scenario="over")
    others = exported(WORLD, peak).filter(pl.col("diagnosis") != "influenza")
    plain, once, without = (
        each.flows.filter(unit="all", flow="admissions")["mean"][7:].mean()
        for each in (wardcast.forecast(stays), over, wardcast.forecast(others))
    )
    assert plain > 1.15 * without
    assert once == pytest.approx(without, rel=error)


def test_the_epidemics_doubt_widens_every_table_alike(surged, saved):
    sure = wardcast.forecast(STAYS, capacity=BEDS, surge=saved())
    assert total(sure) == pytest.approx(total(surged), rel=0.01)
    assert total(surged, "sd")[21] > 1.05 * total(sure, "sd")[21]
    nursing = surged.demand.filter(activity="nursing", unit="all")
    for column in ("mean", "sd", "q10", "q97.5"):
        assert nursing[column].to_numpy() == pytest.approx(6 * total(surged, column)[1:], rel=0.01)
    into, out = (
        surged.flows.filter(unit="all", flow=flow)["mean"].to_numpy()
        for flow in ("admissions", "discharges")
    )
    assert into - out == pytest.approx(np.diff(total(surged)), abs=1e-6)


@pytest.mark.parametrize("lang", ["en", "fr"])
def test_the_board_names_the_week_the_share_and_the_electives(surged, lang, tmp_path):
    short = surged.census.filter(
        pl.col("horizon") > 0, pl.col("mean") >= pl.col("capacity") + 0.5, unit="respiratory"
    )
    assert surged.surge.filter(unit="respiratory")["short_from"].min() == short["date"][0]
    waiting = surged.surge.filter(unit="all")["postponed"].sum()
    due = surged.surge.filter(unit="all")["electives"].sum()
    assert due == pytest.approx(28 * 7.5 * 0.93, rel=0.15)
    assert 0 < waiting < due
    summary = surged.summary(lang)
    words = {"en": ("in the week of", "marked stays"), "fr": ("la semaine du", "séjours repérés")}
    assert all(each in summary for each in (*words[lang], f" {round(waiting)} "))
    assert surged._sections(lang)[0].open


def test_a_what_if_keeps_the_epidemic(surged):
    opened = surged.what_if(close_beds={"medicine": -60})
    assert opened.what_if_census["q90"].equals(surged.census["q90"])
    assert opened.what_if_surge["postponed"].sum() < 0.8 * surged.surge["postponed"].sum()
    shorter = surged.what_if(scale_stays=0.8).what_if_surge
    assert shorter["epidemic"].max() < 0.9 * surged.surge["epidemic"].max()


def test_diagnoses_that_come_late_change_little(surged, saved):
    coded = pl.col("start").min().over("stay") < FIRST_DAY + timedelta(TODAY - 9)
    late = wardcast.forecast(STAYS.with_columns(pl.when(coded).then("diagnosis")), surge=saved())
    assert "surge.coded_late" in said(late)
    assert total(late)[14] == pytest.approx(total(surged)[14], rel=0.06)


def test_a_share_that_cannot_be_learnt_is_asked_for(saved):
    early = exported(WORLD, 70).drop("diagnosis")
    with pytest.raises(wardcast.InputError, match="--surge-share"):
        wardcast.forecast(early, surge=saved(day=70))
    given = wardcast.forecast(early, surge=saved(day=70), surge_share=0.1)
    assert "said to take 10%" in given.summary()
    assert "surge.wards_assumed" in said(given)
    named = wardcast.forecast(early, surge=saved(day=70), surge_share=1, surge_wards={"Surgery": 1})
    assert named.surge.filter(pl.col("epidemic") > 0)["unit"].unique().sort().to_list() == [
        "all", "icu", "surgery",
    ]  # fmt: skip


def test_an_older_epidemic_shortens_the_forecast_and_a_morning_counts_half_a_day(saved):
    random = np.random.default_rng(0)
    minutes = pl.duration(minutes=pl.Series(random.integers(1440, size=10**3))[STAYS["stay"] % 999])
    timed = STAYS.with_columns(pl.col("start", "end").cast(pl.Datetime) + minutes)
    noon = datetime.combine(FIRST_DAY + timedelta(TODAY), time(12))
    found = wardcast.forecast(timed, as_of=noon, surge=saved(day=TODAY - 6))
    assert found.census["date"].max() == FIRST_DAY + timedelta(TODAY + 22)
    assert {"surge.older", "surge.shorter"} <= said(found)
    today, tomorrow = found._surge.outlook.laid.arriving.mean(axis=1)[1:3]
    assert today / tomorrow == pytest.approx(0.5, abs=0.12)
    assert found.hourly is not None


@pytest.mark.parametrize(
    ("made", "options", "words"),
    [
        ({"regions": ("North", "South")}, {}, "North and South.*--surge-region"),
        ({"regions": ("North", "South")}, {"surge_region": "Nort"}, 'Did you mean "North"'),
        ({"day": TODAY - 25}, {}, "less than a week past"),
        ({}, {"surge_groups": ["influensa"]}, 'Did you mean "influenza"'),
        ({}, {"surge_wards": {"medicine": 0.5}}, "add up to 50%"),
        ({}, {"by": "unit", "surge_share": 0.1}, "share of its own"),
    ],
)
def test_what_cannot_be_done_is_explained(saved, made, options, words):
    with pytest.raises(wardcast.InputError, match=words):
        wardcast.forecast(STAYS, surge=saved(**made), **options)


@pytest.mark.parametrize(
    "text", ["", "[]", paths()[:-9], paths().replace("[[", "[[-1], [")], ids=len
)
def test_other_files_are_refused(tmp_path, surged, text):
    (tmp_path / "other.json").write_text(text)
    for given in (tmp_path, tmp_path / "other.json", surged):
        with pytest.raises(wardcast.InputError, match="does not hold an epidemic's paths"):
            wardcast.forecast(STAYS, surge=given)


def test_the_command_saves_a_run_that_can_be_repeated(cli, saved, tmp_path):
    STAYS.write_csv(stays := tmp_path / "stays.csv")
    done = cli("forecast", stays, "--surge", saved(), "--lang", "fr", "--out", tmp_path / "out")
    assert done.exit_code == 0, done.stderr
    again = wardcast.rerun(tmp_path / "out")
    assert again.surge["mean"].equals(pl.read_csv(tmp_path / "out" / "surge.csv")["mean"])
    assert not (tmp_path / "out" / "model.yaml").exists()


def test_it_needs_stays_to_fit(surged, saved):
    counts = pl.DataFrame({"date": ["2023-01-01"], "census": [3]})
    for stays, model in ((STAYS, surged.model), (None, surged.model), (counts, None)):
        with pytest.raises(wardcast.InputError, match="table of stays, and no --model"):
            wardcast.forecast(stays, model=model, surge=saved())


def test_each_hospital_of_a_table_learns_its_own_share(saved):
    half = STAYS.filter(pl.col("stay") % 2 == 0)
    both = pl.concat([STAYS.with_columns(site=pl.lit("A")), half.with_columns(site=pl.lit("B"))])
    with wardcast.execution(workers=1):
        weeks = wardcast.forecast(both, by="site", surge=saved(), horizon=7).surge
    large, small = weeks.filter(unit="all")["epidemic"]
    assert small / large == pytest.approx(0.5, abs=0.1)


def test_a_stored_file_of_paths_opens_whole():
    stored = Path(__file__).parents[2] / "stored" / "format-1" / "paths.json"
    wave = read_paths(stored).wave("North", "held")
    assert (wave.paths.tolist(), wave.bed_days) == ([[7, 7], [8, 11]], 6.25)
    assert np.array_equal(wave.past, [4.5, np.nan, 6], equal_nan=True)
