"""Which facts of a dataset a run walks, learns from, validates on and is scored on."""

import dataclasses
import functools

import numpy as np

from kgjax.data import Dataset, hold_out
from kgjax.data.revising import among
from kgjax.data.splits import random_keys
from kgjax.errors import DataError, SettingsError
from kgjax.evaluation.priors import Priors
from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import NO_ENTITY, Edges, build_edges, with_inverses
from kgjax.graph.view import NO_EDGES, Groups
from kgjax.model.config import Config
from kgjax.model.hiding import Hiding

_MOST_HELD_OUT = 0.05


@dataclasses.dataclass(frozen=True)
class Questions:
    """Queries with their answers.

    Attributes:
      facts: [N, 3] head, relation (below 2R) and answer.
      hidden: [N] the answer where the fact is an edge of the graph, else `NO_ENTITY`.
      discarded: [D, 3] further facts, with an id that training never saw.
    """

    facts: np.ndarray
    hidden: np.ndarray
    discarded: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 3), np.int32))

    def for_heads(self, num_relations: int) -> "Questions":
        """The same facts, asked from their tails."""
        facts = with_inverses(self.facts, num_relations)[len(self.facts) :]
        return Questions(facts, np.where(self.hidden == NO_ENTITY, NO_ENTITY, facts[:, 2]))


def check_split(name: str) -> None:
    """Raises unless `name` is a split that a run is scored on."""
    if name not in ("test", "dev"):
        raise SettingsError(f"--split must be test or dev, not {name!r}.")


