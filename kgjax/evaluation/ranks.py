"""Filtered ranks."""

from typing import Any

import numpy as np


def filtered_ranks(scores: Any, answer: Any, known: Any) -> Any:
    """Ranks each answer by counting its rivals. Takes NumPy or JAX arrays, and can be jitted.

    Args:
      scores: [B, E] higher is better; -inf for an entity that the model does not offer.
      answer: [B] the entity to rank.
      known: [B, E] true answers, which are no rivals; may include `answer` or not.

    Returns:
      [B] ranks from 1. Ties take their mean rank, an answer that is not offered has rank inf,
      and a query with any NaN or +inf score has rank NaN.
    """
    assert scores.shape == known.shape, (scores.shape, known.shape)
    xp = scores.__array_namespace__()
    of_answer = xp.take_along_axis(scores, answer[:, None], axis=1)
    rival = ~known & (xp.arange(scores.shape[1]) != answer[:, None])
    rank = 1 + ((scores > of_answer) & rival).sum(1) + ((scores == of_answer) & rival).sum(1) / 2
    rank = xp.where(of_answer[:, 0] == -xp.inf, xp.inf, rank)
    return xp.where((scores < xp.inf).all(1), rank, xp.nan)


def rank_answers(scores: np.ndarray, answers: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`filtered_ranks` of one query's [K] answers, from [E] scores and the ids of the known.

    Host side. The scores of the known are left at -inf.
    """
    if not scores.max() < np.inf:
        return np.full(len(answers), np.nan)
    of_answers = scores[answers]
    scores[known] = -np.inf
    counts = [
        np.count_nonzero(scores > mine) + np.count_nonzero(scores >= mine) for mine in of_answers
    ]
    return np.where(
        of_answers == -np.inf, np.inf, 1 + (counts - (scores[answers] == of_answers) * 1) / 2
    )
