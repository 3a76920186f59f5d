"""What must, and what must not, change a trained model."""

import dataclasses
import json
import logging
import random

import jax
import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.data.named.demo_world import RULES
from tests.helpers import assert_same_weights, flags, launch, read_log


def named(dataset, facts):
    return [(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in facts]


def write_folder(folder, dataset, **replaced):
    folder.mkdir()
    tables = {name: named(dataset, getattr(dataset, name)) for name in ("train", "dev", "test")}
    tables["types"] = [
        (e, dataset.types[t]) for e, t in zip(dataset.entities, dataset.type_of, strict=True)
    ]
    for name, table in (tables | replaced).items():
        lines = ["\t".join(row) + "\n" for row in table]
        random.Random(0).shuffle(lines)
        (folder / f"{name}.tsv").write_text("".join(lines))
    return folder


def same_settings(run):
    return dataclasses.asdict(run.config)


@pytest.mark.slow
def test_shuffling_the_rows_changes_nothing(demo_run, tmp_path):
    data = write_folder(tmp_path / "data", demo_run.dataset)
    run = kgjax.train(data, workdir=tmp_path / "run", **same_settings(demo_run))
    assert_same_weights(run.workdir, demo_run.workdir)
    assert run.evaluate() == demo_run.evaluate()


def test_replacing_the_test_split_changes_neither_weights_nor_beams(demo_run, tmp_path):
    dataset = demo_run.dataset
    old = named(dataset, dataset.test)
    # Wrong answers to the dev queries would change their filter, if validation used test facts.
    asked = named(dataset, dataset.dev)
    other = [(h, r, t) for (h, r, _), (_, _, t) in zip(asked, old, strict=True)]
    other = [fact for fact in other if fact not in asked] + [("AAA", "aaa_new", "Aardvark")]
    data = write_folder(tmp_path / "data", dataset, test=other)
    run = kgjax.train(data, workdir=tmp_path / "run", **same_settings(demo_run))
    assert run.dataset.fingerprint() != dataset.fingerprint()
    assert_same_weights(run.workdir, demo_run.workdir)
    assert read_log(run.workdir) == read_log(demo_run.workdir)
    for head, relation, _ in old[::20]:
        # A confidence knows the size of the test split, which says how many facts are missing.
        own, expected = (
            [dataclasses.replace(a, confidence=0) for a in model.predict(head, relation, top=50)]
            for model in (run, demo_run)
        )
        assert own == expected


def share_explained_by(rule, run, max_paths):
    """The share of the rule's test facts that have it among their best paths."""
    facts = [fact for fact in named(run.dataset, run.dataset.test) if fact[1] == rule.relation]
    assert len(facts) > 10
    found = [
        {tuple((step.relation, step.inverse) for step in path.steps) for path in answer.paths}
        for [answer] in run.predict_many(facts, paths_only=True, max_paths=max_paths)
    ]
    return np.mean([rule.steps in sequences for sequences in found])


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.relation)
def test_the_first_reason_is_the_planted_rule(demo_run, rule):
    assert share_explained_by(rule, demo_run, max_paths=1) > 0.8


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.relation)
def test_the_agent_finds_the_planted_rule(agent_run, rule):
    # A longer path may be as good, such as to another product of the same maker.
    assert share_explained_by(rule, agent_run, max_paths=3) > 0.8


@pytest.mark.slow
def test_one_seed_gives_one_result_in_two_processes(demo_run, tiny, tmp_path):
    done = launch("train", f"--workdir={tmp_path}", *flags(tiny), env={"PYTHONHASHSEED": "7"})
    assert done.returncode == 0, done.stderr
    assert_same_weights(tmp_path, demo_run.workdir)
    restored = launch("evaluate", f"--workdir={tmp_path}", "--json")
    saved = json.loads((demo_run.workdir / "metrics.json").read_text())
    assert json.loads(restored.stdout) == saved["test"]


@pytest.mark.slow
def test_each_step_compiles_once_though_the_last_batch_is_short(demo_run, tiny, tmp_path, caplog):
    assert len(state_of(demo_run).contents.task.agent_queries) % tiny["batch_size"]
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        run = kgjax.train("demo", workdir=tmp_path, seed=1, **tiny)
    compiled = [line for line in caplog.messages if line.startswith("Compiling")]
    assert sum("jit(train_step)" in line for line in compiled) == 1
    assert sum("jit(pretrain_step)" in line for line in compiled) == 1
    assert read_log(run.workdir) != read_log(demo_run.workdir)


def test_the_best_epoch_is_kept_and_patience_ends_training(tmp_path):
    settings = {"epochs": 200, "pretrain_patience": 2, "min_epoch_steps": 1, "embedding_dim": 16}
    run = kgjax.train("demo", workdir=tmp_path / "long", model="distmult", **settings)
    scores = [line["validation"]["mrr"] for line in read_log(run.workdir)]
    assert np.argmax(scores) == len(scores) - 3 < 197
    settings["epochs"] = len(scores) - 2
    short = kgjax.train("demo", workdir=tmp_path / "short", model="distmult", **settings)
    assert_same_weights(run.workdir, short.workdir)