class Task:
    """A dataset as one run sees it. Only `split` and `all_answers` read the test facts.

    Held-out facts stay in the graph, but no model learns from them, and each is hidden from its
    own query. So validation is honest, and the finished model still walks every training fact.

    Attributes:
      dataset: the source.
      facts: [N, 3] the graph: train, and dev too with `train_on_dev`.
      num_entities, num_relations, num_types: E, R and T. The dataset lists these first.
      type_of: [E] type ids.
      asked_relations: [R] true for the relations that an agent learns to answer.
      held: [N] true for the facts held out.
    """

    def __init__(
        self,
        dataset: Dataset,
        config: Config,
        held: np.ndarray | None = None,
        like: "Task | None" = None,
    ) -> None:
        """`like` gives R and T, where the facts may lack some relations or types."""
        self.dataset, self._config = dataset, config
        self.facts = np.concatenate([dataset.train, dataset.dev][: 1 + config.train_on_dev])
        self.num_entities = int(self.facts[:, [0, 2]].max()) + 1
        self.num_relations: int = like.num_relations if like else int(self.facts[:, 1].max()) + 1
        self.type_of = dataset.type_of[: self.num_entities]
        self.num_types: int = like.num_types if like else int(self.type_of.max()) + 1
        asked = None if config.all_relations else dataset.query_relations
        names = dataset.relations[: self.num_relations]
        self.asked_relations = np.array([asked is None or name in asked for name in names])
        self._dev = self._answerable(dataset.dev[:0] if config.train_on_dev else dataset.dev)
        self.held = self._hold_out() if held is None else held

    def _answerable(self, facts: np.ndarray) -> Questions:
        kept = (facts < [self.num_entities, self.num_relations, self.num_entities]).all(1)
        return Questions(facts[kept], np.full(kept.sum(), NO_ENTITY, np.int32), facts[~kept])

    def questions(self, facts: np.ndarray) -> Questions:
        """The tail queries of any [N, 3] facts. One that is an edge is hidden from its query."""
        asked = self._answerable(facts)
        hidden = np.where(among(asked.facts, self.facts), asked.facts[:, 2], NO_ENTITY)
        return dataclasses.replace(asked, hidden=hidden)

    def was_learned(self, facts: np.ndarray) -> np.ndarray:
        """[N] whether training learned from each of [N, 3] facts."""
        return among(facts, self.facts[~self.held])

    def _hold_out(self) -> np.ndarray:
        eligible, given = self.asked_relations[self.facts[:, 1]], len(self._dev.facts)
        most = max(1, int(_MOST_HELD_OUT * eligible.sum()))
        wanted = self._config.validation_size - given if self._config.hold_out or not given else 0
        held = hold_out(self.facts, min(wanted, most), 0, eligible)
        if not given and not held.any():
            raise DataError(
                f"{self.dataset.name} leaves nothing to validate on: no dev fact can be used and "
                "no training fact can be spared.\nAdd facts about the same entities."
            )
        if self._hiding:
            # A model that learned the twin of a held-out fact would know that fact too.
            others = with_inverses(self.facts[held], self.num_relations)
            shape = (self.num_entities, 2 * self.num_relations, self.num_entities)
            keys = np.ravel_multi_index(tuple(self._hiding.edges(others).T), shape)
            held |= np.isin(np.ravel_multi_index(tuple(self.facts.T), shape), keys) & eligible
        return held

    def _edges(self, facts: np.ndarray) -> Edges:
        return build_edges(facts, self.num_entities, self.num_relations)

    def _directed(self, facts: np.ndarray) -> np.ndarray:
        both = self._config.directions == "both"
        return with_inverses(facts, self.num_relations) if both else facts

    @functools.cached_property
    def edges(self) -> Edges:
        """The graph that paths follow."""
        return self._edges(self.facts)

    @functools.cached_property
    def groups(self) -> Groups:
        """The same graph, as the ranker reads it."""
        return Groups(self.edges)

    @functools.cached_property
    def _hiding(self) -> Hiding | None:
        kind = self._config.hidden_edges
        return None if kind == "own" else Hiding(kind, self.facts, self.groups)

    def also_hidden(self, queries: np.ndarray) -> np.ndarray | None:
        """`Queries.also_hidden` for [B, 3] rows of head, relation and hidden entity."""
        return self._hiding.mask(queries) if self._hiding else None

    def hidden_edges(self, head: int, relation: int, hidden: int) -> np.ndarray:
        """[K, 3] the edges that one query must not see."""
        if hidden == NO_ENTITY:
            return NO_EDGES
        own = np.array([[head, relation, hidden]])
        return np.concatenate([own, self._hiding.edges(own)]) if self._hiding else own

    @functools.cached_property
    def learned_edges(self) -> Edges:
        """The graph without the held-out facts: what embeddings and priors learn from."""
        return self._edges(self.facts[~self.held]) if self.held.any() else self.edges

    @functools.cached_property
    def priors(self) -> Priors:
        return Priors(self.learned_edges, self.type_of)

    @functools.cached_property
    def agent_queries(self) -> np.ndarray:
        """[N, 3] the facts that an agent trains on."""
        return self._directed(self.facts[~self.held & self.asked_relations[self.facts[:, 1]]])

    @functools.cached_property
    def ranker_queries(self) -> np.ndarray:
        """[N, 3] those whose ends have another edge, as the ends of every question do."""
        queries = self.agent_queries
        usable = (self.edges.degree[queries[:, [0, 2]]] > 1).all(1)
        return queries[usable] if usable.any() else queries

    @functools.cached_property
    def validation(self) -> Questions:
        """Dev and held-out queries: they choose the best epoch and fit the blend."""
        dev, held = self._directed(self._dev.facts), self._directed(self.facts[self.held])
        facts = np.concatenate([dev, held])
        hidden = np.append(np.full(len(dev), NO_ENTITY, np.int32), held[:, 2])
        drawn = np.argsort(random_keys(0, *facts.T))[: self._config.validation_size]
        return Questions(facts[drawn], hidden[drawn])

    @functools.cached_property
    def validation_answers(self) -> AnswerIndex:
        """The filter for validation: train and dev, so that the test split changes no weight."""
        return AnswerIndex(self._edges(np.concatenate([self.facts, self._dev.facts])))

    @functools.cached_property
    def all_answers(self) -> AnswerIndex:
        """The filter for reported metrics: train, dev and test."""
        return self.answers_with(self.facts[:0])

    def answers_with(self, facts: np.ndarray) -> AnswerIndex:
        """`all_answers`, and those of [N, 3] more facts."""
        parts = (self.facts, self._dev.facts, self.split("test").facts, facts)
        if not any(map(len, parts[1:])):
            return AnswerIndex(self.edges)
        return AnswerIndex(self._edges(np.concatenate(parts)))

    @property
    def lacks_dev(self) -> bool:
        """Whether the data's dev split has no query, though the run did not train on it."""
        return not self._config.train_on_dev and not len(self._dev.facts)

    @property
    def answers_heads(self) -> bool:
        """Whether the run can be asked for heads as well as for tails."""
        return self._config.directions == "both" or not self._config.has_agent

    def split(self, name: str) -> Questions:
        """The tail queries of "test" or "dev". Where dev offers none, it is the held-out facts."""
        check_split(name)
        if name == "test":
            return self._answerable(self.dataset.test)
        held = self.facts[self.held]
        return self._dev if len(self._dev.facts) else Questions(held, held[:, 2])
