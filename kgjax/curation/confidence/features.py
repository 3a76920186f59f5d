"""Turns the counts of a possible fact into the inputs of the networks that judge it."""

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.ends import END_FEATURES, RELATION_FEATURES
from kgjax.counts.facts import PairCounts, RelationCounts
from kgjax.counts.strong_rules import RIGHT, WRONG

_END_UNITS = np.array([*END_FEATURES.values()])
_RELATION_UNITS = np.array([*RELATION_FEATURES.values()])
# The side counts that enter as logarithms, with the size from which each tells, and the others.
_SIDE_UNITS = {"answers": 1.0, "new_ends": 0.5, "known_ends": 1.0, "traits": 1.0}
_SIDE_UNITS |= {"best_precision": 0.02, "mean_precision": 0.005}
_SIDE_UNITS |= {"best_recall": 0.05, "mean_recall": 0.02}
_SIDE_PLAIN = ("shared_traits", "least_lift", "mean_lift", "best_lift", "foreign", "kinship")
_LOGGED, _PLAIN = ([*map(pairs.SIDE_COUNTS.index, own)] for own in (_SIDE_UNITS, _SIDE_PLAIN))
_UNITS = np.array([*_SIDE_UNITS.values()])
_DEGREE, _RATE = (list(END_FEATURES).index(name) for name in ("degree", "rate"))
# Log odds run from minus this to this.
_FARTHEST = 7.0
# A rule with no exception tells of completeness from this many cases on.
_TELLING_CASES = 12
# Beliefs are log probabilities, and none counts as lower than this.
_LEAST_BELIEF = -14.0
_LEAST_RATE, _LEAST_EXPECTED = 1e-3, -10.0
# The last `missing_features` are the `belief_features`, the `completeness_features`, and a guess.
GUESS = -1
FROM_BELIEFS = (*range(-14, -9), GUESS)


