"""Whole nurses by ward and shift: the sentences, the board, and the lists of what to do."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from wardcast.messages import Message, Text
from wardcast.results.board import Board, Cell, Group, Heading, Level, Row
from wardcast.results.page import Column, Grid, Section
from wardcast.tables.kinds.roster_words import in_words

_DAYS_ON_BOARD, _MOST_NAMED, _MOST_LISTED = 7, 6, 400
_AT_RISK = 0.25
_VERY_SHORT = Level(Message("staffing.level_very_short"), "", "#b5361c", "#ffffff")
_SHORT = Level(Message("staffing.level_short"), "", "#f9b36b")
_TIGHT = Level(Message("staffing.level_tight", chance=_AT_RISK), "", "#fff4cc")
_SPARE = Level(Message("staffing.level_spare"), "", "#e0f0e6")


class Answer(NamedTuple):
    nurses: pl.DataFrame
    nurse_moves: pl.DataFrame
    requests: pl.DataFrame
    #: Whether it had to be assumed how a day falls over its shifts.
    split_assumed: bool


def when(row: Mapping[str, Any]) -> Message:
    shift = in_words(row["shift"])
    if row["date"] and row["shift"]:
        return Message("staffing.date_and_shift", date=row["date"], shift=shift)
    if row["date"]:
        return Message("staffing.date_only", date=row["date"])
    return Message("staffing.shift_only", shift=shift) if shift else Message("staffing.always")


def headlines(answer: Answer) -> list[Message]:
    return [_total(answer), *_worst(answer), *_moves(answer), *_requests(answer)]


def _total(answer: Answer) -> Message:
    nurses = answer.nurses
    if short := int(nurses["short"].sum()):
        if len(grades := nurses.partition_by("grade")) > 1:
            return Message("staffing.grades_short", parts=[*map(_short_of_grade, grades)])
        about = {"needed": int(nurses["needed"].sum()), "spare": int(nurses["spare"].sum())}
        return Message("staffing.nurses_short", count=short, **about)
    if answer.split_assumed:
        return Message("staffing.enough_if_even")
    return Message("staffing.enough", count=int((nurses["p_short"] >= _AT_RISK).sum()))


def _short_of_grade(rows: pl.DataFrame) -> Message:
    sums = rows.select(pl.sum("short", "needed", "spare")).row(0, named=True)
    return Message("staffing.grade_short", grade=in_words(rows["grade"][0]), **sums)


def _worst(answer: Answer) -> list[Message]:
    short = answer.nurses.filter(pl.col("short") > 0)
    rows = short.sort("short", "p_short", descending=True, maintain_order=True).head(1).to_dicts()
    return [Message("staffing.worst_shift", when=when(row), **_worded(row, answer)) for row in rows]


def _worded(row: Mapping[str, Any], answer: Answer) -> dict[str, Any]:
    """A grade is named only where there are several."""
    several = answer.nurses["grade"].n_unique() > 1
    grade = Message("staffing.of_grade", grade=in_words(row["grade"])) if several else ""
    return {**row, "grade": grade, "shift": in_words(row["shift"])}


def _moves(answer: Answer) -> list[Message]:
    rows = answer.nurse_moves.head(_MOST_NAMED).to_dicts()
    lines = [Message("staffing.move_nurses", when=when(r), **_worded(r, answer)) for r in rows]
    if rest := int(answer.nurse_moves["nurses"].slice(len(rows)).sum()):
        lines.append(Message("staffing.more_moves", count=rest))
    return lines


def grouped_requests(requests: pl.DataFrame) -> pl.DataFrame:
    """A ward's nurses for one shift stand together, at the rank of the first."""
    groups = requests.group_by("date", "shift", "unit", "grade", maintain_order=True)
    return groups.agg(nurses=pl.len(), p_needed=pl.first("p_needed"))


def _requests(answer: Answer) -> list[Message]:
    groups = grouped_requests(answer.requests)
    rows = groups.head(_MOST_NAMED).to_dicts()
    lines = [Message("staffing.request", when=when(row), **_worded(row, answer)) for row in rows]
    if rest := int(groups["nurses"].slice(len(rows)).sum()):
        lines.append(Message("staffing.more_requests", count=rest))
    return lines


