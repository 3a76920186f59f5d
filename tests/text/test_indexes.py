"""The searches and comparisons against dense arithmetic, and what a view hides from them."""

import numpy as np
import pytest

from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups, View
from kgjax.text.opinion import TextOpinion
from kgjax.text.reader import TextReader
from kgjax.text.terms import COMPARISONS, SHARE, TF_IDF, Terms
from kgjax.text.vectors import Vectors
from kgjax.text.wording import Wording

COUNT = 40
EVERYONE = np.arange(COUNT)


@pytest.fixture(scope="module")
def terms():
    rng = np.random.RandomState(0)
    words = ["".join(rng.choice(list("abcd"), 6)) for _ in range(60)]
    texts = ([" ".join(rng.choice(words, rng.randint(n))) for _ in EVERYONE] for n in (3, 9))
    return Terms(Wording(*texts))


@pytest.fixture(scope="module")
def dense(terms):
    rows, table = terms.rows(EVERYONE), np.zeros((7, COUNT, len(terms.frequency)))
    table[:, rows.owner, rows.term] = terms.weights[rows.place].T
    return table


def test_comparisons_are_products_of_weights(terms, dense):
    expected = np.stack([dense[a] @ dense[b].T for a, b in COMPARISONS.values()], -1)
    found = [terms.compare(terms.rows(EVERYONE[[at]]), terms.rows(EVERYONE)) for at in EVERYONE]
    np.testing.assert_allclose(found, expected, atol=1e-5)
    pairs = terms.compare_pairs(EVERYONE, EVERYONE[::-1])
    np.testing.assert_allclose(pairs, expected[EVERYONE, EVERYONE[::-1]], atol=1e-5)
    assert set(dense[SHARE].sum(1).round(4)) == set(expected[:, :, 0].diagonal().round(4)) == {0, 1}


@pytest.mark.parametrize("each", [2, COUNT])
def test_a_search_reads_each_terms_heaviest_entities(terms, dense, each):
    head = int((dense[TF_IDF] > 0).sum(1).argmax())
    is_read = np.argsort(np.argsort(-dense[TF_IDF], 0, kind="stable"), 0) < each
    rows = terms.rows(EVERYONE[[head]])
    found = terms.search(rows.term, terms.weights[rows.place, TF_IDF], TF_IDF, each)
    expected = (dense[TF_IDF] * is_read) @ dense[TF_IDF, head]
    np.testing.assert_allclose(found.of(EVERYONE), expected, atol=1e-5)


def test_a_search_among_vectors_finds_the_nearest_in_a_small_part():
    rng = np.random.RandomState(0)
    points = rng.normal(size=(300, 16))[rng.randint(300, size=12_000)]
    vectors = Vectors((20 * points + 3 * rng.normal(size=points.shape)).astype(np.int8))
    everyone = vectors.of(np.arange(len(points)))
    for direction in everyone[:10]:
        found = vectors.near(direction[None])
        assert len(found) < 1500
        assert np.isin(np.argsort(-(everyone @ direction))[:10], found).all()


def test_a_hidden_fact_is_as_if_never_given(terms):
    rng = np.random.RandomState(1)
    facts = np.unique(rng.randint([COUNT, 2, 12], size=(300, 3)), axis=0)
    vectors = Vectors(rng.randint(-99, 99, (COUNT, 8)).astype(np.int8))
    whole = Groups(build_edges(facts, COUNT, 2))
    reader = TextReader(whole, terms, vectors)
    for row in range(0, len(facts), 25):
        head, relation, tail = facts[row].tolist()
        less = Groups(build_edges(np.delete(facts, row, 0), COUNT, 2))
        for query in ((head, relation), (tail, relation + 2)):
            hidden = TextOpinion(reader, View(whole, facts[[row]]), *query)
            absent = TextOpinion(TextReader(less, terms, vectors), View(less), *query)
            seen = TextOpinion(reader, View(whole), *query).describe(EVERYONE)
            assert set(hidden.proposals) == set(absent.proposals)
            expected = absent.describe(EVERYONE)
            np.testing.assert_allclose(hidden.describe(EVERYONE), expected, atol=1e-4)
            assert np.abs(seen - expected).max() > 0.01
