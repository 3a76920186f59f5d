"""Attributes that are computed on first use, once, however many threads ask."""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """`functools.cached_property`, with a lock for each instance.

        In Python 3.11 all instances share one, so a slow run would hold up every other. Later
        versions have none, so each waiting thread would do the same work.
        """

        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self._turns: dict[int, threading.RLock] = {}

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            values = vars(instance)
            with self._turns.setdefault(id(instance), threading.RLock()):
                try:
                    if self.attrname not in values:
                        values[self.attrname] = self.func(instance)
                    return values[self.attrname]
                finally:
                    self._turns.pop(id(instance), None)


__all__ = ["cached_property"]
