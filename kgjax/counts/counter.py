"""The one class through which a graph's rules, analogies and statistics are read."""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.counts.adjacency import Adjacency
from kgjax.counts.analogies import KIN_FEATURES, PEER_FEATURES, count_kin, count_peers, pool_kin
from kgjax.counts.bounded import BoundedCache
from kgjax.counts.candidates import vote
from kgjax.counts.ends import END_FEATURES, RELATION_FEATURES, EndCounts
from kgjax.counts.kernels import announce_compiling
from kgjax.counts.paths import Path, heaviest_paths, path_weight
from kgjax.counts.precision import RuleCases, RuleCounts, count_pairs
from kgjax.counts.prefixes import LONGEST, Prefixes, list_prefixes
from kgjax.counts.rule_features import LENGTHS, POOLED, Endings, follow_rules, pool_rules
from kgjax.counts.rule_table import Rules
from kgjax.counts.rules import RuleCounter
from kgjax.counts.scratch import LIKE_VOTE, Scratch, clear
from kgjax.counts.short_paths import short_paths
from kgjax.data.splits import random_keys
from kgjax.graph.edge_list import invert
from kgjax.graph.view import Groups, View


def _named(prefix: str, units: dict[str, float]) -> dict[str, float]:
    return {f"{prefix}_{name}": unit for name, unit in units.items()}


# Each count, and its unit: a feature is the logarithm of one more than the count in units.
_OF_CANDIDATE = {
    name: unit
    for part in (
        *(_named(f"length_{length + 1}", POOLED) for length in range(LENGTHS)),
        _named("peer", PEER_FEATURES),
        _named("kin", KIN_FEATURES),
        _named("tail", END_FEATURES),
        {"is_head": 0.05},
    )
    for name, unit in part.items()
}
_OF_QUESTION = (
    _named("head", END_FEATURES)
    | _named("heads", RELATION_FEATURES)
    | _named("tails", RELATION_FEATURES)
    | {"best_peer": 0.1}
)
CANDIDATE_FEATURES, QUESTION_FEATURES = tuple(_OF_CANDIDATE), tuple(_OF_QUESTION)
_CANDIDATE_UNITS, _QUESTION_UNITS = (
    np.array([*units.values()], np.float32) for units in (_OF_CANDIDATE, _OF_QUESTION)
)
# The features that are above zero only if a path leads to the candidate.
PATH_COLUMNS = [
    CANDIDATE_FEATURES.index(name)
    for name in (*(f"length_{n + 1}_paths" for n in range(LENGTHS)), "peer_any_trait", "kin_best")
]
_LOG_SCALE = np.float32(0.25)

CANDIDATES = 192
NOBODY = np.zeros(0, np.int32)
# Work is in groups of edges looked at: for a question, and for the rules of a relation.
_QUESTION_WORK, _RELATION_WORK = 24_000, 750_000
_LEAST_PREFIXES, _MOST_PREFIXES, _MOST_HEADS = 256, 8192, 2048
# A graph with no more edges for each entity gets rules of `LONGEST` steps.
_SPARSE_DEGREE = 12
# Rules that took no more work than this are counted afresh for a question that hides an edge.
_RECOUNTED_WORK = 100_000
_CACHED_BYTES = 2**28


@dataclasses.dataclass(frozen=True)
class Counted:
    """What the counts say of one question.

    Attributes:
      candidates: [C] entities that are no known answer, the most promising first.
      features: [C, len(CANDIDATE_FEATURES)]
      question: [len(QUESTION_FEATURES)]
      known: the answers that the question sees in the graph.
    """

    candidates: np.ndarray
    features: np.ndarray
    question: np.ndarray
    known: np.ndarray


class _Relation(NamedTuple):
    """A relation's rules, each head's hops and prefixes that they come from, and their cost."""

    rules: Rules
    hops: dict[int, int]
    budget: int
    work: int


class _Holders(NamedTuple):
    """The entities that have a relation: in a fixed random order, and those with most edges."""

    shuffled: np.ndarray
    popular: np.ndarray
    counts: EndCounts


class _Workspace(threading.local):
    """What each thread writes."""

    def __init__(self, graph: Adjacency) -> None:
        self.scratch, self.prefixes = Scratch.beside(graph), Prefixes.with_room(_MOST_PREFIXES)
        self.endings = Endings.beside(graph, self.prefixes)
        self.editable: Adjacency | None = None


