"""Fits a model's blend to the validation queries."""

import dataclasses
from collections.abc import Callable

import numpy as np

from kgjax.evaluation import blend
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model, Weights, plain_blend


def fit_blend(model: Model, share: Callable[[int, Evidence], None] | None = None) -> Weights:
    """The model's weights with `blend` and `paths_blend` filled in.

    `share` is given the evidence of each validation query that is searched, and its number.
    """
    config, task = model.config, model.task
    start = plain_blend(config)
    free = np.full(len(start), config.fitted_priors and config.has_paths)
    free[blend.EVIDENCE.index("type")] &= config.type_prior
    free[blend.ROUTE_ROWS] = config.route_counts and config.has_agent
    free[blend.EMBEDDING] = False
    mixed = free.copy()
    mixed[blend.EMBEDDING] = config.blend_embedding and config.has_agent
    head, relation, answer = task.validation.facts.T

    def cut(index: int, evidence: Evidence) -> blend.Shortlist | None:
        assert evidence.support is not None
        if share:
            share(index, evidence)
        known = task.validation_answers.mask(head[index, None], relation[index, None])[0]
        return blend.shortlist(
            evidence.relation, evidence.table, evidence.support, answer[index], known
        )

    found = model.map(cut, head, relation, task.validation.hidden) if mixed.any() else []
    shortlists = [item for item in found if item is not None]
    return dataclasses.replace(
        model.weights,
        blend=blend.fit_weights(shortlists, start, mixed, 2 * task.num_relations, config.ranker),
        paths_blend=blend.fit_weights(
            shortlists, start, free, 2 * task.num_relations, config.ranker
        ),
    )