def _log_odds(right: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """From 0, for a rule that is never right or is no rule at all."""
    return np.clip(np.log((right + 0.01) / (wrong + 0.5)), -_FARTHEST, _FARTHEST) + _FARTHEST


def _of_rules(relation: RelationCounts, counts: PairCounts) -> np.ndarray:
    """[N, .] the records of the rules that link each pair, less the pair's own case."""
    rules, rows, is_fact = relation.rules, np.arange(len(counts.ends)), counts.is_fact[:, None]
    head_has, tail_has = (counts.side("answers") > 0).T.astype(np.intp)
    # A last rule, which links nothing, stands for the best one of a pair that has none.
    tally = np.concatenate([rules.tally, np.zeros((1, 2, 2, 2))])
    paths = np.column_stack([counts.paths, np.full(len(rows), pairs.NOT_APPLICABLE)])
    lengths, is_linked = np.append(rules.lengths, 0), paths > 0
    best = counts.whole[:, pairs.BEST_RULE]

    def record(right: np.ndarray, wrong: np.ndarray, own: np.ndarray | int = 1) -> np.ndarray:
        right, wrong = np.maximum(right - is_fact, 0), np.maximum(wrong - own * ~is_fact, 0)
        return _log_odds(right, wrong) * is_linked

    right, wrong = tally.sum((1, 2)).T[[RIGHT, WRONG]]
    in_state = tally[:, head_has, tail_has].T
    overall, by_state = record(right, wrong), record(in_state[RIGHT], in_state[WRONG])
    by_head = record(right, tally[:, 1, :, WRONG].sum(1), head_has[:, None])
    by_tail = record(right, tally[:, :, 1, WRONG].sum(1), tail_has[:, None])
    of_best = [own[rows, best] for own in (overall, by_state, by_head, by_tail)]
    of_best += [np.log1p(own[best]) for own in (right, wrong, lengths)]
    of_best += [np.log1p(in_state.sum(0)[rows, best]), np.log1p(paths[rows, best].clip(0))]

    # How unlike the relation's facts it is that a rule does not link the pair.
    linked = np.maximum(np.append(relation.linked, 0) - 1, 0)
    able = np.append(relation.applicable, 0)
    missed = [
        (-np.log1p(-linked / (cases + 1)) * failed).max(1)
        for cases, failed in ((relation.sampled, ~is_linked), (able, paths == 0))
    ]
    coverage = (linked / (relation.sampled + 1) * is_linked).max(1)
    of_all = [own.max(1) for own in (overall, by_state, by_head, by_tail)]
    of_all += [(overall * (lengths == length)).max(1) for length in (1, 2)]
    of_all += [np.log1p(is_linked.sum(1)), np.log1p(is_linked @ (right / (right + wrong + 2)))]
    return np.column_stack([*of_best, *of_all, *missed, coverage])


def _of_sides(counts: PairCounts) -> np.ndarray:
    """[N, 2, .] what each end's own edges say."""
    crowd, more = np.moveaxis(counts.crowds, -1, 0)
    fullness = np.stack([np.log((more + 0.3) / (crowd + 0.3)), np.log1p(crowd)], -1)
    logged = np.log1p(counts.sides[..., _LOGGED] / _UNITS), np.log1p(counts.of_ends / _END_UNITS)
    return np.concatenate([*logged, counts.sides[..., _PLAIN], fullness], -1)


def _of_relation(relation: RelationCounts) -> np.ndarray:
    rules = relation.rules
    right, wrong = rules.record
    odds, coverage = _log_odds(right, wrong + 0.5), relation.linked / (relation.sampled + 1)
    surest = [own.max(initial=0) for own in (odds[rules.lengths == 1], odds[rules.lengths > 1])]
    explained = (coverage * right / (right + wrong + 1)).max(initial=0)
    shares = np.array([relation.reversed, relation.facts - relation.reversed]) + 0.5
    mirrored = np.log(shares[0] / shares[1]).clip(-5, 5)
    sizes = np.log1p(np.minimum([len(own) for own in relation.fans], 500))
    summary = np.log1p(relation.summary / _RELATION_UNITS).ravel()
    return np.concatenate([surest, [explained, mirrored], sizes, summary])


def fact_features(
    relation: RelationCounts, counts: PairCounts, is_bare: np.ndarray | None = None
) -> np.ndarray:
    """[N, .] what counting alone says of each pair.

    [N, 2] `is_bare` marks ends to describe as if they had no edge, which those that have none are
    anyway. Such an end is unknown, and not of the wrong kind.
    """
    lacks_edges = counts.of_ends[..., _DEGREE] == 0
    is_bare = lacks_edges if is_bare is None else is_bare | lacks_edges
    sides, is_known = _of_sides(counts) * ~is_bare[..., None], ~is_bare.any(1, keepdims=True)
    # Traits and rules need both ends.
    of_pair = [1, 2, *range(3, len(_LOGGED)), *range(-2 - len(_PLAIN), -4)]
    sides[..., of_pair] *= is_known[..., None]
    links = np.minimum(counts.whole[:, [pairs.IS_REVERSED, pairs.OTHER_EDGES]], 2)
    between = np.column_stack([_of_rules(relation, counts), links]) * is_known
    is_loop = counts.ends[:, :1] == counts.ends[:, 1:]
    shared = np.tile(_of_relation(relation), (len(sides), 1))
    return np.hstack([sides[:, 0], sides[:, 1], is_bare, is_loop, between, shared])


def completeness_features(survey: np.ndarray) -> np.ndarray:
    """How sure the graph's surest rules are, from `FactCounts.survey`."""
    found = []
    for length in (1, 2):
        _, wrong, right = survey[survey[:, 0] == length].T
        odds = np.append(np.sort(np.log((right + 1) / (wrong + 1)))[::-1], [0, 0]).clip(0, 6)
        is_sure = (wrong == 0) & (right >= _TELLING_CASES)
        is_nearly = (wrong > 0) & (right >= _TELLING_CASES * wrong)
        found += [*odds[:2], is_sure.any(), is_nearly.any()]
    return np.array(found, float)


def belief_features(beliefs: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """[N, .] from a model's log probabilities: of [N] tails, and of all that it offers."""
    beliefs, chances = np.clip(beliefs, _LEAST_BELIEF, 0), np.exp(rivals.clip(_LEAST_BELIEF, 0))
    best = max(rivals.max(initial=_LEAST_BELIEF), _LEAST_BELIEF)
    spread = np.log((chances * chances).sum() + 1e-4)
    columns = [beliefs, np.exp(beliefs), -np.log(1.001 - np.exp(beliefs))]
    columns += [np.minimum(beliefs - best, 0), np.full(len(beliefs), spread)]
    return np.column_stack(columns)


def missing_features(facts: np.ndarray, beliefs: np.ndarray, graph: np.ndarray) -> np.ndarray:
    """[N, .] joins the three kinds above, and adds a first guess of each fact's log odds.

    The guess is the rate at which things like the head have the relation, times the tail's share.
    """
    rate = np.expm1(facts[:, len(_LOGGED) + _RATE]) * _END_UNITS[_RATE]
    guess = np.maximum(beliefs[:, 0] + np.log(rate + _LEAST_RATE), _LEAST_EXPECTED) + 1
    return np.column_stack([facts, beliefs, np.tile(graph, (len(facts), 1)), guess])