class Counts:
    """Counts on one graph, each when it is first asked for. Any thread may ask.

    The results depend on the graph alone: not on the order of the questions, nor on the threads.

    Attributes:
      groups: the graph.
      hops: most steps in a rule.
    """

    def __init__(self, groups: Groups) -> None:
        announce_compiling()
        self.groups, self._graph = groups, Adjacency.of(groups)
        degrees, roles = groups.degrees, np.diff(groups.first_group)
        is_sparse = degrees.sum() <= _SPARSE_DEGREE * np.count_nonzero(degrees)
        self.hops = LONGEST if is_sparse else 3
        # A prefix ends on an entity in proportion to its degree, and costs that entity's groups.
        cost = max(degrees @ np.minimum(roles, 256) / max(degrees.sum(), 1), 1) * (self.hops - 2)
        budget = 2 ** int(np.log2(_QUESTION_WORK / cost) + 0.5)
        self._budget = int(np.clip(budget, _LEAST_PREFIXES, _MOST_PREFIXES))
        self._workspace, self._cache = _Workspace(self._graph), BoundedCache(_CACHED_BYTES)

    def of(
        self,
        view: View,
        head: int,
        relation: int,
        also: np.ndarray = NOBODY,
        count: int = CANDIDATES,
    ) -> Counted:
        """Finds up to `count` candidates for (head, relation, ?), and describes them.

        Args:
          view: the graph as this question may see it.
          head, relation: the question; the relation is below 2R.
          also: further entities to describe, unless they are known answers. They come last.
          count: with 0, only those are described, which takes about half the time.
        """
        scratch, prefixes = self._workspace.scratch, self._workspace.prefixes
        inverse = self._inverse(relation)
        with self._seen(view) as graph:
            rules = self._rules_in(graph, head, relation)
            heads, tails = (self._end_counts(graph, way) for way in (relation, inverse))
            known = _targets(graph, head, relation)
            listed = list_prefixes(graph, prefixes, rules, head, self.hops, self._budget)
            try:
                if count:
                    follow_rules(graph, scratch, prefixes, listed, relation, rules)
                best_peer = count_peers(graph, scratch, head, relation)
                count_kin(graph, scratch, head, relation)
                candidates = self._choose(graph, head, relation, tails, count) if count else NOBODY
                if count and heads.has_loops:
                    also = np.append(also, head)
                if len(also):
                    also = np.setdiff1d(also, np.append(candidates, known))
                    candidates = np.append(candidates, also.astype(np.int32))
                by_peers = scratch.of_entity[candidates, LIKE_VOTE : LIKE_VOTE + len(PEER_FEATURES)]
                by_kin = np.zeros((len(candidates), len(KIN_FEATURES)), np.float32)
                pool_kin(graph, scratch, len(known), candidates, by_kin)
            finally:
                clear(scratch)
            by_rules = np.zeros((len(candidates), LENGTHS * len(POOLED)), np.float32)
            endings = self._workspace.endings
            pool_rules(graph, scratch, prefixes, listed, endings, rules, candidates, by_rules)
            of_tails = tails.describe(graph, inverse, candidates)
            [of_head] = heads.describe(graph, relation, np.array([head]))
        parts = [by_rules, by_peers, by_kin, of_tails, (candidates == head)[:, None]]
        question = np.concatenate([of_head, heads.summary, tails.summary, [best_peer]], dtype="f")
        features = _logarithms(np.concatenate(parts, axis=1), _CANDIDATE_UNITS)
        return Counted(candidates, features, _logarithms(question, _QUESTION_UNITS), known)

    def ends(self, view: View, entities: np.ndarray, relation: int) -> np.ndarray:
        """[N, len(END_FEATURES)] each entity as a head of the relation, in plain counts."""
        with self._seen(view) as graph:
            return self._end_counts(graph, relation).describe(graph, relation, entities)

    def paths(
        self, view: View, head: int, relation: int, ends: Sequence[int], count: int
    ) -> list[dict[Path, float]]:
        """For each end, the `count` heaviest of the paths that `of` counts, with their weights."""
        space = self._workspace
        with self._seen(view) as graph:
            rules = self._rules_in(graph, head, relation)
            listed = list_prefixes(graph, space.prefixes, rules, head, self.hops, self._budget)
            found = heaviest_paths(graph, space.prefixes, listed, space.endings, rules, ends, count)
        # Past a hub, the sample of prefixes may miss the paths that analogies counted.
        for end, own in zip(ends, found, strict=True):
            if not own and end != head:
                flows = sorted(short_paths(view, head, end, 3), key=lambda pair: -pair[1])[:count]
                own |= {path: self.weigh(head, relation, path) for path, _ in flows}
        return found

    def weigh(self, head: int, relation: int, path: Path) -> float:
        """The weight of any path from `head`, on the scale of `paths`."""
        record, fans = self.precision(relation, tuple(step for step, _ in path)), 1
        for step, entity in path:
            for start, way in ((head, step), (entity, self._inverse(step))):
                fans *= max(len(_targets(self._graph, start, way)), 1)
            head = entity
        return path_weight(record.right / (record.cases + 2), 1 / fans, len(path) - 1)

    def precision(self, relation: int, sequence: tuple[int, ...]) -> RuleCounts:
        """How many pairs of entities a sequence of relations links, and how many are right."""

        def count() -> RuleCounts:
            heads = self._holders(relation).shuffled
            return count_pairs(self._graph, self._workspace.scratch, heads, relation, sequence)[0]

        return self._cache.get(("precision", relation, sequence), count)

    def cases(self, relation: int, sequence: tuple[int, ...]) -> RuleCases:
        """The very pairs that `precision` counts."""
        heads, count = self._holders(relation).shuffled, self.precision(relation, sequence).cases
        scratch = self._workspace.scratch
        return count_pairs(self._graph, scratch, heads, relation, sequence, count)[1]

    def _choose(
        self, graph: Adjacency, head: int, relation: int, tails: EndCounts, count: int
    ) -> np.ndarray:
        scratch, inverse = self._workspace.scratch, self._inverse(relation)
        popular = self._holders(inverse).popular
        reached = vote(graph, scratch, head, relation, inverse, popular, tails.novelty)
        votes, entities = scratch.values[:reached], scratch.items[:reached]
        # A vote's bits rise with it, so one integer orders by vote and breaks ties by entity.
        keys = (votes.view(np.int32).astype(np.int64) << 32 | entities)[votes > 0]
        if len(keys) > count:
            keys = np.partition(keys, -count)[-count:]
        return np.sort(keys)[::-1].astype(np.int32)

    def _inverse(self, relation: int) -> int:
        return invert(relation, self.groups.num_relations)

    @contextlib.contextmanager
    def _seen(self, view: View) -> Iterator[Adjacency]:
        if not len(view.gone):
            yield self._graph
            return
        space = self._workspace
        space.editable = space.editable or self._graph.editable()
        with space.editable.without(self.groups, view.gone) as graph:
            yield graph

    def _holders(self, relation: int) -> _Holders:
        def count() -> _Holders:
            groups = self.groups.of_relation(relation)
            entities = self.groups.entity_of[groups].astype(np.int32)
            order = np.argsort(random_keys(0, entities))[: 4 * _MOST_HEADS]
            popular = np.argsort(-self.groups.sizes[groups], kind="stable")[: 2 * CANDIDATES]
            counts = EndCounts.of(self._graph, entities[order], relation)
            return _Holders(entities[order], entities[popular], counts)

        return self._cache.get(("holders", relation), count)

    def _end_counts(self, graph: Adjacency, relation: int) -> EndCounts:
        holders = self._holders(relation)
        if graph is self._graph:
            return holders.counts
        return EndCounts.of(graph, holders.shuffled, relation)

    def _rule_counter(self, relation: int, budget: int) -> RuleCounter:
        space = self._workspace
        return RuleCounter(space.scratch, space.prefixes, relation, budget)

    def _count_rules(self, graph: Adjacency, relation: int) -> _Relation:
        heads = self._holders(relation).shuffled[:_MOST_HEADS]
        # Many heads tell more than many paths of each, so a common relation gets smaller samples.
        share = 1 << max(int(graph.holders[relation]) // 32, 1).bit_length() - 1
        budget = max(self._budget // share, self._budget // 16, _LEAST_PREFIXES)
        rules, used, work = self._rule_counter(relation, budget).rules(
            graph, heads, self.hops, _RELATION_WORK
        )
        return _Relation(rules, used, budget, work)

    def _rules_in(self, graph: Adjacency, head: int, relation: int) -> Rules:
        """A hidden fact must not vouch for the rules that lead to it.

        Where counting all again is too slow, only the head's own part is. The hidden edge then
        stays a step in other heads' paths, which says nothing of this question's answer.
        """
        count = functools.partial(self._count_rules, self._graph, relation)
        whole: _Relation = self._cache.get(("rules", relation), count)
        if graph is self._graph:
            return whole.rules
        if whole.work <= _RECOUNTED_WORK:
            return self._count_rules(graph, relation).rules
        if head not in whole.hops:
            return whole.rules
        counter = self._rule_counter(relation, whole.budget)
        return counter.recount(whole.rules, head, whole.hops[head], self._graph, graph)


def _targets(graph: Adjacency, head: int, relation: int) -> np.ndarray:
    first, end = graph.first_group[head : head + 2]
    group = first + graph.relation_of[first:end].searchsorted(relation)
    if group == end or graph.relation_of[group] != relation:
        return NOBODY
    return graph.target[graph.start[group] :][: graph.size[group]].copy()


def _logarithms(counts: np.ndarray, units: np.ndarray) -> np.ndarray:
    return _LOG_SCALE * np.log(1 + counts / units)
