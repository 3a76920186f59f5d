"""JSON values that know where they are spelled, and the edits of their text."""

import collections
import dataclasses
import json
import re
from collections.abc import Iterator
from typing import Any

from kgjax.data.writers.editors.splices import Splice, cuts, leading_space, removals

# As for the readers, a number is the text that spells it.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
_BETWEEN = re.compile(r"[\s,:\ufeff\x1a]*")


@dataclasses.dataclass(eq=False, slots=True)
class Value:
    """A value in the text `source`. A member of an object begins with its key, at `first`."""

    source: str
    data: Any
    first: int
    start: int
    end: int
    key: str | int
    parent: "Value | None"
    _children: "dict[Any, Value] | None" = None

    def spelling(self) -> str:
        """The value as it is written."""
        return self.source[self.start : self.end]

    def children(self) -> "dict[Any, Value]":
        """The members by key, or the items by position. They are found when first asked for."""
        if self._children is None:
            self._children = {}
            position, is_object = self.start + 1, isinstance(self.data, dict)
            while isinstance(self.data, dict | list):
                first = start = _skip(self.source, position)
                if start == self.end - 1:
                    break
                key: str | int = len(self._children)
                if is_object:
                    key, start = _DECODER.raw_decode(self.source, first)
                    start = _skip(self.source, start)
                data, position = _DECODER.raw_decode(self.source, start)
                self._children[key] = Value(self.source, data, first, start, position, key, self)
        return self._children

    def at(self, path: tuple) -> "Value | None":
        """The value at the end of a path of keys, if there is one."""
        child = self.children().get(path[0]) if path else self
        return child.at(path[1:]) if path and child else child


def top_values(text: str, start: int = 0, end: int | None = None) -> Iterator[Value]:
    """The values at the top of a text that start in a span of it."""
    end = len(text) if end is None else end
    while (start := _skip(text, start)) < end:
        try:
            data, stop = _DECODER.raw_decode(text, start)
            yield Value(text, data, start, start, stop, 0, None)
        except json.JSONDecodeError:  # A broken line, which --skip_incomplete let pass.
            stop = text.find("\n", start) + 1 or len(text)
        start = stop


def _skip(text: str, position: int) -> int:
    found = _BETWEEN.match(text, position)
    return found.end() if found else position


class Edits:
    """Replacements, removals and additions of values, which together keep the commas right."""

    def __init__(self) -> None:
        self._splices: list[Splice] = []
        self._removed: dict[Value, set[Value]] = collections.defaultdict(set)
        self._added: dict[Value, list[str]] = collections.defaultdict(list)

    def replace(self, value: Value, text: str) -> None:
        """Spells a value anew."""
        self._splices.append((value.start, value.end, text))

    def remove(self, value: Value) -> None:
        """Takes a value out of its array or object, or a value at the top off its line."""
        if value.parent is not None:
            self._removed[value.parent].add(value)
            return
        rest = re.compile(r"[ \t]*(?:\r\n?|\n)?").match(value.source, value.end)
        self._splices.append((value.start, rest.end() if rest else value.end, ""))

    def add(self, container: Value, text: str, key: str | None = None) -> None:
        """Adds an item to the end of an array, or a member to an object."""
        if key is not None:
            model = next(iter(container.children().values()), None)
            spelled = container.source[model.first : model.start] if model else '": '
            text = json.dumps(key, ensure_ascii=False) + spelled.rpartition('"')[2] + text
        self._added[container].append(text)

    def splices(self) -> Iterator[Splice]:
        """All edits, as changes of the text."""
        yield from self._splices
        for container in {*self._removed, *self._added}:
            children = list(container.children().values())
            spans = [(child.first, child.end) for child in children]
            gone = self._removed.get(container, ())
            dropped = {at for at, child in enumerate(children) if child in gone}
            yield from cuts(removals(spans, dropped))
            if added := self._added.get(container):
                comma, end = (
                    _comma(container, spans),
                    spans[-1][1] if spans else container.start + 1,
                )
                yield end, end, comma * (len(dropped) < len(spans)) + comma.join(added)


def _comma(container: Value, spans: list[tuple[int, int]]) -> str:
    if len(spans) > 1:
        return container.source[spans[-2][1] : spans[-1][0]]
    return "," + ((leading_space(container.source, spans[0][0]) if spans else "") or " ")
