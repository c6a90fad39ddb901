"""What a user's machine may lack: a UTF-8 console, or a package folder that can be written."""

import os
import subprocess
import sys

import numba

from wardcast.compiled import compiled
from wardcast.progress import listening


def python(*arguments, **environment):
    command, env = [sys.executable, *arguments], os.environ | environment
    return subprocess.run(command, capture_output=True, check=True, env=env).stdout


def test_french_numbers_survive_a_legacy_console():
    code = "from wardcast.cli.shell import say; say('d\\u2019ici 1\\u202f234 journ\\xe9es')"
    assert python("-c", code, PYTHONIOENCODING="cp850").strip() == "d'ici 1 234 journées".encode(
        "cp850"
    )


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from wardcast.cli import main; main(['--help'], standalone_mode=False);"
        "print({'numpy', 'polars', 'numba'} & set(sys.modules))"
    )
    *listed, loaded = python("-c", code).splitlines()
    assert (b"forecast" in b"".join(listed), loaded) == (True, b"set()")


def test_compiled_code_is_cached_though_its_folder_cannot_be_written(tmp_path):
    # A file in the way stops even root from making the folder.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "from wardcast.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    code = "from loop import twice; twice(1); print(len(twice.stats.cache_hits))"
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    runs = [python("-c", code, PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR="", **homes) for _ in "12"]
    assert [int(hits) for hits in runs] == [0, 1]


def test_compiling_is_announced(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def twice(x):
        return 2 * x

    twice.__module__, heard = "wardcast.compiled", []
    with listening(lambda task, done, total: heard.append(task.key)):
        assert compiled(twice)(2) == 4
    assert heard == ["common.compiling"]
