"""`Run.suggest` and `Run.audit`."""

import copy
import dataclasses

import numpy as np
import pytest

import kgjax
from kgjax.inference import audit, suggest
from kgjax.inference.confidence import Confidence
from tests.inference.graphs import facts_of
from tests.inference.towns import DEV, SECOND_HOME, TEST, TRAIN, WRONG, triples


class Stages(kgjax.Progress):
    def __init__(self):
        self.steps, self.notes = {}, []

    def advance(self, stage, done, total):
        self.steps.setdefault(stage, []).append((done, total))

    def note(self, text):
        self.notes.append(text)


def test_the_missing_facts_lead_each_once_with_its_reasons(towns_run):
    facts = towns_run.suggest(top=60)
    assert set(triples(facts[:30])) == {*DEV, *TEST}
    assert len(set(triples(facts)) - set(TRAIN)) == 60
    assert [fact.confidence for fact in facts] == sorted(
        (f.confidence for f in facts), reverse=True
    )
    for fact, [answer] in zip(facts, towns_run.predict_many(triples(facts)), strict=True):
        assert (fact.confidence, fact.paths) == (pytest.approx(answer.confidence), answer.paths)


def test_the_first_pass_skips_hopeless_questions_and_loses_nothing(towns_run, monkeypatch):
    whole, stages = towns_run.suggest(top=30), Stages()
    monkeypatch.setattr(suggest, "_QUESTIONS_AT_ONCE", 20)
    monkeypatch.setattr(suggest, "_HEADS_AT_ONCE", 50)
    assert towns_run.suggest(top=30, progress=stages) == whole
    assert len(stages.steps["asking"]) <= 4 and stages.steps["asking"][0][1] > 600
    assert all(steps[-1][0] == steps[-1][1] for steps in stages.steps.values())


def test_suggestions_keep_to_a_relation_and_a_confidence(towns_run):
    assert set(triples(towns_run.suggest(min_confidence=0.5))) == {*DEV, *TEST}
    assert {fact.relation for fact in towns_run.suggest("works for", top=5)} == {"P108"}
    assert towns_run.suggest(min_confidence=1) == []
    for bad in ({"top": 0}, {"min_confidence": 50}, {"max_paths": -1}):
        with pytest.raises(kgjax.SettingsError, match=f"--{next(iter(bad))}"):
            towns_run.suggest(**bad)


@pytest.mark.parametrize("model", ["random_walk", "distmult"])
def test_no_fact_of_a_file_is_suggested_and_all_are_audited(tmp_path, model):
    settings = {"epochs": 1, "embedding_dim": 8} if model == "distmult" else {"hops": 2}
    run, stages = kgjax.train(TRAIN, workdir=tmp_path, model=model, **settings), Stages()
    assert not set(triples(run.suggest(top=500, max_paths=0))) & set(TRAIN)
    assert set(triples(run.audit(top=999, max_paths=0, progress=stages))) == set(TRAIN)
    assert any("random walk" in note for note in stages.notes) == (model == "distmult")


def test_the_mistakes_lead_the_audit_with_what_belongs_in_their_place(towns_run):
    facts = towns_run.audit("P551", top=200)
    assert set(triples(facts[:3])) == {*WRONG, SECOND_HOME}
    assert [fact.verdict for fact in facts[:3]] == ["contradicted"] * 3
    assert {fact.verdict for fact in facts[3:]} == {"supported"}
    for fact, names in zip(facts[:3], triples(facts), strict=False):
        assert triples([fact.instead]) == [WRONG.get(names, ("Q66", "P551", "T6"))]
        assert fact.instead.known == (names == SECOND_HOME) and fact.instead.paths
    for fact, names in zip(facts, triples(facts), strict=True):
        assert fact.known and not any(names in facts_of(path) for path in fact.paths)


def test_a_fact_that_nothing_bears_on_is_not_contradicted(towns_run):
    [fact] = towns_run.audit("owns")
    assert (fact.verdict, fact.confidence, fact.instead) == ("no evidence", 0.5, None)


def test_the_first_pass_of_the_audit_keeps_the_mistakes(towns_run, monkeypatch):
    monkeypatch.setattr(audit, "_LEAST_JUDGED", 1)
    monkeypatch.setattr(audit, "_JUDGED_PER_FACT", 2)
    monkeypatch.setattr(audit, "_HEADS_AT_ONCE", 16)
    assert set(triples(towns_run.audit("P551", top=3))) == {*WRONG, SECOND_HOME}


def test_the_audit_gives_the_embeddings_no_say(demo_run):
    own, facts = demo_run._confidence, demo_run.dataset.train[::100]
    other = copy.copy(own.model)
    other._embeddings = dataclasses.replace(
        other._embeddings, entities=-other._embeddings.entities[::-1]
    )
    assert audit.judge(Confidence(other, own.calibration), facts) == audit.judge(own, facts)


def test_a_fact_is_judged_as_in_a_graph_that_never_had_it(towns_run):
    def table_of(run, hidden):
        model, ids = run._answering_model, run.dataset
        fact = ids.entities.index("Q40"), ids.relations.index("P551"), ids.entities.index("T9")
        query = np.array([[*fact[:2], fact[2] if hidden else -1]])
        return model.map(lambda _, own: audit._unlearned(model, own, hidden).table, *query.T)[0]

    without = towns_run.update(remove=[("Q40", "P551", "T9")])
    np.testing.assert_allclose(table_of(towns_run, True), table_of(without, False), 1e-5)
