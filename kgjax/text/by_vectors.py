"""The candidates and the features that an encoder's vectors give."""

import numpy as np

from kgjax.graph.view import best
from kgjax.text.question import SCALE, Question, logarithm
from kgjax.text.reader import VECTOR_ENDS, VECTOR_FELLOWS
from kgjax.text.scores import Scores, Votes, some_answers, some_neighbors
from kgjax.text.vectors import Vectors

VECTOR_FEATURES = tuple(
    f"vector_{name}"
    for name in (
        *("cosine", "expected", "expecting", "like_neighbors", "like_known", "like_heads"),
        *("votes", "best_voter", "near_alike", "neighbor_alike"),
        *("trusted_cosine", "trusted_votes", "trusted_like_known", "trusted_alone"),
    )
)
# The directions that a candidate is compared with. Those of the known answers follow.
_HEAD, _EXPECTED, _EXPECTING, _NEIGHBORS, _KNOWN = range(5)


class ByVectors:
    """Searches around the head, and where the relation's regression expects its tails.

    It offers what `ByWords` does.
    """

    features = VECTOR_FEATURES

    def __init__(self, asked: Question, vectors: Vectors) -> None:
        reader, view = asked.reader, asked.view
        self._asked, self._vectors = asked, vectors
        [head], around = vectors.of(np.array([asked.head])), vectors.of(asked.neighbors).sum(0)
        directions = [
            head,
            reader.regression(view, asked.relation).tail_of(head) * head.any(),
            reader.regression(view, asked.inverse).heads_of(head),
            around / (np.linalg.norm(around) + 1e-9),
        ]
        self._directions = np.vstack([*directions, vectors.of(asked.known)])
        scanned = vectors.near(self._directions[:_EXPECTING])
        products = vectors.products(scanned, self._directions[:_NEIGHBORS])
        alike = asked.others(Scores(scanned, np.maximum(products[:, _HEAD], 0) ** 2))
        self.votes = {
            "vector_votes": Votes.for_answers(view, alike, asked.relation, 32),
            "vector_near_alike": Votes.for_neighbors(view, alike, 16),
        }
        self._total = self.votes["vector_votes"].total()
        self.proposals = [
            alike.best(asked.share(32, VECTOR_ENDS)),
            scanned[best(products[:, _EXPECTED] + products[:, _EXPECTING], 32)],
            self._total.best(16),
        ]

    def describe(self, entities: np.ndarray) -> dict[str, np.ndarray]:
        asked, trust = self._asked, SCALE * self._asked.forward.trust

        def likest(owner: np.ndarray, others: np.ndarray) -> np.ndarray:
            cosines = self.cosines(asked.head, others) * (others != asked.head)
            return Scores.greatest(owner, np.maximum(cosines, 0)).of(np.arange(len(entities)))

        products = self._vectors.products(entities, self._directions)
        products[:, _EXPECTING] += 0.2 * products[:, _HEAD].astype(bool)  # It lies around zero.
        products = np.maximum(products, 0)
        cosine = 2 * products[:, _HEAD] * (entities != asked.head)
        like_known = products[:, _KNOWN:].max(1, initial=0)
        votes = logarithm(self._total.of(entities), 0.01)
        found = {
            "cosine": cosine,
            "expected": 2 * products[:, _EXPECTED],
            "expecting": 2 * products[:, _EXPECTING],
            "like_neighbors": products[:, _NEIGHBORS] * asked.is_apart(entities),
            "like_known": like_known,
            "like_heads": likest(*some_answers(asked.view, entities, asked.inverse, 3)),
            "votes": votes,
            "best_voter": self.votes["vector_votes"].best().of(entities),
            "near_alike": self.votes["vector_near_alike"].best().of(entities),
            "neighbor_alike": likest(*some_neighbors(asked.view, entities, 3)),
            "trusted_cosine": cosine * trust[VECTOR_ENDS],
            "trusted_votes": votes * trust[VECTOR_FELLOWS],
            "trusted_like_known": like_known * SCALE * asked.backward.trust[VECTOR_FELLOWS],
        }
        trusted = found["trusted_cosine"] + found["trusted_votes"]
        found["trusted_alone"] = trusted * asked.is_alone(entities)
        return {f"vector_{name}": values for name, values in found.items()}

    def cosines(self, entity: int, others: np.ndarray) -> np.ndarray:
        return self._vectors.products(others, self._vectors.of(np.array([entity])))[:, 0]
