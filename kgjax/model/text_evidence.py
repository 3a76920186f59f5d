"""How a model reads text: which entities that lets it rank, and the ranker's inputs for it."""

import numpy as np

from kgjax.graph.view import View
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.ranker.perceptron import Params, widened
from kgjax.text.opinion import TextOpinion
from kgjax.text.source import TextSource


def with_text_only_entities(task: Task, weights: Weights) -> Task:
    """`task`, with the dataset's entities that have no edge, if these weights can rank them.

    Where text is no evidence, it takes an entity that an update described and gave no fact.
    """
    dataset, text = task.dataset, weights.text
    if text is None:
        return task
    last = max(facts[:, ::2].max(initial=0) for facts in (dataset.train, dataset.dev, dataset.test))
    if text.is_evidence or not dataset.descriptions.keys().isdisjoint(dataset.entities[last + 1 :]):
        return task.with_entities(len(dataset.entities))
    return task


def with_text_inputs(ranker: Params, text: TextSource) -> Params:
    """The same network with inputs for the text, which at first only add its prior to the logit."""
    added = len(text.prior)
    wider = widened(ranker, len(ranker["features"]) + added)
    if "relation_features" in ranker:
        wider["relation_features"] = np.pad(ranker["relation_features"], ((0, 0), (0, added)))
    return wider | {"direct": np.pad(text.prior, (len(ranker["features"]), 0))}


class TextEvidence:
    """What one model reads in the names, labels and descriptions of its graph.

    Attributes:
      ranker: its weights, with inputs for the text.
      reader: the text of its graph.
      size: how many features that gives.
    """

    def __init__(self, task: Task, ranker: Params, text: TextSource) -> None:
        self.ranker = ranker if text.is_evidence else with_text_inputs(ranker, text)
        self.reader = text.reader(task.dataset, task.groups)
        self.size = len(text.prior)
        self._only = None if text.is_evidence else task.groups.degrees == 0

    @classmethod
    def of(cls, task: Task, weights: Weights) -> "TextEvidence | None":
        """None if no question on this graph reads text."""
        ranker, text = weights.ranker, weights.text
        if ranker is None or text is None or (not text.is_evidence and task.groups.degrees.all()):
            return None
        return cls(task, ranker, text)

    def opinion(self, view: View, head: int, relation: int) -> TextOpinion:
        only = None if self._only is None or self._only[head] else self._only
        return TextOpinion(self.reader, view, head, relation, only)
