"""A census what-if beside the first forecast, as a visitor waits for them: page and charts too.

Run with: python -m benchmarks.app_what_if
"""

import io
from itertools import count

import polars as pl

from benchmarks.measure import report, side_by_side
from tests.app.visitor import Visitor, running
from validation.data import data_folder
from wardcast.questions.demo import load_example


def ratio(url: str, stays: pl.DataFrame, capacity: dict[str, str]) -> float:
    book, visitor, percent = io.BytesIO(), Visitor(url), count(5)
    stays.write_excel(book)

    def first_forecast() -> None:
        visitor.begin("overflow").upload("stays.xlsx", book.getvalue())
        page = visitor.do("ask", {f"capacity:{unit}": beds for unit, beds in capacity.items()})
        assert 'id="answer"' in page

    def what_if() -> None:
        changes = {"scale_arrivals": str(next(percent)), "scale_stays": "-10"}
        assert 'id="changed"' in visitor.do("what-if", changes)

    first, changed = side_by_side(first_forecast, what_if)
    print(f"first forecast {first:.2f} s, what-if {changed:.2f} s")
    return changed / first


def main() -> None:
    example = pl.read_csv(load_example("hospital").files["stays.csv"])
    cases = {"synthetic hospital": (example, {"Medicine": "62", "Surgery": "44", "ICU": "12"})}
    if (real := data_folder() / "stays" / "orchestra_icu.csv").exists():
        stays = pl.read_csv(real, infer_schema_length=None)
        cases["ORCHESTRA ICUs"] = (stays, {"D": "45", "E": "40", "F": "50"})
    with running() as server:
        for name, (stays, capacity) in cases.items():
            found = ratio(server.url, stays, capacity)
            report(f"what-if / first forecast, {name}", found, at_most=0.2)


if __name__ == "__main__":
    main()
