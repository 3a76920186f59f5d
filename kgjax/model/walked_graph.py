"""Which of a dataset's facts the answers to a user's questions may walk."""

from collections.abc import Collection, Mapping

import numpy as np

from kgjax.data import Dataset
from kgjax.data.revising import Draft
from kgjax.model.config import Config
from kgjax.model.task import Task


def walked_splits(config: Config, dataset: Dataset) -> list[str]:
    """The splits whose facts answers walk: all but those that were given as questions."""
    drawn = ("dev", "test") if dataset.auto_split else dataset.drawn
    return list(dict.fromkeys(["train", *["dev"] * config.train_on_dev, *drawn]))


def walked_graph(trained: Task, dataset: Dataset, stated: Mapping[str, Collection[str]]) -> Dataset:
    """`dataset` with its `walked_splits` in train."""
    walked = walked_splits(trained.config, dataset)
    if len(walked) == 1:
        return dataset
    draft = Draft(dataset)
    graph = np.concatenate([draft.splits[name] for name in walked])
    if trained.config.model != "instant":
        graph = graph[graph[:, 1] < trained.num_relations]
    draft.splits |= dict.fromkeys(walked, graph[:0]) | {"train": graph}
    return draft.finish(trained.graph_dataset, stated, dataset)


def waiting_types(trained: Task) -> dict[str, list[str]]:
    """The stated types of the entities that only dev and test had in training."""
    dataset, seen = trained.dataset, trained.num_entities
    kinds = (dataset.types[index] for index in dataset.type_of[seen:])
    pairs = zip(dataset.entities[seen:], kinds, strict=True)
    return {name: [kind] for name, kind in pairs if name not in dataset.type_inferred}
