"""The text of one graph, and what a sample of each relation's facts says about it."""

from typing import NamedTuple

import numpy as np

from kgjax.counts.cache import BoundedCache
from kgjax.data.splits import random_keys
from kgjax.graph.edge_list import invert
from kgjax.graph.view import Groups, View
from kgjax.text.scores import some_answers
from kgjax.text.terms import COMPARISONS, Terms
from kgjax.text.vectors import Regression, Vectors

_SAMPLE, _REGRESSED, _TESTED = 256, 16_384, 3000
_CACHED_BYTES = 2**28
# Before any fact is seen, a comparison is believed as if so many facts had shown this mean.
_PRIOR_FACTS, _PRIOR_MEAN = 2, 0.15
# Means below this are all alike.
_FLOOR = 0.004
_NAMES_TAIL = np.array([name.startswith(("tail_named", "tail_ends")) for name in COMPARISONS])
_NAMES_HEAD = np.array([name.startswith(("head_named", "head_ends")) for name in COMPARISONS])
# What is sampled: the `COMPARISONS` of a fact's ends, and the cosine of two heads of one tail. The
# next two are the cosines of an encoder's vectors for those pairs.
FELLOWS, VECTOR_ENDS, VECTOR_FELLOWS = range(len(COMPARISONS), len(COMPARISONS) + 3)


class RelationText(NamedTuple):
    """What a sample of one relation's facts shows, in one direction.

    Attributes:
      usual: [.] the mean of each sampled comparison.
      trust: [.] the logarithm of how many times that is its mean by chance; at least 0.
      tails: the sample's distinct tails.
      terms, holders: the terms of those, and how many have each.
    """

    usual: np.ndarray
    trust: np.ndarray
    tails: np.ndarray
    terms: np.ndarray
    holders: np.ndarray


def sharpened(comparisons: np.ndarray) -> np.ndarray:
    """Half of a name says far less than half of what the whole name says."""
    return np.concatenate([comparisons[:, :1], comparisons[:, 1:] ** 2], axis=1)


class TextReader:
    """Reads facts only through a question's `View`. Any thread may ask.

    Attributes:
      terms, vectors: of the graph's entities. `vectors` is None without an encoder.
    """

    def __init__(self, groups: Groups, terms: Terms, vectors: Vectors | None) -> None:
        self._groups, self.terms, self.vectors = groups, terms, vectors
        self._cache = BoundedCache(_CACHED_BYTES)

    def _shuffled(self, relation: int) -> np.ndarray:
        """The first of a relation's edges, in a random order that no other edge changes."""

        def draw() -> np.ndarray:
            graph = self._groups
            edges = View(graph).members(graph.of_relation(relation))
            keys = random_keys(0, graph.source[edges], graph.target[edges])
            return edges[np.argsort(keys)[: _REGRESSED if self.vectors else 2 * _SAMPLE]]

        return self._cache.get(("edges", relation), draw)

    def _gone(self, view: View, relation: int) -> list[int]:
        return [edge for edge in view.gone if self._groups.relation[edge] == relation]

    def relation(self, view: View, relation: int) -> RelationText:
        """As if the edges that `view` lacks had never been given."""
        graph, edges = self._groups, self._shuffled(relation)
        whole: RelationText = self._cache.get(
            ("relation", relation), lambda: self._sample(View(graph), edges[:_SAMPLE], relation)
        )
        gone = self._gone(view, relation)
        if not gone or not np.isin(graph.target[gone], whole.tails).any():
            return whole
        return self._sample(view, edges[~np.isin(edges, gone)][:_SAMPLE], relation)

    def regression(self, view: View, relation: int) -> Regression:
        """From the vectors of a relation's heads to those of its tails."""
        graph, edges, vectors = self._groups, self._shuffled(relation), self.vectors
        assert vectors is not None

        def ends(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return vectors.of(graph.source[chosen]), vectors.of(graph.target[chosen])

        whole = self._cache.get(("regression", relation), lambda: Regression.fit(*ends(edges)))
        gone = self._gone(view, relation)
        return whole.without(*ends(edges[np.isin(edges, gone)])) if gone else whole

    def _compared(
        self, view: View, edges: np.ndarray, relation: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[N, .] the comparisons for shuffled edges, the same by chance, and where they apply."""
        graph, terms = self._groups, self.terms
        heads, tails = graph.source[edges], graph.target[edges]
        owner, others = some_answers(view, tails, invert(relation, graph.num_relations), 3)
        fellows = heads.copy()
        fellows[owner[others != heads[owner]]] = others[others != heads[owner]]

        def compare(heads: np.ndarray) -> np.ndarray:
            parts = [sharpened(terms.compare_pairs(heads, tails)) * (heads != tails)[:, None]]
            parts.append(terms.compare_pairs(heads, fellows)[:, 0] * (heads != fellows))
            for other in (tails, fellows) if self.vectors else ():
                assert self.vectors is not None
                parts.append(self.vectors.compare_pairs(heads, other) ** 2 * (heads != other))
            return np.column_stack(parts)

        found, by_chance = compare(heads), compare(np.roll(heads, 1))
        applies = np.ones(found.shape, bool)
        applies[:, np.flatnonzero(_NAMES_TAIL)] = terms.is_described[heads, None]
        applies[:, np.flatnonzero(_NAMES_HEAD)] = terms.is_described[tails, None]
        applies[:, FELLOWS::2] = (fellows != heads)[:, None]
        return found, by_chance, applies

    def _sample(self, view: View, edges: np.ndarray, relation: int) -> RelationText:
        found, by_chance, applies = self._compared(view, edges, relation)
        count = applies.sum(0) + _PRIOR_FACTS
        usual = ((found * applies).sum(0) + _PRIOR_FACTS * _PRIOR_MEAN) / count
        trust = np.log((usual + _FLOOR) / ((by_chance * applies).sum(0) / count + _FLOOR))
        tails = np.unique(self._groups.target[edges])
        terms, holders = np.unique(self.terms.rows(tails).term, return_counts=True)
        return RelationText(usual, trust.clip(0), tails, terms, holders)

    def signal(self) -> float:
        """By how many standard errors linked entities' texts are more alike than chance has it."""
        graph, differences = self._groups, []
        sizes = np.bincount(graph.relation, minlength=2 * graph.num_relations)
        share = min(1, _TESTED / max(sizes.sum(), 1))
        for relation in np.flatnonzero(sizes * share >= 2).tolist():
            edges = self._shuffled(relation)[: int(sizes[relation] * share)]
            found, by_chance, applies = self._compared(View(graph), edges, relation)
            differences.append((found - by_chance) * applies)
        if not differences:
            return 0.0
        # Each fact is there in both directions, so the errors are those of half as many.
        pooled = np.concatenate(differences)
        return float((pooled.sum(0) / np.sqrt(2 * (pooled**2).sum(0) + 1e-9)).max())
