"""What the ranker reads beside the counts: the agent's search and the embedding. Host side."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from kgjax.agent.paths import Support
from kgjax.graph.view import best

_AGENT_PROPOSALS, _EMBEDDING_PROPOSALS = 32, 64
# As for the counts, a feature is a quarter of the logarithm of one more than a value in units.
_LOG_SCALE, _LEAST_PROBABILITY = 0.25, 1e-5


class Opinion(Protocol):
    """One source's view of one question.

    Attributes:
      proposals: the entities that it would have among the candidates, the best first.
    """

    proposals: np.ndarray

    @property
    def features(self) -> Sequence[str]:
        """The names, from `kgjax.ranker.features`, of the columns that `describe` gives."""

    def describe(self, entities: np.ndarray) -> np.ndarray:
        """[C, .] its features of any entities. Zero means that it has nothing to say."""


class AgentOpinion:
    """From what the beam reached, of which the `known` answers are no candidates."""

    features = ("agent_probability", "agent_first_steps", "agent_last_steps")

    def __init__(self, found: Support, known: np.ndarray) -> None:
        assert isinstance(found.entities, np.ndarray)
        self._found, self._entities = found, found.entities
        chances = found.probability * ~np.isin(found.entities, known)
        self._chances = chances / max(chances.sum(), 1e-30)
        self.proposals = found.entities[best(chances, _AGENT_PROPOSALS)]

    def describe(self, entities: np.ndarray) -> np.ndarray:
        features = np.zeros((len(entities), len(self.features)), np.float32)
        if len(self._entities):
            place = np.searchsorted(self._entities, entities).clip(max=len(self._entities) - 1)
            features[:, 0] = np.log1p(self._chances[place] / _LEAST_PROBABILITY)
            if self._found.routes is not None:
                features[:, 1:] = self._found.routes[:, place].T
            features *= _LOG_SCALE * (self._entities[place] == entities)[:, None]
        return features


class EmbeddingOpinion:
    """From the [E] scores of all entities, of which the `known` answers are no candidates."""

    features = ("embedding_probability", "embedding_rank", "embedding_score")

    def __init__(self, scores: np.ndarray, known: np.ndarray) -> None:
        self._scores, unknown = scores, scores.copy()
        unknown[known] = -np.inf
        count = min(_EMBEDDING_PROPOSALS, len(scores))
        chosen = np.argpartition(-unknown, count - 1)[:count]
        self.proposals = chosen[np.argsort(-unknown[chosen])][: len(scores) - len(known)]
        most = unknown[self.proposals].max(initial=scores.min())
        self._total = most + np.log(np.exp(unknown - most).sum() + 1e-30)

    def describe(self, entities: np.ndarray) -> np.ndarray:
        scores = self._scores[entities]
        rank = 1 + np.searchsorted(-self._scores[self.proposals], -scores)
        features = (
            np.logaddexp(0, scores - self._total - np.log(_LEAST_PROBABILITY)),
            np.log((_EMBEDDING_PROPOSALS + 1) / rank),
            np.logaddexp(0, scores + 4) / 2,
        )
        return _LOG_SCALE * np.stack(features, axis=1, dtype=np.float32)
