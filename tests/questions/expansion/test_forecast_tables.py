"""`expand` on the tables that planners and forecasts write."""

from datetime import date

import polars as pl
import pytest

import wardcast
from tests.questions.admissions.hospitals import hospital, pathway


def plan(period, start=100, unit="homes", **need):
    expansion = {
        "period": period,
        "resources": {"places": {"start": start}},
        "needs": [{"unit": unit, "uses": {"places": 1}, **need}],
        "options": {"build": {"adds": {"places": 1}, "lead": 1, "cost": 1}},
    }
    return {"format": 1, "expansion": expansion}


@pytest.mark.parametrize(
    ("header", "dates", "period", "starts"),
    [
        ("year", [2026, 2027, 2028], "year", ("2026-01-01", "2027-01-01")),
        ("Année", ["2026", "2027", "2028"], "year", ("2026-01-01", "2027-01-01")),
        ("date", ["2026-12-31", "2027-12-31", "2028-12-31"], "year", ("2026-01-01", "2027-01-01")),
        ("date", ["2026-01-31", "2026-02-28", "2026-03-31"], "month", ("2026-01-01", "2026-02-01")),
        ("date", ["2026-01-30", "2026-02-28", "2026-03-30"], "month", ("2026-01-30", "2026-03-01")),
        ("month", ["2026-01", "2026-02", "2026-03"], "month", ("2026-01-01", "2026-02-01")),
    ],
)
def test_years_and_month_ends_are_a_period_each(header, dates, period, starts):
    demand = pl.DataFrame({header: dates, "unit": "homes", "mean": [100, 105, 112]})
    orders = wardcast.expand(demand, plan=plan(period)).expansion
    assert orders["count"].to_list() == [5, 7, 0]
    assert orders["date"].to_list()[:2] == [*map(date.fromisoformat, starts)]


def test_whole_patients_have_the_forecasts_chance_at_any_number_of_beds():
    model = hospital({"ICU": 12}, icu=pathway("ICU", "about 4 days", 2.5, elective=False))
    census = wardcast.forecast(model=model, horizon=21).census
    for beds, within in ((12, 1e-7), (10, 0.005), (15, 0.005)):
        wanted = wardcast.forecast(model=model, capacity={"ICU": beds}, horizon=21).census
        coverage = wardcast.expand(census, plan=plan("week", beds, "ICU"), budget=0).coverage
        p_over = wanted.filter(unit="ICU")["p_over"][1:].to_list()
        assert coverage["p_short"].to_list() == pytest.approx(p_over, abs=within)


def test_a_forecasts_norms_and_flows_name_their_activity():
    model = hospital({"ICU": 12}, icu=pathway("ICU", 2, 2.5, elective=False))
    flows = wardcast.forecast(model=model, horizon=7).flows
    for table in (flows, flows.rename({"flow": "norm"})):
        result = wardcast.expand(table, plan=plan("week", 3, "ICU", activity="admissions"))
        assert result.coverage["demand"].to_list() == pytest.approx([2.5] * 7)
