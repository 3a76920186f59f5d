"""The counts against their definitions, on a random graph."""

import numpy as np
import pytest

from kgjax.evaluation.priors import Priors
from kgjax.graph.edges import build_edges, with_inverses
from kgjax.graph.view import Groups, View
from kgjax.inference import outlook as module
from kgjax.inference.outlook import Outlook

E, R = 30, 3
FACTS = np.unique(np.random.default_rng(0).integers(0, [E, R, E], (260, 3)), axis=0)
TYPE_OF = np.arange(E) % 2
GROUPS = Groups(build_edges(FACTS, E, R))


def answers_of(facts):
    found = {(entity, relation): set() for entity in range(E) for relation in range(2 * R)}
    for head, relation, tail in with_inverses(facts, R).tolist():
        found[head, relation].add(tail)
    return found


@pytest.mark.parametrize("hidden", [0, 40])
def test_links_are_where_the_rules_lead(hidden):
    outlook, seen = Outlook(GROUPS, TYPE_OF), answers_of(FACTS[hidden:])
    expected = {}
    assert len(outlook._rules(0)) > 1
    for precision, sequence in sorted(outlook._rules(0)):
        walks = [[head] for head in range(E)]
        for step in sequence:
            walks = [[*own, to] for own in walks for to in seen[own[-1], step] - set(own)]
        expected |= {(own[0], own[-1]): (precision, own[-1] in seen[own[0], 0]) for own in walks}
    links = outlook.links(View(GROUPS, FACTS[:hidden]), np.arange(E), 0)
    assert {(row, tail): (p, known) for row, tail, p, known in zip(*links, strict=True)} == expected


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_rate_counts_the_other_entities(is_hidden):
    fact = FACTS[FACTS[:, 1] == 1][:1]
    head, whole = fact[0, 0], answers_of(FACTS)
    count, band = len(whole[head, 1]) - is_hidden, module._band

    def tally(entities):
        fans = np.array([len(whole[entity, 1]) for entity in entities if entity != head])
        return fans[band(fans - 1) == band(count)].sum(), (band(fans) == band(count)).sum()

    facts, entities = tally(range(E))
    overall = (facts + 0.1) / (entities + 1)
    facts, entities = tally(np.flatnonzero(TYPE_OF[head] == TYPE_OF))
    view = View(GROUPS, fact[: int(is_hidden)])
    [counts], _ = Outlook(GROUPS, TYPE_OF).describe(view, fact[:, 0], 1)
    named = dict(zip(module.COUNTS, counts, strict=True))
    assert np.exp(named["type_rate"]) == pytest.approx(
        (facts + 0.2 * overall) / (entities + 2), 0.01
    )
    assert named["answers"] == np.log1p(count)


def test_priors_without_a_fact_are_those_of_the_graph_without_it():
    priors = Priors(build_edges(FACTS, E, R), TYPE_OF)
    for row in (0, 100, np.flatnonzero(FACTS[:, 0] == FACTS[:, 2])[0]):
        others = Priors(build_edges(np.delete(FACTS, row, 0), E, R), TYPE_OF)
        np.testing.assert_allclose(
            priors.without(*FACTS[row]).rows, others.of(FACTS[row, 1]).rows, 1e-6
        )
