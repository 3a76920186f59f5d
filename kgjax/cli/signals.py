"""Makes Ctrl-C and SIGTERM raise `Interrupted`, wherever a command happens to be."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from kgjax.training.stopping import Interrupted

_RETRY_SECONDS = 0.05


@contextlib.contextmanager
def handled_by(handler: Any) -> Iterator[None]:
    """Gives both signals to `handler` for the length of the block."""
    can_listen = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if can_listen else ()
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Raises `Interrupted` out of the block if a signal comes, whatever becomes of it inside.

    The training loop takes the signals over while it runs, to save first.
    """
    received: list[int] = []

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        # An exception in the middle of an import can crash an extension module, or be swallowed.
        if _is_importing(frame):
            return send_again(number)
        raise Interrupted(number)

    def rescue(unraisable: Any) -> None:
        # Python drops what is raised in a finalizer or in JAX's garbage collection callback.
        if isinstance(unraisable.exc_value, Interrupted):
            return send_again(unraisable.exc_value.signal_number)
        earlier_hook(unraisable)

    def send_again(number: int) -> None:
        retries.append(threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number]))
        retries[-1].start()

    retries: list[threading.Timer] = []
    earlier_hook, sys.unraisablehook = sys.unraisablehook, rescue
    with handled_by(stop):
        try:
            yield
        except Exception:  # A library may wrap the interruption in an error of its own.
            if not received:
                raise
        finally:
            sys.unraisablehook = earlier_hook
            for retry in retries:
                retry.cancel()
    if received:
        raise Interrupted(received[0])


def _is_importing(frame: Any) -> bool:
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
