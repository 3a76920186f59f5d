"""Text as a run's owner meets it."""

import dataclasses
import json

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.errors import QueryError, SettingsError
from kgjax.presets.make_config import make_config
from kgjax.progress import Progress
from tests.text.people import TOWNS, people, with_strangers

NEWCOMER = {"p999": "A mason who settled in Corvale."}


class Notes(Progress):
    def __init__(self):
        self.text = ""

    def note(self, text):
        self.text += f"{text}\n"


def listed(answers):
    return [(answer.entity, answer.score) for answer in answers]


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"model": "instant"}, "words"),
        ({"model": "instant", "text": "off"}, "off"),
        ({"preset": "paper"}, "off"),
        ({"ranker": False}, "off"),
        ({"ranker_kind": "subgraph"}, "off"),
        ({"model": "distmult"}, "off"),
    ],
)
def test_which_runs_read_text(settings, text):
    assert make_config(**settings).text == text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "distmult", "text": "words"}, "needs the ranker on the counts"),
        ({"model": "instant", "text": ""}, "must be one of words, off, ENCODER"),
        ({"model": "instant", "text": "word"}, "is no folder, and no encoder's name"),
    ],
)
def test_a_bad_setting_leaves_no_folder(tmp_path, settings, message):
    with pytest.raises(SettingsError, match=message):
        kgjax.train("demo", workdir=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()


def test_descriptions_answer_what_the_graph_cannot(described):
    with_text, without = (
        described.evaluate(),
        kgjax.instant(described.dataset, text="off").evaluate(),
    )
    assert with_text.mrr > 0.95 > 0.6 > without.mrr
    assert (with_text.discarded, without.discarded) == (0, 1)
    assert "ends" not in without.breakdowns
    edgeless = with_text.to_json()["both_directions"]["breakdowns"]["ends"]["edgeless"]
    assert edgeless["queries"] == 2
    assert with_text.breakdowns["ends"]["edgeless"].mrr == 1


def test_the_reason_is_in_words_and_no_idle_path(described):
    [answer] = described.predict("p901", "lives_in", top=1)
    assert (answer.entity, answer.paths) == ("Hexley", [])
    reason = {"reason": "p901's description names Hexley", "kind": "named"}
    assert reason in answer.to_json()["text_reasons"]
    [head] = described.predict(None, "lives_in", "Hexley", candidates=["p901"])
    assert "its description names Hexley" in map(str, head.text_reasons)
    [fact] = described.suggest("lives_in", top=1)
    assert fact.text_reasons and all(path.precision >= 0.05 for path in fact.paths)


def test_paths_only_reads_no_text(described):
    other = described.update(descriptions=people(shuffled=True)[1])
    for paths_only in (True, False):
        found = [
            run.predict("p31", "lives_in", paths_only=paths_only) for run in (described, other)
        ]
        assert (listed(found[0]) == listed(found[1])) == paths_only
        assert any(answer.text_reasons for answer in found[0]) != paths_only


def test_the_test_split_changes_no_weight(described):
    dataset = with_strangers(test_trade="weaver and dyer of Ashford")
    other = kgjax.instant(dataclasses.replace(dataset, test=dataset.test[-1:]))
    for name, weights in state_of(described).contents.weights.ranker.items():
        np.testing.assert_array_equal(state_of(other).contents.weights.ranker[name], weights)


@pytest.mark.parametrize("options", [{}, {"adapt": False}, {"descriptions": None}])
@pytest.mark.slow
def test_a_newcomer_with_only_a_description(options):
    """Also with no steps on the graph, and where training had no description to learn from."""
    facts, texts = people()
    run = kgjax.instant(facts, **{"descriptions": texts} | options)
    with pytest.raises(QueryError):
        run.predict("p999", "lives_in")
    run = run.update(descriptions=NEWCOMER)
    assert run.predict("p999", "lives_in")[0].entity == "Corvale"
    assert "p999" in [answer.entity for answer in run.predict(None, "lives_in", "Corvale", top=5)]


@pytest.mark.slow
def test_chinese():
    towns = dict(
        zip(TOWNS, ["北京", "上海", "广州", "深圳", "成都", "杭州", "武汉", "西安"], strict=True)
    )
    facts, texts = people()
    texts = {name: f"一位住在{towns[text.split()[-1][:-1]]}的工匠" for name, text in texts.items()}
    run = kgjax.instant([(h, r, towns.get(t, t)) for h, r, t in facts], descriptions=texts)
    assert run.evaluate().breakdowns["relation"]["lives_in"].mrr == 1


def test_noise_is_left_out():
    (facts, texts), notes = people(shuffled=True), Notes()
    noisy = kgjax.instant(facts, descriptions=texts, progress=notes)
    assert "Text: left out" in notes.text
    assert noisy.evaluate() == kgjax.instant(facts, text="off").evaluate()


def test_a_saved_run_keeps_its_answers(tmp_path, command):
    dataset, folder, notes = with_strangers(), tmp_path / "run", Notes()
    run = kgjax.train(dataset, model="instant", workdir=folder)
    before = listed(run.predict("p901", "lives_in"))
    assert json.loads((folder / "metrics.json").read_text())["test"] == run.evaluate().to_json()

    labels = {"Hexley": "Zedbury"}
    changed = dataclasses.replace(dataset, labels=labels, descriptions={"p901": "Of Ashford."})
    run = kgjax.train(changed, workdir=folder, progress=notes)
    assert "change none of its answers" in notes.text
    assert listed(answers := run.predict("p901", "lives_in")) == before
    assert answers[0].label == "Zedbury"

    run.update(descriptions=NEWCOMER, output=tmp_path / "new")
    shown = command(
        "predict", f"--workdir={tmp_path / 'new'}", "--head=p999", "--relation=lives_in"
    )
    assert "text: p999's description names Corvale" in shown.stdout
    assert listed(run.update(labels={"Hexley": "Yarrow"}).predict("p901", "lives_in")) != before
