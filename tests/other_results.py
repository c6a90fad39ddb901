"""A small run of each kind of result that no demo gives."""

import io
from functools import cache
from pathlib import Path

import polars as pl

import wardcast
from tests.questions.census.test_counts import counts
from wardcast.questions.demo import load_example

STORED = Path(__file__).parent / "stored" / "format-1"


@cache
def table(example, name):
    return pl.read_csv(io.BytesIO(load_example(example).files[name]), infer_schema=False)


def stays():
    return table("hospital", "stays.csv")


def enrolment():
    return table("schools", "enrolment.csv")


def surged():
    return wardcast.forecast(stays(), surge=STORED / "epidemic", surge_share=0.1, horizon=7)


RESULTS = {
    "check": lambda: wardcast.check(stays()),
    "check of counts": lambda: wardcast.check(counts()),
    "check of a series": lambda: wardcast.check(table("epidemic", "series.csv")),
    "check of enrolment": lambda: wardcast.check(enrolment()),
    "fit of assessments": lambda: wardcast.fit(table("elderly", "assessments.csv")),
    "fit of enrolment": lambda: wardcast.fit(enrolment()),
    "forecast of counts": lambda: wardcast.forecast(counts(), horizon=2),
    "forecast of enrolment": lambda: wardcast.forecast(enrolment(), horizon=1, class_size=25),
    "forecast by": lambda: wardcast.forecast(counts(), by="unit", horizon=2),
    "what-if": lambda: wardcast.forecast(stays(), horizon=2, scale_arrivals=1.1),
    "surge": surged,
    "backtest": lambda: wardcast.backtest(counts(), horizon=2, origins=1),
}
