"""Carries a trained model over to other facts. All that it adds is a function of those facts."""

import dataclasses
import functools
from collections.abc import Collection, Mapping

import jax
import numpy as np

from kgjax.agent.base import Graph, Queries
from kgjax.agent.config import PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.data import Dataset
from kgjax.data.revising import Draft, among, draw_of, renumbered, trained_rows
from kgjax.evaluation import blend
from kgjax.graph import padding
from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import NO_ENTITY, Edges
from kgjax.graph.neighbors import build_neighbors
from kgjax.graph.pruning import places_by_score
from kgjax.model import devices
from kgjax.model.config import Config
from kgjax.model.evidence import Weighable
from kgjax.model.graph import agent_graph, pooled_types, prune, score_edges
from kgjax.model.model import Model, Weights
from kgjax.model.task import Task


class Trained:
    """A model as training left it.

    Attributes:
      config, task, weights: as in `Model`.
      dataset: the facts that it walked, as train, and their names alone.
    """

    def __init__(self, config: Config, task: Task, weights: Weights) -> None:
        self.config, self.task, self.weights = config, task, weights
        self.dataset = dataclasses.replace(
            task.dataset,
            entities=task.dataset.entities[: task.num_entities],
            relations=task.dataset.relations[: task.num_relations],
            types=task.dataset.types[: task.num_types],
            type_of=task.type_of,
            train=task.facts,
            dev=task.facts[:0],
            test=task.facts[:0],
        )

    @functools.cached_property
    def model(self) -> Model:
        """On the graph that it was trained on."""
        parts = self.config, self.task, self.weights
        return Model(*parts, agent_graph(*parts) if self.config.has_agent else None)

    @functools.cached_property
    def types(self) -> jax.Array:
        """[T, D] the type vectors that the policy learned to read."""
        assert self.weights.embeddings is not None
        return pooled_types(self.config, self.task, self.weights.embeddings)

    def walked_splits(self, dataset: Dataset) -> list[str]:
        """The splits whose facts answers walk: all but those that were given as questions."""
        drawn = ["dev", "test"] if dataset.auto_split else draw_of(dataset)[0]
        return list(dict.fromkeys(["train", *["dev"] * self.config.train_on_dev, *drawn]))

    def whole(self, dataset: Dataset, stated: Mapping[str, Collection[str]]) -> Dataset:
        """`dataset` with its `walked_splits` in train."""
        walked = self.walked_splits(dataset)
        if len(walked) == 1:
            return dataset
        draft = Draft(dataset)
        graph = np.concatenate([draft.splits[name] for name in walked])
        graph = graph[graph[:, 1] < self.task.num_relations]
        draft.splits |= dict.fromkeys(walked, graph[:0]) | {"train": graph}
        return draft.finish(self.dataset, stated, dataset)


class CarriedTask(Task):
    """A dataset in the relations and types of a trained model. What that held out stays so.

    Attributes:
      trained: that model.
      rows: [E] each entity's id in training; -1 for a new one.
    """

    def __init__(self, trained: Trained, dataset: Dataset) -> None:
        old = trained.task
        super().__init__(dataset, trained.config, np.zeros(0, bool), like=old)
        self.trained = trained
        self.rows = trained_rows(trained.dataset, dataset.entities[: self.num_entities])
        self.held = self._were_among(self.facts, old.facts[old.held])

    def _were_among(self, facts: np.ndarray, trained_facts: np.ndarray) -> np.ndarray:
        stranger = self.trained.task.num_entities
        return among(renumbered(facts, np.where(self.rows < 0, stranger, self.rows)), trained_facts)

    def was_learned(self, facts: np.ndarray) -> np.ndarray:
        old = self.trained.task
        return self._were_among(facts, old.facts[~old.held])


