"""Whether the paths shown are what an answer's rank depends on."""

import dataclasses
import math
from typing import Any

import numpy as np

from kgjax.curation.reasoner import Reasoner
from kgjax.evaluation.metrics import Metrics, metrics_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.edge_list import Edges, invert
from kgjax.inference.explain.reasons import paths_to
from kgjax.model.evidence import Evidence
from kgjax.model.task import Questions

_PATHS_REMOVED = 3
_DRAWS = 50

# Source, relation and target.
_Edge = tuple[int, int, int]


@dataclasses.dataclass(frozen=True)
class Fall(Metrics):
    """Where first answers rank once some edges are gone. `hits[1]` is the share still first.

    Attributes:
      median_rank: inf if most are no longer offered.
    """

    median_rank: float

    def to_json(self) -> dict[str, Any]:
        median = self.median_rank if math.isfinite(self.median_rank) else None
        return super().to_json() | {"median_rank": median}


@dataclasses.dataclass(frozen=True)
class Faithfulness:
    """What taking edges away from the search does to first answers.

    Attributes:
      queries: how many were tried.
      skipped: how many more had no path to remove, or too few other edges near their head.
      edges: the mean number removed.
      best_paths: without the edges of the first answer's three best paths.
      other_edges: without as many other edges, each as many steps from the head.
    """

    queries: int
    skipped: int
    edges: float
    best_paths: Fall
    other_edges: Fall

    def to_json(self) -> dict[str, Any]:
        falls = {name: getattr(self, name).to_json() for name in ("best_paths", "other_edges")}
        return vars(self) | falls


def faithfulness_of(reasoner: Reasoner, questions: Questions) -> Faithfulness | None:
    """Searches for each query three times. None if no query allows the comparison."""
    model, predictor, task = reasoner.model, reasoner.predictor, reasoner.task
    queries = np.column_stack([questions.facts[:, :2], questions.hidden])
    generator = np.random.default_rng(0)

    def filtered(at: int) -> np.ndarray:
        mask = task.all_answers.mask_of(*queries[at, :2])
        mask[questions.facts[at, 2]] = False
        return mask

    def reasons(at: int, evidence: Evidence) -> tuple[int, dict[_Edge, int]]:
        """The first answer, and each edge of its best paths with its place in one."""
        head = evidence.query[0]
        first = predictor.top(model.scores(evidence), filtered(at), 1)[0]
        places: dict[_Edge, int] = {}
        for scored in paths_to(model, evidence, first, _PATHS_REMOVED):
            for path in scored:
                sources = [head, *(entity for _, entity in path.hops)]
                for place, hop in enumerate(path.hops):
                    places.setdefault(_forwards(task.edges, (sources[place], *hop)), place)
        return (first[0] if first else -1), places

    def rank_without(at: int, entity: int, removed: list[_Edge]) -> float:
        cut = model.without(np.array(removed))
        [scores] = cut.map(lambda _, evidence: cut.scores(evidence), *queries[at, :, None])
        return filtered_ranks(scores[None], np.array([entity]), filtered(at)[None])[0]

    results = []
    found = model.map(reasons, queries[:, 0], queries[:, 1], questions.hidden)
    for at, (first, places) in enumerate(found):
        head, relation, hidden = queries[at].tolist()
        taken = {*places, (head, relation, hidden)}
        if others := other_edges(task.edges, head, list(places.values()), taken, generator):
            ranks = (rank_without(at, first, removed) for removed in (list(places), others))
            results.append((len(others), *ranks))
    if not results:
        return None
    sizes, *columns = np.array(results).T
    falls = (
        Fall(**vars(metrics_of(column)), median_rank=float(np.median(column))) for column in columns
    )
    return Faithfulness(len(sizes), len(queries) - len(sizes), float(sizes.mean()), *falls)


def other_edges(
    edges: Edges, head: int, places: list[int], taken: set[_Edge], generator: np.random.Generator
) -> list[_Edge]:
    """For each place, the edge that a random walk from `head` takes there, or else one further on.

    They are distinct facts, and none is in `taken`. The list is empty if there are too few.
    """
    chosen: list[_Edge] = []
    for place in places:
        for draw in range(2 * _DRAWS):
            target = head
            for _ in range(place + 1 + draw // _DRAWS):
                at = generator.integers(edges.first[target], edges.first[target + 1])
                source, target = target, int(edges.target[at])
            edge = _forwards(edges, (source, int(edges.relation[at]), target))
            if edge not in taken and edge not in chosen:
                chosen.append(edge)
                break
        else:
            return []
    return chosen


def _forwards(edges: Edges, edge: _Edge) -> _Edge:
    """The fact behind an edge, whichever way that runs."""
    source, relation, target = edge
    is_inverse = relation >= edges.num_relations
    return (target, invert(relation, edges.num_relations), source) if is_inverse else edge
