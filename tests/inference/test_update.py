import dataclasses
import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.data.facts import Facts
from kgjax.inference.questions.batch import Options
from kgjax.inference.typos import misspellings
from kgjax.model.action_space import _prune_again
from kgjax.runs import disk
from tests.helpers import snapshot
from tests.inference.graphs import facts_of

RELEASE_1 = Path(__file__).parents[1] / "format_1" / "run"
QUESTIONS = [("Brass_Crane", "repairs"), (None, "speaks", "Beepish"), ("Tin_Owl", "friend_of")]
NEWCOMER = [("Neo", "works_for", "Dusk_Mill"), ("Neo", "lives_in", "Hazelhaven")]


def named(run, *splits):
    data = run.dataset
    facts = np.concatenate([getattr(data, split) for split in splits])
    return list(Facts.named(facts, data.entities, data.relations))


def walked(answers):
    return {fact for answer in answers for path in answer.paths for fact in facts_of(path)}


def save(path, facts):
    path.write_text("".join(f"{','.join(row)}\n" for row in [("head", "relation", "tail"), *facts]))
    return path


@pytest.fixture(scope="module")
def drawn_run(tmp_path_factory, demo_run):
    folder = tmp_path_factory.mktemp("drawn")
    return kgjax.train(named(demo_run, "train"), workdir=folder, model="random_walk")


def test_a_newcomer_is_a_head_an_answer_and_a_step(demo_run):
    run = demo_run.update(add=[*NEWCOMER, ("Trinity", "friend_of", "Neo")])
    data = run.dataset
    assert run.workdir is None and data.types[data.type_of[data.entities.index("Neo")]] == "robot"
    assert "Neo" not in demo_run.dataset.entities
    assert walked(run.predict("Neo", "repairs", top=3)) & set(NEWCOMER)
    made = next(h for h, r, t in named(run, "train") if (r, t) == ("made_by", "Dusk_Mill"))
    assert "Neo" in [answer.entity for answer in run.predict(None, "repairs", made, top=20)]
    assert walked(run.predict("Trinity", "lives_in")) & set(NEWCOMER)


def test_the_same_facts_give_the_same_answers(demo_run):
    train = named(demo_run, "train")
    lost = [fact for fact in train if "Iron_Badger" in fact]
    before, questions = demo_run.predict_many(QUESTIONS), [*QUESTIONS, ("Neo", "speaks")]
    assert demo_run.update(add=NEWCOMER).update(remove=NEWCOMER).predict_many(QUESTIONS) == before
    assert demo_run.update(remove=lost).update(add=lost).predict_many(QUESTIONS) == before
    at_once = demo_run.update(add=NEWCOMER, remove=lost)
    in_turn = demo_run.update(add=NEWCOMER[1:]).update(remove=lost).update(add=NEWCOMER[:1])
    anew = demo_run.update(graph=[*NEWCOMER, *(set(train) - set(lost))])
    answers = at_once.predict_many(questions)
    assert answers == in_turn.predict_many(questions) == anew.predict_many(questions)
    assert answers[:-1] != before


def test_room_to_grow_changes_no_answer(demo_run):
    asked = [state_of(demo_run).answering.reader.read(question) for question in QUESTIONS]
    plain = state_of(demo_run).measuring.predictor
    assert demo_run.predict_many(QUESTIONS) == plain.answer(asked, Options(10, False, False, 3))


def test_a_removed_fact_is_in_no_path(demo_run):
    used = walked(demo_run.predict(*QUESTIONS[0], top=1))
    after = walked(
        demo_run.update(remove=sorted(used)).predict(*QUESTIONS[0], top=50, max_paths=20)
    )
    assert used and after and not used & after


def test_a_further_update_compiles_nothing(demo_run, caplog):
    demo_run.update(add=NEWCOMER).predict("Neo", "speaks")
    crowd = [(f"robot {number}", "speaks", "Beepish") for number in range(300)]
    with jax.log_compiles():
        demo_run.update(add=crowd).predict("robot 7", "lives_in")
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(np.zeros(3))
        assert "Compiling" in caplog.text


