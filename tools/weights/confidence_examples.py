"""Labelled facts for the confidence's networks, from generated graphs and from named ones.

Facts are hidden from a graph, and the ones that it might then lack are labelled by the whole. Then
mistakes are mixed into it, and told from its own facts. Only training splits are read, and
`codex_s`, `umls` and `amazon_beauty` not at all.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kgjax.counts.counter import Counts
from kgjax.counts.facts import FactCounts
from kgjax.curation.confidence import features
from kgjax.curation.confidence.beliefs import shipped_ranking
from kgjax.curation.confidence.columns import Features
from kgjax.curation.question_priority import promise_of
from kgjax.data import load_dataset
from kgjax.data.revising import among, in_order
from kgjax.data.twins import find_twins, twin_groups
from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups, View
from tools.weights.generated import loose_graph, tidy_graph

# A named graph lacks facts of its own, which are labelled false here. They are taken to be as many
# as those that were hidden, which halves the odds of every label.
_UNLABELLED = np.log(2)
_BEST, _OTHERS = 6, 4
_MISTAKEN, _TRUE_PER_FALSE, _LEAST_CORE = 0.025, 8, 5000
# This share of the mistakes are among a ranker's best answers, and at most so many in a relation.
_PLAUSIBLE, _MOST_SPOILED = 0.6, 50
# This share of the examples has an end described as if it had no edge.
_BARE = 0.04
_MOSTLY_UNKNOWN = 0.65


class Labelled(NamedTuple):
    """N facts' features, [N] labels, and [N] what the drawing of each adds to its log odds."""

    features: Features
    is_true: np.ndarray
    offsets: np.ndarray

    @classmethod
    def joined(cls, parts: list["Labelled"]) -> "Labelled":
        names = parts[0].features.names
        rows = [(part.features.select(names), part.is_true, part.offsets) for part in parts]
        values, *rest = (np.concatenate(each, dtype=np.float32) for each in zip(*rows, strict=True))
        return cls(Features(names, values), *rest)


class Draw(NamedTuple):
    """A graph, by a generator's name or a dataset's. How many relations and questions to ask."""

    source: str
    seed: int
    relations: int
    questions: int

    @property
    def is_named(self) -> bool:
        return self.source not in _GENERATORS


_GENERATORS = {"tidy": tidy_graph, "thinned": tidy_graph, "generated": loose_graph}
_MIX = {
    "tidy": (520, 5, 60),
    "thinned": (160, 1, 40),
    "generated": (130, 3, 45),
    "fb15k237": (26, 10, 400),
    "wn18rr": (5, 8, 600),
    "nell995": (8, 10, 350),
    "amazon_cellphones": (4, 5, 500),
    "kinship": (2, 3, 120),
}


def draws() -> Iterator[Draw]:
    """The mix of graphs."""
    for source, (count, relations, questions) in _MIX.items():
        yield from (Draw(source, at, relations, questions) for at in range(count))


@functools.cache
def _named(name: str) -> np.ndarray:
    return load_dataset(name).train


def _whole(draw: Draw, rng: np.random.Generator) -> np.ndarray:
    """Of a named graph, a part: some of the relations around one, and maybe their dense core."""
    if not draw.is_named:
        return _GENERATORS[draw.source](1000 + draw.seed)
    facts = _named(draw.source)
    if facts[:, 1].max() > 100:
        ends = facts[facts[:, 1] == rng.choice(facts[:, 1]), ::2]
        near = np.bincount(facts[:, 1], np.isin(facts[:, ::2], ends).any(1)) + 3
        kept = rng.choice(len(near), rng.integers(10, 70), replace=False, p=near / near.sum())
        facts = facts[np.isin(facts[:, 1], kept)]
    least = rng.choice([0, 0, 4, 8, 16])
    for _ in range(4):
        core = facts[(np.bincount(facts[:, ::2].ravel())[facts[:, ::2]] >= least).all(1)]
        facts = core if len(core) >= _LEAST_CORE else facts
    facts = np.insert(_dense(facts[:, ::2]), 1, _dense(facts[:, 1]), axis=1)
    if rng.random() < 0.6:
        # Benchmarks drop inverses, and halves of symmetric facts, that an owner's graph would have.
        sizes, is_loop = np.bincount(facts[:, 1]), facts[:, 0] == facts[:, 2]
        is_mutual = np.bincount(facts[:, 1], among(facts[:, ::-1], facts) & ~is_loop) > sizes / 5
        facts = in_order(np.concatenate([facts, facts[is_mutual[facts[:, 1]], ::-1]]))
        facts = _mirrored(facts, np.unique(rng.choice(facts[:, 1], rng.integers(3))), len(sizes))
    return facts


