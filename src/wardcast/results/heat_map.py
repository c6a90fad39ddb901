"""A number for each unit and date, printed in its cell so that the colour only helps."""

from collections.abc import Sequence

import polars as pl

from wardcast.results.charts import INK, records
from wardcast.results.page import Spec

#: As many as fit across the page.
MOST_DATES = 28


def heat_map(
    cells: pl.DataFrame,
    units: Sequence[str],
    date_pattern: str,
    *,
    darkest: float,
    decimals: int = 0,
    cell_width: int = 27,
) -> Spec:
    """From the columns `date`, `unit` and `value`. A value that rounds to 0 is left blank."""
    label = f"utcFormat(toDate(datum.value), '{date_pattern}')"
    axis = {"labelExpr": label, "labelAngle": -55, "orient": "top", "ticks": False, "domain": False}
    shade = {"domain": [0, darkest], "range": ["#f7f4f0", "#a3260e"], "interpolate": "rgb"}
    dark = f"datum.value > {0.55 * darkest:g}"
    ink = {"condition": {"test": dark, "value": "white"}, "value": INK}
    return {
        "width": {"step": cell_width},
        "height": {"step": 22},
        "data": records(cells.with_columns(pl.col("value").round(decimals))),
        "encoding": {
            "x": {"field": "date", "type": "ordinal", "title": None, "axis": axis},
            "y": {"field": "unit", "type": "nominal", "title": None, "sort": list(units),
                  "axis": {"ticks": False, "domain": False}},
        },
        "layer": [
            {"mark": {"type": "rect", "stroke": "white", "aria": False},
             "encoding": {"color": {"field": "value", "type": "quantitative", "scale": shade,
                                    "legend": None}}},
            {"transform": [{"filter": "datum.value > 0"}],
             "mark": {"type": "text", "fontSize": 11, "aria": False},
             "encoding": {"text": {"field": "value", "type": "quantitative",
                                   "format": f".{decimals}f"},
                          "color": ink}},
        ],
    }  # fmt: skip
