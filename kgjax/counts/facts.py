"""Counts what speaks for and against whole facts, and how complete their graph looks."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.adjacency import Adjacency
from kgjax.counts.counter import Counts
from kgjax.counts.ends import END_FEATURES
from kgjax.counts.path_sampling import PathSampler
from kgjax.counts.rule import Record, Rule
from kgjax.counts.strong_rules import SHORT, StrongRules, best_new_links, strongest
from kgjax.data.splits import random_keys
from kgjax.graph.view import View

# How many rules of one step, of two, of three and of more are measured.
_KEPT, _SURVEYED = (3, 7, 6, 2), (0, 2)
_FACTS_SAMPLED, _FACTS_SURVEYED = 192, 1000
_SURVEYED_RELATIONS, _SURVEY_WORK, _SURVEY_PREFIXES = 24, 3000, 64
# An entity may lack a relation if this share of the players of one of its roles have it.
_LEAST_FIT = 0.02
_FAIR_PRECISION, _FEW_CASES = 0.2, 10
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
    """Counts on the graph of a `Counts`, for whole facts. Relations are below R.

    Attributes:
      groups: the graph.
    """

    def __init__(self, counts: Counts) -> None:
        self._counts, self._index, self.groups = counts, counts.index, counts.groups

    def record(self, rule: Rule) -> Record:
        """As `Counts.record`."""
        return self._counts.record(rule)

    def of_relation(self, relation: int) -> RelationCounts:
        count = functools.partial(self._count_relation, relation)
        return self._index.cache.get(("strong rules", relation), count)

    def of_pairs(self, view: View, relation: int, ends: np.ndarray) -> PairCounts:
        """Describes [N, 2] heads and tails, as the view shows them."""
        known, ends = self.of_relation(relation), np.array(ends, np.int64, order="C")
        whole = np.zeros((len(ends), 4), np.int64)
        sides = np.zeros((len(ends), 2, len(pairs.SIDE_COUNTS)))
        ways, scratch = self._ways(relation), self._index.workspace.scratch
        with self._index.seen_in(view) as graph:
            paths = self._paths(graph, ends, known.rules)
            given = ends, relation, known.rules, known.by_role, paths
            pairs.describe_pairs(graph, scratch, *given, known.rules.stack(), whole, sides)
            of_ends = [
                self._index.end_counts(graph, way).describe(graph, way, ends[:, side])
                for side, way in enumerate(ways)
            ]
        is_fact, others = whole[:, pairs.IS_EDGE] > 0, sides[..., 0].astype(np.intp)
        fans = others + is_fact[:, None]
        if view.gone:
            row, edges = self.groups.between(*ends.T)
            is_fact[row[self.groups.relation[edges] == relation]] = True
            fans = np.column_stack(list(map(View(self.groups).fan, ends.T, ways)))
        least = others[..., None] + np.arange(2)
        reaching = [
            len(sorted_fans) - sorted_fans.searchsorted(least[:, side])
            for side, sorted_fans in enumerate(known.fans)
        ]
        crowds = (np.stack(reaching, 1) - (fans[..., None] >= least)) * (others[..., None] > 0)
        return PairCounts(ends, paths, whole, sides, np.stack(of_ends, 1), crowds, is_fact)

    def links(self, relation: int, ends: np.ndarray) -> np.ndarray:
        """[N, K] whether each strong rule links each of [N, 2] heads and tails."""
        return self._paths(self._index.graph, ends, self.of_relation(relation).rules) > 0

    def pairs_of(self, relation: int) -> np.ndarray:
        """[N, 2] the heads and tails of a relation's facts."""
        edges = View(self.groups).members(self.groups.of_relation(relation))
        return np.column_stack([self.groups.source[edges], self.groups.target[edges]])

    def possible_heads(self, relation: int) -> np.ndarray:
        """The entities that have the relation, or are like some that do, or start a fair rule."""
        known = self.of_relation(relation)
        roles = np.flatnonzero(known.by_role[0] > _LEAST_FIT * self._index.graph.holders)
        is_fair = known.rules.precision.max((1, 2), initial=0) > _FAIR_PRECISION
        roles = np.union1d(np.append(roles, relation), known.rules.steps[is_fair, 0, 0])
        return np.unique(np.concatenate([self._index.heads_of(role) for role in roles.tolist()]))

    def gaps(self, relation: int, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[N] the precision of the best rule to an answer that each head lacks; [N] its rate."""
        best, rules = np.zeros(len(heads)), self.of_relation(relation).rules
        graph, scratch = self._index.graph, self._index.workspace.scratch
        best_new_links(graph, scratch, heads, *self._ways(relation), rules, rules.stack(), best)
        return best, self._counts.ends(View(self.groups), heads, relation)[:, _RATE]

    def survey(self) -> np.ndarray:
        """[S, 3] the length, the absent pairs and the right ones of the graph's surest rules.

        It has the best rule of one step and of two, for each of the commonest relations. A graph
        that lacks a tenth of its facts at random has no rule that is right much more than nine
        times in ten.
        """
        return self._index.cache.get("survey", self._survey)

    def _survey(self) -> np.ndarray:
        graph, space = self._index.graph, self._index.workspace
        holders, found = graph.holders.reshape(2, -1).max(0), []
        for relation in np.argsort(-holders, kind="stable")[:_SURVEYED_RELATIONS].tolist():
            heads = self._index.heads_of(relation)
            heads = heads[np.argsort(random_keys(0, heads))]
            sampler = PathSampler(space.scratch, space.prefixes, relation, _SURVEY_PREFIXES)
            table = sampler.sample(graph, heads, 2.0, _SURVEY_WORK).table
            rules = self._measured(strongest(table, relation, 2, _SURVEYED))
            rows = np.column_stack([rules.lengths, rules.absent, rules.right])
            surest = np.argsort((rules.absent + 1) / (rules.right + 1), kind="stable")[:1]
            found += [rows[surest], self._surest_companion(relation)]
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
        table = self._counts.path_statistics(relation)
        found = strongest(table, relation, self._counts.longest, _KEPT)
        rules = self._measured([rule for rule in found if self._is_borne_out(rule)])
        sample = ends[np.argsort(random_keys(0, *ends.T))[:_FACTS_SAMPLED]]
        paths, is_loop = self._paths(self._index.graph, sample, rules), ends[:, 0] == ends[:, 1]
        keys, backwards = ends @ [groups.num_entities, 1], ends @ [1, groups.num_entities]
        sides = [self._index.holders(way).counts for way in ways]
        return RelationCounts(
            rules,
            sampled=len(sample),
            linked=(paths > 0).sum(0),
            applicable=(paths != pairs.NOT_APPLICABLE).sum(0),
            fans=tuple(np.sort(groups.sizes[groups.of_relation(way)]) for way in ways),
            by_role=np.array([side.holders_by_role for side in sides]),
            summary=np.array([side.summary for side in sides]),
            facts=len(ends),
            reversed=int(np.isin(backwards[~is_loop], keys, assume_unique=True).sum()),
            loops=int(is_loop.sum()),
        )

    def _is_borne_out(self, rule: Rule) -> bool:
        """Long rules are so many that some look good in any sample. Their records must agree."""
        record = self.record(rule)
        return len(rule.steps) <= SHORT or record.right > _FAIR_PRECISION * (
            record.cases + _FEW_CASES
        )

    def _measured(self, rules: Sequence[Rule]) -> StrongRules:
        return StrongRules.of(rules, list(map(self.record, rules)), self.groups.num_relations)

    def _paths(self, graph: Adjacency, ends: np.ndarray, rules: StrongRules) -> np.ndarray:
        paths, ends = np.empty((len(ends), len(rules.lengths))), np.array(ends, np.int64, order="C")
        pairs.link_pairs(graph, self._index.workspace.scratch, ends, rules, rules.stack(), paths)
        return paths

    def _ways(self, relation: int) -> tuple[int, int]:
        return relation, self._index.inverse(relation)
