import subprocess

import numpy as np
import pytest

from tools.studies import scale, speed
from tools.studies.timing import ROOT, timed


def test_each_command_has_its_own_output_and_status():
    assert timed("-c", "print(6 * 7)").output == "42\n"
    with pytest.raises(subprocess.CalledProcessError):
        timed("-c", "raise SystemExit(3)")


def test_the_graphs_have_the_sizes_that_were_asked_for():
    def rows(kind, size):
        return list(scale.GRAPHS[kind](size, np.random.default_rng(0)))

    assert len(rows("hubs", 50_000)) == pytest.approx(50_000, rel=0.1)
    assert len({relation for _, relation, _ in rows("relations", 200)}) == 200
    assert sum(tail == "hub0" for *_, tail in rows("star", 5000)) == 5000
    assert len({head for head, *_ in rows("names", 2000)}) == pytest.approx(2000, rel=0.01)


@pytest.mark.slow
def test_the_commands_run_and_no_run_is_resumed(tmp_path):
    costs = dict(speed.of_commands(ROOT, "demo", tmp_path / "run", ["--model=instant"]))
    assert "MRR" in costs["train"].output and "right in" in costs["suggest"].output
    with pytest.raises(FileExistsError):
        next(speed.of_commands(ROOT, "demo", tmp_path / "run", []))
