"""`run/` is a run folder of format 1 and `answers.json` is what it answered. Never rewrite them."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest

import kgjax
from tests.helpers import read_log, snapshot

HERE = Path(__file__).parent


def assert_matches(found, expected):
    """Everything in `expected` is in `found`, which may have gained fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_matches(found[name], value)
    elif isinstance(expected, list):
        for one, value in zip(found, expected, strict=True):
            assert_matches(one, value)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
    else:
        assert found == expected


def test_it_gives_the_answers_and_metrics_that_it_gave():
    before = snapshot(HERE / "run")
    run = kgjax.load(HERE / "run")
    for case in json.loads((HERE / "answers.json").read_text()):
        answers = [dataclasses.asdict(answer) for answer in run.predict(**case["question"])]
        assert_matches(answers, case["answers"])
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
        assert [answer.score for answer in answers] == pytest.approx(case["scores"], abs=0.02)
        found = [answer.confidence for answer in answers]
        assert found == pytest.approx(case["confidences"], abs=0.02)
