"""Makes the examples that fit the ranker to one graph: dev facts, and facts taken out of train.

Nothing is hidden for them. They are asked of a graph that lacks them all, so its rules are counted
once.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from kgjax.data import hold_out
from kgjax.data.revising import among
from kgjax.data.splits import random_keys
from kgjax.graph.edge_list import NO_ENTITY, with_inverses
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.progress import Progress
from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import ROWS

# Of any relation, no more is taken out, so that the graph stays like itself.
MOST_DRAWN = 0.12
# Where only some relations are asked about, so many such shares are taken out in turn, until there
# are no longer few examples.
MOST_FOLDS, FEW_EXAMPLES = 6, 4000
_SET_ASIDE = 5
# Another fold is counted while more than one in so many of the examples are lacking.
_WORTH_A_FOLD = 8
_ISOLATED = 0.06
# Counting a relation's rules costs in proportion to its facts, up to this many.
_COSTLY_FACTS = 200


class Gathered(NamedTuple):
    """Examples whose answer is among the candidates.

    Attributes:
      training: those to fit to.
      checking: those of one in five of the facts that no part of the model has learned.
      missed: how many more such queries had an answer that was no candidate.
    """

    training: Examples | None
    checking: Examples | None
    missed: int

    def without(self, columns: np.ndarray) -> "Gathered":
        """As if the features that [F] `columns` marks were zero."""
        training, checking = (part and part.without(columns) for part in self[:2])
        return Gathered(training, checking, self.missed)


def _uniform_hash(facts: np.ndarray, seed: int) -> np.ndarray:
    """[N] from 0 to 1, by the fact alone."""
    return random_keys(seed, *facts.T) / 2.0**64


def _affordable(task: Task, facts: np.ndarray, most: float) -> np.ndarray:
    """[R] the first relations among `facts` whose rules cost as much as `most` common ones'."""
    relations, first = np.unique(facts[:, 1], return_index=True)
    relations = relations[np.argsort(first)]
    sizes = np.bincount(task.facts[:, 1], minlength=task.num_relations)[relations]
    costs = np.cumsum(np.minimum(sizes / _COSTLY_FACTS, 1))
    return np.isin(np.arange(task.num_relations), relations[costs <= most])