def _dense(ids: np.ndarray) -> np.ndarray:
    return np.unique(ids, return_inverse=True)[1].reshape(ids.shape)


def _shown(whole: np.ndarray, is_named: bool, rng: np.random.Generator) -> np.ndarray:
    """[N] marks what is left: all, all but a few, or a share that may differ by relation."""
    count = int(whole[:, 1].max()) + 1
    rates = [0.05, 0.1, 0.1, 0.2, 0.4] if is_named else [0, 0, 0, 0.005, 0.02, 0.1, 0.1, 0.25, 0.4]
    rate = np.full(count, rng.choice(rates))
    if rate[0] > 0.01 and rng.random() < 0.15:
        rate[rng.integers(count)] = rng.uniform(0.5, 0.85)
    draws_of_facts = rng.random(len(whole))
    if rng.random() < 0.15:  # A fact and its inverse may be entered, or forgotten, as one.
        draws_of_facts = draws_of_facts[twin_groups(whole, find_twins(whole, count), count)]
    return draws_of_facts >= rate[whole[:, 1]]


def _mirrored(facts: np.ndarray, relations: np.ndarray, first: int) -> np.ndarray:
    """With an inverse for each of some sorted `relations`, numbered from `first`."""
    copies = facts[np.isin(facts[:, 1], relations), ::-1]
    copies[:, 1] = first + relations.searchsorted(copies[:, 1])
    return np.concatenate([facts, copies])


def _counted(facts: np.ndarray, whole: np.ndarray) -> Counts:
    shape = int(whole[:, ::2].max()) + 1, int(whole[:, 1].max()) + 1
    return Counts(Groups(build_edges(in_order(facts), *shape)))


