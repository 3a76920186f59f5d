"""Turns the counts of a possible fact into the named inputs of the networks that judge it.

The shipped networks store the names that they were fitted on, and read those alone. So a column
can be added at any place, but one whose meaning changes needs new weights.
"""

from collections.abc import Mapping

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.ends import END_FEATURES, RELATION_FEATURES
from kgjax.counts.facts import PairCounts, RelationCounts
from kgjax.counts.rule import ABSENT, PRESENT
from kgjax.counts.strong_rules import SHORT
from kgjax.curation.confidence.columns import Features

BELIEF_FEATURES = ("log_belief", "belief", "log_certainty", "lag_behind_best", "concentration")
GUESS = "guess"

_SIDES = ("head", "tail")
# The side counts that enter as log(1 + count / unit), with their units, and those that do not.
_SIDE_UNITS = {
    "answers": 1.0,
    "new_ends": 0.5,
    "known_ends": 1.0,
    "traits": 1.0,
    "best_precision": 0.02,
    "mean_precision": 0.005,
    "best_recall": 0.05,
    "mean_recall": 0.02,
}
_SIDE_PLAIN = ("shared_traits", "least_lift", "mean_lift", "best_lift", "foreign", "kinship")
_OF_SIDE = (
    *_SIDE_UNITS,
    *(f"end_{name}" for name in END_FEATURES),
    *_SIDE_PLAIN,
    "share_with_more_answers",
    "others_with_as_many_answers",
)
_OF_SIDES = tuple(f"{side}_{name}" for side in _SIDES for name in _OF_SIDE)
_NEEDS_BOTH_ENDS = np.isin(_OF_SIDE, [*_SIDE_UNITS, *_SIDE_PLAIN]) & ~np.isin(
    _OF_SIDE, ["answers", "foreign", "kinship"]
)
_LOGGED_AT = [pairs.SIDE_COUNTS.index(name) for name in _SIDE_UNITS]
_PLAIN_AT = [pairs.SIDE_COUNTS.index(name) for name in _SIDE_PLAIN]
_DEGREE_AT = list(END_FEATURES).index("degree")

# Log odds run from minus this to this.
_FARTHEST = 7.0
# A rule is evidence of how complete its graph is from this many right cases per exception on.
_ENOUGH_CASES = 12
# Beliefs are log probabilities, and none counts as lower than this.
_LEAST_BELIEF = -14.0
_LEAST_RATE, _LEAST_EXPECTED = 1e-3, -10.0


def _logarithms(counts: np.ndarray, units: Mapping[str, float]) -> np.ndarray:
    return np.log1p(counts / np.array(list(units.values())))


