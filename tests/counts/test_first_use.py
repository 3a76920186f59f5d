import gc
import logging
import subprocess

import pytest

import kgjax
from kgjax.counts import compile_ahead, first_use


@pytest.fixture
def started(monkeypatch):
    """The commands of the helpers that a machine with two cores would start."""
    commands = []
    monkeypatch.setattr(first_use, "cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command))
    monkeypatch.setattr(first_use.atexit, "register", lambda *_: None)
    return commands


def compile_into(use, folder, name):
    with use.compiling(name):
        (folder / "counts").mkdir(exist_ok=True)
        (folder / "counts" / f"module.{name}-1.py{first_use.PYTHON_TAG}.nbi").touch()


def test_helpers_compile_the_kernels_for_the_types_that_they_are_called_with():
    facts = [(f"p{n}", "works_for", f"f{n % 4}") for n in range(20)]
    facts += [(f"f{n % 4}", "employs", f"p{n}") for n in range(18)]
    kgjax.instant(facts, adapt=False).suggest(top=1)
    for kernel, signature in compile_ahead.signatures().items():
        assert signature in kernel.signatures, kernel.__name__


def test_the_first_use_starts_helpers_once_and_shows_progress(
    started, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(first_use, "_SECONDS_BETWEEN_REPORTS", -1)
    use = first_use.FirstUse(tmp_path, num_kernels=5)
    with caplog.at_level(logging.WARNING, "kgjax"):
        for name in ("one", "two"):
            compile_into(use, tmp_path, name)
        compile_into(first_use.FirstUse(tmp_path, num_kernels=5), tmp_path, "one")
    assert [command[-1] for command in started] == [compile_ahead.__name__]
    assert caplog.messages == [f"compiling: {done} of at most 5 loops" for done in (1, 2)]
    assert gc.isenabled()


def test_a_helper_that_hangs_holds_nothing_up_for_good(started, tmp_path, monkeypatch):
    monkeypatch.setattr(first_use, "_LONGEST_WAIT_SECONDS", 0)
    with first_use.turn_to_compile(tmp_path, "one", wait_seconds=0) as has_lock:
        compile_into(first_use.FirstUse(tmp_path, num_kernels=1), tmp_path, "one")
    assert has_lock and first_use.is_compiled(tmp_path, "one")