def _missing(
    counts: Counts, whole: np.ndarray, relations: list[int], count: int, rng: np.random.Generator
) -> Iterator[Labelled]:
    """Asks `count` questions of each relation: the most promising, and others at random."""
    judge = FactCounts(counts)
    view, graph = View(counts.groups), features.completeness_features(judge.survey())
    for relation in relations:
        heads = judge.possible_heads(relation)
        promise = promise_of(judge, relation, heads)
        keen = heads[np.argsort(-promise * rng.uniform(0.6, 1, len(heads)))[: count // 2]]
        drawn = heads[np.argsort(rng.exponential(size=len(heads)) / (promise + 0.02))[: count // 2]]
        anyone = rng.integers(counts.groups.num_entities, size=1 + count // 12)
        true, pairs, beliefs, offsets = whole[whole[:, 1] == relation], [], [], []
        for head in np.unique(np.concatenate([keen, drawn, anyone])).tolist():
            ranking = shipped_ranking(counts, view, head, relation)
            scores = ranking.scores()
            order = np.argsort(-scores)
            # Beyond the best answers, all true ones are kept and a sample of the false.
            rate = np.minimum(1, _OTHERS / np.arange(1, len(order) + 1) / 3 + 0.005)
            rate[:_BEST] = 1
            is_true = np.isin(ranking.candidates[order], true[true[:, 0] == head, 2])
            kept = is_true | (rng.random(len(order)) < rate)
            pairs += [[head, tail] for tail in ranking.candidates[order[kept]].tolist()]
            beliefs.append(features.belief_features(scores[order[kept]], scores))
            offsets.append(-np.log(rate[kept]))
        if pairs:
            described = judge.of_pairs(view, relation, np.array(pairs))
            is_bare = rng.random((len(pairs), 2)) < _BARE / 2
            counted = features.fact_features(judge.of_relation(relation), described, is_bare)
            inputs = features.missing_features(counted, np.concatenate(beliefs), graph)
            labels = among(np.insert(described.ends, 1, relation, axis=1), true)
            yield Labelled(inputs, labels, np.concatenate(offsets))


def _mistakes(facts: np.ndarray, sources: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One for each of some facts: with a wrong end, the wrong way round, or a wrong relation."""
    wrong, rows = sources.copy(), np.arange(len(sources))
    end = rng.choice([0, 2], len(wrong))
    kind = rng.choice(5, len(wrong), p=[0.45, 0.3, 0.15, 0.05, 0.05])
    for relation in np.unique(sources[:, 1]):
        alike = facts[facts[:, 1] == relation]
        for side in (0, 2):
            # As often as each entity has that place, or each of those that have it alike.
            for at, pool in enumerate((alike[:, side], np.unique(alike[:, side]))):
                chosen = (sources[:, 1] == relation) & (end == side) & (kind == at)
                wrong[chosen, side] = rng.choice(pool, chosen.sum())
    wrong[rows[kind == 2], end[kind == 2]] = rng.choice(facts[:, ::2].ravel(), (kind == 2).sum())
    wrong[kind == 3] = wrong[kind == 3, ::-1]
    wrong[kind == 4, ::2] = facts[rng.integers(len(facts), size=(kind == 4).sum()), ::2]
    return wrong


def _plausible(counts: Counts, fact: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The fact with one of the ranker's best new answers for an end, as a model would err."""
    end, wrong = rng.choice([0, 2], p=[0.25, 0.75]), fact.copy()
    way = fact[1] + (end == 0) * counts.groups.num_relations
    ranking = shipped_ranking(counts, View(counts.groups), int(fact[2 - end]), int(way))
    if len(best := ranking.candidates[np.argsort(-ranking.scores())[:10]]):
        wrong[end] = rng.choice(best)
    return wrong


def _present(
    counts: Counts,
    facts: np.ndarray,
    whole: np.ndarray,
    relations: list[int],
    rng: np.random.Generator,
) -> Iterator[Labelled]:
    """Mixes mistakes into the graph. Some take the place of the fact that they spoil."""
    sizes, count = np.bincount(facts[:, 1]), int(whole[:, 1].max()) + 1
    rates = _MISTAKEN * rng.choice([0.3, 1, 1, 3], len(sizes))
    rates = np.minimum(rates, _MOST_SPOILED / (sizes + 1))
    is_spoiled = rng.random(len(facts)) < rates[facts[:, 1]]
    wrong = _mistakes(facts, sources := facts[is_spoiled], rng)
    is_plausible = np.isin(sources[:, 1], relations) & (rng.random(len(wrong)) < _PLAUSIBLE)
    for row in np.flatnonzero(is_plausible):
        wrong[row] = _plausible(counts, sources[row], rng)
    wrong = wrong[~among(wrong, whole)]
    if rng.random() < 0.25:  # Whatever keeps a graph's inverses in step copies its mistakes too.
        for one, other in find_twins(facts, count).tolist():
            copies = wrong[wrong[:, 1] == one][:, :: 1 if other < count else -1]
            copies[:, 1] = other % count
            wrong = np.concatenate([wrong, copies[~among(copies, whole)]])
    kept = facts[~is_spoiled | (rng.random(len(facts)) < 0.65)]
    judge = FactCounts(_counted(np.concatenate([kept, wrong]), whole))
    for relation in relations:
        ends = judge.pairs_of(relation)
        is_true = ~among(np.insert(ends, 1, relation, axis=1), wrong)
        chosen = ~is_true | (rng.random(len(ends)) < _TRUE_PER_FALSE * rates[relation])
        if chosen.any():
            described = judge.of_pairs(View(judge.groups), relation, ends[chosen])
            inputs = features.fact_features(judge.of_relation(relation), described)
            yield Labelled(inputs, is_true[chosen], np.full(chosen.sum(), np.log(_TRUE_PER_FALSE)))


def _thinned(
    facts: np.ndarray, whole: np.ndarray, count: int, rng: np.random.Generator
) -> list[Labelled]:
    """Of a relation that few entities have: it is mostly unknown, or else it is truly rare."""
    relation = int(whole[:, 1].max())  # The last is the likeliest to follow a rule.
    is_thinned = facts[:, 1] == relation
    kept = ~is_thinned | (rng.random(len(facts)) < rng.uniform(0.1, 0.5))
    if not kept[is_thinned].any():
        return []
    true = whole if rng.random() < _MOSTLY_UNKNOWN else facts[kept]
    return list(_missing(_counted(facts[kept], whole), true, [relation], count, rng))


def examples_of(draw: Draw) -> tuple[list[Labelled], list[Labelled]]:
    """Those of the facts that a graph lacks, and those of the facts that it has."""
    rng = np.random.default_rng([draw.seed, len(draw.source)])
    whole, is_named = _whole(draw, rng), draw.is_named
    facts = whole[_shown(whole, is_named, rng)]
    if draw.source == "thinned":
        return _thinned(facts, whole, draw.questions, rng), []
    sizes = np.bincount(facts[:, 1])
    order = np.argsort(rng.exponential(size=len(sizes)) / np.sqrt(sizes + 1e-9))
    relations = [relation for relation in order[: draw.relations].tolist() if sizes[relation]]
    if not relations:
        return [], []
    if is_named and rng.random() < 0.15:  # These inverses say nothing of completeness.
        doubled, first = np.sort(order[: 2 * draw.relations : 3]), int(whole[:, 1].max()) + 1
        facts, whole = _mirrored(facts, doubled, first), _mirrored(whole, doubled, first)
    counts = _counted(facts, whole)
    missing = _missing(counts, whole, relations, draw.questions // len(relations), rng)
    shift = _UNLABELLED * is_named
    lacking = [part._replace(offsets=part.offsets - shift) for part in missing]
    return lacking, list(_present(counts, facts, whole, relations, rng))
