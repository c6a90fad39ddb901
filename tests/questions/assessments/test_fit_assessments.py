from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import linalg, optimize

import wardcast
from wardcast.population.assessments.likelihood import Pairs, log_likelihood
from wardcast.tables.kinds.recognition import recognised

LEVELS = ["none", "mild", "severe", "dead"]
RATES = np.array([[0, 0.3, 0, 0.05], [0.15, 0, 0.35, 0.1], [0, 0.1, 0, 0.35], [0, 0, 0, 0]])


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def visits(people, rates=RATES, seed=0, yearly=False, years=6):
    """Lives drawn move by move, and seen only at visits. Entries are spread over the years."""
    random, rows = np.random.default_rng(seed), []
    for person in range(people):
        level, now = int(random.integers(2)), 0 if yearly else random.uniform(0, years)
        visit = now
        while level < 3 and visit <= years:
            now += random.exponential(1 / rates[level].sum())
            while visit < now and visit <= years:
                rows.append((f"MRN-{person}", visit, LEVELS[level]))
                visit += 1 if yearly else random.uniform(0.3, 1.2)
            level = random.choice(4, p=rates[level] / rates[level].sum())
        if level == 3 and now <= years:
            rows.append((f"MRN-{person}", visit if yearly else now, "dead"))
    return pl.DataFrame(rows, ["person", "time", "level"], orient="row")


def dated(rows):
    days = [date(2019, 1, 1) + timedelta(round(years * 365.25)) for years in rows["time"]]
    return rows.drop("time").with_columns(date=pl.Series(days))


def chances(result, group="everyone"):
    rows = result.transitions.filter(group=group)
    return rows["chance"].to_numpy().reshape(rows["from"].n_unique(), -1)


def said(result):
    return " ".join(map(str, result.notices))


@pytest.fixture(scope="module")
def records():
    return dated(visits(2500))


@pytest.fixture(scope="module")
def fitted(records):
    return wardcast.fit(records)


def test_uneven_visits_give_back_the_yearly_chances_and_the_order_of_levels(fitted):
    assert fitted.transitions["to"][:4].to_list() == LEVELS
    assert chances(fitted) == pytest.approx(linalg.expm(generator(RATES))[:3], abs=0.035)
    assert "skip" not in said(fitted) and "effects of services" in fitted.summary()


def test_those_present_and_the_entrants_are_the_tables(fitted, records):
    last = records.unique("person", keep="last").filter(pl.col("level") != "dead")
    assert dict(fitted.people["level", "assessed"].rows()) == dict(
        last["level"].value_counts().rows()
    )
    assessed, present = (fitted.people[column] for column in ("assessed", "present"))
    assert present.sum() == assessed.sum() and present[-1] > 1.1 * assessed[-1]
    assert fitted.people["entrants"].sum() == pytest.approx(2500 / 6, rel=0.07)


def test_the_model_moves_people_by_those_chances_as_a_file_and_as_a_workbook(fitted, tmp_path):
    fitted.save(tmp_path)
    people, expected = fitted.people["present"].to_numpy(), []
    for _ in range(3):
        entrants = fitted.people["entrants"].to_numpy()
        people = (people + entrants / 2) @ chances(fitted)[:, :3] + entrants / 2
        expected.append(people.sum())
    for name in ("model.yaml", "model.xlsx"):
        census = wardcast.forecast(model=tmp_path / name, horizon=3).census
        assert census.filter(unit="all")["mean"].to_list()[-3:] == pytest.approx(expected, rel=1e-4)
    with pytest.raises(wardcast.InputError, match=r'"Services", cell D2 \(Well-being'):
        wardcast.strategy(tmp_path / "model.xlsx")
    for path in tmp_path.iterdir():
        assert b"MRN-" not in path.read_bytes()


