"""Times whole commands, as their user waits for them. It needs a POSIX system."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Cost(NamedTuple):
    """A command's time on the clock, its peak memory, and what it printed."""

    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def timed(*arguments: str, checkout: Path = ROOT, env: Mapping[str, str] | None = None) -> Cost:
    """Runs Python with these arguments, in a checkout and on its code."""
    env = {**os.environ, "PYTHONPATH": str(checkout), **(env or {})}
    began, line = time.perf_counter(), [sys.executable, *arguments]
    with subprocess.Popen(line, cwd=checkout, env=env, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, line, output)
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - began, usage.ru_maxrss * unit / 1e9, output)
