import re
from datetime import date
from pathlib import Path
from string import Formatter

import pytest

import wardcast
from wardcast.messages import LANGUAGES, Message, catalogue, catalogue_files
from wardcast.messages.formatting import LocalFormatter

SOURCE = Path(wardcast.__file__).parent
AREAS = sorted({path.stem for path in catalogue_files()})


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


@pytest.mark.parametrize("area", AREAS)
def test_every_message_is_in_every_language_with_the_same_values(area):
    for name, texts in catalogue(area).items():
        assert set(texts) == set(LANGUAGES), name
        assert placeholders(texts["en"]) == placeholders(texts["fr"]), name
        assert texts["en"] != texts["fr"] or len(re.sub(r"{.*?}", "", texts["en"]).split()) < 4, (
            name
        )


def test_every_key_in_the_source_exists():
    used = re.compile(r'(?:Message|\.note|\.warn)\(\s*"(\w+)\.(\w+)"')
    for path in SOURCE.rglob("*.py"):
        for area, name in used.findall(path.read_text(encoding="utf-8")):
            assert name in catalogue(area), f"{path.name}: {area}.{name}"


@pytest.mark.parametrize(
    ("value", "spec", "english", "french"),
    [
        (1234.56, ".1f", "1,234.6", "1\u202f234,6"),
        (0.34, "chance", "34%", "34\u00a0%"),
        (0.999, "chance", "more than 99%", "plus de 99\u00a0%"),
        (0.34, "odds", "about 1 chance in 3", "environ 1 chance sur 3"),
        (0.71, "odds", "about 7 chances in 10", "environ 7 chances sur 10"),
        (date(2025, 3, 6), "weekday", "Thursday 6 March", "jeudi 6 mars"),
        (0, "bed|beds", "beds", "bed"),
        (["a", "b"], "or", "a or b", "a ou b"),
    ],
)
def test_formats(value, spec, english, french):
    found = [LocalFormatter(lang).format_field(value, spec) for lang in LANGUAGES]
    assert found == [english, french]


def test_braces_in_a_value_stay_text():
    assert str(Message("common.note", text="{0.__class__}")) == "Note: {0.__class__}"
