"""What the other pairs say about a pair: its rivals, and how common duplicates are in the graph.

"J. Smith" is as like John Smith as like Jane Smith, so neither pair can be sure. And two equal
names mean more in a graph of two sources than in a genealogy.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from kgjax.curation.duplicates.token_sets import pair_keys, positions_in

# The log odds of a pair that the screen sets aside, and so of a rival that does not exist.
HOPELESS = -7.0
_COMPARED = ("trigram_cosine", "neighbor_cosine", "context_cosine", "description_cosine")
# Pairs that agree in these form a stratum. Those across two sources fall in strata of their own.
_STRATA = ("other_component", "no_common_role", "other_type")
RIVAL_FEATURES = (
    "screen_log_odds",
    "stronger_rival",
    "weaker_rival",
    "rival_matches_partner",
    "more_rival_mass",
    "less_rival_mass",
    *(f"{extent}_lead_in_{name}" for name in _COMPARED for extent in ("least", "most")),
    "prevalence",
    "stratum_prevalence",
    "stratum_share",
    "namesake_match_rate",
)


def rival_features(
    pairs: np.ndarray, log_odds: np.ndarray, features: Mapping[str, np.ndarray], num_entities: int
) -> dict[str, np.ndarray]:
    """Each of `RIVAL_FEATURES`, as [N].

    Args:
      pairs: [N, 2] all that passed the screen, in the order of their keys.
      log_odds: [N] the screen's.
      features: those that the screen read.
      num_entities: how many can be duplicates.
    """
    rival = best_rivals(pairs, log_odds)
    rival_odds = np.append(log_odds, HOPELESS)[rival]
    chances = expit(log_odds)
    mass = np.bincount(pairs.ravel(), np.repeat(chances, 2))[pairs] - chances[:, None]

    # Three names of one thing are no rivals: the third then matches both of the pair.
    third = pairs[rival].sum(2) - pairs
    closing = np.stack([third, pairs[:, ::-1]], -1).reshape(-1, 2)
    found = positions_in(pair_keys(pairs), pair_keys(closing)).reshape(-1, 2)
    closing_odds = np.append(log_odds, HOPELESS)[np.where(rival >= 0, found, -1)]

    result = {
        "screen_log_odds": log_odds,
        "stronger_rival": rival_odds.max(1),
        "weaker_rival": rival_odds.min(1),
        "rival_matches_partner": closing_odds[np.arange(len(pairs)), rival_odds.argmax(1)],
        "more_rival_mass": np.log1p(mass.max(1)),
        "less_rival_mass": np.log1p(mass.min(1)),
    }
    for name in _COMPARED:
        values = features[name].astype(np.float32)
        lead = values[:, None] - np.append(values, 0)[best_rivals(pairs, values)]
        result |= {f"least_lead_in_{name}": lead.min(1), f"most_lead_in_{name}": lead.max(1)}
    expected = chances * (log_odds >= rival_odds.max(1))
    return result | _prevalences(expected, chances, features, num_entities)


def best_rivals(pairs: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[N, 2] for each end of each pair, the best other pair that it is in, or -1."""
    ends = pairs.ravel()
    order = np.lexsort((-np.repeat(scores, 2), ends))
    is_best = np.diff(ends[order], prepend=-1) != 0
    is_second = np.roll(is_best, 1) & ~is_best
    best, second = np.full((2, ends.max(initial=0) + 1), -1)
    best[ends[order[is_best]]] = order[is_best] // 2
    second[ends[order[is_second]]] = order[is_second] // 2
    return np.where(best[pairs] == np.arange(len(pairs))[:, None], second[pairs], best[pairs])


def _prevalences(
    expected: np.ndarray, chances: np.ndarray, features: Mapping[str, np.ndarray], num_entities: int
) -> dict[str, np.ndarray]:
    """`expected` is the chance of each pair that is the best at both of its ends, and else 0."""
    stratum = sum(features[name].astype(int) << bit for bit, name in enumerate(_STRATA))
    in_stratum, in_all = np.bincount(stratum, expected)[stratum], expected.sum()
    namesakes = features["equal_key"].astype(np.float32)
    matching, total = (
        np.bincount(stratum, weights)[stratum] for weights in (namesakes * chances, namesakes)
    )
    # The pseudocounts give a small graph the prevalence of a typical one, 1 pair in 50 entities.
    return {
        "prevalence": np.full(len(expected), np.log((in_all + 1) / (num_entities + 50))),
        "stratum_prevalence": np.log((in_stratum + 1) / (num_entities + 50)),
        "stratum_share": (in_stratum + 1) / (in_all + 2),
        "namesake_match_rate": (matching + 2) / (total + 4),
    }
