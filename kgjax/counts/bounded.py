"""A cache for counts that holds at most so many bytes, and that threads can share."""

import collections
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

_Value = TypeVar("_Value")
_BYTES_PER_OBJECT = 64


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes + _BYTES_PER_OBJECT
    if isinstance(value, dict):
        return len(value) * _BYTES_PER_OBJECT
    return sum(map(_size, value)) if isinstance(value, tuple | list) else _BYTES_PER_OBJECT


class BoundedCache:
    """Drops the least recently used values. Of threads that want a missing one, one makes it."""

    def __init__(self, most_bytes: int) -> None:
        self._room, self._lock = most_bytes, threading.Lock()
        self._values = collections.OrderedDict[Hashable, tuple[Any, int]]()
        self._making: dict[Hashable, threading.Lock] = {}

    def peek(self, key: Hashable) -> Any:
        """The value if it is there, or None."""
        with self._lock:
            return self._values.get(key, (None, 0))[0]

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key][0]
            turn = self._making.setdefault(key, threading.Lock())
        with turn:
            if found := self._values.get(key):
                return found[0]
            value = make()
            with self._lock:
                self._making.pop(key, None)
                self._room += self._values.pop(key, (None, 0))[1] - (size := _size(value))
                self._values[key] = value, size
                while self._room < 0 and len(self._values) > 1:
                    self._room += self._values.popitem(last=False)[1][1]
            return value
