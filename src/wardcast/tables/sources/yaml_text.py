"""YAML as people type and save it, within the limits on size, nesting and aliases."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.sources import limits
from wardcast.tables.sources.encodings import as_utf8
from wardcast.tables.sources.files import File, file_content


class _Constructor(SafeConstructor):
    def whole_number(self, node: Any) -> Any:
        """The unit 007 is not the unit 7. Where a number is wanted, the text still gives one."""
        return node.value if re.fullmatch(r"0\w+", node.value) else self.construct_yaml_int(node)

    def moment(self, node: Any) -> Any:
        """An impossible date stays text, so that it is refused with its line."""
        try:
            return self.construct_yaml_timestamp(node)
        except ValueError:
            return node.value


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.whole_number)
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.moment)


def read_yaml(path: Path) -> tuple[str, Any]:
    """The file's text, tidied line for line, and its content."""
    name = File(path).name
    limits.YAML_MEGABYTES.check(path.stat().st_size / 1e6, name)
    notices = Notices()
    text = _tidied(as_utf8(file_content(path), name, notices).decode())
    if any(notice.warning for notice in notices):
        raise InputError(Message("tables.save_as_utf8", source=name))
    try:
        _check_limits(text, name)
        yaml = YAML(typ="safe")
        yaml.Constructor = _Constructor
        return text, yaml.load(text)
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError, LookupError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = Message("tables.line", source=name, line=mark.line + 1) if mark else name
        cause = (getattr(error, "problem", None) or str(error)).partition("\n")[0][:200]
        raise InputError(Message("tables.bad_yaml", place=place, cause=cause)) from None


def _tidied(text: str) -> str:
    """Undo what a word processor or a web page does to text that is copied from it."""
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", unicodedata.normalize("NFC", text))
    return text.replace("\u00a0", " ").replace("\u202f", " ")


def _check_limits(text: str, name: str) -> None:
    """From the parser's events, before anything is built."""
    sizes: dict[str, tuple[int, int]] = {}
    # For each collection that is open: its anchor, the values before it, and its depth so far.
    open_ones: list[list[Any]] = [[None, 0, 0]]
    values = aliased = 0
    for event in YAML(typ="safe").parse(text):
        depth = 0
        if isinstance(event, events.AliasEvent):
            # An alias within what it stands for has no size yet, and no end.
            endless = any(event.anchor == anchor for anchor, _, _ in open_ones)
            size, depth = (10**18, 0) if endless else sizes.get(event.anchor, (1, 0))
            values, aliased = values + size, aliased + size
            limits.YAML_ALIASED.check(aliased, name)
        elif isinstance(event, events.ScalarEvent):
            values += 1
            continue
        elif isinstance(event, events.CollectionStartEvent):
            open_ones.append([event.anchor, values, 0])
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before, inner = open_ones.pop()
            depth = inner + 1
            sizes[anchor] = values - before, depth
        open_ones[-1][2] = max(open_ones[-1][2], depth)
        limits.YAML_DEPTH.check(len(open_ones) - 1 + depth, name)
