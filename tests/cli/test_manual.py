"""Runs the tutorial, and holds docs/commands.md to the commands."""

import dataclasses
import re
import shlex
import subprocess

import pytest

import kgjax
from kgjax.cli.main import _COMMANDS
from tests.inference.manual import examples, page


def test_the_tutorial_runs(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "facts.csv").write_text(*examples("tutorial", "csv"))
    outputs = []
    for line in "".join(examples("tutorial", "sh")).splitlines():
        if not line.startswith("kgjax "):
            subprocess.run(line, shell=True, check=True)
            continue
        result = command(*shlex.split(line)[1:])
        assert result.returncode == 0, result.stderr
        outputs.append(result.stdout)

    [shown] = examples("tutorial", "text")
    assert outputs[0].split()[1:] == shown.split()[1:]
    assert float(outputs[0].split()[0]) == pytest.approx(float(shown.split()[0]), abs=0.05)
    assert "1  Port Ash" in outputs[2] and "known" in outputs[3] and "was hidden" in outputs[4]
    assert len(outputs[5].splitlines()) == 2
    assert "1  Lowmoor" in outputs[8]
    exec(*examples("tutorial", "python"), {})
    assert capsys.readouterr().out.startswith("Port Ash because Tin Wren -works_for->")


@pytest.mark.parametrize("name", _COMMANDS)
def test_every_flag_but_the_hyperparameters_is_documented(command, name):
    flags = set(re.findall(r"^  --(?:\[no\])?(\w+)", command(name, "--help").stdout, re.M))
    flags -= {field.name for field in dataclasses.fields(kgjax.Config)}
    assert flags <= set(re.findall(r"`--(\w+)", page("commands")))