def test_pruning_keeps_the_best_trained_edges_and_a_share_of_the_new(demo_run):
    crowd = [(f"robot {number}", "speaks", "Beepish") for number in range(40)]
    run = demo_run.update(add=[*crowd, ("robot 39", "lives_in", "Hazelhaven")])
    model, most = state_of(run).answering.model, run.config.max_actions
    kept = _prune_again(
        run.config, model.task, state_of(run).contents.task, state_of(run).contents.weights
    )
    edges, names = model.task.edges, run.dataset.entities
    assert (np.bincount(edges.source[kept]) == np.minimum(edges.degree, most)).all()
    hub, old = names.index("Beepish"), state_of(demo_run).contents.task.edges
    targets = {names[target] for target in edges.target[kept & (edges.source == hub)]}
    new = {name for name in targets if name.startswith("robot ")}
    assert "robot 39" in new and len(new) == np.ceil(most * 40 / edges.degree[hub])
    earlier = {
        names[target]
        for target in old.target[state_of(demo_run).contents.weights.kept & (old.source == hub)]
    }
    assert set() < targets - new < earlier


def test_a_graph_of_strangers_is_ranked_by_paths_alone(demo_run):
    train, test = (
        [(f"{h}'", r, f"{t}'") for h, r, t in named(demo_run, s)] for s in ("train", "test")
    )
    train = [fact for fact in train if fact[1] != "based_in"]
    run = demo_run.update(graph=kgjax.Dataset.from_triples(train, test[:5], test[5::4]))
    found = run.evaluate().both_directions
    assert found.mrr == found.paths_only.mrr > 0.3 and found.queries == 2 * len(test[5::4])
    assert run.evaluate().note is None and len(run.dataset.dev) == 5
    assert run.predict("Dusk_Mill'", "based_in")


def test_stated_types_outlast_later_updates(demo_run, tmp_path):
    demo_run.update(NEWCOMER, output=tmp_path / "run", types={"Neo": "club"}, labels={"Neo": "N."})
    data = kgjax.load(tmp_path / "run").update(add=[("Neo", "speaks", "Beepish")]).dataset
    assert data.types[data.type_of[data.entities.index("Neo")]] == "club"
    assert data.labels == {"Neo": "N."}
    with pytest.warns(match="never saw the type 'ghost'"):
        demo_run.update(NEWCOMER, types={"Neo": "ghost"})


def test_drawn_facts_are_walked_and_still_measured(drawn_run):
    drawn = named(drawn_run, "dev", "test")
    steps = walked(drawn_run.predict(*drawn[0][:2], top=500, include_known=True))
    assert drawn[0] in steps
    assert drawn_run.predict(*drawn[0])[0].hidden
    saved = json.loads((drawn_run.workdir / "metrics.json").read_text())
    assert drawn_run.evaluate().to_json() == saved["test"]
    again = drawn_run.update(remove=drawn[:9]).update(add=drawn[:9])
    assert again.predict_many(QUESTIONS) == drawn_run.predict_many(QUESTIONS)
    assert len(again.dataset.dev) == len(drawn_run.dataset.dev) - 9


def test_given_facts_are_ranked_like_a_split(demo_run):
    split, given = demo_run.evaluate("test"), demo_run.evaluate(named(demo_run, "test"))
    assert given == dataclasses.replace(split, hidden=0)


def test_facts_of_the_graph_are_hidden_and_counted(drawn_run, tmp_path, command):
    edge = next(fact for fact in named(drawn_run, "train") if fact[1] == "speaks")
    facts = save(tmp_path / "facts.csv", [edge, edge, ("Nobody", "speaks", "Beepish")])
    flags = ("evaluate", f"--workdir={drawn_run.workdir}", f"--facts={facts}")
    found = json.loads(command(*flags, "--json").stdout)
    assert (found["queries"], found["hidden"], found["discarded"]) == (1, 1, 1)
    assert found["mrr"] == 1 / drawn_run.predict(*edge)[0].rank
    assert found["both_directions"]["queries"] == 2 and "learned from 1 " in found["note"]
    assert "hidden from their own query: 1." in command(*flags).stdout
    assert drawn_run.evaluate(str(facts)).to_json() == found


def test_questions_that_training_learned_are_pointed_out(drawn_run):
    train = named(drawn_run, "train")
    swapped = kgjax.Dataset.from_triples(train[9:], train[:4], train[4:9])
    assert "learned from" in drawn_run.update(graph=swapped).evaluate().note


