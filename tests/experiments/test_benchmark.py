"""What `benchmark` reports. How fast anything is belongs to the benchmark, not to a test."""

import json

import pytest

from kgjax.cli.main import main
from tests.helpers import flags

MEASURED = ("train_step_seconds", "search_seconds_per_query", "peak_memory_mb", "matmul_gflops")


def benchmark(capsys, *options):
    assert main(["benchmark", "--steps=2", "--queries=3", "--json", *options]) == 0
    return json.loads(capsys.readouterr().out)


def test_an_agents_report_has_its_figures_and_sizes(capsys, tiny):
    report = benchmark(
        capsys, *flags(tiny), "--model=minerva", "--hops=2", "--nostandardize_returns"
    )
    assert all(report[name] > 0 for name in ("compile_seconds", *MEASURED))
    assert report["sizes"].items() >= {"entities": 492, "rollouts": 8, "beam": 32}.items()
    # Per query: 9 walkers use the LSTM's input, the MLP and, twice, the 26 relation vectors; the
    # first hop's one walker leaves the only recurrent state; and each hop reads the query.
    products = 9 * (16 * 64 + 16 * 32 + 32 * 16 + 2 * 26 * 16) + 16 * 64 + 2 * 16 * 32
    assert report["step_gflop"] == pytest.approx(6 * 60 * products / 1e9)


def test_an_embedding_model_reports_its_pretraining_step(capsys):
    report = benchmark(capsys, "--model=distmult", "--embedding_dim=16")
    assert report["step_gflop"] == pytest.approx(6 * 512 * 492 * 16 / 1e9)
    assert report["train_pass_seconds"] == pytest.approx(8 * report["train_step_seconds"])


def test_the_random_walk_has_no_step_to_time(capsys):
    assert benchmark(capsys, "--model=random_walk")["train_step_seconds"] is None


def test_no_steps_is_a_mistake(capsys):
    assert main(["benchmark", "--steps=0"]) == 2
    assert "--steps must be a whole number from 1" in capsys.readouterr().err
