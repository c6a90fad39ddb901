from datetime import date

from wardcast.tables.sources.yaml_text import read_yaml
from wardcast.tables.yaml_writing import yaml_text

NAMES = ["007", "1", "1.5", "1e3", "null", "~", "true", "", " a", "a: b", "# c", "- d", "[e",
         "é\n\t", "2025-01-02", "*f", "0x1F", "a, b", "<<", "=", "x" * 300]  # fmt: skip
VALUES = [1, -1, 1.0, 1e-06, -2.5e30, 1e22, True, None, date(2025, 1, 2), [], {}]


def test_whatever_is_written_is_read_back_as_it_was(tmp_path):
    content = {name: {"flat": NAMES, name: VALUES, 3: name} for name in NAMES}
    (tmp_path / "file.yaml").write_text(yaml_text(content), encoding="utf-8")
    assert repr(read_yaml(tmp_path / "file.yaml")[1]) == repr(content)
