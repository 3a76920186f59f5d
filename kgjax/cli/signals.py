"""Makes Ctrl-C and SIGTERM raise `Interrupted`, wherever a command happens to be."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

from kgjax.training.stopping import Interrupted, handled_by

# By the shell's convention, the exit code after a signal is this plus the signal's number.
SIGNALLED = 128


@contextlib.contextmanager
def interruptible(farewell: str) -> Iterator[None]:
    """Raises `Interrupted` out of the block if a signal comes.

    Where an exception is not safe, it prints `farewell` and ends the process on the spot. That
    loses nothing: the training loop takes the signals over while it has anything to save.
    """
    received: list[int] = []

    def leave(number: int) -> NoReturn:
        with contextlib.suppress(OSError):
            os.write(2, f"{farewell}\n".encode())
        os._exit(SIGNALLED + number)

    def stop(number: int, frame: Any) -> None:
        # An exception in the middle of an import can crash an extension module, or be swallowed.
        if _is_importing(frame):
            leave(number)
        received.append(number)
        raise Interrupted(number)

    def rescue(unraisable: Any) -> None:
        # Python drops what is raised in a finalizer or in JAX's garbage collection callback.
        if isinstance(unraisable.exc_value, Interrupted):
            leave(unraisable.exc_value.signal_number)
        earlier_hook(unraisable)

    earlier_hook, sys.unraisablehook = sys.unraisablehook, rescue
    try:
        with handled_by(stop):
            yield
    except Exception:  # A library may wrap the interruption in an error of its own.
        if not received:
            raise
    finally:
        sys.unraisablehook = earlier_hook
    if received:
        raise Interrupted(received[0])


def _is_importing(frame: Any) -> bool:
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
