"""Each option's check, flag and words follow from its one declaration."""

import inspect
from typing import Annotated

import pytest

from wardcast.errors import InputError
from wardcast.messages import LANGUAGES
from wardcast.questions import COMMANDS, function_named
from wardcast.questions.options import Option, checked_arguments, options_of


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_is_an_option_with_help_in_every_language(name, cli):
    function = function_named(name)
    options, shown = options_of(function), cli(name, "--help").output
    assert set(inspect.signature(function).parameters) - {"inputs"} == set(options)
    for option in options.values():
        assert all(map(option.help.render, LANGUAGES))
        assert (option.name.upper() if option.positional else option.flag) in shown


def trial(
    *,
    spare_beds: Annotated[int | None, Option("whole", 0, 9)] = None,
    hours: Annotated[dict | None, Option("number", rows=())] = None,
):
    pass


def test_values_are_checked_and_converted():
    given = {"spare_beds": None, "hours": {"nursing": "1,5"}}
    assert checked_arguments(trial, given) == {"spare_beds": None, "hours": {"nursing": 1.5}}


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"spare_beds": 10}, '--spare-beds is "10". Give a whole number from 0 to 9'),
        ({"hours": {"nursing": -1}}, '--hours nursing is "-1"'),
        ({"hours": 6}, '--hours is "6". Write it as'),
    ],
)
def test_a_bad_value_is_named_with_its_flag(given, said):
    with pytest.raises(InputError, match=said):
        checked_arguments(trial, given)
