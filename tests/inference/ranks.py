"""Filtered ranks, worked out from the lists that `predict` gives."""

import math

import numpy as np

from tests.inference.graphs import named


def listed_ranks(run, facts, end="tail", paths_only=False):
    """The rank of each fact's head or tail, with the other dev and test facts left out."""
    dataset = run.dataset
    true = set(named(dataset, np.concatenate([dataset.dev, dataset.test])))
    place = {"head": 0, "tail": 2}[end]

    def with_end(fact, name):
        return (*fact[:place], name, *fact[place + 1 :])

    questions = [with_end(fact, None) for fact in facts]
    options = {"top": len(dataset.entities), "paths_only": paths_only, "max_paths": 0}
    ranks = []
    for fact, answers in zip(facts, run.predict_many(questions, **options), strict=True):
        scores = {with_end(fact, answer.entity): answer.score for answer in answers}
        if fact not in scores:
            ranks.append(math.inf)
            continue
        rivals = np.array([score for rival, score in scores.items() if rival not in true])
        ranks.append(1 + (rivals > scores[fact]).sum() + (rivals == scores[fact]).sum() / 2)
    return np.array(ranks)


def assert_predict_ranks_as_evaluate_does(run, paths_only=False):
    """For a run whose splits were given, so that both rank on the same graph."""
    facts = named(run.dataset, run.dataset.test[::4])
    for fact, rank in zip(facts, listed_ranks(run, facts, paths_only=paths_only), strict=True):
        alone = run.evaluate(facts=[fact])
        assert (alone.paths_only if paths_only else alone).mrr == 1 / rank