def test_the_same_records_written_otherwise_give_the_same_fit(fitted, records):
    deaths = records.filter(level="dead").select("person", **{"Date de décès": "date"})
    codes = {"none": "GIR 6", "mild": "GIR 4", "severe": "GIR 1"}
    french = (
        records.filter(pl.col("level") != "dead")
        .join(deaths, on="person", how="left")
        .with_columns(pl.col("level").replace(codes), pl.col("date").dt.strftime("%d/%m/%Y"))
        .rename({"person": "Usager", "level": "GIR", "date": "Date d'évaluation"})
        .sample(fraction=1, shuffle=True, seed=0)
    )
    result = wardcast.fit(french, lang="fr")
    assert result.transitions["from"].unique(maintain_order=True).to_list() == [*codes.values()]
    assert chances(result) == pytest.approx(chances(fitted), abs=1e-5)
    assert "Un an plus tard" in result._report()

    coded = records.with_columns(pl.col("level").replace_strict(LEVELS, [1, 2, 3, 9]))
    result = wardcast.fit(coded)
    assert chances(result) == pytest.approx(chances(fitted), abs=1e-5)
    assert '"9", so it is taken as death' in said(result)
    assert "records no death" in said(wardcast.fit(coded, dead="none"))


def test_as_of_hides_what_came_later(records):
    day = date(2022, 6, 30)
    cut, known = wardcast.fit(records, as_of=day), records.filter(pl.col("date") <= day)
    assert cut.model == wardcast.fit(known, as_of=day).model


def test_yearly_assessments_are_counted():
    rows = visits(150, yearly=True).with_columns(year=pl.col("time") + 2020).drop("time")
    result = wardcast.fit(rows)
    counts = np.zeros((3, 4))
    for (person, before, _), (other, after, _) in zip(rows.rows(), rows.rows()[1:], strict=False):
        if person == other:
            counts[LEVELS.index(before), LEVELS.index(after)] += 1
    assert chances(result) == pytest.approx(counts / counts.sum(axis=1, keepdims=True), abs=1e-7)
    assert result.model["as_of"] == date(2026, 12, 31)
    assert result.people["present"].sum() == (rows.filter(year=2026)["level"] != "dead").sum()
    assert "entrants could not be learnt" in said(result)


def test_a_missed_year_is_not_taken_for_one_move():
    rows = visits(3000, yearly=True)
    result = wardcast.fit(pl.concat([rows.sample(fraction=0.7, seed=0), rows.filter(level="dead")]))
    assert chances(result) == pytest.approx(linalg.expm(generator(RATES))[:3], abs=0.035)


def test_people_who_skip_a_level_are_not_made_to_pass_through_it():
    rates = RATES.copy()
    rates[0, 2] = 0.25
    numbered = pl.col("level").replace(LEVELS[:3], ["0", "1", "2"])
    result = wardcast.fit(dated(visits(2000, rates)).with_columns(numbered))
    assert chances(result) == pytest.approx(linalg.expm(generator(rates))[:3], abs=0.035)
    assert "skip levels" in said(result)


def test_large_groups_have_their_own_chances_and_small_ones_lean_on_everyone():
    parts = {"fast": visits(1200, 2 * RATES), "slow": visits(1200, RATES / 2), "few": visits(2)}
    rows = pl.concat(
        part.with_columns(pl.col("person") + name, group=pl.lit(name))
        for name, part in parts.items()
    )
    result, everyone = wardcast.fit(dated(rows)), wardcast.fit(dated(rows).drop("group"))
    for group, factor in (("fast", 2), ("slow", 0.5)):
        truth = linalg.expm(generator(factor * RATES))[:3]
        assert chances(result, group) == pytest.approx(truth, abs=0.05)
    assert chances(result, "few") == pytest.approx(chances(everyone), abs=0.08)


