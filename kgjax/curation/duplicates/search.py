"""From a dataset to its likely duplicates, the surest first."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kgjax.curation.duplicates.groups import Clash, make_consistent
from kgjax.curation.duplicates.networks import shipped_networks
from kgjax.curation.duplicates.reading import Graph, read_graph
from kgjax.curation.duplicates.reasons import EntityReasons
from kgjax.curation.duplicates.relation_reasons import relation_objections, relation_reasons
from kgjax.curation.duplicates.results import Decided, Duplicate
from kgjax.curation.duplicates.rounds import (
    LIKELY,
    MOST_ROUNDS,
    STAGE,
    Evidence,
    Matcher,
    Outcome,
    Scored,
)
from kgjax.curation.limits import checked_limits
from kgjax.curation.verdicts.verdict import ENTITY, INVERSE, RELATION
from kgjax.data import Dataset
from kgjax.inference.answers import Objection
from kgjax.progress import Progress
from kgjax.text.source import TextSource

# A pair that is less likely than this is worth nobody's time, however long a list is asked for.
_LEAST_LISTED = 0.01


class _Limits(NamedTuple):
    top: int
    min_confidence: float

    def best(self, confidence: np.ndarray) -> np.ndarray:
        """The positions of the pairs to list."""
        order = np.argsort(-confidence, kind="stable")[: self.top]
        return order[confidence[order] >= self.min_confidence]


def find_duplicates(
    dataset: Dataset,
    *,
    top: int | None = None,
    min_confidence: float | None = None,
    decided: Decided | None = None,
    text: TextSource | None = None,
    progress: Progress | None = None,
) -> list[Duplicate]:
    """The pairs of entities or relations that are most likely one thing, the surest first.

    Args:
      dataset: the graph. All of its splits are read.
      top: most pairs to return: 100, or all that reach `min_confidence` if that is given.
      min_confidence: the least confidence to return: 0.5, or 0.01 if `top` is given.
      decided: verdicts on pairs, which are not returned again.
      text: a run's text. If that has an encoder's vectors, they are evidence too.
      progress: is told how far the search has come.
    """
    most, least = checked_limits(top, min_confidence, 0)
    if min_confidence is None:
        least = LIKELY if top is None else _LEAST_LISTED
    limits, progress = _Limits(most, least), progress or Progress()
    progress.advance(STAGE, 0, MOST_ROUNDS + 1)
    graph = read_graph(dataset, decided or Decided(), text)
    evidence = Evidence(graph.records)
    apart = graph.entities_apart, graph.directed_relations_apart
    outcome = Matcher(evidence, shipped_networks(), *apart).run(progress)
    found = [*_entities(graph, evidence, outcome, limits), *_relations(graph, outcome, limits)]
    progress.advance(STAGE, MOST_ROUNDS + 1, MOST_ROUNDS + 1)
    return sorted(found, key=lambda pair: -pair.confidence)[: limits.top]


def _entities(
    graph: Graph, evidence: Evidence, outcome: Outcome, limits: _Limits
) -> Iterator[Duplicate]:
    records, explainer = graph.records, EntityReasons(evidence, outcome.alignment)
    confidence, clashes = make_consistent(
        outcome.entities, graph.entities_apart, lambda *pair: any(explainer.objections(*pair))
    )

    def merit(entity: int) -> tuple[int, bool, int, int]:
        """One order for all pairs, so that a group agrees on the name to keep."""
        text = evidence.text.texts[entity]
        return (
            evidence.fixed.degrees[entity],
            text.lower() != text != text.upper(),
            len(text),
            -entity,
        )

    best = limits.best(confidence)
    pairs = outcome.entities.pairs[best]
    for at, pair, reasons in zip(
        best.tolist(), pairs.tolist(), explainer.reasons(pairs), strict=True
    ):
        dropped, kept = sorted(pair, key=merit)
        against = [*explainer.objections(dropped, kept)]
        against += _chain_objections(clashes.get(at), records.shown, explainer.objections)
        head, tail = records.entities[dropped], records.entities[kept]
        labels = records.labels.get(head), records.labels.get(tail)
        yield Duplicate(ENTITY, head, tail, float(confidence[at]), reasons, against, *labels)


def _relations(graph: Graph, outcome: Outcome, limits: _Limits) -> Iterator[Duplicate]:
    records, evidence = graph.records, outcome.relation_evidence

    def objections(first: int, second: int) -> Iterator[Objection]:
        return relation_objections(evidence, first, second)

    # Each pair also holds with both relations reversed, and a chain may pass through that form.
    pairs, chances = _likelier_direction(outcome.relations)
    both_forms = Scored(np.stack([pairs, pairs ^ 1], 1).reshape(-1, 2), np.repeat(chances, 2))
    confidence, clashes = make_consistent(
        both_forms, graph.directed_relations_apart, lambda *pair: any(objections(*pair))
    )
    best = limits.best(confidence[::2])
    for at, reasons in zip(best.tolist(), relation_reasons(evidence, pairs[best]), strict=True):
        first, second = pairs[at].tolist()
        ends = sorted(
            (first // 2, second // 2), key=lambda relation: (evidence.sizes[relation], -relation)
        )
        against = [*objections(first, second)]
        against += _chain_objections(
            clashes.get(2 * at), lambda directed: records.shown_relation(directed // 2), objections
        )
        head, tail = (records.relations[relation] for relation in ends)
        kind = INVERSE if second % 2 else RELATION
        labels = records.labels.get(head), records.labels.get(tail)
        yield Duplicate(kind, head, tail, float(confidence[2 * at]), reasons, against, *labels)


def _likelier_direction(scored: Scored) -> Scored:
    """Two symmetric relations are synonyms and inverses at once, and are listed only once."""
    order = np.argsort(-scored.confidence, kind="stable")
    best = order[np.unique(scored.pairs[order] // 2, axis=0, return_index=True)[1]]
    return Scored(scored.pairs[best], scored.confidence[best])


def _chain_objections(
    clash: Clash | None,
    shown: Callable[[int], str],
    objections: Callable[[int, int], Iterator[Objection]],
) -> list[Objection]:
    if clash is None:
        return []
    joined = (
        f"With likelier pairs, it would make one of {shown(clash.first)} and {shown(clash.second)}"
    )
    if clash.by_verdict:
        return [Objection(f"{joined}, which a verdict keeps apart.")]
    cause = next(objections(clash.first, clash.second))
    return [Objection(f"{joined}. {cause.reason}", cause.facts)]
