"""The instant model, as its users meet it."""

import dataclasses
import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.data.revising import among
from kgjax.ranker import pretrained
from kgjax.training import adaptation
from kgjax.training.ranker_examples import choose_facts
from tests.helpers import needs_data
from tests.inference.graphs import named
from tests.inference.ranks import listed_ranks

# Five people work for two firms, and live where their firm is. Eve's home is missing.
DOZEN = [(name, "works_for", firm) for name, firm in zip("ABCDE", "xxyyy", strict=True)]
DOZEN += [("x", "based_in", "Oslo"), ("y", "based_in", "Bern"), ("A", "knows", "C")]
DOZEN += [(name, "lives_in", "Oslo" if name in "AB" else "Bern") for name in "ABCD"]


@pytest.fixture(scope="module")
def run():
    return kgjax.instant("demo")


@pytest.fixture(scope="module")
def shipped():
    return kgjax.instant("demo", adapt=False)


def write(path, facts):
    path.write_text("".join("\t".join(fact) + "\n" for fact in facts))
    return f"--dataset={path}"


def test_it_answers_with_real_paths_and_no_training(shipped):
    assert shipped.workdir is None and shipped.evaluate().both_directions.mrr > 0.8
    data = shipped.dataset
    facts = {(data.entities[h], data.relations[r], data.entities[t]) for h, r, t in data.train}
    answers = shipped.predict("Tin_Owl", "speaks", top=5)
    assert answers[0].paths[0].precision > 0.9
    for answer in answers:
        for path in answer.paths:
            ends = [path.start, *(step.entity for step in path.steps)]
            assert ends[-1] == answer.entity and len(set(ends)) == len(ends)
            for step, pair in zip(path.steps, itertools.pairwise(ends), strict=True):
                head, tail = pair[::-1] if step.inverse else pair
                assert (head, step.relation, tail) in facts


def test_predict_ranks_as_evaluate_does(run):
    facts = named(run.dataset, run.dataset.test[::5])
    tails, heads = (listed_ranks(run, facts, end) for end in ("tail", "head"))
    assert (tails == 1).sum() > 12 and len({*tails, *heads}) > 2
    for fact, tail_rank, head_rank in zip(facts, tails, heads, strict=True):
        alone = run.evaluate(facts=[fact])
        assert alone.mrr == 1 / tail_rank
        assert alone.both_directions.mrr == (1 / tail_rank + 1 / head_rank) / 2


def test_an_explained_fact_has_its_place_in_the_list(run):
    for head, relation, _ in named(run.dataset, run.dataset.test[::30]):
        for listed in run.predict(head, relation, top=3):
            [explained] = run.predict(head, relation, listed.entity)
            assert (explained.rank, explained.score) == (listed.rank, pytest.approx(listed.score))


def test_named_candidates_are_all_judged(shipped):
    towns = [name for name in shipped.dataset.entities if name.endswith("haven")]
    answers = shipped.predict("Tin_Owl", "speaks", candidates=[*towns, "Buzzish"], top=99)
    assert answers[0].entity == "Buzzish" and len(answers) == len(towns) + 1
    assert all(np.isfinite(answer.score) for answer in answers)


def test_what_it_adapted_on_is_no_test_of_it(run, shipped):
    assert "only the test figures" in run.evaluate("dev").note
    assert run.evaluate().note is None and shipped.evaluate("dev").note is None
    asked = np.concatenate(choose_facts(state_of(run).contents.task, 750, 48))
    assert len(asked) > 200 and not among(asked, run.dataset.test).any()
    other = kgjax.instant(dataclasses.replace(run.dataset, test=run.dataset.test[:1]))
    for name, array in state_of(run).contents.weights.ranker.items():
        np.testing.assert_array_equal(array, state_of(other).contents.weights.ranker[name])
    assert not np.array_equal(
        state_of(run).contents.weights.ranker["output"],
        state_of(shipped).contents.weights.ranker["output"],
    )


def test_it_keeps_the_shipped_weights_where_adapting_harms(monkeypatch, shipped):
    monkeypatch.setattr(adaptation, "adapt", lambda own, *_: own | {"output": -own["output"]})
    for name, array in state_of(kgjax.instant("demo")).contents.weights.ranker.items():
        np.testing.assert_array_equal(array, state_of(shipped).contents.weights.ranker[name])


