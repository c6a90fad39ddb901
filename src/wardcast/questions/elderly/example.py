"""Care of the elderly in two regions and two social groups. Every figure is invented."""

from datetime import date, timedelta
from random import Random

from ruamel.yaml import YAML

from wardcast.messages import Language, Message
from wardcast.population.model.file import Model
from wardcast.population.model.workbook import model_workbook
from wardcast.questions.example import Example

_HEAD = """\
# Synthetic: every figure is invented, and the effects of services are assumptions.
format: 1
name: Care of the elderly (synthetic)
period: year
as_of: 2025-12-31
discount: 0.97
units: {North: {}, South: {}}

resources:
  North residence places:
    {activity: places, units: North, available: {1: 1150, 8: 1300}, risk: 0.05}
  South residence places: {activity: places, units: South, available: 900, risk: 0.05}
  North home-help hours: {activity: hours, units: North, available: 1100000, risk: 0.05}
  South home-help hours: {activity: hours, units: South, available: 850000, risk: 0.05}
  budget: {activity: cost, available: 150000000, risk: 0.05}

pathways:
"""
_LEVELS = (
    "autonomous",
    "physical help",
    "physical and psychological help",
    "constant help",
    "fully dependent",
)
# For each level and service: the utility of a year, the mean stay in years, the chances that it
# ends one level better, one level worse or in death, and the hours of home help in a year.
_SERVICES = (
    {"no help": (0.95, 5.0, 0.0, 0.85, 0.15, 0), "home help": (0.93, 5.0, 0.0, 0.85, 0.15, 40)},
    {
        "no help": (0.68, 2.8, 0.22, 0.58, 0.20, 0),
        "home help": (0.78, 3.2, 0.34, 0.50, 0.16, 130),
        "residence": (0.70, 3.2, 0.10, 0.72, 0.18, 0),
    },
    {
        "no help": (0.42, 2.2, 0.14, 0.46, 0.40, 0),
        "home help": (0.56, 2.5, 0.16, 0.48, 0.36, 320),
        "residence": (0.62, 3.3, 0.10, 0.58, 0.32, 0),
    },
    {
        "no help": (0.22, 1.5, 0.06, 0.34, 0.60, 0),
        "home help": (0.38, 1.9, 0.12, 0.38, 0.50, 700),
        "residence": (0.52, 2.6, 0.12, 0.48, 0.40, 0),
    },
    {"home help": (0.20, 1.6, 0.0, 0.0, 1.0, 1100), "residence": (0.38, 2.4, 0.0, 0.0, 1.0, 0)},
)
# How long each group's stays last beside those above, and how it fares without any service.
_GROUPS = {"low income": (0.9, 0.92), "better off": (1.1, 1.05)}
# People who turn 75 each year.
_ARRIVALS = {
    ("North", "low income"): 420,
    ("North", "better off"): 280,
    ("South", "low income"): 220,
    ("South", "better off"): 330,
}
# Those present, for each yearly arrival.
_PRESENT = (
    {"no help": 5.2},
    {"no help": 1.5, "home help": 1.9},
    {"no help": 0.4, "home help": 1.0, "residence": 0.5},
    {"home help": 0.2, "residence": 0.6},
    {"home help": 0.05, "residence": 0.35},
)
# People of each age in 2025, and their yearly growth.
_POPULATION = {"65-74": (14_000, 0.002), "75-84": (8_000, 0.012), "85+": (3_000, 0.025)}
_COST_OF_AN_HOUR, _COST_OF_A_PLACE = 25, 42_000


def example() -> Example:
    files = {
        "elderly.yaml": _model_text().encode(),
        "elderly.xlsx": template("en")[1],
        "projection.csv": _projection().encode(),
        "assessments.csv": _assessments().encode(),
    }
    return Example("strategy", files, {"model": "elderly.yaml"}, {"horizon": 20})


