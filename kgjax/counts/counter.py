"""The one class through which a graph's rules, analogies and statistics are read."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from kgjax.counts.adjacency import Adjacency
from kgjax.counts.analogies import KIN_FEATURES, PEER_FEATURES, count_kin, count_peers, pool_kin
from kgjax.counts.candidates import vote
from kgjax.counts.ends import END_FEATURES, RELATION_FEATURES, EndCounts
from kgjax.counts.index import GraphIndex
from kgjax.counts.kernels import announce_compiling
from kgjax.counts.path_sampling import PathSampler, Sampled
from kgjax.counts.path_statistics import PathStatistics
from kgjax.counts.paths import Path, heaviest_paths, path_weight
from kgjax.counts.prefixes import MOST_PREFIXES, list_prefixes
from kgjax.counts.records import count_record, list_cases
from kgjax.counts.rule import Cases, Record, Rule, affordable_depth
from kgjax.counts.rule_features import LENGTHS, POOLED, follow_rules, pool_rules
from kgjax.counts.scratch import LIKE_VOTE, clear
from kgjax.counts.short_paths import short_paths
from kgjax.graph.view import Groups, View


def _named(prefix: str, units: dict[str, float]) -> dict[str, float]:
    return {f"{prefix}_{name}": unit for name, unit in units.items()}


# Each count, and its unit: a feature is the logarithm of one more than the count in units.
# `kgjax.ranker.features` says what each means, and which of them a run reads.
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
_LOG_SCALE = np.float32(0.25)

CANDIDATES = 192
NOBODY = np.zeros(0, np.int32)
# Work is in groups of edges looked at: for a question, and for the rules of a relation.
_QUESTION_WORK, _RELATION_WORK = 24_000, 750_000
_LEAST_PREFIXES, _MOST_HEADS = 256, 2048
_ANALOGY_STEPS = 3
# Statistics that took no more work than this are counted afresh for a question that hides an edge.
_RECOUNTED_WORK = 100_000


@dataclasses.dataclass(frozen=True)
class Counted:
    """What the counts say of one question.

    Attributes:
      candidates: [C] entities that are no known answer, the most promising first.
      features: [C, len(CANDIDATE_FEATURES)]
      question: [len(QUESTION_FEATURES)]
      known: the answers that the question sees in the graph.
      chosen: how many of the first candidates the counts chose themselves.
    """

    candidates: np.ndarray
    features: np.ndarray
    question: np.ndarray
    known: np.ndarray
    chosen: int


class Counts:
    """Counts on one graph, each when it is first asked for. Any thread may ask.

    The results depend on the graph and the depth alone: not on the order of the questions, nor on
    the threads.

    Attributes:
      groups: the graph.
      depth: how far it searches for rules; see `affordable_depth`, which gives the default.
      longest: the most steps of a rule that it finds. It can measure longer ones.
      index: the arrays and the cache, for the other counters of this package.
    """

    def __init__(self, groups: Groups, depth: float | None = None) -> None:
        announce_compiling()
        degrees, roles = groups.degrees, np.diff(groups.first_group)
        self.groups, self.depth = groups, float(depth or affordable_depth(degrees))
        self.longest = math.ceil(self.depth)
        self.index = GraphIndex(groups, self.longest)
        # A prefix ends on an entity in proportion to its degree, and costs that entity's groups.
        cost = max(degrees @ np.minimum(roles, 256) / max(degrees.sum(), 1), 1)
        budget = 2 ** int(np.log2(_QUESTION_WORK / (cost * max(self.depth - 2, 1))) + 0.5)
        self._budget = int(np.clip(budget, _LEAST_PREFIXES, MOST_PREFIXES))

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
        scratch, prefixes = self.index.workspace.scratch, self.index.workspace.prefixes
        inverse = self.index.inverse(relation)
        with self.index.seen_in(view) as graph:
            table = self._statistics_in(graph, head, relation)
            heads, tails = (self.index.end_counts(graph, way) for way in (relation, inverse))
            known = _targets(graph, head, relation)
            listed = list_prefixes(graph, prefixes, table, head, self.depth, self._budget)
            try:
                if count:
                    follow_rules(graph, scratch, prefixes, listed, relation, table)
                best_peer = 0.0
                if self.longest >= _ANALOGY_STEPS:
                    best_peer = count_peers(graph, scratch, head, relation)
                    count_kin(graph, scratch, head, relation)
                candidates = self._choose(graph, head, relation, tails, count) if count else NOBODY
                chosen = len(candidates)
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
            endings = self.index.workspace.endings
            pool_rules(graph, scratch, prefixes, listed, endings, table, candidates, by_rules)
            of_tails = tails.describe(graph, inverse, candidates)
            [of_head] = heads.describe(graph, relation, np.array([head]))
        parts = [by_rules, by_peers, by_kin, of_tails, (candidates == head)[:, None]]
        question = np.concatenate([of_head, heads.summary, tails.summary, [best_peer]], dtype="f")
        features = _logarithms(np.concatenate(parts, axis=1), _CANDIDATE_UNITS)
        return Counted(candidates, features, _logarithms(question, _QUESTION_UNITS), known, chosen)

    def ends(self, view: View, entities: np.ndarray, relation: int) -> np.ndarray:
        """[N, len(END_FEATURES)] each entity as a head of the relation, in plain counts."""
        with self.index.seen_in(view) as graph:
            return self.index.end_counts(graph, relation).describe(graph, relation, entities)

    def paths(
        self, view: View, head: int, relation: int, ends: Sequence[int], count: int
    ) -> list[dict[Path, float]]:
        """For each end, the `count` heaviest of the paths that `of` counts, with their weights."""
        space = self.index.workspace
        with self.index.seen_in(view) as graph:
            table = self._statistics_in(graph, head, relation)
            listed = list_prefixes(graph, space.prefixes, table, head, self.depth, self._budget)
            found = heaviest_paths(graph, space.prefixes, listed, space.endings, table, ends, count)
        # Past a hub, the sample of prefixes may miss the paths that analogies counted.
        for end, weights in zip(ends, found, strict=True):
            if not weights and end != head:
                flows = short_paths(view, head, end, min(self.longest, _ANALOGY_STEPS))
                strongest = sorted(flows, key=lambda pair: -pair[1])[:count]
                weights |= {path: self.weigh(head, relation, path) for path, _ in strongest}
        return found

    def weigh(self, head: int, relation: int, path: Path) -> float:
        """The weight of any path from `head`, on the scale of `paths`."""
        record, fans = self.record(Rule(relation, tuple(step for step, _ in path))), 1
        for step, entity in path:
            for start, way in ((head, step), (entity, self.index.inverse(step))):
                fans *= max(len(_targets(self.index.graph, start, way)), 1)
            head = entity
        return path_weight(record.right / (record.cases + 2), 1 / fans, len(path) - 1)

    def record(self, rule: Rule) -> Record:
        """How any rule fares in the whole graph, be it one that was found here or not."""
        return self.index.cache.get(rule, lambda: count_record(self.index, rule))

    def cases(self, rule: Rule) -> Cases:
        """The very pairs that the rule's `record` counts as its cases."""
        return list_cases(self.index, rule, self.record(rule))

    def path_statistics(self, relation: int) -> PathStatistics:
        """Those of the whole graph, from which the relation's rules are found."""
        return self._sampled(relation).table

    def _choose(
        self, graph: Adjacency, head: int, relation: int, tails: EndCounts, count: int
    ) -> np.ndarray:
        scratch, inverse = self.index.workspace.scratch, self.index.inverse(relation)
        popular = self.index.holders(inverse).popular
        reached = vote(graph, scratch, head, relation, inverse, popular, tails.novelty)
        votes, entities = scratch.values[:reached], scratch.items[:reached]
        # A vote's bits rise with it, so one integer orders by vote and breaks ties by entity.
        keys = (votes.view(np.int32).astype(np.int64) << 32 | entities)[votes > 0]
        if len(keys) > count:
            keys = np.partition(keys, -count)[-count:]
        return np.sort(keys)[::-1].astype(np.int32)

    def _sampler(self, relation: int, budget: int) -> PathSampler:
        space = self.index.workspace
        return PathSampler(space.scratch, space.prefixes, relation, budget)

    def _sample(self, graph: Adjacency, relation: int) -> Sampled:
        heads = self.index.holders(relation).shuffled[:_MOST_HEADS]
        # Many heads tell more than many paths of each, so a common relation gets smaller samples.
        divisor = 1 << (max(int(graph.holders[relation]) // 32, 1).bit_length() - 1)
        budget = max(self._budget // divisor, self._budget // 16, _LEAST_PREFIXES)
        return self._sampler(relation, budget).sample(graph, heads, self.depth, _RELATION_WORK)

    def _sampled(self, relation: int) -> Sampled:
        sample = functools.partial(self._sample, self.index.graph, relation)
        return self.index.cache.get(("path statistics", relation), sample)

    def _statistics_in(self, graph: Adjacency, head: int, relation: int) -> PathStatistics:
        """Those for a question that may hide a fact, which must not count for its own rules.

        Where counting all again is too slow, only the head's own part is. The hidden edge then
        stays a step in other heads' paths, which says nothing of this question's answer.
        """
        whole = self._sampled(relation)
        if graph is self.index.graph:
            return whole.table
        if whole.work <= _RECOUNTED_WORK:
            return self._sample(graph, relation).table
        if head not in whole.depths:
            return whole.table
        return self._sampler(relation, whole.budget).recount(whole, head, self.index.graph, graph)


def _targets(graph: Adjacency, head: int, relation: int) -> np.ndarray:
    first, end = graph.first_group[head : head + 2]
    group = first + graph.relation_of[first:end].searchsorted(relation)
    if group == end or graph.relation_of[group] != relation:
        return NOBODY
    return graph.target[graph.start[group] :][: graph.size[group]].copy()


def _logarithms(counts: np.ndarray, units: np.ndarray) -> np.ndarray:
    return _LOG_SCALE * np.log(1 + counts / units)