def board(answer: Answer) -> Board:
    dates = answer.nurses["date"].unique(maintain_order=True)
    nurses = answer.nurses.filter(
        pl.col("date").is_in(dates[:_DAYS_ON_BOARD].implode(), nulls_equal=True)
    )
    slots = nurses.select("date", "shift").unique(maintain_order=True).rows()
    grades = nurses.partition_by("grade")
    moved, asked = int(answer.nurse_moves["nurses"].sum()), answer.requests.height
    sentences = [("over", line) for line in _worst(answer)]
    sentences += [("room", Message("staffing.moves_in_all", count=moved))] * bool(moved)
    sentences += [("ahead", Message("staffing.requests_in_all", count=asked))] * bool(asked)
    first, last = slots[0][0], slots[-1][0]
    later = [Message("staffing.later_days", count=_DAYS_ON_BOARD)] * (len(dates) > _DAYS_ON_BOARD)
    return Board(
        name=Message("staffing.title"),
        when=Message("staffing.from_to", first=first, last=last)
        if first
        else Message("staffing.always"),
        total=_total(answer),
        sentences=sentences,
        corner=Message("report.unit"),
        headings=[_heading(slots, place) for place in range(len(slots))],
        groups=[_group(rows, slots, named=len(grades) > 1) for rows in grades],
        levels=[_VERY_SHORT, _SHORT, _TIGHT, _SPARE],
        key=Message("staffing.board_key"),
        short_key=Message("staffing.board_key"),
        caveats=later,
        after=[*_moves(answer), *_requests(answer)],
    )


def _heading(slots: list[tuple[Any, ...]], place: int) -> Heading:
    day, shift = slots[place]
    band = Message("staffing.short_date", date=day) if day else ""
    title = in_words(shift) or Message("staffing.duties")
    opens = place == 0 or slots[place - 1][0] != day
    short = Message("staffing.day_and_shift", date=band, shift=title) if place < 4 else None
    return Heading(title, band, short, "duty first" if opens else "duty")


def _group(rows: pl.DataFrame, slots: list[tuple[Any, ...]], *, named: bool) -> Group:
    wards = []
    for own in rows.partition_by("unit"):
        cells = {(row["date"], row["shift"]): _cell(row) for row in own.to_dicts()}
        wards.append(Row(own["unit"][0], [cells.get(slot, Cell()) for slot in slots]))
    sums = rows.group_by("date", "shift").agg(pl.sum("rostered", "needed"))
    totals = {
        (day, shift): Cell(_signed(have - need) or "0") for day, shift, have, need in sums.rows()
    }
    label = in_words(rows["grade"][0]) if named else Message("staffing.all_wards")
    head = Row(label, [totals.get(slot, Cell()) for slot in slots])
    return Group(head if named or len(wards) > 1 else None, sorted(wards, key=_in_reading_order))


def _cell(row: Mapping[str, Any]) -> Cell:
    balance, chance = row["spare"] - row["short"], row["p_short"]
    level = _VERY_SHORT if balance < -1 else _SHORT if balance < 0 else None
    level = level or (_TIGHT if chance >= _AT_RISK else _SPARE if balance else None)
    aside: Text = _signed(balance)
    if chance >= 0.05:
        aside = Message(
            "staffing.cell_aside", balance=f"{aside}|" * bool(aside), chance=min(chance, 0.99)
        )
    return Cell(f"{row['rostered']}/{row['needed']}", level=level, aside=aside)


def _signed(balance: int) -> str:
    return f"{balance:+}".replace("-", "−") if balance else ""


def _in_reading_order(ward: Row) -> list[str]:
    """Ward 2 comes before Ward 10."""
    return [
        part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", str(ward.label))
    ]


def sections(answer: Answer) -> list[Section]:
    timing = {
        "date": Column(Message("report.date"), "short"),
        "shift": Column(Message("staffing.shift")),
    }
    timing = {
        name: column for name, column in timing.items() if not answer.nurses[name].has_nulls()
    }
    who = {"grade": Column(Message("staffing.grade")), "nurses": Column(Message("staffing.count"))}
    moves = {name: Column(Message(f"staffing.{name}")) for name in ("from_unit", "to_unit")}
    asked = {"unit": Column(Message("report.unit")), **who}
    asked["p_needed"] = Column(Message("staffing.p_needed"), "chance")
    lists = (
        ("staffing.transfers_title", timing | moves | who, answer.nurse_moves),
        ("staffing.requests_title", timing | asked, grouped_requests(answer.requests)),
    )
    return [
        Section(Message(title), [Grid(columns, [*map(_named, rows.to_dicts())], _MOST_LISTED)])
        for title, columns, rows in lists
        if rows.height
    ]


def _named(row: Mapping[str, Any]) -> dict[str, Any]:
    return {**row, "shift": in_words(row["shift"]), "grade": in_words(row["grade"])}
