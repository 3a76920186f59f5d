"""What the words and an encoder's vectors both need of one question."""

import numpy as np

from kgjax.graph.edge_list import invert
from kgjax.graph.view import View
from kgjax.text.reader import TextReader
from kgjax.text.scores import Scores, some_answers, some_neighbors

# Like the counts' features, these run from 0 to about 2.
SCALE = 0.25
_KNOWN, _NEIGHBORS = 8, 12
# With this much trust, a search proposes all that it may. With none it proposes a part.
_FULL_TRUST, _LEAST_SHARE = 2.0, 0.15


class Question:
    """One query on a graph with text.

    Attributes:
      reader, view, head, relation: what it was made from.
      inverse: the relation's.
      known, neighbors: a few of the head's answers, and of its neighbors by any relation.
      forward, backward: what samples of the relation and of its inverse show.
    """

    def __init__(self, reader: TextReader, view: View, head: int, relation: int) -> None:
        self.reader, self.view, self.head, self.relation = reader, view, head, relation
        self.inverse = invert(relation, view.groups.num_relations)
        self.known = some_answers(view, np.array([head]), relation, _KNOWN)[1]
        self.neighbors = np.unique(some_neighbors(view, np.array([head]), _NEIGHBORS)[1])
        self.forward, self.backward = (reader.relation(view, r) for r in (relation, self.inverse))

    def others(self, found: Scores) -> Scores:
        """Without the head, which is like itself."""
        return Scores(found.entities, found.values * (found.entities != self.head))

    def is_apart(self, entities: np.ndarray) -> np.ndarray:
        """Whether each is none of `neighbors`."""
        return (self.neighbors[:, None] != entities).all(0)

    def is_alone(self, entities: np.ndarray) -> np.ndarray:
        """Whether each, or else the head, has no edge. Then only the text has anything to say."""
        return (self.view.degree(entities) == 0) | (not len(self.neighbors))

    def share(self, count: int, comparison: int) -> int:
        """How many of `count` proposals a comparison deserves."""
        trust = float(self.forward.trust[comparison])
        return round(count * min(max(trust / _FULL_TRUST, _LEAST_SHARE), 1))


def logarithm(values: np.ndarray, unit: float) -> np.ndarray:
    """A feature for values that tell from `unit` on."""
    return SCALE * np.log(1 + values / unit)
