"""The array code against plain oracles."""

import itertools

import numpy as np
import pytest

from kgjax.curation.duplicates import token_sets
from kgjax.curation.duplicates.groups import make_consistent
from kgjax.curation.duplicates.rivals import best_rivals
from kgjax.curation.duplicates.rounds import Scored
from kgjax.curation.duplicates.token_sets import TokenSets

PAIRS = np.array(list(itertools.combinations(range(12), 2)))


@pytest.mark.parametrize("entries_at_once", [7, 10**6])
def test_overlaps_and_candidates_equal_those_of_python_sets(monkeypatch, entries_at_once):
    monkeypatch.setattr(token_sets, "_ENTRIES_AT_ONCE", entries_at_once)
    owners, tokens = np.random.default_rng(0).integers([11, 30], size=(60, 2)).T
    sets = [set(tokens[owners == owner]) for owner in range(12)]
    holders = {token: sum(token in own for own in sets) for token in tokens}

    def weight(tokens, power):
        return sum(np.log1p(12 / holders[token]) ** power for token in tokens)

    compared = TokenSets(owners, tokens, 12)
    for (a, b), *found in zip(PAIRS, *compared.compare(PAIRS), strict=True):
        shared = sets[a] & sets[b]
        assert found == pytest.approx(
            [
                len(shared),
                sum(1 / (holders[token] - 1) for token in shared),
                weight(shared, 2) / ((weight(sets[a], 2) * weight(sets[b], 2)) ** 0.5 or 1),
                weight(shared, 1) / (min(weight(sets[a], 1), weight(sets[b], 1)) or 1),
            ],
            rel=1e-5,
        )
    assert compared.candidates(12).tolist() == [[a, b] for a, b in PAIRS if sets[a] & sets[b]]


def test_a_token_that_all_hold_proposes_no_pair():
    owners, tokens = np.array([*range(5000), 3, 4000]), np.array([0] * 5000 + [1, 1])
    assert TokenSets(owners, tokens, 5000).candidates(3).tolist() == [[3, 4000]]


def test_the_best_rival_is_the_best_other_pair_of_each_end():
    rng = np.random.default_rng(1)
    pairs, scores = rng.permutation(PAIRS)[:14], rng.normal(size=14)
    expected = [
        [
            max((k for k in range(14) if k != at and end in pairs[k]), key=scores.item, default=-1)
            for end in pair
        ]
        for at, pair in enumerate(pairs)
    ]
    assert best_rivals(pairs, scores).tolist() == expected


@pytest.mark.parametrize("seed", range(10))
def test_no_chain_of_likely_pairs_joins_what_conflicts_or_is_kept_apart(seed):
    rng = np.random.default_rng(seed)
    pairs, apart, conflicting = np.split(rng.permutation(PAIRS)[:40], [28, 34])
    conflicts = {frozenset(pair) for pair in conflicting.tolist()}
    given = np.minimum(rng.uniform(0.3, 1.2, 28), 1)
    confidence, clashes = make_consistent(
        Scored(pairs, given), apart, lambda *pair: frozenset(pair) in conflicts
    )
    group = np.arange(12)
    for first, second in pairs[confidence >= 0.5]:
        group[group == group[first]] = group[second]
    assert all(group[first] != group[second] for first, second in [*apart, *conflicting])
    assert set(np.flatnonzero(confidence != given)) == set(clashes) != set()
    assert confidence.max() == given.max()