def _log_odds(right: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """From 0, for a rule that is never right or is no rule at all."""
    return np.clip(np.log((right + 0.01) / (absent + 0.5)), -_FARTHEST, _FARTHEST) + _FARTHEST


def _of_rules(relation: RelationCounts, counts: PairCounts) -> dict[str, np.ndarray]:
    """[N] for each name: from the records of the rules that link a pair, less that pair itself."""
    rules, rows, is_fact = relation.rules, np.arange(len(counts.ends)), counts.is_fact[:, None]
    head_has, tail_has = (counts.side("answers") > 0).T.astype(np.intp)
    # A last rule, which links nothing, stands for the best one of a pair that has none.
    tally = np.concatenate([rules.tally, np.zeros((1, 2, 2, 2))])
    paths = np.column_stack([counts.paths, np.full(len(rows), pairs.NOT_APPLICABLE)])
    # A long rule is judged by its record, as the longest of the short ones is.
    lengths, is_linked = np.append(rules.lengths, 0).clip(max=SHORT), paths > 0
    best = counts.whole[:, pairs.BEST_RULE]

    def log_odds(right: np.ndarray, absent: np.ndarray, has_pair: np.ndarray | int) -> np.ndarray:
        """[N, K + 1]. `has_pair` says whether `absent` counts a pair that is no fact."""
        right, absent = np.maximum(right - is_fact, 0), np.maximum(absent - has_pair * ~is_fact, 0)
        return _log_odds(right, absent) * is_linked

    right, absent = tally.sum((1, 2)).T[[PRESENT, ABSENT]]
    alike = tally[:, head_has, tail_has].T
    odds = {
        "odds": log_odds(right, absent, 1),
        "odds_for_such_ends": log_odds(alike[PRESENT], alike[ABSENT], 1),
        "pca_odds_by_head": log_odds(right, tally[:, 1, :, ABSENT].sum(1), head_has[:, None]),
        "pca_odds_by_tail": log_odds(right, tally[:, :, 1, ABSENT].sum(1), tail_has[:, None]),
    }
    linked = np.maximum(np.append(relation.linked, 0) - 1, 0)

    def surprise(facts: np.ndarray | int, has_failed: np.ndarray) -> np.ndarray:
        """How unlike the relation's facts it is that a rule does not link the pair."""
        return (-np.log1p(-linked / (facts + 1)) * has_failed).max(1)

    return {
        **{f"best_rule_{name}": values[rows, best] for name, values in odds.items()},
        "best_rule_right": np.log1p(right[best]),
        "best_rule_absent": np.log1p(absent[best]),
        "best_rule_length": np.log1p(lengths[best]),
        "best_rule_pairs_with_such_ends": np.log1p(alike.sum(0)[rows, best]),
        "best_rule_paths": np.log1p(paths[rows, best].clip(0)),
        **{f"highest_{name}": values.max(1) for name, values in odds.items()},
        **{f"highest_odds_of_length_{n}": (odds["odds"] * (lengths == n)).max(1) for n in (1, 2)},
        "linking_rules": np.log1p(is_linked.sum(1)),
        "summed_precision": np.log1p(is_linked @ (right / (right + absent + 2))),
        "surprise_of_missing_rule": surprise(relation.sampled, ~is_linked),
        "surprise_of_broken_rule": surprise(np.append(relation.applicable, 0), paths == 0),
        "highest_coverage": (linked / (relation.sampled + 1) * is_linked).max(1),
    }


def _of_sides(counts: PairCounts) -> np.ndarray:
    """[N, 2, len(_OF_SIDE)] what each end's own edges say."""
    as_many, more = np.moveaxis(counts.crowds, -1, 0)
    parts = [
        _logarithms(counts.sides[..., _LOGGED_AT], _SIDE_UNITS),
        _logarithms(counts.of_ends, END_FEATURES),
        counts.sides[..., _PLAIN_AT],
        np.stack([np.log((more + 0.3) / (as_many + 0.3)), np.log1p(as_many)], -1),
    ]
    return np.concatenate(parts, -1)


def _of_relation(relation: RelationCounts) -> dict[str, float]:
    lengths, right, absent = relation.rules.lengths, relation.rules.right, relation.rules.absent
    odds, coverage = _log_odds(right, absent + 0.5), relation.linked / (relation.sampled + 1)
    both_ways = (relation.reversed + 0.5) / (relation.facts - relation.reversed + 0.5)
    found = {
        "surest_single_step": odds[lengths == 1].max(initial=0),
        "surest_chain": odds[lengths > 1].max(initial=0),
        "share_explained": (coverage * right / (right + absent + 1)).max(initial=0),
        "odds_of_holding_both_ways": np.log(both_ways).clip(-5, 5),
    }
    summaries = _logarithms(relation.summary, RELATION_FEATURES)
    for side, fans, summary in zip(_SIDES, relation.fans, summaries, strict=True):
        found[f"{side}s"] = np.log1p(min(len(fans), 500))
        found |= {f"{side}s_{name}": x for name, x in zip(RELATION_FEATURES, summary, strict=True)}
    return found


def fact_features(
    relation: RelationCounts, counts: PairCounts, is_bare: np.ndarray | None = None
) -> Features:
    """What counting alone says of each pair.

    [N, 2] `is_bare` marks ends to describe as if they had no edge, which those that have none are
    anyway. Such an end is unknown, and not of the wrong kind.
    """
    lacks_edges, count = counts.of_ends[..., _DEGREE_AT] == 0, len(counts.ends)
    is_bare = lacks_edges if is_bare is None else is_bare | lacks_edges
    sides, has_bare_end = _of_sides(counts) * ~is_bare[..., None], is_bare.any(1)
    sides[..., _NEEDS_BOTH_ENDS] *= ~has_bare_end[:, None, None]
    edges = {
        "is_reversed": counts.whole[:, pairs.IS_REVERSED],
        "other_edges": counts.whole[:, pairs.OTHER_EDGES].clip(max=2),
    }
    between = Features.of(_of_rules(relation, counts) | edges)
    between.values[has_bare_end] = 0
    flags = {
        "head_is_bare": is_bare[:, 0],
        "tail_is_bare": is_bare[:, 1],
        "is_loop": counts.ends[:, 0] == counts.ends[:, 1],
    }
    return Features.joined(
        Features(_OF_SIDES, sides.reshape(count, len(_OF_SIDES))),
        Features.of(flags),
        between,
        Features.shared(_of_relation(relation), count),
    )


def completeness_features(survey: np.ndarray) -> dict[str, float]:
    """How sure the graph's surest rules are, from `FactCounts.survey`."""
    found: dict[str, float] = {}
    for length in (1, 2):
        _, absent, right = survey[survey[:, 0] == length].T
        odds = np.append(np.sort(np.log((right + 1) / (absent + 1)))[::-1], [0, 0]).clip(0, 6)
        values = {
            "best_odds": odds[0],
            "second_odds": odds[1],
            "has_sure_rule": ((absent == 0) & (right >= _ENOUGH_CASES)).any(),
            "has_nearly_sure_rule": ((absent > 0) & (right >= _ENOUGH_CASES * absent)).any(),
        }
        found |= {f"graph_length_{length}_{name}": float(x) for name, x in values.items()}
    return found


def belief_features(beliefs: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """[N, len(BELIEF_FEATURES)] from log probabilities: of [N] tails, and of all on offer."""
    beliefs, chances = np.clip(beliefs, _LEAST_BELIEF, 0), np.exp(rivals.clip(_LEAST_BELIEF, 0))
    best = max(rivals.max(initial=_LEAST_BELIEF), _LEAST_BELIEF)
    columns = {
        "log_belief": beliefs,
        "belief": np.exp(beliefs),
        "log_certainty": -np.log(1.001 - np.exp(beliefs)),
        "lag_behind_best": np.minimum(beliefs - best, 0),
        "concentration": np.full(len(beliefs), np.log((chances * chances).sum() + 1e-4)),
    }
    return Features.of(columns).select(BELIEF_FEATURES)


def missing_features(facts: Features, beliefs: np.ndarray, graph: dict[str, float]) -> Features:
    """Joins the three kinds above, and adds a first `GUESS` of each fact's log odds.

    The guess is the rate at which things like the head have the relation, times the tail's share.
    """
    believed = Features(BELIEF_FEATURES, beliefs)
    rate = np.expm1(facts.column("head_end_rate")) * END_FEATURES["rate"]
    expected = believed.column("log_belief") + np.log(rate + _LEAST_RATE)
    guess = Features.of({GUESS: np.maximum(expected, _LEAST_EXPECTED) + 1})
    return Features.joined(facts, believed, Features.shared(graph, len(beliefs)), guess)
