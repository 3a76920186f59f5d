"""Runs the commands as a user would: each in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kgjax.runs.folder import RunFolder

ROOT = Path(__file__).parents[1]
needs_data = pytest.mark.needs_data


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


def weights(workdir, kind="model"):
    """The arrays of a run's newest checkpoint of this kind, by name."""
    return RunFolder.open(Path(workdir)).checkpoints.restore(kind).arrays


def assert_same_weights(one, other, kind="model", atol=0.0):
    first, second = weights(one, kind), weights(other, kind)
    assert first.keys() == second.keys()
    for name, array in first.items():
        np.testing.assert_allclose(array, second[name], rtol=0, atol=atol, err_msg=name)


def read_log(workdir):
    """log.jsonl without its timings."""
    lines = (Path(workdir) / "log.jsonl").read_text().splitlines()
    return [{k: v for k, v in json.loads(line).items() if "seconds" not in k} for line in lines]


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def accepted_xla_flags(flags):
    """Those that this XLA knows. Any other would abort Python, so each is tried in a process."""

    def is_accepted(flag):
        probe = [sys.executable, "-c", "import jax; jax.devices()"]
        env = os.environ | {"XLA_FLAGS": flag}
        return not subprocess.run(probe, env=env, capture_output=True, check=False).returncode

    return [flag for flag in flags if is_accepted(flag)]
