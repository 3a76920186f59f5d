"""The default model: the pretrained ranker, fitted to the agent, the embedding and the counts."""

import json
import shutil

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.data.revising import among
from kgjax.training import ranker_fit
from kgjax.training.ranker_examples import choose_facts, gather
from tests.helpers import assert_same_weights, read_log
from tests.inference.graphs import facts_of, named
from tests.text.people import with_strangers


def test_it_fits_one_network_after_the_agent_and_no_blend(demo_run):
    stages = [line["stage"] for line in read_log(demo_run.workdir)]
    assert [*dict.fromkeys(stages)] == ["pretrain", "agent", "ranker"]
    assert (
        state_of(demo_run).contents.weights.blend is None
        and demo_run.config.ranker_kind == "counts"
    )
    saved = json.loads((demo_run.workdir / "metrics.json").read_text())["test"]
    assert demo_run.evaluate().to_json() == saved
    assert saved["both_directions"]["mrr"] > 0.8


def test_its_reasons_are_facts_and_paths_only_offers_nothing_else(demo_run):
    data = demo_run.dataset
    facts, questions = set(named(data, data.train)), [own[:2] for own in named(data, data.test[:8])]
    for answers in demo_run.predict_many(questions, paths_only=True):
        assert answers and all(answer.paths for answer in answers)
        assert {f for own in answers for path in own.paths for f in facts_of(path)} <= facts


def test_a_new_entity_is_asked_about_and_is_an_answer(demo_run):
    jobs = named(demo_run.dataset, demo_run.dataset.train)
    _, _, firm = next(fact for fact in jobs if fact[1] == "works_for")
    town = next(tail for *rest, tail in jobs if rest == [firm, "based_in"])
    run = demo_run.update(add=[("Neo", "works_for", firm)])
    assert run.predict("Neo", "lives_in")[0].entity == town
    assert "Neo" in [answer.entity for answer in run.predict(None, "lives_in", town, top=5)]


def test_a_run_that_stopped_in_its_last_fit_resumes_to_the_same_model(demo_run, tmp_path):
    folder = shutil.copytree(demo_run.workdir, tmp_path / "run")
    (folder / "metrics.json").unlink()
    shutil.rmtree(*folder.glob("checkpoints/model-*"))
    kgjax.train("demo", workdir=folder)
    assert_same_weights(folder, demo_run.workdir)
    assert read_log(folder) == read_log(demo_run.workdir)


def test_a_fit_that_harms_gives_way_to_the_instant_model(demo_run, tmp_path, monkeypatch):
    def harmed(start, *_):
        return start | {"output": -start["output"]}

    monkeypatch.setattr(ranker_fit, "adapt", harmed)
    folder = shutil.copytree(demo_run.workdir, tmp_path / "run")
    (folder / "metrics.json").unlink()
    run = kgjax.train("demo", workdir=folder)
    assert run.evaluate("dev").mrr > 0.8
    trained = state_of(run).measuring.model.columns.by("agent", "embedding")
    assert np.abs(state_of(run).contents.weights.ranker["features"][trained]).max() < 1e-4


def test_a_query_relation_gives_examples_in_several_folds():
    run = kgjax.instant("demo", query_relations="repairs", adapt=False)
    first, second = (
        np.concatenate(choose_facts(state_of(run).contents.task, 999, 9, fold)) for fold in range(2)
    )
    assert len(second) > 10 and not among(first, second).any()
    one, three = (
        gather(state_of(run).measuring.model, 999, 9, kgjax.Progress(), n) for n in (1, 3)
    )
    assert three.training.size > one.training.size + 2 * len(second)


@pytest.mark.slow
def test_it_reads_text(tiny, tmp_path):
    run = kgjax.train(with_strangers(), workdir=tmp_path, **tiny)
    [answer] = kgjax.load(tmp_path).predict("p901", "lives_in", top=1)
    assert answer.entity == "Hexley" and answer.text_reasons and not answer.paths
    assert run.evaluate().mrr > 0.9 and run.evaluate().discarded == 0


@pytest.mark.slow
def test_a_sweep_and_its_report(demo_sweep, tmp_path):
    assert demo_sweep.best.metrics["test"]["mrr"].mean > 0.8
    page = kgjax.write_report(demo_sweep.workdir, tmp_path / "report.html", max_queries=60)
    assert "Tin_" in page.read_text()
