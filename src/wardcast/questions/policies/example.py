"""A synthetic urology department, and the five policies of Haurie's study."""

from importlib.resources import files

from wardcast.questions.example import Example

# The average demand takes 95% of each grade's hours, to the nearest hour.
_ROSTER = """\
unit,grade,hours
East,nurse,41
East,practical nurse,32
East,aide,29
West,nurse,35
West,practical nurse,29
West,aide,26
"""

_GRADES = """\
  grades:
    nurse:
      does: technical care
      covers:
        general care: {share: 0.25, efficiency: 0.9}
        basic care: {share: 0.25, efficiency: 0.9}
    practical nurse:
      does: general care
      covers:
        basic care: {share: 0.25, efficiency: 0.9}
    aide:
      does: basic care
"""

_PLAN = f"""\
# Synthetic.
format: 1
staffing:
{_GRADES}
admissions:
  closed: [saturday, sunday]
  most_a_day: 8

comparison:
  days: 182
  warm_up: 84
  replications: 20
  policies:
    none: {{}}
    substitution: {{substitution: true}}
    float pool: {{float_pool: 0.1}}
    admission control: {{admission_control: true}}
    control and pool: {{admission_control: true, float_pool: 0.1}}
"""


def model_text() -> bytes:
    return (files("wardcast.questions.policies") / "urology.yaml").read_bytes()


def example() -> Example:
    return Example(
        command="compare",
        files={
            "urology.yaml": model_text(),
            "roster.csv": _ROSTER.encode(),
            "plan.yaml": _PLAN.encode(),
        },
        inputs={"model": "urology.yaml", "roster": "roster.csv", "plan": "plan.yaml"},
    )
