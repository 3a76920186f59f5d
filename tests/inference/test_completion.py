"""`Run.suggest` and `Run.audit`."""

import pytest

import kgjax
from kgjax.curation import audit, suggest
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
        assert fact.confidence == pytest.approx(answer.confidence)
        assert fact.paths == [path for path in answer.paths if path.precision]


def test_the_first_pass_skips_hopeless_questions_and_loses_nothing(towns_run, monkeypatch):
    whole, stages = towns_run.suggest(top=30), Stages()
    monkeypatch.setattr(suggest, "_QUESTIONS_AT_ONCE", 20)
    assert towns_run.suggest(top=30, progress=stages) == whole
    assert stages.steps["asking"][-2][0] < stages.steps["asking"][0][1] / 2
    assert all(steps[-1][0] == steps[-1][1] for steps in stages.steps.values())


def test_suggestions_keep_to_a_relation_and_a_confidence(towns_run):
    assert set(triples(towns_run.suggest(min_confidence=0.5))) == {*DEV, *TEST}
    assert {fact.relation for fact in towns_run.suggest("works for", top=5)} == {"P108"}
    assert towns_run.suggest(min_confidence=1) == []
    for bad in ({"top": 0}, {"min_confidence": 50}, {"max_paths": -1}):
        with pytest.raises(kgjax.SettingsError, match=f"--{next(iter(bad))}"):
            towns_run.suggest(**bad)


@pytest.mark.parametrize("model", ["instant", "random_walk", "distmult"])
def test_no_fact_of_a_file_is_suggested_and_all_are_audited(tmp_path, model):
    settings = {"distmult": {"epochs": 1, "embedding_dim": 8}, "random_walk": {"hops": 2}}
    run = kgjax.train(TRAIN, workdir=tmp_path, model=model, **settings.get(model, {}))
    stages = Stages()
    assert not set(triples(run.suggest(top=500, max_paths=0))) & set(TRAIN)
    assert set(triples(run.audit(top=999, max_paths=0, progress=stages))) == set(TRAIN)
    assert any("random walk" in note for note in stages.notes) == (model == "distmult")


def test_the_mistakes_lead_the_audit_with_what_belongs_in_their_place(towns_run):
    facts = towns_run.audit("P551", top=200)
    assert set(triples(facts[:3])) == {*WRONG, SECOND_HOME}
    assert [fact.verdict for fact in facts[:3]] == ["contradicted"] * 3
    assert facts[3].head == SECOND_HOME[0] and facts[3].verdict != "contradicted"
    assert {fact.verdict for fact in facts[4:]} == {"supported"}
    for fact, names in zip(facts[:3], triples(facts), strict=False):
        assert triples([fact.instead]) == [WRONG.get(names, ("Q66", "P551", "T6"))]
        assert fact.instead.known == (names == SECOND_HOME) and fact.instead.paths
    for fact, names in zip(facts, triples(facts), strict=True):
        assert fact.known and not any(names in facts_of(path) for path in fact.paths)


def test_a_fact_that_nothing_bears_on_is_not_contradicted(towns_run):
    [fact] = towns_run.audit("owns", top=5)
    assert (fact.verdict, fact.instead, fact.against) == ("no evidence", None, [])


def test_an_audit_in_small_parts_is_the_same(towns_run, monkeypatch):
    whole = towns_run.audit(top=5)
    monkeypatch.setattr(audit, "_FACTS_PER_TASK", 7)
    monkeypatch.setattr(audit, "_TASKS_AT_ONCE", 2)
    assert towns_run.audit(top=5) == whole


def test_the_audit_gives_what_memorized_the_facts_no_say(demo_run):
    runs = demo_run, kgjax.instant("demo", adapt=False)
    own, untrained = (run.audit("lives_in", top=9, max_paths=0) for run in runs)
    assert triples(own) == triples(untrained)
    assert [fact.confidence for fact in own] == [fact.confidence for fact in untrained]


@pytest.mark.parametrize("name", ["towns_run", "towns_walk"])
def test_a_fact_is_scored_as_in_a_graph_that_never_had_it(request, name):
    run, fact = request.getfixturevalue(name), ("Q70", "P551", "T10")
    [hidden], [absent] = run.predict(*fact), run.update(remove=[fact]).predict(*fact)
    assert hidden.hidden and not absent.hidden
    assert (hidden.score, hidden.rank) == (pytest.approx(absent.score, abs=1e-4), absent.rank)
