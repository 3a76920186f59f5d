"""Runs the commands as a user would: each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def command_line(command, *args):
    return [sys.executable, str(ROOT / "launch" / f"{command}.py"), *map(str, args)]


def launch(command, *args, env=None, cwd=None):
    return subprocess.run(
        command_line(command, *args),
        env=os.environ | (env or {}),
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        check=False,
    )


def flags(settings):
    return [f"--{name}={value}" for name, value in settings.items()]
