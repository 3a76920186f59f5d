"""The host's and the devices' ranks, against a plain count over every entity's terms."""

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.measurement import device_ranks, measure
from kgjax.model.blend import EMBEDDING
from kgjax.model.model import Model
from kgjax.model.task import Questions, Task
from kgjax.model.weights import Weights
from kgjax.runtime import devices


def model_of(run, kind):
    if kind == "agent":
        return state_of(run).measuring.model
    config = kgjax.make_config(model=kind, embedding_dim=run.config.embedding_dim)
    weights = Weights(
        embeddings=state_of(run).contents.weights.embeddings if kind == "complex" else None
    )
    return Model(config, Task(run.dataset, config), weights)


def questions_of(task):
    """Open ones, hidden edges, and several answers to one query."""
    asked = task.questions(np.concatenate([task.dataset.test[:40], task.facts[::90]]))
    others = asked.facts[:9].copy()
    others[:, 2] = asked.facts[9:18, 2]
    return Questions(np.concatenate([asked.facts, others]), np.append(asked.hidden, [-1] * 9))


def plain_ranks(model, questions):
    def read(at, evidence):
        known, ranks = model.task.all_answers.mask(*questions.facts[at, :2, None]), []
        for paths_only in (False, True):
            weights = model.blend_of(evidence.relation, paths_only)
            scores = (weights[:, None].astype(float) * evidence.table).sum(0)
            if evidence.support is not None and not weights[EMBEDDING]:
                scores[evidence.support == 0] = -np.inf
            ranks += [*filtered_ranks(scores[None], questions.facts[at, 2:], known)]
        return ranks

    return np.array(model.map(read, *questions.facts[:, :2].T, questions.hidden))


def assert_nearly_all_equal(found, expected):
    """Rounding may split or join a tie."""
    assert (found == expected).mean() >= 0.95
    assert (1 / found).mean() == pytest.approx((1 / expected).mean(), abs=0.005)


@pytest.mark.parametrize("kind", ["agent", "complex", "random_walk"])
def test_the_host_and_the_devices_rank_as_a_plain_count_does(agent_run, kind, monkeypatch):
    model = model_of(agent_run, kind)
    questions, known = questions_of(model.task), model.task.all_answers
    expected = plain_ranks(model, questions)
    on_host, paths = measure.rank_and_count(model, questions, known, model.config.has_agent)
    monkeypatch.setattr(devices, "is_one_cpu", lambda: False)
    monkeypatch.setattr(device_ranks, "_MOST_PER_DEVICE", 24)
    monkeypatch.setattr(model, "map", None)
    on_devices, theirs = measure.rank_and_count(model, questions, known, model.config.has_agent)
    assert len(np.unique(expected[:, 0])) > 3
    for found in (on_host, on_devices):
        assert_nearly_all_equal(found["rank"], expected[:, 0])
        if model.config.has_paths:
            assert_nearly_all_equal(found["paths_only_rank"], expected[:, 1])
    np.testing.assert_array_equal(on_host["first_has_path"], on_devices["first_has_path"])
    assert theirs == pytest.approx(paths, rel=0.02) and bool(paths) == model.config.has_agent


def test_the_default_model_ranks_as_a_plain_count_does(demo_run):
    model = state_of(demo_run).measuring.model
    questions, known = questions_of(model.task), model.task.all_answers

    def plain_rank(at, evidence):
        is_known = known.mask(*questions.facts[at, :2, None])
        return filtered_ranks(model.scores(evidence)[None], questions.facts[at, 2:], is_known)[0]

    expected = np.array(model.map(plain_rank, *questions.facts[:, :2].T, questions.hidden))
    assert len(np.unique(expected)) > 3
    assert_nearly_all_equal(measure.rank_and_count(model, questions, known)[0]["rank"], expected)


def test_the_host_gets_no_array_over_the_entities_or_the_actions(agent_run, monkeypatch):
    model, fetch, sizes = state_of(agent_run).measuring.model, devices.fetch, []
    questions, config = questions_of(model.task), model.config

    def watched(tree):
        found = fetch(tree)
        sizes.extend(part[0].size for part in found)
        return found

    monkeypatch.setattr(devices, "is_one_cpu", lambda: False)
    monkeypatch.setattr(device_ranks, "_MOST_PER_DEVICE", 24)
    monkeypatch.setattr(devices, "fetch", watched)
    measure.rank_and_count(model, questions, model.task.all_answers, True)
    assert max(sizes) < config.beam < model.task.num_entities


def test_a_block_grows_with_the_devices_but_not_past_the_queries(agent_run, monkeypatch):
    model = state_of(agent_run).measuring.model
    one = device_ranks.block_size(model, 10**6)
    monkeypatch.setattr(devices.jax, "device_count", lambda: 8)
    assert device_ranks.block_size(model, 10**6) == 8 * one > 8 * 32
    assert device_ranks.block_size(model, 20) == 32
