"""`run/` is a run folder of format 1 and `answers.json` is what it answered. Never rewrite them."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest

import kgjax
from tests.helpers import read_log, snapshot
from tests.releases.answers import assert_answers, assert_matches

HERE = Path(__file__).parent


def test_it_gives_the_answers_and_metrics_that_it_gave():
    before = snapshot(HERE / "run")
    run = kgjax.load(HERE / "run")
    assert_answers(run, HERE / "answers.json")
    for split, metrics in json.loads((HERE / "run" / "metrics.json").read_text()).items():
        assert_matches(run.evaluate(split).to_json(), metrics)
    assert snapshot(HERE / "run") == before


def test_it_trains_on(tmp_path):
    folder = shutil.copytree(HERE / "run", tmp_path / "run")
    old = kgjax.load(folder)
    settings = dataclasses.asdict(old.config) | {"epochs": old.config.epochs + 1}
    new = kgjax.train(old.dataset, workdir=folder, **settings)
    assert read_log(folder)[:-1] == read_log(HERE / "run")
    assert new.evaluate().mrr > 0.9


def test_a_saved_ranker_gives_the_scores_that_it_gave():
    """Its weights mean nothing under other features. Never rewrite `ranker/` or `ranker.json`."""
    run = kgjax.load(HERE / "ranker")
    for case in json.loads((HERE / "ranker.json").read_text()):
        answers = run.predict(**case["question"])
        for answer, score in zip(answers, case["scores"], strict=True):
            # A hidden fact counted in its own priors, so its saved score is a wrong result.
            assert answer.hidden or answer.score == pytest.approx(score, abs=0.02)
            assert 0 <= answer.confidence <= 1
