"""A synthetic orthopaedic ward, with a waiting list for two weeks of theatre."""

from wardcast.questions.example import Example

_MODEL = """\
# Synthetic.
format: 1
name: Synthetic orthopaedic department
as_of: 2025-03-02

units:
  Ward: {capacity: 32}
  High care: {capacity: 5}

pathways:
  trauma:
    arrivals:
      - {into: {ward: 0.9, high care: 0.1}, mean: 2.0}
    present:
      - {state: ward, elapsed: 1, count: 5}
      - {state: ward, elapsed: 4, count: 6}
      - {state: ward, elapsed: 9, count: 4}
      - {state: high care, count: 1}
    states:
      high care:
        unit: High care
        demand: {nursing: {mean: 12, sd: 3}}
        next: {ward: {stay: 1 to 4 days}}
      ward:
        unit: Ward
        demand: {nursing: {mean: 4, sd: 1.5}}
        next: {home: {stay: about 7 days}}
      home:

  hip:
    arrivals:
      - {into: ward, mean: 1.2, elective: true}
    present:
      - {state: ward, elapsed: 3, count: 3}
    states:
      ward:
        unit: Ward
        demand: {nursing: {mean: 4, sd: 1}}
        next: {home: {stay: "3 to 8 days, usually 4"}}
      home:

  knee:
    arrivals:
      - {into: ward, mean: 1.2, elective: true}
    present:
      - {state: ward, elapsed: 2, count: 2}
    states:
      ward:
        unit: Ward
        demand: {nursing: {mean: 3.5, sd: 1}}
        next: {home: {stay: "2 to 6 days, usually 3"}}
      home:

  spine:
    arrivals:
      - {into: high care, mean: 0.4, elective: true}
    states:
      high care:
        unit: High care
        demand: {nursing: {mean: 10, sd: 2}}
        next: {ward: {stay: 1 to 2 days}}
      ward:
        unit: Ward
        demand: {nursing: {mean: 5, sd: 1.5}}
        next: {home: {stay: 4 to 10 days}}
      home:
"""

_WAITING = """\
pathway,waiting
hip,22
knee,18
spine,7
"""

_CAPACITY = """\
unit,capacity
Ward,32
High care,5
"""

_PLAN = """\
# Synthetic. Theatre time is in minutes.
format: 1
admissions:
  overflow: 0.05
  closed: [saturday, sunday]
  theatre: 540
  pathways:
    hip: {theatre: 120, wait_cost: 1.2}
    knee: {theatre: 100, wait_cost: 1}
    spine: {theatre: 210, wait_cost: 2.5}
"""


def example() -> Example:
    texts = {
        "model": ("orthopaedics.yaml", _MODEL),
        "waiting": ("waiting.csv", _WAITING),
        "capacity": ("capacity.csv", _CAPACITY),
        "plan": ("plan.yaml", _PLAN),
    }
    return Example(
        command="admit",
        files={name: text.encode() for name, text in texts.values()},
        inputs={argument: name for argument, (name, _) in texts.items()},
        options={"horizon": 14},
    )
