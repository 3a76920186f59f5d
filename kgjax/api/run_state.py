"""What a `Run` is made of. The commands, the server and the report read it through `state_of`."""

import dataclasses

from kgjax.curation.reasoner import Reasoner
from kgjax.curation.update import waiting_types, walked_graph
from kgjax.data import Dataset
from kgjax.lazy import cached_property
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.text_evidence import with_text_only_entities
from kgjax.model.weights import Weights
from kgjax.runs.contents import Contents


class RunState:
    """A run's contents, and its one model on the two graphs that it is used on.

    Attributes:
      contents: the settings, the weights, the task of training, and the graph as it is now.
    """

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    @cached_property
    def stated_types(self) -> dict[str, list[str]]:
        """Those of the entities that training never saw."""
        stated = self.contents.stated_types
        return waiting_types(self.contents.task) if stated is None else stated

    @cached_property
    def answering(self) -> Reasoner:
        """On every fact that the user gave as one, also those that kgjax drew into dev and test.

        Its ids may differ from those of `measuring`. Each task has its own names.
        """
        config, trained = self.contents.config, self.contents.task
        if not config.has_paths:  # An embedding model's facts are in its vectors.
            return Reasoner(config, trained, self.contents.weights)
        return self._on(self._given_facts)

    @cached_property
    def measuring(self) -> Reasoner:
        """On the graph that dev and test are ranked on, which has none of their facts."""
        dataset = self.contents.dataset
        return self.answering if self.answering.task.dataset is dataset else self._on(dataset)

    @cached_property
    def auditing(self) -> Reasoner:
        """`answering`, or an untrained random walk on its graph if the model `has_memorized`."""
        config, trained = self.contents.config, self.contents.task
        if not has_memorized(config):
            return self.answering
        walk = dataclasses.replace(config, model="random_walk", ranker=False)
        return Reasoner(walk, Task(self._given_facts, walk, origin=trained), Weights())

    @cached_property
    def _given_facts(self) -> Dataset:
        return walked_graph(self.contents.task, self.contents.dataset, self.stated_types)

    def _on(self, dataset: Dataset) -> Reasoner:
        config, task, weights = self.contents.config, self.contents.task, self.contents.weights
        if dataset is not task.dataset:
            task = Task(dataset, config, origin=task)
        return Reasoner(config, with_text_only_entities(task, weights), weights)


def has_memorized(config: Config) -> bool:
    """Whether the model cannot rank without vectors that were fitted to each fact."""
    return not config.has_paths or (config.has_agent and config.entity_embeddings != "none")
