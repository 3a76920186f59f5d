"""A cache for counts that holds at most so many bytes, and that threads can share."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import cachetools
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
        # A value that is larger than the whole cache is kept alone, and not made again each time.
        self._values: cachetools.LRUCache[Hashable, Any] = cachetools.LRUCache(
            most_bytes, lambda value: min(_size(value), most_bytes)
        )
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = {}

    def peek(self, key: Hashable) -> Any:
        """The value if it is there, or None."""
        with self._lock:
            return self._values.get(key)

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """The value, which `make` gives if it is not there."""
        with self._lock:
            if key in self._values:
                return self._values[key]
            turn = self._making.setdefault(key, threading.Lock())
        with turn:
            value = self.peek(key)
            if value is None:
                value = make()
            with self._lock:
                self._making.pop(key, None)
                self._values[key] = value
            return value
