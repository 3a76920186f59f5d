import os
import subprocess
import sys

import jax
import numpy as np
import platformdirs
import pytest
from jax.experimental.compilation_cache import compilation_cache

from kgjax.cli import cache, evaluate
from kgjax.cli.main import _COMMANDS

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = ("jax_compilation_cache_dir", "jax_compilation_cache_max_size")


@pytest.fixture
def own(tmp_path, monkeypatch):
    """The commands' own cache folder, for a user who has named none."""
    earlier = {name: jax.config.values[name] for name in OPTIONS}
    for name in OPTIONS:
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path)
    jax.config.update("jax_compilation_cache_dir", None)
    yield tmp_path / "compiled"
    for name, value in earlier.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()


@pytest.fixture
def compile_in_a_command(command, monkeypatch):
    def run(addend=1):
        compilation_cache.reset_cache()
        monkeypatch.setattr(evaluate, "run", lambda _: jax.jit(lambda x: x + addend)(np.int32(1)))
        result = command("evaluate")
        assert (result.returncode, result.stderr) == (0, "")

    return run


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("kept", [0, 100])
def test_a_truncated_entry_is_replaced_without_a_word(own, compile_in_a_command, named, kept):
    if named:
        jax.config.update("jax_compilation_cache_dir", str(own))
    compile_in_a_command()
    [entry] = own.glob("*-cache")
    compile_in_a_command(2)
    [other] = set(own.glob("*-cache")) - {entry}
    entry.write_bytes(entry.read_bytes()[:kept])
    compile_in_a_command()
    assert entry.stat().st_size > kept and other.exists()
    healed = entry.stat().st_mtime_ns
    compile_in_a_command()
    assert entry.stat().st_mtime_ns == healed


@pytest.mark.parametrize("named", [False, True])
def test_only_the_commands_own_folder_is_bounded(own, compile_in_a_command, monkeypatch, named):
    monkeypatch.setattr(cache, "_MOST_BYTES", 100_000)
    if named:
        jax.config.update("jax_compilation_cache_dir", str(own))
    own.mkdir()
    for name in "abc":  # As an unbounded cache leaves them, with no time of last use.
        (own / f"{name}-cache").write_bytes(bytes(60_000))
    compile_in_a_command()
    assert len(list(own.glob("jit*-cache"))) == 1
    assert len(list(own.glob("?-cache"))) == (3 if named else 1)


# Each is found only once the command runs: most leave out a flag that it needs.
MISTAKES = dict.fromkeys(_COMMANDS, "--workdir=") | {
    "train": "--process_id=0",
    "sweep": "--process_id=0",
    "benchmark": "--steps=0",
}
SCRIPT = f"""
import pathlib, sys, platformdirs
from kgjax.cli.main import main

platformdirs.user_cache_path = lambda _: pathlib.Path.cwd()
for name, mistake in {MISTAKES}.items():
    assert main([name, "--no_such_flag"]) == main([name, mistake]) == 2, name
    assert "jax" not in sys.modules, name

import jax
print(jax.config.jax_compilation_cache_dir, jax.config.jax_compilation_cache_max_size, sep="\\n")
"""


@pytest.mark.slow
def test_a_wrong_or_missing_flag_needs_no_jax_and_a_later_import_finds_the_cache(tmp_path):
    env = {name: value for name, value in os.environ.items() if name.lower() not in OPTIONS}
    line = [sys.executable, "-c", SCRIPT]
    result = subprocess.run(
        line, env=env, cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert result.stdout.splitlines() == [str(tmp_path / "compiled"), str(2**27)], result.stderr
