"""The package works when installed away from the checkout. No index is contacted."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.helpers import ROOT, flags

pytestmark = pytest.mark.slow

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_trains_evaluates_and_predicts(source, tiny, demo_run, tmp_path):
    project, venv = tmp_path / "project", tmp_path / "venv"
    shutil.copytree(ROOT / "kgjax", project / "kgjax", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, project)
    if source == "wheel":
        run(*PIP, "wheel", *OFFLINE, "-w", tmp_path, project)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run(*git, *step, cwd=project)
        requirement = f"git+{project.as_uri()}"
    # The new venv borrows this one's dependencies, but not its link to the checkout.
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    packages = next(venv.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, command = venv / "bin" / "python", venv / "bin" / "kgjax"
    away = {"cwd": venv, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    run(python, *PIP[1:], "install", "--ignore-installed", *OFFLINE, requirement, **away)
    shutil.rmtree(project)

    assert str(packages) in run(python, "-c", "import kgjax; print(kgjax.__file__)", **away)
    run(command, "train", "--workdir=run", *flags(tiny), **away)
    result = json.loads(run(command, "evaluate", "--workdir=run", "--json", **away))
    assert result["mrr"] == demo_run.evaluate().mrr
    question = ["--head=Tin_Owl", "--relation=speaks", "--json"]
    answers = json.loads(run(command, "predict", "--workdir=run", *question, **away))["answers"]
    assert answers[0]["entity"] == demo_run.predict("Tin_Owl", "speaks")[0].entity
    if source == "wheel":
        run(command, "report", "--workdir=run", "--max_runs=0", **away)
        assert "--accent" in (venv / "run" / "report.html").read_text()
