import pytest

import kgjax
from studies import budgets
from tests.helpers import ROOT


def test_a_command_is_timed_once_and_drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    first, again = (
        budgets.measure("demo", "the walk", ["--model=random_walk"], tmp_path) for _ in range(2)
    )
    assert first == again
    assert first.mrr == pytest.approx(
        100 * kgjax.load(tmp_path / "run").evaluate().both_directions.mrr
    )
    budgets.draw([first._replace(graph=graph) for graph in budgets.GRAPHS], tmp_path / "figure.svg")
    assert "the walk" in (tmp_path / "figure.svg").read_text()
