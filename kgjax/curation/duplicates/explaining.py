"""Tells whether a likely duplicate explains a suggestion or a conflict."""

import collections
from collections.abc import Iterable, Iterator

import numpy as np

from kgjax.curation.duplicates.results import Duplicate
from kgjax.curation.duplicates.rounds import LIKELY
from kgjax.curation.verdicts.verdict import ENTITY, INVERSE
from kgjax.data import Dataset
from kgjax.data.facts import Facts, Triple
from kgjax.inference.answers import Objection


class LikelyDuplicates:
    """An index of the pairs that are more likely than not. A question costs a few look-ups."""

    def __init__(self, dataset: Dataset, duplicates: Iterable[Duplicate]) -> None:
        """`duplicates` are those of `find_duplicates(dataset, min_confidence=0.5)`."""
        self._labels = dataset.labels
        self._of_entity: dict[str, dict[str, Duplicate]] = collections.defaultdict(dict)
        self._of_relation: dict[str, dict[str, Duplicate]] = collections.defaultdict(dict)
        for pair in duplicates:
            if pair.confidence >= LIKELY:
                index = self._of_entity if pair.kind == ENTITY else self._of_relation
                index[pair.head][pair.tail] = index[pair.tail][pair.head] = pair
        facts = np.concatenate([dataset.train, dataset.dev, dataset.test])
        has_twin = np.array([name in self._of_entity for name in dataset.entities])
        has_synonym = np.array([name in self._of_relation for name in dataset.relations])
        touched = facts[has_twin[facts[:, 0]] | has_synonym[facts[:, 1]] | has_twin[facts[:, 2]]]
        self._facts = set(Facts.named(touched, dataset.entities, dataset.relations))

    def explain(self, head: str, relation: str, tail: str) -> Objection | None:
        """Says so if the graph has this fact under another name, or if its two ends may be one.

        For a suggestion, the fact is then not missing. For a fact that conflicts with a second
        answer, the two answers may be the same.
        """
        for fact, pair in self._restatements(head, relation, tail):
            if fact in self._facts:
                shown = "{} -{}-> {}".format(*map(self._shown, fact))
                return Objection(f"{self._claim(pair)}, and the graph has {shown}.", (fact,))
        if pair_of_ends := self._of_entity.get(head, {}).get(tail):
            return Objection(f"{self._claim(pair_of_ends)}.")
        return None

    def _restatements(
        self, head: str, relation: str, tail: str
    ) -> Iterator[tuple[Triple, Duplicate]]:
        for other, pair in self._of_entity.get(tail, {}).items():
            yield (head, relation, other), pair
        for other, pair in self._of_entity.get(head, {}).items():
            yield (other, relation, tail), pair
        for other, pair in self._of_relation.get(relation, {}).items():
            yield (tail, other, head) if pair.kind == INVERSE else (head, other, tail), pair

    def _claim(self, pair: Duplicate) -> str:
        role = "the inverse" if pair.kind == INVERSE else "a duplicate"
        head, tail = self._shown(pair.head), self._shown(pair.tail)
        return f"{head} may be {role} of {tail} (confidence {pair.confidence:.2f})"

    def _shown(self, name: str) -> str:
        return self._labels.get(name, name)
