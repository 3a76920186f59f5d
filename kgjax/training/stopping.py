"""When training stops: by its rule, or because it is told to."""

import contextlib
import signal
import threading
from collections.abc import Iterator, Sequence
from typing import Any


def best_epoch(scores: Sequence[float]) -> int:
    """The first epoch, counted from 1, with the highest score; 0 before any epoch."""
    return list(scores).index(max(scores)) + 1 if scores else 0


def should_stop(scores: Sequence[float], epochs: int, patience: int) -> bool:
    """Whether `epochs` are done, or the last `patience` brought no gain. Patience 0 is endless."""
    return len(scores) >= epochs or 0 < patience <= len(scores) - best_epoch(scores)


class Interrupted(KeyboardInterrupt):
    """Training was told to stop, and has saved what it had."""

    def __init__(self, signal_number: int) -> None:
        super().__init__("Stopped. Run the same command again to resume.")
        self.signal_number = signal_number


@contextlib.contextmanager
def handled_by(handler: Any) -> Iterator[None]:
    """Gives both signals to `handler` for the length of the block."""
    can_listen = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if can_listen else ()
    # A handler that was installed outside Python reads as None, and could not be put back.
    earlier = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) is not None}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous)


@contextlib.contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collects the first Ctrl-C or SIGTERM in the yielded list; a second one stops at once.

    Raises `Interrupted` at the end of the block if a signal came.
    """
    received: list[int] = []

    def collect(number: int, _: Any) -> None:
        received.append(number)
        if len(received) > 1:
            raise Interrupted(number)

    with handled_by(collect):
        yield received
    if received:
        raise Interrupted(received[0])
