import signal
import subprocess
import sys
import threading

import pytest

from kgjax.cli import evaluate, train
from tests.helpers import command_line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_command_with_one_line(command, monkeypatch, number):
    before = signal.getsignal(number)
    monkeypatch.setattr(train, "run", lambda _: signal.raise_signal(number))
    result = command("train")
    assert result.returncode == 128 + number
    assert result.stderr == "Stopped. Run the same command again to resume.\n"
    assert signal.getsignal(number) == before


def wrapped_by_a_library(_):
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException as error:
        raise RuntimeError("Something else.") from error


def dropped_by_a_finalizer(_):
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    Doomed()
    for _ in range(1000):
        threading.Event().wait(0.01)
    print("Went on.")


@pytest.mark.parametrize("run", [wrapped_by_a_library, dropped_by_a_finalizer])
def test_a_signal_is_never_lost(command, monkeypatch, run):
    monkeypatch.setattr(evaluate, "run", run)
    result = command("evaluate")
    assert (result.returncode, result.stdout, result.stderr) == (143, "", "Stopped.\n")


def test_a_signal_while_jax_is_imported_leaves_no_traceback(tmp_path):
    script = """
import signal, sys
from kgjax.cli.main import main

def interrupt(event, arguments):
    if event == "import" and arguments[0] == "jaxlib":
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(interrupt)
sys.exit(main(["train"]))
"""
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (130, 1)


def test_a_closed_pipe_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command_line("train", "--help"), **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
