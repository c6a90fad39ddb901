"""An epidemic's answer leads to its effect on the hospital that was last asked about."""

import json
from datetime import date, timedelta

import polars as pl


def csv(table):
    return table.write_csv().encode()


def test_the_epidemic_just_run_is_carried_to_the_hospital(visitor, stays):
    visitor.begin("overflow").upload("stays.csv", csv(stays))
    visitor.do("read")
    visitor.do("ask", {"capacity:Médecine": "20", "capacity:Surgery": "20"})
    weeks = [date(2025, 3, 8) - timedelta(7 * back) for back in range(10)]
    series = pl.DataFrame({"date": weeks, "admissions": 70, "population": 500_000})
    visitor.begin("epidemic").upload("series.csv", csv(series))
    visitor.do("read")
    page = visitor.do("ask", {"pathogen": "influenza"})
    follow = f"/begin/overflow?from={visitor.study.rpartition('/')[2]}"
    assert follow in page
    saved = visitor.get("download/paths.json").body

    page = visitor.begin(follow.removeprefix("/begin/")).wait()
    assert "stays.csv" in page and "paths.json" in page
    assert 'name="surge_share"' in visitor.do("ask")
    page = visitor.do("ask", {"surge_share": "20"})
    assert "With the epidemic (influenza)" in page and "said to take 20%" in page

    visitor.begin("overflow").upload("paths (1).json", saved)
    visitor.upload("stays.csv", csv(stays))
    visitor.do("read")
    visitor.do("ask", {"surge_scenario": "held"})
    run = json.loads(visitor.get("download/run.json").body)
    assert run["options"]["surge_scenario"] == "held" and "surge" in run["inputs"]
