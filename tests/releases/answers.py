"""Holds a run to the answers that a release gave."""

import dataclasses
import json

import pytest


def assert_matches(found, expected):
    """Everything in `expected` is in `found`, which may have gained fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_matches(found[name], value)
    elif isinstance(expected, list):
        for one, value in zip(found, expected, strict=True):
            assert_matches(one, value)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-5)  # CPUs round differently.
    else:
        assert found == expected


def assert_answers(run, path):
    """`path` lists questions with their answers. Results that were wrong then are not held to.

    Those are the confidences, and the score of a hidden fact, which counted in its own priors.
    """
    for case in json.loads(path.read_text()):
        for answer, expected in zip(run.predict(**case["question"]), case["answers"], strict=True):
            if expected["hidden"]:
                del expected["score"]
            assert_matches(dataclasses.asdict(answer), expected)
            assert 0 <= answer.confidence <= 1