def choose_facts(
    task: Task, count: int, relations: float, fold: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """About `count` facts: [D, 3] that no model learns from, and then [T, 3] of train.

    Only the first fold has any of the former, and no two folds share a fact.
    """
    seed, graph = task.config.seed, task.facts
    unlearned = np.concatenate([task.dev_facts, graph[task.held]])
    unlearned = unlearned[np.argsort(_uniform_hash(unlearned, seed))][: 0 if fold else None]
    luck = (_uniform_hash(graph, seed) - fold * MOST_DRAWN) % 1
    spare = np.flatnonzero((luck < MOST_DRAWN) & ~task.held & task.asked_relations[graph[:, 1]])
    # A relation's share follows the root of its size, so that rare ones are seen too.
    spare = spare[np.argsort(luck[spare] * np.sqrt(np.bincount(graph[:, 1]))[graph[spare, 1]])]
    is_asked = _affordable(task, np.concatenate([unlearned, graph[spare]]), relations)
    # A drawn dev split has no fact whose twin is in the graph, and a real graph lacks such facts.
    is_lopsided = task.dataset.auto_split and task.config.hidden_edges != "own"
    unlearned = unlearned[is_asked[unlearned[:, 1]]][: count // (1 + is_lopsided)]
    wanted, eligible = count - len(unlearned), np.zeros(len(graph), bool)
    if wanted < len(unlearned) // 4:  # So few are not worth counting on a second graph.
        return unlearned, graph[:0]
    eligible[spare[is_asked[graph[spare, 1]]][: 2 * wanted]] = True
    rest = np.flatnonzero(~task.held)
    return unlearned, graph[rest[hold_out(graph[rest], wanted, seed, eligible[rest])]]


def _isolating(task: Task, count: int, unlearned: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """[N, 3] all facts of a few entities, which show what text says of an entity with no edge.

    There is none if the `unlearned` facts show that.
    """
    graph, degrees = task.facts, task.groups.degrees
    wanted = _ISOLATED * min(count, len(graph))
    if (degrees[unlearned[:, ::2]] == 0).any(1).sum() >= wanted / 4:
        return graph[:0]
    entities = np.flatnonzero((degrees > 0) & (degrees <= np.median(degrees)))
    entities = entities[np.argsort(random_keys(task.config.seed, entities))]
    entities = entities[np.cumsum(degrees[entities]) <= wanted]
    facts = graph[np.isin(graph[:, ::2], entities).any(1) & ~task.held]
    return facts[~among(facts, drawn)]


def _without(model: Model, facts: np.ndarray) -> Model:
    """The model on a graph that lacks `facts`, and what the run's questions lack with theirs."""
    task, gone = model.task, among(model.task.facts, facts) | model.task.held
    if not gone.any():
        return model
    if not task.dataset.auto_split:
        both = with_inverses(task.facts[gone], task.num_relations)
        gone |= among(task.facts, task.visibility.companions(both)[1])
    smaller, weights = task.without(gone), model.weights
    if weights.kept is not None:
        stays = np.ones(len(weights.kept), bool)
        stays[task.groups.numbers(task.facts[gone])] = False
        weights = dataclasses.replace(weights, kept=weights.kept[stays])
    return Model(model.config, smaller, weights)


def gather(
    model: Model, count: int, relations: float, progress: Progress, folds: int = 1
) -> Gathered:
    """Asks about `count` queries, of as many relations as `_affordable` allows."""
    task, ways = model.task, 1 + (model.config.directions == "both")
    asked, left = list[tuple[Examples | None, bool]](), count // ways
    for fold in range(folds):
        unlearned, drawn = choose_facts(task, left, relations, fold)
        left -= len(unlearned) + len(drawn)
        if model.text and not fold:
            drawn = np.concatenate([drawn, _isolating(task, count // ways, unlearned, drawn)])
        asked += _ask(model, unlearned, drawn, progress)
        if _WORTH_A_FOLD * left * ways < count or not len(drawn):
            break

    def stacked(are_checking: bool) -> Examples | None:
        found = [
            example for example, checks in asked if example is not None and checks == are_checking
        ]
        return Examples.stacked(found) if found else None

    missed = sum(example is None and checks for example, checks in asked)
    return Gathered(stacked(False), stacked(True), missed)


def _ask(
    model: Model, unlearned: np.ndarray, drawn: np.ndarray, progress: Progress
) -> list[tuple[Examples | None, bool]]:
    """Each query's example, or None if its answer is no candidate; and whether it is set aside."""
    task, ways = model.task, 1 + (model.config.directions == "both")
    facts = np.concatenate([unlearned, drawn])
    asker, memorized = _without(model, facts), model.columns.by("embedding")
    is_learned = np.tile((np.arange(len(facts)) >= len(unlearned)) & memorized.any(), ways)
    is_checking = np.tile(np.arange(len(facts)) % _SET_ASIDE == 0, ways) & ~is_learned
    queries = with_inverses(facts, task.num_relations)[: ways * len(facts)]
    # Equal questions share their counts, and those of one relation come together.
    asked, question_of = np.unique(queries[:, 1::-1], axis=0, return_inverse=True)
    rows = np.split(np.argsort(question_of, kind="stable"), np.cumsum(np.bincount(question_of)))
    size = ROWS if model.columns.by("counts").all() else 2 * ROWS
    made: list[Examples | None] = [None] * len(queries)

    def read(at: int, evidence: Evidence) -> None:
        assert evidence.ranking is not None
        true = task.validation_answers.of(*evidence.query[:2])
        for was_learned in np.unique(is_learned[rows[at]]):
            # The embedding would give such an answer away, even by only proposing it.
            ranking = evidence.ranking.without("embedding") if was_learned else evidence.ranking
            order = ranking.by_strength()
            rivals = order[~np.isin(ranking.candidates[order], true)]
            for row in rows[at][is_learned[rows[at]] == was_learned].tolist():
                if len(answer := np.flatnonzero(ranking.candidates == queries[row, 2])):
                    made[row] = Examples.one(ranking.inputs, answer[0], rivals, size)

    tell = functools.partial(progress.advance, "examples")
    asker.map(read, asked[:, 1], asked[:, 0], np.full(len(asked), NO_ENTITY), tell)
    return list(zip(made, is_checking.tolist(), strict=True))
