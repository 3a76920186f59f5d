import dataclasses
import json

import numpy as np
import pytest

import kgjax
from kgjax.data.named.demo_world import RULES
from kgjax.graph.edges import build_edges
from kgjax.report.explorer import explorer_data
from kgjax.report.faithfulness import other_edges
from tests.helpers import needs_data, read_log
from tests.report.graphs import chain_dataset


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    return kgjax.train(chain_dataset(), workdir=folder, model="random_walk", hops=2)


@pytest.fixture(scope="module")
def analysis(demo_run):
    return kgjax.analyze(demo_run)


def test_rules_and_frequencies_worked_by_hand(chain):
    found = kgjax.analyze(chain)
    [rule] = found.rules["lives"]
    assert rule.hops == (("works", False), ("based", False))
    assert (rule.queries, rule.share, rule.precision) == (4, 1.0, 0.75)
    assert found.relation_frequencies == {("works", False): 3, ("based", False): 3}
    assert found.entities["firm4"] == ("firm", 5)
    assert chain.evaluate().first_has_path == 1


def test_faithfulness_worked_by_hand(chain):
    own = kgjax.analyze(chain).faithfulness
    assert (own.queries, own.skipped, own.edges) == (4, 0, 2)
    assert (own.best_paths.mrr, own.other_edges.mrr) == (0, 1)
    assert own.to_json()["best_paths"]["median_rank"] is None


# The facts of each head. A known answer is filtered, so it leaves no path to remove.
AROUND = {
    "tried": [("tried", "r", "b"), ("tried", "q", "x"), ("tried", "r", "y")],
    "no other edge": [("no other edge", "r", "alone")],
    "no path": [("no path", "s", "known")],
}


@pytest.mark.parametrize("tried", [["tried"], []], ids=["among others", "alone"])
@pytest.mark.parametrize("skipped", [["no other edge"], ["no path"], ["no other edge", "no path"]])
def test_a_query_with_no_path_or_no_other_edges_to_remove_is_skipped(skipped, tried, tmp_path):
    train = [("c", "r", "b"), ("c", "s", "b"), ("e", "r", "f")]
    train += [fact for facts in AROUND.values() for fact in facts]
    test = [(head, "s", "b") for head in tried + skipped]
    data = kgjax.Dataset.from_triples(train, [("e", "s", "f")], test)
    run = kgjax.train(data, workdir=tmp_path, model="random_walk", hops=1)
    found = kgjax.analyze(run)
    explained = {case.head for case in found.cases if any(a.paths for a in case.answers)}
    assert len(found.cases) == len(test) and explained == {*tried, *skipped} - {"no path"}
    if tried:
        assert (found.faithfulness.queries, found.faithfulness.skipped) == (1, len(skipped))
        assert found.to_json()["faithfulness"]["skipped"] == len(skipped)
    else:
        assert found.faithfulness is None


def test_other_edges_are_distinct_facts_near_the_head():
    facts = np.array([(0, 0, 1), (2, 0, 0), (0, 0, 3), (1, 0, 4), (3, 0, 5), (5, 0, 6), (6, 0, 7)])
    edges, near = build_edges(facts, 8, 1), {(2, 0, 0), (0, 0, 3)}
    for seed in range(10):
        generator = np.random.default_rng(seed)
        assert set(other_edges(edges, 0, [0, 0], {(0, 0, 1)}, generator)) == near
        assert other_edges(edges, 0, [0] * 5, {(0, 0, 1)}, generator) == []


def test_the_cases_are_ranked_as_evaluate_ranks(demo_run, analysis):
    result = demo_run.evaluate()
    assert np.mean([1 / case.expected.rank for case in analysis.cases]) == pytest.approx(result.mrr)
    explained = [any(path.steps for path in case.answers[0].paths) for case in analysis.cases]
    assert np.mean(explained) == pytest.approx(result.first_has_path)
    assert (len(analysis.cases), analysis.left_out) == (result.queries, 0)


def test_the_planted_rules_are_the_commonest_and_what_answers_depend_on(analysis):
    # Colleagues share a town, so asking one is as good a rule for `lives_in` as the planted one.
    colleague = (("works_for", False), ("works_for", True), ("lives_in", False))
    for rule in RULES:
        assert analysis.rules[rule.relation][0].hops in (rule.steps, colleague)
        assert analysis.rules[rule.relation][0].precision > 0.8
    own = analysis.faithfulness
    assert own.best_paths.hits[1] < own.other_edges.hits[1] - 0.3


def test_a_case_study_crosses_the_largest_hub(analysis):
    def hub(case):
        steps = case.answers[0].paths[0].steps[:-1]
        return max((analysis.entities[step.entity].degree for step in steps), default=0)

    assert hub(analysis.case_studies[0]) == max(hub(c) for c in analysis.cases if c.is_hit)


def test_evaluate_prints_the_same_analyses(command, refused, demo_run, analysis):
    printed = command("evaluate", f"--workdir={demo_run.workdir}", "--json", "--analyses")
    fields = json.loads(printed.stdout)
    assert fields == demo_run.evaluate().to_json() | {"analyses": analysis.to_json()}
    assert len(analysis.epochs) == len(read_log(demo_run.workdir))
    paths = [
        line["validation"]["unique_paths"] for line in analysis.epochs if line["stage"] == "agent"
    ]
    assert min(paths) > 0
    assert "--json" in refused("evaluate", f"--workdir={demo_run.workdir}", "--analyses")


def test_a_large_split_is_sampled(demo_run, analysis):
    sample = kgjax.analyze(demo_run, max_queries=7)
    assert (len(sample.cases), sample.left_out) == (7, len(analysis.cases) - 7)
    with pytest.raises(kgjax.SettingsError, match="max_queries"):
        kgjax.analyze(demo_run, max_queries=0)


def test_the_explorer_keeps_to_its_size(analysis):
    many = dataclasses.replace(analysis, cases=analysis.cases * 20)
    assert len(explorer_data(many, 10**7)["cases"]) == len(many.cases)
    data = explorer_data(many, 30_000)
    assert 20_000 < len(json.dumps(data, separators=(",", ":"))) <= 30_000


@needs_data("nell995")
def test_the_papers_case_studies_are_tried(tmp_path):
    sizes = {"hops": 2, "train_on_dev": True, "validation_size": 20}
    data = kgjax.load_dataset("nell995")
    data = dataclasses.replace(data, test=data.test[:20])
    run = kgjax.train(data, workdir=tmp_path, model="random_walk", **sizes)
    studies = kgjax.analyze(run, max_queries=2).case_studies[:2]
    assert ["buffalo" in studies[0].head, "new_york" in studies[1].head] == [True, True]
    assert all(case.expected.hidden for case in studies)
