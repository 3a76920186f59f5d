"""Makes the first use on a machine short, and shows how far it has come.

Numba compiles one function at a time in a process. So while this one compiles the kernels as it
comes to need them, helper processes compile the later ones into the same cache folder. A lock file
for each kernel says who has it. Nothing depends on a helper: what it leaves undone is done here.
"""

import atexit
import contextlib
import gc
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from kgjax.machine import cores

# As in the names of the files of Numba's cache.
PYTHON_TAG = f"{sys.version_info.major}{sys.version_info.minor}"

_HELPER_MODULE = "kgjax.counts.compile_ahead"
_MOST_HELPERS = 3
_LONGEST_WAIT_SECONDS = 60
_SECONDS_BETWEEN_REPORTS = 3


def is_compiled(folder: Path, name: str) -> bool:
    """Whether the cache folder has the kernel of this name, for this version of Python."""
    return any(folder.glob(f"*/*.{name}-*.py{PYTHON_TAG}*.nbi"))


@contextlib.contextmanager
def turn_to_compile(folder: Path, name: str, wait_seconds: float) -> Iterator[bool]:
    """Yields whether this process got a kernel's lock in time."""
    import filelock  # Slow to import, and needed on the first use alone.

    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder / f"{name}.lock", timeout=wait_seconds))
            has_lock = True
        except (OSError, NotImplementedError):  # A timeout, or a file system without locks.
            has_lock = False
        yield has_lock


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes so many objects that looking for garbage would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class FirstUse:
    """Goes with this process's compiling into one cache folder. Any thread may use it."""

    def __init__(self, folder: Path, num_kernels: int) -> None:
        self._folder, self._num_kernels = folder, num_kernels
        self._reported_at, self._lock = time.monotonic(), threading.Lock()
        self._may_start_helpers = True

    @contextlib.contextmanager
    def compiling(self, name: str) -> Iterator[None]:
        """Surrounds the compiling of a kernel. If a helper is at it, this first waits for that."""
        if is_compiled(self._folder, name):
            yield
            return
        self._start_helpers()
        with turn_to_compile(self._folder, name, _LONGEST_WAIT_SECONDS), _without_collecting():
            yield
        self._report()

    def _start_helpers(self) -> None:
        with self._lock:
            may_start, self._may_start_helpers = self._may_start_helpers, False
        # A program that embeds Python may not be one that runs a module.
        if not may_start or not Path(sys.executable or "").name.lower().startswith("python"):
            return
        self._reported_at = time.monotonic()
        for _ in range(min(cores() - 1, _MOST_HELPERS)):
            with contextlib.suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", _HELPER_MODULE],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                )
                atexit.register(_stop, helper)

    def _report(self) -> None:
        if time.monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            done = min(len(list(self._folder.glob("*/*.nbi"))), self._num_kernels)
            message = "compiling: %d of at most %d loops"
            logging.getLogger("kgjax").warning(message, done, self._num_kernels)


def _stop(helper: subprocess.Popen[bytes]) -> None:
    """Numba writes a file of its cache whole or not at all, so a helper may end at any time."""
    helper.terminate()
    helper.wait()
