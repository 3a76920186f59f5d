"""Scores a model on a task's queries, and fits its blend to the validation queries."""

import dataclasses

import numpy as np

from kgjax.evaluation import blend
from kgjax.evaluation.metrics import Evaluation, Metrics, evaluation_of, metrics_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answers import AnswerIndex
from kgjax.training.model import Evidence, Model, Weights, plain_blend
from kgjax.training.task import Questions


def _ranks(
    model: Model, questions: Questions, known: AnswerIndex, paths_only: tuple[bool, ...]
) -> np.ndarray:
    """[len(paths_only), N] the filtered rank of each answer under each ranking."""
    head, relation, answer = questions.facts.T

    def rank(index: int, evidence: Evidence) -> list[float]:
        at = slice(index, index + 1)
        mask = known.mask(head[at], relation[at])
        scores = (model.scores(evidence, flag)[None] for flag in paths_only)
        return [filtered_ranks(row, answer[at], mask)[0] for row in scores]

    ranks = model.map(rank, head, relation, questions.hidden)
    return np.reshape(ranks, (-1, len(paths_only))).T


def validate(model: Model) -> Metrics:
    """The metrics that choose between epochs."""
    task = model.task
    return metrics_of(_ranks(model, task.validation, task.validation_answers, (False,))[0])


def evaluate(model: Model, split: str) -> Evaluation:
    """The reported metrics of "dev" or "test"."""
    questions, has_paths = model.task.split(split), model.config.has_paths
    ranks = _ranks(model, questions, model.task.all_answers, (False, True)[: 1 + has_paths])
    return evaluation_of(ranks[0], ranks[1] if has_paths else None, questions.discarded)


def fit_blend(model: Model) -> Weights:
    """The model's weights with `blend` and `paths_blend` filled in."""
    config, task = model.config, model.task
    start = plain_blend(config)
    free = np.full(len(start), config.fitted_priors and config.has_paths)
    free[blend.EVIDENCE.index("type")] &= config.type_prior
    free[blend.EMBEDDING] = False
    mixed = free.copy()
    mixed[blend.EMBEDDING] = config.blend_embedding and config.has_agent
    head, relation, answer = task.validation.facts.T

    def cut(index: int, evidence: Evidence) -> blend.Shortlist | None:
        assert evidence.support is not None
        known = task.validation_answers.mask(head[index, None], relation[index, None])[0]
        return blend.shortlist(
            evidence.relation, evidence.table, evidence.support, answer[index], known
        )

    found = model.map(cut, head, relation, task.validation.hidden) if mixed.any() else []
    shortlists = [item for item in found if item is not None]
    return dataclasses.replace(
        model.weights,
        blend=blend.fit_weights(shortlists, start, mixed, 2 * task.num_relations),
        paths_blend=blend.fit_weights(shortlists, start, free, 2 * task.num_relations),
    )
