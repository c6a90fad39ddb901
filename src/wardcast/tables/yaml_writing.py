"""Plain data as YAML text.

The library's emitter is fed directly. Its own way there, through a graph of nodes, takes ten times
as long, which for a hospital's model is longer than the forecast.
"""

import io
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.cyaml import CSafeDumper
from ruamel.yaml.nodes import ScalarNode

_COLLECTIONS = (dict, list, tuple)
_MAPPING = [events.MappingStartEvent(None, None, True, flow_style=flow) for flow in (False, True)]
_SEQUENCE = [events.SequenceStartEvent(None, None, True, flow_style=flow) for flow in (False, True)]


def yaml_text(content: Any) -> str:
    """A collection that holds no other is written on one line, as far as it fits."""
    yaml, stream = YAML(typ="safe"), io.StringIO()
    emit = CSafeDumper(stream, width=100, allow_unicode=True).emit

    @lru_cache(maxsize=None, typed=True)
    def scalar(value: Any) -> events.ScalarEvent:
        if type(value) in (int, float):
            # Readers of YAML 1.1 take 1e-06 for text.
            text = repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")
            return events.ScalarEvent(None, None, (True, False), text)
        node = yaml.representer.represent_data(value)
        plain = node.tag == yaml.resolver.resolve(ScalarNode, node.value, (True, False))
        return events.ScalarEvent(None, None, (plain, not plain), node.value)

    def walk(value: Any) -> None:
        is_mapping = isinstance(value, dict)
        items = [part for pair in value.items() for part in pair] if is_mapping else value
        flat = not any(isinstance(item, _COLLECTIONS) for item in items)
        emit((_MAPPING if is_mapping else _SEQUENCE)[flat])
        for item in items:
            if not flat and isinstance(item, _COLLECTIONS):
                walk(item)
            else:
                emit(scalar(item))
        emit(events.MappingEndEvent() if is_mapping else events.SequenceEndEvent())

    emit(events.StreamStartEvent())
    emit(events.DocumentStartEvent(explicit=False))
    walk(content)
    emit(events.DocumentEndEvent(explicit=False))
    emit(events.StreamEndEvent())
    return stream.getvalue()
