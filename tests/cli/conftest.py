import subprocess

import pytest

from kgjax.cli.main import main
from tests.inference.conftest import embedding_run, walk_run  # noqa: F401


@pytest.fixture
def command(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        code = main(list(map(str, arguments)))
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command):
    """Runs a command that must end as a user's mistake, and returns its message."""

    def run(*arguments):
        result = command(*arguments)
        assert (result.returncode, result.stdout) == (2, "")
        assert 1 <= len(result.stderr.splitlines()) <= 2
        return result.stderr

    return run
