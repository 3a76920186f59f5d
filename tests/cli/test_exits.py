import signal
import subprocess
import sys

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


def test_a_signal_that_a_library_wraps_is_not_lost(command, monkeypatch):
    def run(_):
        try:
            signal.raise_signal(signal.SIGTERM)
        except BaseException as error:
            raise RuntimeError("Something else.") from error

    monkeypatch.setattr(evaluate, "run", run)
    result = command("evaluate")
    assert (result.returncode, result.stderr) == (143, "Stopped.\n")


WHILE_IMPORTING = """
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "kgjax.api.run":
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(interrupt)
"""
IN_A_FINALIZER = """
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

from kgjax.cli import evaluate
evaluate.run = lambda _: Doomed()
"""


@pytest.mark.parametrize("setup", [WHILE_IMPORTING, IN_A_FINALIZER], ids=["import", "finalizer"])
@pytest.mark.slow
def test_a_signal_where_python_cannot_raise_leaves_no_traceback(setup, tmp_path):
    script = f"import signal, sys\nfrom kgjax.cli.main import main\n{setup}\nsys.exit(main())"
    line = [sys.executable, "-c", script, "evaluate", f"--workdir={tmp_path}"]
    result = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (130, "Stopped.\n")


@pytest.mark.slow
def test_a_closed_pipe_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command_line("train", "--help"), **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
