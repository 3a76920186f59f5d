"""Counts what speaks for and against whole facts, and how complete their graph looks."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.adjacency import Adjacency
from kgjax.counts.counter import Counts
from kgjax.counts.ends import END_FEATURES
from kgjax.counts.strong_rules import (
    RIGHT,
    STEPS,
    WRONG,
    StrongRules,
    best_new_links,
    strongest,
    tally_rules,
)
from kgjax.data.splits import random_keys
from kgjax.graph.edge_list import invert
from kgjax.graph.view import View

# How many rules of one, two and three steps are kept.
_KEPT, _SURVEYED = (3, 7, 6), (0, 2)
_FACTS_SAMPLED, _FACTS_SURVEYED = 192, 1000
_SURVEYED_RELATIONS, _SURVEY_WORK, _SURVEY_PREFIXES = 24, 3000, 64
# An entity may lack a relation if this share of the players of one of its roles have it.
_LEAST_FIT = 0.02
_RATE = list(END_FEATURES).index("rate")


class RelationCounts(NamedTuple):
    """A relation's strong rules, and what its facts are like. Rows of 2 are for heads and tails.

    Attributes:
      rules: K of them.
      sampled: how many facts the next two were counted on.
      linked, applicable: [K] those that each rule links, and whose ends both have its steps.
      fans: for each end, the sorted numbers of answers of the entities that have any.
      by_role: [2, 2R] `EndCounts.holders_by_role`.
      summary: [2, .] the `RELATION_FEATURES`.
      facts, reversed, loops: all its facts, those that hold both ways, and those with one end.
    """

    rules: StrongRules
    sampled: int
    linked: np.ndarray
    applicable: np.ndarray
    fans: tuple[np.ndarray, ...]
    by_role: np.ndarray
    summary: np.ndarray
    facts: int
    reversed: int
    loops: int


class PairCounts(NamedTuple):
    """N possible facts of one relation.

    Attributes:
      ends: [N, 2] heads and tails.
      paths, whole, sides: [N, K], [N, 4] and [N, 2, .] as `kgjax.counts.pairs` writes them.
      of_ends: [N, 2, len(END_FEATURES)]
      crowds: [N, 2, 2] for each end, the other entities with at least as many other answers as it
        has, and those with more. An end with none has zeros.
      is_fact: [N] whether the graph has it, be it hidden or not. If so, it is a right case.
    """

    ends: np.ndarray
    paths: np.ndarray
    whole: np.ndarray
    sides: np.ndarray
    of_ends: np.ndarray
    crowds: np.ndarray
    is_fact: np.ndarray

    def side(self, name: str) -> np.ndarray:
        """[N, 2] one of the `SIDE_COUNTS`."""
        return self.sides[..., pairs.SIDE_COUNTS.index(name)]


class FactCounts:
    """Extends `Counts`, whose cache and threads' arrays it shares. Relations are below R."""

    def __init__(self, counts: Counts) -> None:
        self._counts, self.groups, self._graph = counts, counts.groups, counts._graph

    def of_relation(self, relation: int) -> RelationCounts:
        count = functools.partial(self._count_relation, relation)
        return self._counts._cache.get(("strong rules", relation), count)

    def of_pairs(self, view: View, relation: int, ends: np.ndarray) -> PairCounts:
        """Describes [N, 2] heads and tails, as the view shows them."""
        known, ends = self.of_relation(relation), np.array(ends, np.int64, order="C")
        whole = np.zeros((len(ends), 4), np.int64)
        sides = np.zeros((len(ends), 2, len(pairs.SIDE_COUNTS)))
        ways, stack = self._ways(relation), np.empty((STEPS + 1, 3), np.int64)
        with self._counts._seen(view) as graph:
            paths, scratch = _linked(graph, ends, known.rules), self._counts._workspace.scratch
            given = ends, relation, known.rules, known.by_role, paths
            pairs.describe_pairs(graph, scratch, *given, stack, whole, sides)
            of_ends = [
                self._counts._end_counts(graph, way).describe(graph, way, ends[:, side])
                for side, way in enumerate(ways)
            ]
        is_fact, others = whole[:, pairs.IS_EDGE] > 0, sides[..., 0].astype(np.intp)
        fans = others + is_fact[:, None]
        if view.gone:
            row, edges = self.groups.between(*ends.T)
            is_fact[row[self.groups.relation[edges] == relation]] = True
            fans = np.column_stack(list(map(View(self.groups).fan, ends.T, ways)))
        bars = others[..., None] + np.arange(2)
        crowds = [len(own) - own.searchsorted(bars[:, at]) for at, own in enumerate(known.fans)]
        crowded = (np.stack(crowds, 1) - (fans[..., None] >= bars)) * (others[..., None] > 0)
        return PairCounts(ends, paths, whole, sides, np.stack(of_ends, 1), crowded, is_fact)

    def links(self, relation: int, ends: np.ndarray) -> np.ndarray:
        """[N, K] whether each strong rule links each of [N, 2] heads and tails."""
        return _linked(self._graph, ends, self.of_relation(relation).rules) > 0

    def tally(self, relation: int, sequence: Sequence[int]) -> np.ndarray:
        """[2, 2, 2] as in `StrongRules`, for any sequence of up to `STEPS` relations."""
        steps = np.array([[*sequence, *[-1] * (STEPS - len(sequence))]])
        key = "tally", relation, tuple(sequence)
        return self._counts._cache.get(key, lambda: self._tallied(relation, steps).tally[0])

    def pairs_of(self, relation: int) -> np.ndarray:
        """[N, 2] the heads and tails of a relation's facts."""
        edges = View(self.groups).members(self.groups.of_relation(relation))
        return np.column_stack([self.groups.source[edges], self.groups.target[edges]])

    def possible_heads(self, relation: int) -> np.ndarray:
        """The entities that have the relation, or are like some that do, or start a fair rule."""
        known = self.of_relation(relation)
        roles = np.flatnonzero(known.by_role[0] > _LEAST_FIT * self._graph.holders)
        is_fair = known.rules.worth.max((1, 2), initial=0) > 10 * _LEAST_FIT
        roles = np.union1d(np.append(roles, relation), known.rules.steps[is_fair, 0])
        return np.unique(np.concatenate([self._players(role) for role in roles.tolist()]))

    def gaps(self, relation: int, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[N] the worth of the best rule to an answer that each head lacks, and [N] its rate."""
        best, rules = np.zeros(len(heads)), self.of_relation(relation).rules
        stack, scratch = np.empty((STEPS, 3), np.int64), self._counts._workspace.scratch
        best_new_links(self._graph, scratch, heads, *self._ways(relation), rules, stack, best)
        return best, self._counts.ends(View(self.groups), heads, relation)[:, _RATE]

    def survey(self) -> np.ndarray:
        """[S, 3] the length, the wrong cases and the right ones of the best rule of each length.

        It covers rules of one and two steps of the commonest relations. A graph that lacks a tenth
        of its facts at random has no rule that is right much more than nine times in ten.
        """
        return self._counts._cache.get("survey", self._survey)

    def _survey(self) -> np.ndarray:
        holders, found = self._graph.holders.reshape(2, -1).max(0), []
        for relation in np.argsort(-holders, kind="stable")[:_SURVEYED_RELATIONS].tolist():
            heads = self._players(relation)
            heads = heads[np.argsort(random_keys(0, heads))].astype(np.int32)
            counter = self._counts._rule_counter(relation, _SURVEY_PREFIXES)
            rules = counter.rules(self._graph, heads, 2, _SURVEY_WORK)[0]
            own = self._tallied(relation, strongest(rules, _SURVEYED, 2 * len(holders)))
            cases = np.column_stack([own.lengths, own.tally.sum((1, 2))[:, [WRONG, RIGHT]]])
            cases = cases[np.argsort((cases[:, 1] + 1) / (cases[:, 2] + 1), kind="stable")]
            found += [cases[:1], self._surest_companion(relation)]
        return np.concatenate(found)

    def _surest_companion(self, relation: int) -> np.ndarray:
        """[1, 3] the survey's row for the edge that most often lies beside the relation's facts."""
        ends = self.pairs_of(relation)
        ends = ends[ends[:, 0] != ends[:, 1]]
        ends = ends[np.argsort(random_keys(0, *ends.T))[:_FACTS_SURVEYED]]
        steps = self.groups.relation[self.groups.between(*ends.T)[1]]
        right = np.bincount(steps[steps != relation]).max(initial=0)
        return np.array([[1, len(ends) - right, right]])

    def _count_relation(self, relation: int) -> RelationCounts:
        groups, ways, ends = self.groups, self._ways(relation), self.pairs_of(relation)
        every = self._counts._rules_in(self._graph, 0, relation)
        rules = self._tallied(relation, strongest(every, _KEPT, 2 * groups.num_relations))
        sample = ends[np.argsort(random_keys(0, *ends.T))[:_FACTS_SAMPLED]]
        paths, is_loop = _linked(self._graph, sample, rules), ends[:, 0] == ends[:, 1]
        keys, backwards = (own @ [groups.num_entities, 1] for own in (ends, ends[:, ::-1]))
        counts = [self._counts._holders(way).counts for way in ways]
        return RelationCounts(
            rules,
            sampled=len(sample),
            linked=(paths > 0).sum(0),
            applicable=(paths != pairs.NOT_APPLICABLE).sum(0),
            fans=tuple(np.sort(groups.sizes[groups.of_relation(way)]) for way in ways),
            by_role=np.array([own.holders_by_role for own in counts]),
            summary=np.array([own.summary for own in counts]),
            facts=len(ends),
            reversed=int(np.isin(backwards[~is_loop], keys, assume_unique=True).sum()),
            loops=int(is_loop.sum()),
        )

    def _tallied(self, relation: int, steps: np.ndarray) -> StrongRules:
        starts = [self._players(step) for step in steps[:, 0].tolist()]
        scratch = self._counts._workspace.scratch
        return tally_rules(self._graph, scratch, self._ways(relation), steps, starts)

    def _players(self, role: int) -> np.ndarray:
        return self.groups.entity_of[self.groups.of_relation(role)]

    def _ways(self, relation: int) -> tuple[int, int]:
        return relation, invert(relation, self.groups.num_relations)


def _linked(graph: Adjacency, ends: np.ndarray, rules: StrongRules) -> np.ndarray:
    paths = np.empty((len(ends), len(rules.lengths)))
    heads, tails = np.array(ends.T, np.int64, order="C")
    pairs.link_pairs(graph, heads, tails, rules, paths)
    return paths
