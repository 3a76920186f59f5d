"""Ranks the answers of a split's queries, and sums the ranks up."""

import numpy as np

from kgjax.evaluation.metrics import Evaluation, evaluation_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.training.model import Evidence, Model
from kgjax.training.task import Task


def rank_split(model: Model, split: str) -> np.ndarray:
    """[1, N] the filtered rank of each kept query; [2, N] with `paths_only` ranks below."""
    questions, known = model.task.split(split), model.task.all_answers
    head, relation, answer = questions.facts.T
    rankings = (False, True)[: 1 + model.config.has_paths]

    def rank(index: int, evidence: Evidence) -> list[float]:
        at = slice(index, index + 1)
        mask = known.mask(head[at], relation[at])
        scores = (model.scores(evidence, paths_only)[None] for paths_only in rankings)
        return [filtered_ranks(row, answer[at], mask)[0] for row in scores]

    return np.reshape(model.map(rank, head, relation, questions.hidden), (-1, len(rankings))).T


def summarize_split(task: Task, split: str, ranks: np.ndarray) -> Evaluation:
    """The reported metrics of "dev" or "test", from `rank_split`."""
    path_ranks = ranks[1] if len(ranks) > 1 else None
    return evaluation_of(ranks[0], path_ranks, task.split(split).discarded)


def evaluate(model: Model, split: str) -> Evaluation:
    """Ranks a split and sums it up."""
    return summarize_split(model.task, split, rank_split(model, split))
