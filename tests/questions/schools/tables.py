"""Invented enrolment."""

import numpy as np
import polars as pl
import xlsxwriter

K_TO_12 = ["K", *map(str, range(1, 13))]
YEARS = range(2019, 2025)


def long(rows, *columns):
    return pl.DataFrame(rows, list(columns or ("year", "school", "grade", "pupils")), orient="row")


def steady(sizes, years=YEARS):
    """`sizes(year)` gives each school's pupils by grade."""
    return long(
        [
            (year, school, str(grade), count)
            for year in years
            for school, grades in sizes(year).items()
            for grade, count in grades.items()
        ]
    )


def flat(count, first=1, last=5):
    return dict.fromkeys(range(first, last + 1), count)


def shrinking(grades=K_TO_12, years=YEARS):
    """One school whose intake falls by 4 a year to 100, and which nobody leaves."""
    rows = [
        (year, grade, 100 + 4 * (place + years[-1] - year))
        for year in years
        for place, grade in enumerate(grades)
    ]
    return long(rows, "year", "grade", "pupils")


def state(districts=12, years=range(2012, 2025), seed=0):
    """In each district two primary schools feed a middle school, and that a high school."""
    random, rows = np.random.default_rng(seed), []
    for district in range(districts):
        level, pupils = random.uniform(25, 90, 2), np.zeros((4, 13), int)
        for year in range(years[0] - 13, years[-1] + 1):
            level *= np.exp(random.normal(0, 0.04, 2))
            risen = np.roll(random.binomial(pupils, 0.92) + random.poisson(0.08 * pupils), 1, 1)
            pupils = risen * 0
            pupils[:2, 1:6], pupils[:2, 0] = risen[:2, 1:6], random.poisson(level)
            pupils[2, 6:9], pupils[3, 9:] = risen[:, 6:9].sum(0), risen[:, 9:].sum(0)
            for school, name in enumerate(("North", "South", "Middle", "High") * (year in years)):
                key = (year, f"Town {district}", 100 * district + school + 1, f"{name} {district}")
                rows += [
                    (*key, *cell) for cell in zip(K_TO_12, pupils[school].tolist(), strict=True)
                ]
    return long(rows, "year", "district", "number", "school", "grade", "pupils")


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return path


def published(table, folder):
    """A workbook a year, named for the year in which it ends, with titles, totals and notes."""
    header = ["District Name", "School #", "School Name", "Kindergarten", *range(1, 13), "Total"]
    for (year,), own in table.partition_by("year", as_dict=True).items():
        wide = own.pivot("grade", index=["district", "number", "school"], values="pupils")
        rows = [[*row, sum(row[3:])] for row in wide.rows()]
        total = [None, None, "State Total", *np.sum([row[3:] for row in rows], axis=0).tolist()]
        top = [["Run Date: 3/1/2030"], [f"{year} - {year + 1} Enrollments by Grade"], [], header]
        body = [total, *rows[:4], ["Charter schools"], header, *rows[4:], ["Source: invented"]]
        workbook(folder / f"school_{year + 1}.xlsx", {"Report": top + body})
    return sorted(folder.glob("*.xlsx"))


def rolls(result, horizon, column="mean"):
    return dict(result.census.filter(horizon=horizon).select("unit", column).rows())


def keys(result):
    return [notice.message.key.partition(".")[2] for notice in result.notices]
