"""Which rows are of one school, through changes of name, number and district."""

from collections import Counter

import polars as pl


def with_schools(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `school`, a key that holds from year to year, and `area`, that of its district."""
    area = pl.coalesce("district_number", "district").fill_null("")
    listed = ("year", "unit", "number", "district", "district_number")
    found = rows.select(listed).unique(maintain_order=True).with_columns(area=area)
    # A row with a district and no school stands for the district.
    own = pl.coalesce("#" + pl.col("number"), "=" + pl.col("unit"), pl.lit(""))
    found = found.with_columns(own=own)
    shared = (pl.col("area").n_unique().over("own", "year") > 1).any().over("own")
    found = found.with_columns(
        school=pl.when(shared).then(pl.col("own") + "\n" + pl.col("area")).otherwise("own")
    )
    # Some publishers give one number to several sites.
    sites = (pl.col("unit").n_unique().over("school", "year") > 1).any().over("school")
    named = pl.col("school") + "\n" + pl.col("unit").fill_null("")
    found = found.with_columns(school=pl.when(sites).then(named).otherwise("school"))
    found = found.with_columns(pl.col("school").replace(_renumbered(found)))
    return rows.join(found.drop("own"), on=listed, nulls_equal=True, maintain_order="left")


def _renumbered(found: pl.DataFrame) -> dict[str, str]:
    """A school that ends as another of its name and district begins has only changed its number."""
    name = pl.col("unit", "district").sort_by("year")
    spans = (
        found.drop_nulls("unit")
        .group_by("school", maintain_order=True)
        .agg(
            name.first().name.prefix("first_"),
            name.last(),
            start=pl.min("year"),
            end=pl.max("year"),
        )
    )
    later = spans.select(
        unit="first_unit", district="first_district", end=pl.col("start") - 1, heir="school"
    )
    pairs = spans.join(later, on=["unit", "district", "end"], nulls_equal=True)
    pairs = pairs.filter(pl.col("school").is_unique(), pl.col("heir").is_unique())
    heirs: dict[str, str] = {}
    for school, heir in pairs.sort("end", descending=True).select("school", "heir").iter_rows():
        heirs[school] = heirs.get(heir, heir)
    return heirs


def school_names(schools: pl.DataFrame, reserved: str) -> list[str | None]:
    """A school keeps its latest name; where two share it, the district or the number is added.

    One that has closed gives way to one that is open.
    """
    rows = schools.unique("school", maintain_order=True).to_dicts()
    names = {row["school"]: row["unit"] or row["number"] or row["district"] for row in rows}
    plain, last = dict(names), schools["year"].max()
    for more in (("district",), ("number",), ("district", "number"), ("area", "number", "year")):
        everyone = Counter([*names.values(), reserved])
        today = Counter([*(names[row["school"]] for row in rows if row["year"] == last), reserved])
        for row in rows:
            detail = ", ".join(str(row[key]) for key in more if row[key])
            if detail and (today if row["year"] == last else everyone)[names[row["school"]]] > 1:
                names[row["school"]] = f"{plain[row['school']]} ({detail})"
    return [names[school] for school in schools["school"]]