def test_the_command_writes_an_ordinary_run(tmp_path, command, refused):
    source, output = shutil.copytree(RELEASE_1, tmp_path / "old"), tmp_path / "new"
    before = snapshot(source)
    add = save(tmp_path / "add.csv", [*NEWCOMER, ("Brass_Crame", "speaks", "Beepish")])
    remove = save(tmp_path / "remove.csv", [("Tin_Owl", "speaks", "Klingon")])
    flags = ("update", f"--workdir={source}", f"--output={output}", f"--add={add}")
    result = command(*flags, f"--remove={remove}")
    assert result.returncode == 0 and snapshot(source) == before
    assert "'Brass_Crame' like 'Brass_Crane'" in result.stderr
    assert "match nothing: 1 (Tin_Owl -speaks-> Klingon)" in result.stderr
    assert "already exists" in refused(*flags)
    with pytest.warns(match="misspellings"):
        expected = kgjax.load(source).update(add=add).predict("Neo", "speaks")
    shutil.rmtree(source)
    assert kgjax.load(output).predict("Neo", "speaks") == expected
    assert not (output / "metrics.json").exists()
    resumed = command("train", f"--workdir={output}")
    assert resumed.returncode == 2 and "updated run, which cannot resume" in resumed.stderr


@pytest.mark.parametrize("has_splits", [True, False])
def test_the_report_measures_an_updated_run(drawn_run, tmp_path, has_splits):
    changes = {"add": NEWCOMER} if has_splits else {"graph": NEWCOMER}
    run = drawn_run.update(**changes, output=tmp_path / "run")
    page = kgjax.write_report(tmp_path, max_queries=5).read_text()
    assert "triples, updated" in page
    assert (f"<b>{100 * run.evaluate().mrr:.1f}</b>" if has_splits else "dev has no query") in page


def test_a_file_may_have_no_row(drawn_run, tmp_path):
    nothing, one = save(tmp_path / "none.csv", []), save(tmp_path / "one.csv", NEWCOMER[:1])
    added = drawn_run.update(add=one, remove=nothing).update(add=nothing, remove=[])
    assert set(named(added, "train")) == {*named(drawn_run, "train"), NEWCOMER[0]}


def test_a_failed_write_leaves_nothing(drawn_run, tmp_path, monkeypatch):
    def fail(*_):
        assert not (tmp_path / "run").exists()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(disk, "write_json", fail)
    with pytest.raises(kgjax.RunError, match="No space"):
        drawn_run.update(add=NEWCOMER, output=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_mistakes_are_refused(drawn_run, embedding_run, tmp_path):
    everything = named(drawn_run, "train", "dev", "test")
    mistakes = {
        "Did you mean 'works_for'": {"add": [*NEWCOMER, ("Neo", "work_for", "Dusk_Mill")]},
        "both have Neo -": {"add": NEWCOMER, "remove": NEWCOMER[:1]},
        "with no fact": {"remove": everything},
        "--remove=absent.csv is not": {"remove": "absent.csv"},
        "nothing to update": {},
        "leaves untouched": {"add": NEWCOMER, "output": drawn_run.workdir / "inner"},
    }
    for message, keywords in mistakes.items():
        with pytest.raises(kgjax.KgjaxError, match=message):
            drawn_run.update(**{"output": tmp_path / "run"} | keywords)
    with pytest.raises(kgjax.RunError, match="distmult run cannot be updated"):
        embedding_run.update(add=NEWCOMER)
    assert not list(tmp_path.iterdir())


def test_a_policy_with_entity_vectors_takes_no_new_entity(tmp_path, tiny):
    short = {"epochs": 0, "pretrain_epochs": 0, "hops": 2, "ranker": False}
    run = kgjax.train("demo", workdir=tmp_path, **tiny | short, entity_embeddings="trained")
    with pytest.raises(kgjax.RunError, match=r"cannot take new entities .*entity_embeddings"):
        run.update(add=NEWCOMER)
    first = run.dataset.entities[0]
    model = state_of(
        run.update(remove=[f for f in named(run, "train") if first in f])
    ).answering.model
    vectors = state_of(run).contents.weights.policy["entities"]
    np.testing.assert_array_equal(model.search._policy["entities"][:100], vectors[1:101])
    assert model.map(lambda _, found: found.support.sum(), *np.array([[3], [0], [-1]])) == [
        pytest.approx(1, abs=0.2)
    ]


def test_misspellings_differ_by_a_letter_and_not_by_a_number():
    known = ["Oslo", "New York", "user_17", "Bo", "Zürich"]
    new = ["Olso", "new_york", "user_18", "usr_17", "Jo", "zurich", "Bergen"]
    expected = {"Olso": "Oslo", "new_york": "New York", "usr_17": "user_17", "zurich": "Zürich"}
    assert misspellings(new, known) == expected