@pytest.mark.parametrize("dated_deaths", [False, True])
@pytest.mark.parametrize("rates", [RATES, np.diag([0.3, 0.3, 0.3], 1)], ids=["usual", "defective"])
def test_the_likelihood_and_its_slope_are_those_of_the_matrix_exponential(rates, dated_deaths):
    pairs = Pairs(*map(np.array, ([0, 0, 1, 2], [4, 2, 3, 3], [0.5, 2, 1.2, 0.1], [3.0, 1, 2, 1])))

    def direct(flat):
        q = flat.reshape(4, 4)
        ends = np.column_stack(
            [np.eye(4)[:, :3], q[:, 3] if dated_deaths else np.eye(4)[3], [1, 1, 1, 0]]
        )
        each = [(linalg.expm(q * t) @ ends)[i, j] for i, j, t, _ in zip(*pairs, strict=True)]
        return pairs.people @ np.log(each)

    value, slope = log_likelihood(generator(rates), pairs, dated_deaths=dated_deaths)
    assert value == pytest.approx(direct(generator(rates).ravel()), abs=1e-9)
    numeric = optimize.approx_fprime(generator(rates).ravel(), direct, 1e-8).reshape(4, 4)
    free = (rates > 0) | np.diag([True] * 3 + [False])
    assert slope[free] == pytest.approx(numeric[free], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda rows: rows.with_columns(pl.col("time") * 365), "must be in years"),
        (lambda rows: rows.unique("person", keep="first"), "nobody is seen at two dates"),
        (lambda rows: rows.with_columns(level=pl.int_range(pl.len()) % 60), "Group the scores"),
    ],
)
def test_what_cannot_be_fitted_says_why(change, error):
    with pytest.raises(wardcast.InputError, match=error):
        wardcast.fit(change(visits(60)))


def test_msms_heart_transplant_data(real_data):
    result = wardcast.fit(real_data / "populations" / "cav_assessments.csv")
    published = [
        [0.8540, 0.0884, 0.0148, 0.0429],
        [0.1556, 0.5666, 0.2060, 0.0718],
        [0.0099, 0.0785, 0.6597, 0.2519],
    ]
    assert result.deviance == pytest.approx(3968.798, abs=0.001)
    assert chances(result) == pytest.approx(np.array(published), abs=0.0001)


def test_paquid_fits_and_knows_no_mortality(real_data):
    columns = {"person": "ID", "time": "age", "level": "HIER"}
    result = wardcast.fit(real_data / "populations" / "paquid_dependency.csv", columns=columns)
    assert chances(result).shape == (4, 4) and chances(result).sum() == pytest.approx(4)
    assert "mortality could not be learnt" in said(result) and "46 rows" in said(result)
    assert "not on the calendar" in said(result)


def test_a_column_for_each_year_and_a_misspelt_level():
    rows = visits(150, yearly=True).with_columns(pl.col("time") + 2020)
    wide = rows.pivot("time", index="person", values="level")
    wide[0, "2020"] = "milld"
    result = wardcast.fit(wide)
    assert result.transitions.equals(wardcast.fit(rows[1:]).transitions)
    assert "misspelt level" in said(result)


def test_enrolment_with_an_identifier_and_a_level_is_not_taken_for_assessments():
    table = pl.DataFrame({"id": ["a"], "level": ["1"], "year": [2020], "pupils": [30]})
    assert recognised(table)[0] == "enrolment"


def test_a_departments_headers_and_the_wrong_command(tmp_path):
    rows = [(n, f"15/03/{2022 + k}", 4 - (n % 2) * min(k, 1)) for n in range(20) for k in range(3)]
    table = pl.DataFrame(rows, ["N° dossier", "Date d'évaluation", "GIR"], orient="row")
    assert wardcast.fit(table).people["assessed"].sum() == 20
    with pytest.raises(wardcast.InputError, match="Give it to wardcast fit"):
        wardcast.forecast(table)
    for each in (table, table.select(a="GIR")):
        each.write_csv(tmp_path / "gir.csv")
        with pytest.raises(wardcast.InputError, match="it to wardcast fit"):
            wardcast.strategy(tmp_path / "gir.csv")
    with pytest.raises(wardcast.InputError, match="--column person="):
        wardcast.fit(table.rename({"N° dossier": "Réf."}))
