"""Four school cycles in two regions, with years at work before university. All is invented."""

from collections.abc import Iterator

import numpy as np

from wardcast.questions.example import Example

_HEAD = """\
# Synthetic: every figure is invented.
format: 1
name: Schools (synthetic)
period: year
as_of: 2025-12-31
units:
  town primary: {sites: 12}
  country primary: {sites: 20}
  town middle: {sites: 4}
  country middle: {sites: 3}
  high school: {sites: [3, 2, 1]}
  university: {}

norms:
  primary classes: {units: [town primary, country primary], one_for: 30, by_state: true}
  primary teachers: {of: primary classes, each: 1.15}
  secondary classes:
    {units: [town middle, country middle, high school], one_for: 28, by_state: true}
  secondary teachers: {of: secondary classes, each: 1.5}
  lecturers: {units: university, one_for: 18, rounding: unit}

pathways:
"""
# Each cycle's number of grades, and the yearly chances of repeating and of dropping out.
_CYCLES = {
    "primary": (6, 0.05, 0.01),
    "middle": (3, 0.07, 0.03),
    "high school": (3, 0.08, 0.05),
    "university": (3, 0.14, 0.09),
}
# The factor on those chances, and where the group's high-school graduates go.
_GROUPS = {
    "low income": (1.4, {"university 1": 0.25, "at work": 0.3, "left with a diploma": 0.45}),
    "better off": (0.6, {"university 1": 0.6, "at work": 0.2, "left with a diploma": 0.2}),
}
# New pupils each year, and the yearly change in their number.
_INTAKE = {
    ("town", "low income"): (380, 0.02),
    ("town", "better off"): (420, 0.01),
    ("country", "low income"): (330, -0.01),
    ("country", "better off"): (150, -0.01),
}
_WORK = """\
      at work:  # In no unit: it only delays the entry to university.
        next:
          university 1: {chance: 0.4, stay: "1 to 5 years, usually 2"}
          left with a diploma: {chance: 0.6, stay: 5 years}
      dropped out: {}
      left with a diploma: {}
      graduated: {}
"""


def example() -> Example:
    model = _HEAD + "".join(_pathway(region, group) for region, group in _INTAKE)
    files = {"schools.yaml": model.encode(), "enrolment.csv": _enrolment().encode()}
    return Example("forecast", files, {"model": "schools.yaml"}, {"horizon": 15})


def _grades(region: str, group: str) -> Iterator[tuple[str, str, dict[str, float]]]:
    """Each grade's state, its unit, and where its pupils are a year later."""
    factor, after_school = _GROUPS[group]
    moving = {"town middle 1": 0.1, "country middle 1": 0.9}
    onward = {
        "town primary": {"town middle 1": 1.0},
        "country primary": moving,
        "town middle": {"high school 1": 0.85, "left with a diploma": 0.15},
        "country middle": {"high school 1": 0.7, "left with a diploma": 0.3},
        "high school": after_school,
        "university": {"graduated": 1.0},
    }
    skipped = ("town primary",) if region == "country" else ("country primary", "country middle")
    for unit in (unit for unit in onward if unit not in skipped):
        grades, repeat, drop = _CYCLES[unit.removeprefix("town ").removeprefix("country ")]
        repeat, drop = repeat * factor, drop * factor
        for grade in range(1, grades + 1):
            ahead = {f"{unit} {grade + 1}": 1.0} if grade < grades else onward[unit]
            passed = {name: share * (1 - repeat - drop) for name, share in ahead.items()}
            yield (
                f"{unit} {grade}",
                unit,
                {f"{unit} {grade}": repeat, **passed, "dropped out": drop},
            )


def _steady_enrolment(region: str, group: str) -> dict[str, float]:
    """What today's intake would give in the long run, with 2 in 5 of those at work returning."""
    moves = {state: onward for state, _, onward in _grades(region, group)}
    moves["at work"] = {"university 1": 0.4}
    onward = np.array([[own.get(state, 0.0) for own in moves.values()] for state in moves])
    intake = np.eye(len(moves))[0] * _INTAKE[region, group][0]
    return dict(zip(moves, np.linalg.solve(np.eye(len(moves)) - onward, intake), strict=True))


def _pathway(region: str, group: str) -> str:
    lines = [f"  {region}, {group}:", f"    group: {group}", "    states:"]
    for state, unit, moves in _grades(region, group):
        onward = ", ".join(f"{name}: {chance:.4g}" for name, chance in moves.items())
        lines += [f"      {state}:", f"        unit: {unit}", "        stay: 1 year"]
        lines += [f"        next: {{{onward}}}"]
    intake, growth = _INTAKE[region, group]
    arrivals = f"into: {region} primary 1, mean: {intake}, growth: {growth}, drift: {{step: 0.02}}"
    lines += [_WORK.rstrip(), "    arrivals:", f"      - {{{arrivals}}}", "    present:"]
    for state, count in _steady_enrolment(region, group).items():
        spent = enumerate((1.0, 0.9, 0.75)) if state == "at work" else [(0, 1.0)]
        lines += [
            f"      - {{state: {state}, count: {round(count * share)}"
            + (f", elapsed: {years}}}" if years else "}")
            for years, share in spent
        ]
    return "\n".join(lines) + "\n\n"


def _enrolment() -> str:
    """Five years of the primary schools' returns, drawn from the model, for `fit`."""
    random, rows = np.random.default_rng(0), ["year,unit,group,grade,enrolment,repeaters"]
    for (region, group), (intake, _) in _INTAKE.items():
        grades, repeat, drop = _CYCLES["primary"]
        chances = np.array([repeat, drop]) * _GROUPS[group][0]
        pupils = np.zeros(grades, np.int64)
        for year in range(2005, 2026):
            again, _, passed = random.multinomial(pupils, [*chances, 1 - chances.sum()]).T
            pupils = again + np.append(random.poisson(intake), passed[:-1])
            if year > 2020:
                rows += [
                    f"{year},{region} primary,{group},{grade + 1},{pupils[grade]},{again[grade]}"
                    for grade in range(grades)
                ]
    return "\n".join(rows) + "\n"