def template(lang: Language) -> tuple[str, bytes]:
    """The same model as a workbook to fill in, and its name."""
    model = Model.model_validate(YAML(typ="safe").load(_model_text()))
    workbook = model_workbook(model, Message("strategy.template_guide"), lang)
    return Message("strategy.template_name").render(lang), workbook


def _model_text() -> str:
    return _HEAD + "".join(_pathway(region, group) for region, group in _ARRIVALS)


def _projection() -> str:
    rows = (
        f"{year},{region},{ages},{round(size * people * (1 + growth) ** (year - 2025))}\n"
        for year in range(2025, 2061, 5)
        for region, size in (("North", 1.2), ("South", 1))
        for ages, (people, growth) in _POPULATION.items()
    )
    return "year,unit,age,people\n" + "".join(rows)


def _assessments() -> str:
    """People who come over twelve years, have the first service, and are seen about yearly."""
    random, end, rows = Random(0), date(2025, 12, 31), []
    for person in range(1, 601):
        level, visit = int(random.random() < 0.2), end - timedelta(random.randrange(4400))
        now = visit
        while level < len(_LEVELS) and visit <= end:
            _, years, better, worse, death, _ = next(iter(_SERVICES[level].values()))
            now += timedelta(1 + random.expovariate(1 / years) * 365)
            while visit < now and visit <= end:
                rows.append(f"{person},{visit},{_LEVELS[level]}\n")
                visit += timedelta(random.randrange(200, 540))
            level = random.choices([level - 1, level + 1, len(_LEVELS)], [better, worse, death])[0]
        if level == len(_LEVELS) and now <= end:
            rows.append(f"{person},{now},dead\n")
    return "person,date,level\n" + "".join(rows)


def _pathway(region: str, group: str) -> str:
    arrivals = _ARRIVALS[region, group]
    anchor = group.replace(" ", "-")
    lines = [f"  {region} {group}:", f"    unit: {region}", f"    group: {group}"]
    if region == "North":
        lines += [f"    states: &{anchor}", *_states(group)]
    else:
        lines += [f"    states: *{anchor}  # The same as in the North."]
    lines += [
        "    arrivals:",
        "      - into: {autonomous: 0.8, physical help: 0.2}",
        f"        mean: {arrivals}",
        "        growth: 0.015",
        "    present:",
        *(
            f"      - {{state: {level}, service: {service}, count: {round(arrivals * share)}}}"
            for level, shares in zip(_LEVELS, _PRESENT, strict=True)
            for service, share in shares.items()
        ),
    ]
    return "\n".join(lines) + "\n\n"


def _states(group: str) -> list[str]:
    lines = []
    for level, name in enumerate(_LEVELS):
        lines += [f"      {name}:", "        services:"]
        for service in _SERVICES[level]:
            lines += [f"          {service}:"]
            lines += [f"            {line}" for line in _service(level, service, group)]
    return [*lines, "      dead: {}"]


def _service(level: int, service: str, group: str) -> list[str]:
    utility, years, better, worse, death, hours = _SERVICES[level][service]
    longer, unaided = _GROUPS[group]
    if service == "no help" and level:
        utility *= unaided
    moves = {level - 1: better, level + 1: worse}
    onward = [f"{_LEVELS[to]}: {chance}" for to, chance in moves.items() if chance]
    lines = [
        f"utility: {utility:.2f}",
        f"stay: {{law: geometric, mean: {years * longer:.1f}}}",
        f"next: {{{', '.join([*onward, f'dead: {death}'])}}}",
    ]
    if service == "residence":
        lines += [f"demand: {{places: 1, cost: {_COST_OF_A_PLACE}}}", "persists: 0.9"]
    if hours:
        cost = hours * _COST_OF_AN_HOUR
        lines += [
            f"demand: {{hours: {{mean: {hours}, sd: {hours // 3}}}, "
            f"cost: {{mean: {cost}, sd: {cost // 3}}}}}"
        ]
    return lines
