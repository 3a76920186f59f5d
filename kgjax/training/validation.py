"""Scores a model on the validation queries after each epoch."""

from typing import Any

import numpy as np

from kgjax.agent.search import Beam
from kgjax.evaluation.metrics import metrics_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.neighbors import stay_relation
from kgjax.model.model import Evidence, Model


def validate(model: Model) -> dict[str, Any]:
    """The `validation` field of a log line. Its `mrr` chooses between epochs."""
    task = model.task
    head, relation, answer = task.validation.facts.T
    stay = stay_relation(task.num_relations)

    def read(index: int, evidence: Evidence) -> tuple[float, int]:
        at = slice(index, index + 1)
        known = task.validation_answers.mask(head[at], relation[at])
        rank = filtered_ranks(model.scores(evidence)[None], answer[at], known)[0]
        return rank, 0 if evidence.beam is None else count_paths(evidence.beam, answer[index], stay)

    found = model.map(read, head, relation, task.validation.hidden, with_beams=True)
    ranks, paths = zip(*found, strict=True)
    record = metrics_of(np.array(ranks)).to_json()
    return record | {"unique_paths": sum(paths)} if model.config.has_agent else record


def count_paths(beam: Beam, answer: int, stay: int) -> int:
    """One query's paths to `answer`. Those that differ only in where they stay count as one."""
    walker, action = np.nonzero((beam.last_entity == answer) & (beam.probability > 0))
    relation = np.column_stack([beam.relation[walker], beam.last_relation[walker, action]])
    entity = np.column_stack([beam.entity[walker], beam.last_entity[walker, action]])
    steps = np.where(relation == stay, -1, entity.astype(np.int64) * stay + relation)
    stays_last = np.take_along_axis(steps, np.argsort(steps < 0, axis=1, kind="stable"), axis=1)
    return len(set(map(bytes, stays_last)))
