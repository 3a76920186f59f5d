"""The ranker within a run."""

import json

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.errors import SettingsError
from kgjax.graph.edges import NO_ENTITY
from tests.helpers import read_log, weights
from tests.inference.graphs import facts_of, named
from tests.inference.ranks import listed_ranks
from tests.training.test_choices import mirrored, pairs


@pytest.mark.slow
def test_the_run_records_its_choices_and_both_directions(demo_run):
    header = json.loads((demo_run.workdir / "run.json").read_text())
    assert header["config"]["ranker"] and "hops" in header["chosen"]["hops"]
    test = json.loads((demo_run.workdir / "metrics.json").read_text())["test"]
    facts = named(demo_run.dataset, demo_run.dataset.test)
    ranks = listed_ranks(demo_run, facts, "head")
    assert test["direction"] == "tail"
    both = (test["mrr"] + np.mean(1 / ranks)) / 2
    assert test["both_directions"]["mrr"] == pytest.approx(both)


def test_no_weight_of_the_ranker_belongs_to_an_entity(demo_run):
    saved = weights(demo_run.workdir)
    sizes = {size for name in saved if name.startswith("ranker/") for size in saved[name].shape}
    assert max(sizes) < len(demo_run.dataset.entities)


def test_an_answer_has_a_path_exactly_if_the_metrics_count_one(demo_run):
    facts = named(demo_run.dataset, demo_run.dataset.test[::6])
    for (head, *_), answers in zip(
        facts, demo_run.predict_many([fact[:2] for fact in facts], paths_only=True), strict=True
    ):
        assert all(answer.paths for answer in answers)
        for path in (path for answer in answers for path in answer.paths if answer.entity != head):
            assert path.steps
            assert len(set(facts_of(path))) == len(path.steps)
            assert path.precision is None or (path.cases > 0 and 0 <= path.precision <= 1)


def test_edges_that_are_taken_away_leave_the_rankers_view(demo_run):
    model, (head, relation, answer) = state_of(demo_run).measuring.model, demo_run.dataset.test[0]
    edges = model.task.edges
    around = np.column_stack([edges.source, edges.relation, edges.target])[edges.source == answer]

    def read(_, evidence):
        return evidence.support[answer], model.scores(evidence, True)[answer]

    query = np.array([[head], [relation], [NO_ENTITY]])
    [before], [after] = model.map(read, *query), model.without(around).map(read, *query)
    assert before[0] > 0 == after[0]
    assert after[1] == -np.inf < before[1]


@pytest.mark.slow
def test_a_random_graph_scores_like_chance_though_each_edge_is_listed_both_ways(tiny, tmp_path):
    run = kgjax.train(mirrored(pairs(1500)), workdir=tmp_path, **tiny)
    assert run.config.hidden_edges == "twins"
    # Chance is 0.03 among 200 entities. A leak shows in training, and on dev or test.
    assert max(run.evaluate(split).both_directions.mrr for split in ("dev", "test")) < 0.07
    last = {line["stage"]: line for line in read_log(tmp_path)}
    # The ranker's loss is no sign of one: some of its examples keep their twin, as real gaps do.
    assert last["agent"]["reward"] < 0.05 and last["ranker"]["validation"]["mrr"] < 0.2


def test_a_model_without_an_agent_refuses_a_ranker():
    with pytest.raises(SettingsError, match="--ranker needs an agent"):
        kgjax.make_config(model="complex", ranker=True)
