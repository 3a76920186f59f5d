"""What a model knows about the answers to one query. Host side."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np

from kgjax.agent.paths import Paths, Support
from kgjax.graph.view import View
from kgjax.lazy import cached_property
from kgjax.model import blend
from kgjax.model.priors import PRIORS, Prior, Priors

if TYPE_CHECKING:
    from kgjax.model.ranking import Ranking


class Weighable(Protocol):
    """Evidence for some answers to a query, which a blend's weights turn into their scores."""

    @property
    def query(self) -> tuple[int, int, int]: ...

    def weighed(self, weights: np.ndarray, everyone: bool = False) -> np.ndarray: ...


@dataclasses.dataclass(frozen=True)
class Evidence:
    """Only the entities that the search reached have terms of their own beyond prior and embedding.

    So scores are exact, and cost the rest of the entities an addition each.

    Attributes:
      query: its head, relation and hidden entity, as in `Queries`.
      view: the graph as this query sees it.
      priors: gives those of that graph.
      embedding: [E] the scorer's scores, or None.
      found: what the search reached; None for an embedding model.
      paths: the agent's; None without one.
      ranking: that of the ranker on the counts, which then decides alone; else None.
    """

    query: tuple[int, int, int]
    view: View
    priors: Callable[[], Priors]
    embedding: np.ndarray | None
    found: Support | None
    paths: Paths | None = None
    ranking: "Ranking | None" = None

    @property
    def relation(self) -> int:
        return self.query[1]

    @cached_property
    def prior(self) -> Prior:
        return self.priors().of(self.relation, self.view)

    @cached_property
    def support(self) -> np.ndarray | None:
        """[E] `Support.probability` of every entity."""
        return None if self.found is None else self._spread(self.found.probability, 0)

    @cached_property
    def table(self) -> np.ndarray:
        """[len(EVIDENCE), E] every term of every entity."""
        belief = routes = None
        if self.found is not None:
            belief = self._spread(self.found.belief, self.found.floor)
            routes = None if self.found.routes is None else self._spread(self.found.routes, 0)
        return blend.stack_evidence(self.query[0], self.prior.rows, belief, self.embedding, routes)

    def _spread(self, values: np.ndarray, fill: float) -> np.ndarray:
        assert self.found is not None
        whole = np.full((*values.shape[:-1], self.view.groups.num_entities), fill, np.float32)
        whole[..., self.found.entities] = values
        return whole

    def weighed(self, weights: np.ndarray, everyone: bool = False) -> np.ndarray:
        """[E] the weighted sum of `table`'s rows.

        Without the embedding's say, an entity that no path reached scores -inf, unless `everyone`
        is to be scored.
        """
        found, prior = self.found, self.prior.weighed(weights[-len(PRIORS) :])
        if self.embedding is not None and weights[blend.EMBEDDING]:
            scores = weights[blend.EMBEDDING] * self.embedding
            scores += prior
        else:
            scores = prior.copy()
        scores[self.query[0]] += weights[blend.HEAD]
        if found is None:
            return scores
        reached = scores[found.entities] + weights[blend.PATHS] * blend.log_belief(found.belief)
        if found.routes is not None:
            reached += np.einsum("f,fc->c", weights[blend.ROUTE_ROWS], found.routes)
        if everyone or weights[blend.EMBEDDING]:
            scores += weights[blend.PATHS] * blend.log_belief(np.float32(found.floor))
        else:
            scores.fill(-np.inf)
            reached[found.probability == 0] = -np.inf
        scores[found.entities] = reached
        return scores
