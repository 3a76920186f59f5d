"""Rules of more than three steps count as shorter ones do, at the one depth that a run has."""

import numpy as np
import pytest

import kgjax
from kgjax.api.run import state_of
from kgjax.training.ranker_examples import _without


def chains(length, count=200, known=180):
    """`target` links the ends of each chain, and is stated for the first `known`."""
    for chain in range(count):
        yield from ((f"e{chain}_{at}", f"c{at}", f"e{chain}_{at + 1}") for at in range(length))
        if chain < known:
            yield f"e{chain}_0", "target", f"e{chain}_{length}"


def instant(facts, **options):
    return kgjax.instant(list(facts), adapt=False, **options)


def clique(size):
    return [(f"x{one}", "near", f"x{other}") for one in range(size) for other in range(one)]


@pytest.mark.parametrize("length", [3, 4, 5])
def test_a_sure_rule_gives_a_high_confidence_at_any_length(length):
    [fact] = instant(chains(length)).suggest("target", top=1)
    assert fact.tail == fact.head.replace("_0", f"_{length}")
    assert (fact.paths[0].precision, fact.paths[0].cases) == (1, 180)
    assert fact.confidence > 0.9


def test_unrelated_facts_do_not_take_a_long_rule_away():
    run = instant(chains(4, count=40, known=30))
    denser = run.update(add=clique(120))
    task = state_of(denser).answering.task
    assert task.edges.degree.mean() > 30 and task.counts.depth == run.config.rule_depth == 5
    assert denser.predict("e35_0", "target", top=1)[0].entity == "e35_4"


def test_a_graph_just_past_sparse_keeps_its_long_rules_in_training_and_after():
    run = instant([*chains(4, count=40, known=30), *clique(62)])
    model = state_of(run).answering.model
    assert 12 < model.task.edges.degree.mean() < 16 and 4 < run.config.rule_depth < 5
    fold = _without(model, model.task.facts[np.arange(len(model.task.facts)) % 3 == 0])
    assert fold.task.edges.degree.mean() < 12 and fold.task.counts.depth == run.config.rule_depth
    assert run.predict("e35_0", "target", top=1)[0].entity == "e35_4"


@pytest.mark.parametrize(("hops", "length"), [(1, 2), (2, 2), (2, 3), (3, 4), (6, 6)])
def test_the_instant_model_keeps_to_the_given_hops(hops, length):
    run = instant(chains(length, count=40, known=30), hops=hops)
    answers = run.predict("e35_0", "target", top=50)
    assert all(len(path.steps) <= hops for answer in answers for path in answer.paths)
    is_found = answers[0].entity == f"e35_{length}" and bool(answers[0].paths)
    assert is_found == (length <= hops)
