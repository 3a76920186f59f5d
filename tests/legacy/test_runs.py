"""Runs with release 2's ranker on subgraphs, which its flags still select.

The quick tests read the run that release 2 saved. `tests/release_2` resumes and updates it.
"""

import signal

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.graph.edges import NO_ENTITY
from kgjax.legacy.subgraph.stage import Examples, ranker_stage
from kgjax.model.blend import PATHS
from kgjax.model.model import Model
from kgjax.model.weights import Weights
from kgjax.training.request import Request
from tests.helpers import ROOT, assert_same_weights, flags, launch, read_log, weights
from tests.inference.damage import with_nan_in
from tests.inference.graphs import facts_of, named
from tests.inference.ranks import assert_predict_ranks_as_evaluate_does
from tests.model.lowering import products_of, steps_of
from tests.training.test_survival import newest, signal_at

SUBGRAPH = {
    "ranker_kind": "subgraph",
    "ranker_nodes": 32,
    "ranker_edges": 96,
    "ranker_layers": 1,
    "ranker_dim": 8,
}


@pytest.fixture
def saved_run():
    return kgjax.load(ROOT / "tests" / "release_2" / "run")


@pytest.fixture(scope="module")
def subgraph_run(shared_run, tiny):
    return shared_run("subgraph", "demo", **tiny | SUBGRAPH)


def test_a_size_alone_selects_it_and_says_so():
    with pytest.warns(UserWarning, match="--ranker_dim selects the earlier subgraph ranker"):
        config = Request("demo", {"ranker_dim": kgjax.Config.ranker_dim}, None).config()
    assert (config.ranker_kind, config.text) == ("subgraph", "off")


@pytest.mark.filterwarnings("error")
def test_whoever_asks_for_it_by_name_gets_no_warning():
    assert Request("demo", dict(SUBGRAPH), None).config().ranker_kind == "subgraph"


def test_help_lists_its_sizes_apart_as_earlier(command):
    current, earlier = command("train", "--help").stdout.split("Settings of the earlier subgraph")
    for name in SUBGRAPH.keys() - {"ranker_kind"}:
        assert f"  --{name}=" in earlier and f"  --{name}=" not in current


def test_its_reasons_are_facts_within_its_hops(saved_run):
    data = saved_run.dataset
    facts = set(named(data, np.concatenate([data.train, data.dev, data.test])))
    questions = [fact[:2] for fact in named(data, data.test[:4])]
    results = saved_run.predict_many(questions, paths_only=True)
    assert all(answers and all(answer.paths for answer in answers) for answers in results)
    for path in (path for answers in results for answer in answers for path in answer.paths):
        assert len(path.steps) <= saved_run.config.hops and set(facts_of(path)) <= facts


def test_a_nan_in_its_weights_is_an_error_and_never_a_rank(saved_run):
    with pytest.raises(kgjax.NonFiniteError):
        with_nan_in(saved_run, "ranker").evaluate()


def test_it_learns_with_no_weight_for_an_entity(subgraph_run):
    assert subgraph_run.config.ranker_kind == "subgraph"
    assert subgraph_run.evaluate().paths_only.mrr > 0.5
    arrays = weights(subgraph_run.workdir, "ranker").values()
    assert (
        max(size for array in arrays for size in array.shape)
        < len(subgraph_run.dataset.entities) / 10
    )


@pytest.mark.parametrize("paths_only", [False, True])
def test_predict_ranks_as_evaluate_does(subgraph_run, paths_only):
    assert_predict_ranks_as_evaluate_does(subgraph_run, paths_only)


def test_edges_that_are_taken_away_leave_its_view(subgraph_run):
    model, (head, relation, answer) = (
        state_of(subgraph_run).measuring.model,
        subgraph_run.dataset.test[0],
    )
    edges = model.task.edges
    around = np.column_stack([edges.source, edges.relation, edges.target])[edges.source == answer]

    def read(_, evidence):
        return evidence.table[PATHS, answer]

    query = np.array([[head], [relation], [NO_ENTITY]])
    [before], [after] = model.map(read, *query), model.without(around).map(read, *query)
    assert after < before - 1


def test_killed_in_the_rankers_stage_it_ends_as_if_unbroken(subgraph_run, tiny, tmp_path):
    options = [f"--workdir={tmp_path}", *flags(tiny | SUBGRAPH)]
    done = signal_at("SIGKILL", "ranker:step", 7, "train", *options)
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert 0 < newest(tmp_path, "ranker") < newest(subgraph_run.workdir, "ranker")
    kgjax.train("demo", workdir=tmp_path, **tiny | SUBGRAPH)
    for kind in ("model", "ranker"):
        assert_same_weights(tmp_path, subgraph_run.workdir, kind)
    assert read_log(tmp_path) == read_log(subgraph_run.workdir)


@pytest.mark.slow
def test_four_devices_train_it_as_one_does(first_steps, tmp_path):
    settings = first_steps | SUBGRAPH | {"ranker_batch_size": 7, "hops": 2}
    kgjax.train("demo", workdir=tmp_path / "one", **settings)
    options = [f"--workdir={tmp_path / 'four'}", *flags(settings)]
    done = launch("train", *options, env={"JAX_NUM_CPU_DEVICES": "4"})
    assert done.returncode == 0, done.stderr
    # Adam blows up the rounding of a gradient that is zero, so its moments are compared.
    found, expected = (weights(tmp_path / name, "ranker") for name in ("four", "one"))
    moments = [name for name in expected if "/mu/" in name]
    assert max(np.abs(expected[name]).max() for name in moments) > 0.01
    for name in moments:
        np.testing.assert_allclose(found[name], expected[name], atol=5e-4, err_msg=name)


def test_its_step_suits_an_accelerator(subgraph_run, as_accelerator):
    found = state_of(subgraph_run).measuring.model
    agent = Model(found.config, found.task, Weights(policy=found.weights.policy), found.graph)
    examples = Examples(agent)
    examples.cut(kgjax.Progress())
    as_accelerator()
    assert all(products_of(*program) for program in steps_of(ranker_stage(agent, examples)))