class CarriedModel(Model):
    """A trained model on the graph of a `CarriedTask`.

    Its arrays have room for the graph to grow, so the next graph runs the same compiled code.
    """

    def __init__(self, task: CarriedTask) -> None:
        trained, old = task.trained, task.trained.task
        entities = padding.capacity(task.num_entities, old.num_entities)
        self._is_new = task.rows < 0
        # A new entity reads another's row, and nothing that it reads there reaches a score.
        self._rows = np.pad(np.maximum(task.rows, 0), (0, entities - task.num_entities))
        weights, graph = trained.weights, None
        if weights.policy is not None:
            room = padding.capacity(2 * len(task.facts), 2 * len(old.facts))
            edges, policy = padding.pad_edges(task.edges, entities, room), dict(weights.policy)
            if "entities" in policy:
                policy["entities"] = policy["entities"][self._rows]
            weights = dataclasses.replace(weights, kept=_prune(task), policy=policy)
            graph = _agent_graph(task, weights, edges, self._rows)
        super().__init__(trained.config, task, weights, graph)
        self.is_as_trained = False

    @functools.cached_property
    def _in_graph(self) -> AnswerIndex:
        return AnswerIndex(self.task.edges)

    def _embedding_scores(self, queries: Queries) -> np.ndarray:
        scores = super()._embedding_scores(
            dataclasses.replace(queries, head=self._rows[queries.head])
        )
        scores = scores[:, self._rows[: len(self._is_new)]]
        scores[self._is_new[queries.head]] = 0
        scores[:, self._is_new] = 0
        return scores

    def scores(self, evidence: Weighable, paths_only: bool = False) -> np.ndarray:
        """The embeddings have a say only among the entities that they know.

        So a new head is ranked by the paths-only weights, and a new answer keeps the probability
        that those give it, beside the trained entities taken together.
        """
        head, relation, hidden = evidence.query
        mixed, plain = self.weights.blend, self.weights.paths_blend
        if paths_only or self._is_new[head]:
            return super().scores(evidence, paths_only=True)
        scores = super().scores(evidence)
        if mixed is None or plain is None or not mixed[relation, blend.EMBEDDING]:
            return scores
        if not self._is_new.any():
            return scores
        known = self._in_graph.mask(np.array([head]), np.array([relation]))[0]
        if hidden != NO_ENTITY:
            known[hidden] = False
        by_paths = evidence.weighed(plain[relation], everyone=True)
        return blend.with_newcomers(scores, by_paths, self._is_new, ~known)


def _prune(task: CarriedTask) -> np.ndarray:
    """[M] as `prune`. Edges with a new end get their share of an entity's places, rounded up.

    The scorer cannot judge those, so the ones to the best-connected entities stay.
    """
    trained, edges, old = task.trained, task.edges, task.trained.task
    config, degree = trained.config, edges.degree
    if np.array_equal(task.rows, np.arange(old.num_entities)) and (
        len(task.facts) == len(old.facts) and among(task.facts, old.facts).all()
    ):
        assert trained.weights.kept is not None
        return trained.weights.kept
    if config.pruning != "type" or degree.max() <= config.max_actions:
        return prune(config, task, None)
    assert trained.weights.embeddings is not None
    kept = (degree <= config.max_actions)[edges.source]
    is_new = (task.rows < 0)[edges.source] | (task.rows < 0)[edges.target]
    new, known = np.flatnonzero(~kept & is_new), np.flatnonzero(~kept & ~is_new)
    share = np.bincount(edges.source[new], minlength=len(degree)) * config.max_actions
    places = -(-share // degree)
    source = edges.source[new]
    kept[new] = places_by_score(source, degree[edges.target[new]]) < places[source]
    source, relation, target = edges.source[known], edges.relation[known], edges.target[known]
    ids = (task.rows[source], relation, task.rows[target])
    scores = score_edges(trained.weights.embeddings, trained.types, old.type_of, *ids)
    kept[known] = places_by_score(source, scores) < config.max_actions - places[source]
    return kept


def _agent_graph(task: CarriedTask, weights: Weights, edges: Edges, rows: np.ndarray) -> Graph:
    trained, config = task.trained, task.trained.config
    neighbors = build_neighbors(task.edges, task.type_of, weights.kept, with_links=False)
    return build_graph(
        config.part(PolicyConfig),
        edges,
        neighbors,
        devices.pad_rows(task.type_of, edges.num_entities),
        weights.embeddings,
        trained.types if config.type_embeddings else None,
        rows=rows,
    )
