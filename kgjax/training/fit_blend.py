"""Fits a model's blend to the validation queries."""

import dataclasses

import numpy as np

from kgjax.model import blend
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model, plain_blend
from kgjax.model.weights import Weights


def fit_blend(model: Model) -> Weights:
    """The model's weights with `blend` and `paths_blend` filled in."""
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
        known = task.validation_answers.mask_of(head[index], relation[index])
        return blend.shortlist(
            evidence.relation, evidence.table, evidence.support, answer[index], known
        )

    found = model.map(cut, head, relation, task.validation.hidden) if mixed.any() else []
    shortlists = [item for item in found if item is not None]
    default, by_paths = (
        blend.fit_weights(shortlists, start, fitted, 2 * task.num_relations, config.ranker)
        for fitted in (mixed, free)
    )
    return dataclasses.replace(model.weights, blend=default, paths_blend=by_paths)
