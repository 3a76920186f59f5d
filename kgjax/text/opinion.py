"""What the text says about one question: whom it proposes, and the features of any candidate.

Saved rankers read these features by name; `kgjax.ranker.features` says how to add one.
"""

import numpy as np

from kgjax.graph.view import View, best
from kgjax.text.by_vectors import ByVectors
from kgjax.text.by_words import ByWords
from kgjax.text.question import Question
from kgjax.text.reader import TextReader


class TextOpinion:
    """The `Opinion` of the words, and of an encoder's vectors if there are any.

    Attributes:
      proposals: in turns, the best of each search.
      features: [F] their names.
    """

    def __init__(
        self,
        reader: TextReader,
        view: View,
        head: int,
        relation: int,
        only: np.ndarray | None = None,
    ) -> None:
        """It speaks of the entities that [E] `only` marks; by default, of all."""
        self._asked, self._only = Question(reader, view, head, relation), only
        self._parts: list[ByWords | ByVectors] = [ByWords(self._asked)]
        if reader.vectors:
            self._parts.append(ByVectors(self._asked, reader.vectors))
        self.features = [name for part in self._parts for name in part.features]
        lists = [proposed for part in self._parts for proposed in part.proposals]
        turns = np.argsort(
            np.concatenate([np.arange(len(proposed)) for proposed in lists]), kind="stable"
        )
        proposals = np.array([*dict.fromkeys(np.concatenate(lists)[turns].tolist())], np.int32)
        self.proposals = proposals if only is None else proposals[only[proposals]]

    def describe(self, entities: np.ndarray) -> np.ndarray:
        """[C, F] the features of any entities."""
        found = {
            name: column for part in self._parts for name, column in part.describe(entities).items()
        }
        features = np.empty((len(self.features), len(entities)), np.float32)
        for row, name in enumerate(self.features):
            features[row] = found[name]
        return (features if self._only is None else features * self._only[entities]).T

    def witness(self, feature: str, entity: int) -> int | None:
        """The third entity behind a feature of votes, of the known answers or of the neighbors."""
        part = next(part for part in self._parts if feature in part.features)
        if feature in part.votes:
            return part.votes[feature].voter_for(entity)
        others = self._asked.known if feature.endswith("like_known") else self._asked.neighbors
        others = others[others != entity]
        return next(iter(others[best(part.cosines(entity, others), 1)]), None)