def test_a_saved_run_holds_its_own_weights(run, command, tmp_path, monkeypatch):
    assert not command("train", "--model=instant", f"--workdir={tmp_path}/run").returncode
    monkeypatch.setattr(adaptation, "shipped_weights", None)
    saved = kgjax.load(tmp_path / "run")
    assert saved.predict("Tin_Owl", "speaks") == run.predict("Tin_Owl", "speaks")
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert metrics["test"]["mrr"] == run.evaluate().mrr
    assert not command("report", f"--workdir={tmp_path}/run").returncode
    script = "import sys, kgjax; kgjax.load(sys.argv[1]); assert 'tensorstore' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, tmp_path / "run"], check=True)
    (tmp_path / "run/checkpoints/model-0/arrays.npz").write_bytes(b"PK")
    with pytest.raises(kgjax.RunError, match=r"arrays\.npz is cut short"):
        kgjax.load(tmp_path / "run")


def test_an_update_takes_new_relations_and_entities(shipped, tmp_path):
    robots = [name for name in shipped.dataset.entities if name.startswith(("Tin_", "Zinc_"))]
    pairs = list(zip(robots[::2], robots[1::2], strict=False))
    added = [(a, "mentors", b) for a, b in pairs] + [(b, "learns_from", a) for a, b in pairs]
    shipped.update(add=[*added, ("Newcomer", "mentors", "Tin_Owl")], output=tmp_path / "new")
    updated = kgjax.load(tmp_path / "new")
    assert updated.predict("Tin_Owl", "learns_from")[0].entity == "Newcomer"
    assert updated.evaluate().mrr == pytest.approx(shipped.evaluate().mrr, abs=0.05)


def test_a_dozen_facts_get_an_answer():
    [answer] = kgjax.instant(DOZEN).predict("E", "lives_in", top=1)
    assert str(answer.paths[0]) == "E -works_for-> y -based_in-> Bern"


@pytest.mark.parametrize("count", [1, 30])
def test_a_graph_that_cannot_be_split_is_not_refused(command, refused, tmp_path, count):
    graph = write(tmp_path / "pairs.tsv", [(f"a{n}", "likes", f"b{n}") for n in range(count)])
    for line in (["suggest"], ["audit"], ["evaluate"], ["predict", "--head=a0", "--tail=b0"]):
        assert command(*line, graph).returncode == 0
    for flags in (["--model=instant"], []):  # The second resumes the first.
        assert command("train", graph, f"--workdir={tmp_path}/run", *flags).returncode == 0
    assert "--model=instant" in refused("train", graph, f"--workdir={tmp_path}/other")


def test_a_random_graph_scores_like_chance():
    facts = np.random.default_rng(0).integers(0, [300, 4, 300], (4000, 3))
    chance = np.mean(1 / np.arange(1, 301))
    assert kgjax.instant(facts.astype(str)).evaluate().both_directions.mrr < 2 * chance


def test_the_commands_take_a_graph_or_a_folder(command, refused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = write(tmp_path / "dozen.tsv", DOZEN)
    result = command("predict", graph, "--noadapt", "--head=E", "--relation=lives_in", "--json")
    assert json.loads(result.stdout)["answers"][0]["entity"] == "Bern"
    assert [path.name for path in tmp_path.iterdir()] == ["dozen.tsv"]
    assert "not both" in refused("suggest", graph, "--workdir=run")
    assert "--dataset" in refused("audit")
    assert "--adapt goes with --dataset" in refused("evaluate", "--workdir=run", "--noadapt")
    with pytest.raises(kgjax.SettingsError, match="has to be trained"):
        kgjax.instant(DOZEN, model="hrrl")


def test_a_query_relation_is_the_only_one_split_and_asked(run, refused, tmp_path):
    data = run.dataset
    facts = [(data.entities[h], data.relations[r], data.entities[t]) for h, r, t in data.train]
    drawn = kgjax.load_dataset(facts, query_relations=["speaks"])
    assert {drawn.relations[r] for r in [*drawn.dev[:, 1], *drawn.test[:, 1]]} == {"speaks"}
    assert len(drawn.train) + len(drawn.dev) + len(drawn.test) == len(facts)
    given = kgjax.instant("demo", query_relations="speaks").evaluate()
    assert given.queries == (data.test[:, 1] == data.relations.index("speaks")).sum()
    message = refused("train", "--query_relation=speaks", "--query_relation=speeks")
    assert "speeks is no relation" in message and "'speaks'" in message


def test_the_shipped_weights_are_small():
    assert sum(array.nbytes for array in pretrained.shipped_weights().values()) < 2**20


@pytest.mark.slow
def test_it_imports_no_jax(tmp_path):
    script = "import sys, kgjax.cli.main as cli; sys.exit(cli.main() or 'jax' in sys.modules)"
    line = [sys.executable, "-c", script, "suggest", write(tmp_path / "dozen.tsv", DOZEN)]
    assert subprocess.run(line, check=False, capture_output=True).returncode == 0


@needs_data("umls")
def test_it_ranks_a_real_graph_that_it_never_saw():
    assert kgjax.instant("umls", adapt=False).evaluate("dev").both_directions.mrr > 0.93
