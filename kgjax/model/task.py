"""Which facts of a dataset a run walks, learns from, validates on and is scored on."""

import copy
import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from kgjax import legacy
from kgjax.counts.rule import affordable_depth
from kgjax.data import Dataset, hold_out
from kgjax.data.revising import among, renumbered, trained_rows
from kgjax.data.splits import random_keys
from kgjax.data.twins import find_twins
from kgjax.errors import DataError, SettingsError
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY, Edges, build_edges, with_inverses
from kgjax.graph.view import Groups
from kgjax.graph.visibility import Visibility
from kgjax.lazy import cached_property
from kgjax.model.config import Config
from kgjax.model.priors import Priors

if TYPE_CHECKING:
    from kgjax.counts.counter import Counts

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
      dataset, config: what it was made from.
      origin: the task that the model was trained on, if this one has other facts or entities.
      facts: [N, 3] the graph: train, and dev too with `train_on_dev`.
      num_entities, num_relations, num_types: E, R and T. The dataset lists these first.
      type_of: [E] type ids.
      rows: [E] each entity's id in training; -1 for a new one.
      asked_relations: [R] true for the relations that an agent learns to answer.
      held: [N] true for the facts held out. Those of the origin stay so.
    """

    def __init__(
        self,
        dataset: Dataset,
        config: Config,
        held: np.ndarray | None = None,
        origin: "Task | None" = None,
    ) -> None:
        self.dataset, self.config, self.origin = dataset, config, origin
        splits = [dataset.train, dataset.dev] if config.train_on_dev else [dataset.train]
        self.facts = np.concatenate(splits)
        self.num_entities = int(self.facts[:, [0, 2]].max()) + 1
        self.type_of = dataset.type_of[: self.num_entities]
        self.num_relations: int = int(self.facts[:, 1].max()) + 1
        self.num_types: int = int(self.type_of.max()) + 1
        self.rows: np.ndarray = np.arange(self.num_entities)
        if origin:
            self.num_relations = max(self.num_relations, origin.num_relations)
            self.num_types = origin.num_types
            self.rows = trained_rows(origin.graph_dataset, dataset.entities[: self.num_entities])
            held = self._were_among(self.facts, origin.facts[origin.held])
        asked = None if config.all_relations else dataset.query_relations
        names = dataset.relations[: self.num_relations]
        self.asked_relations = np.array([asked is None or name in asked for name in names])
        self._dev = self._asked(dataset.dev[:0] if config.train_on_dev else dataset.dev)
        self.held: np.ndarray = self._hold_out() if held is None else held

    @cached_property
    def graph_dataset(self) -> Dataset:
        """`facts` as train, with their names alone."""
        return dataclasses.replace(
            self.dataset,
            entities=self.dataset.entities[: self.num_entities],
            relations=self.dataset.relations[: self.num_relations],
            types=self.dataset.types[: self.num_types],
            type_of=self.type_of,
            train=self.facts,
            dev=self.facts[:0],
            test=self.facts[:0],
        )

    def without(self, gone: np.ndarray) -> "Task":
        """With the same ids and none of the [N] facts that `gone` marks. None is held out."""
        task = self._copy()
        task.facts, task.held = self.facts[~gone], np.zeros(np.count_nonzero(~gone), bool)
        return task

    def with_entities(self, count: int) -> "Task":
        """With the dataset's first `count` entities. Those that this adds have no edge."""
        if count <= self.num_entities:
            return self
        task, dataset = self._copy(), self.dataset
        task.origin, task.num_entities = self.origin or self, int(count)
        task.rows = trained_rows(task.origin.graph_dataset, dataset.entities[:count])
        types = dataset.type_of[:count]
        task.type_of = np.where(types < self.num_types, types, self.type_of[0])
        task._dev = task._asked(dataset.dev[:0] if self.config.train_on_dev else dataset.dev)
        return task

    def _copy(self) -> "Task":
        task = copy.copy(self)
        for name, member in vars(Task).items():
            if isinstance(member, cached_property):
                vars(task).pop(name, None)
        return task

    @property
    def dev_facts(self) -> np.ndarray:
        """[N, 3] those of dev that can be asked, and are not in the graph."""
        return self._dev.facts

    def _answerable(self, facts: np.ndarray) -> Questions:
        kept = (facts < [self.num_entities, self.num_relations, self.num_entities]).all(1)
        return Questions(facts[kept], np.full(kept.sum(), NO_ENTITY, np.int32), facts[~kept])

    def _asked(self, split: np.ndarray) -> Questions:
        """A split's facts, but for those of the relations that are only walked."""
        return self._answerable(split[~np.isin(split[:, 1], np.flatnonzero(~self.asked_relations))])

    def questions(self, facts: np.ndarray) -> Questions:
        """The tail queries of any [N, 3] facts. One that is an edge is hidden from its query."""
        asked = self._answerable(facts)
        hidden = np.where(among(asked.facts, self.facts), asked.facts[:, 2], NO_ENTITY)
        return dataclasses.replace(asked, hidden=hidden)

    def was_learned(self, facts: np.ndarray) -> np.ndarray:
        """[N] whether training learned from each of [N, 3] facts."""
        trained = self.origin or self
        learned = trained.facts[~trained.held]
        if self.config.has_counts:
            learned = np.concatenate([learned, trained.dev_facts])
        is_shipped = self.config.model == "instant" and not self.config.adapt
        return self._were_among(facts, learned[:0] if is_shipped else learned)

    def _were_among(self, facts: np.ndarray, trained_facts: np.ndarray) -> np.ndarray:
        stranger = (self.origin or self).num_entities
        return among(renumbered(facts, np.where(self.rows < 0, stranger, self.rows)), trained_facts)

    def _hold_out(self) -> np.ndarray:
        if self.config.model == "instant":
            return np.zeros(len(self.facts), bool)
        eligible, given = self.asked_relations[self.facts[:, 1]], len(self._dev.facts)
        most = max(1, int(_MOST_HELD_OUT * eligible.sum()))
        wanted = self.config.validation_size - given if self.config.hold_out or not given else 0
        held = hold_out(self.facts, min(wanted, most), 0, eligible)
        if not given and not held.any():
            raise DataError(
                f"{self.dataset.name} leaves nothing to validate on: no dev fact can be used and "
                "no training fact can be spared.\nAdd facts about the same entities."
            )
        if self.config.hidden_edges != "own":
            # A model that learned the twin of a held-out fact would know that fact too.
            others = with_inverses(self.facts[held], self.num_relations)
            held |= among(self.facts, self.visibility.companions(others)[1]) & eligible
        return held

    def _edges(self, facts: np.ndarray) -> Edges:
        return build_edges(facts, self.num_entities, self.num_relations)

    def _directed(self, facts: np.ndarray) -> np.ndarray:
        both = self.config.directions == "both"
        return with_inverses(facts, self.num_relations) if both else facts

    @cached_property
    def edges(self) -> Edges:
        """The graph that paths follow."""
        return self._edges(self.facts)

    @cached_property
    def groups(self) -> Groups:
        """The same graph, for reading on the host."""
        return Groups(self.edges)

    @cached_property
    def counts(self) -> "Counts":
        """Its rules, analogies and statistics."""
        from kgjax.counts.counter import Counts  # Numba is slow to import.

        return Counts(self.groups, self.rule_depth)

    @property
    def rule_depth(self) -> float:
        """How far rules are searched for: the same on every graph that the run counts."""
        if self.config.rule_depth:
            return self.config.rule_depth
        if self.config.has_counts:
            return legacy.release_3_rule_depth(self.edges.degree)
        # The counts give such a model only its confidence, so it stores no depth.
        return affordable_depth((self.origin or self).edges.degree)

    @cached_property
    def visibility(self) -> Visibility:
        """What each query may see of that graph."""
        return self.visibility_under(self.config.hidden_edges)

    def visibility_under(self, rule: str) -> Visibility:
        """`visibility`, for any value of `--hidden_edges`."""
        twins = find_twins(self.facts, self.num_relations) if rule == "twins" else None
        return Visibility(self.groups, rule, twins)

    @cached_property
    def learned_edges(self) -> Edges:
        """The graph without the held-out facts: what embeddings learn from."""
        return self._edges(self.facts[~self.held]) if self.held.any() else self.edges

    @cached_property
    def priors(self) -> Priors:
        return Priors(self.groups, self.type_of, self.facts[self.held])

    @cached_property
    def agent_queries(self) -> np.ndarray:
        """[N, 3] the facts that an agent trains on."""
        return self._directed(self.facts[~self.held & self.asked_relations[self.facts[:, 1]]])

    @cached_property
    def ranker_queries(self) -> np.ndarray:
        """[N, 3] those whose ends have another edge, as the ends of every question do."""
        queries = self.agent_queries
        usable = (self.edges.degree[queries[:, [0, 2]]] > 1).all(1)
        return queries[usable] if usable.any() else queries

    @cached_property
    def validation(self) -> Questions:
        """Dev and held-out queries: they choose the best epoch and fit the blend."""
        dev, held = self._directed(self._dev.facts), self._directed(self.facts[self.held])
        facts = np.concatenate([dev, held])
        hidden = np.append(np.full(len(dev), NO_ENTITY, np.int32), held[:, 2])
        drawn = np.argsort(random_keys(0, *facts.T))[: self.config.validation_size]
        return Questions(facts[drawn], hidden[drawn])

    @cached_property
    def validation_answers(self) -> AnswerIndex:
        """The filter for validation: train and dev, so that the test split changes no weight."""
        return AnswerIndex(self._edges(np.concatenate([self.facts, self._dev.facts])))

    @cached_property
    def all_answers(self) -> AnswerIndex:
        """The filter for reported metrics: train, dev and test."""
        return self.answers_with(self.facts[:0])

    @cached_property
    def rejected_facts(self) -> np.ndarray:
        """[N, 3] the facts that are known to be false, of those that can be asked."""
        return self._answerable(self.dataset.rejected).facts

    @cached_property
    def rejected(self) -> AnswerIndex:
        """The same, as answers."""
        return AnswerIndex(self._edges(self.rejected_facts))

    def answers_with(self, facts: np.ndarray) -> AnswerIndex:
        """`all_answers`, and those of [N, 3] more facts."""
        parts = (self.facts, self._dev.facts, self.split("test").facts, facts)
        if not any(map(len, parts[1:])):
            return AnswerIndex(self.edges)
        return AnswerIndex(self._edges(np.concatenate(parts)))

    @property
    def lacks_dev(self) -> bool:
        """Whether the data's dev split has no query, though the run did not train on it."""
        return not self.config.train_on_dev and not len(self._dev.facts)

    @property
    def answers_heads(self) -> bool:
        """Whether the run can be asked for heads as well as for tails."""
        return self.config.directions == "both" or not self.config.has_agent

    def split(self, name: str) -> Questions:
        """The tail queries of "test" or "dev". Where dev offers none, it is the held-out facts."""
        check_split(name)
        if name == "test":
            return self._asked(self.dataset.test)
        held = self.facts[self.held]
        return self._dev if len(self._dev.facts) else Questions(held, held[:, 2])
