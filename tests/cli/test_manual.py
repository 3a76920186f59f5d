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

    def without_figures(text):
        return re.sub(r"\(score .*\)|\d+%", "", text).split()

    [shown] = examples("tutorial", "text")
    top = [without_figures(line) for line in shown.splitlines()[:3]]
    assert [without_figures(line) for line in outputs[1].splitlines()[:3]] == top
    assert "known" in outputs[2] and "was hidden" in outputs[3]
    assert len(outputs[4].splitlines()) == 2
    assert "Tin Wren -lives_in-> Port Ash" in outputs[5].splitlines()[0]
    assert "1  Lowmoor" in outputs[8]
    exec(*examples("tutorial", "python"), {})
    assert capsys.readouterr().out.startswith("Port Ash because Tin Wren -works_for->")


@pytest.mark.parametrize("name", _COMMANDS)
def test_every_flag_but_the_hyperparameters_is_documented(command, name):
    flags = set(re.findall(r"^  --(?:\[no\])?(\w+)", command(name, "--help").stdout, re.M))
    flags -= {field.name for field in dataclasses.fields(kgjax.Config)}
    assert flags <= set(re.findall(r"`--(\w+)", page("commands")))
