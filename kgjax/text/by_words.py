"""The candidates and the features that words give."""

import numpy as np

from kgjax.text.question import SCALE, Question, logarithm
from kgjax.text.reader import FELLOWS, sharpened
from kgjax.text.scores import Scores, Votes
from kgjax.text.terms import (
    COMPARISONS,
    EARLY,
    IN_DESCRIPTION,
    IN_NAME,
    PHRASE_END,
    SHARE,
    SPELLING,
    TF_IDF,
    Rows,
)

# A `trusted` feature is a plain one times how well that evidence holds for the relation's facts. A
# `usual` one is its mean over those facts, and so the same for all candidates.
_USUAL = ("cosine", "spelling", "tail_named", "head_named")
WORD_FEATURES = (
    *COMPARISONS,
    *(f"trusted_{name}" for name in COMPARISONS),
    *("votes", "best_voter", "trusted_votes", "trusted_best_voter"),
    *("like_known", "trusted_like_known", "votes_of_named", "votes_of_namesakes"),
    *("near_alike", "near_named", "near_namesake", "like_neighbors", "names_neighbor"),
    *("like_tails", "name_rarity", "is_described", "has_no_edge", "trusted_alone"),
    *(f"usual_{name}" for name in _USUAL),
)
_USUAL_AT = [list(COMPARISONS).index(name) for name in _USUAL]
_COSINE, _SPELLING, _NAMED, _NAMING = _USUAL_AT


class ByWords:
    """Searches for the entities that are alike, spelled alike, named by the head, or name it.

    Attributes:
      proposals: a list from each search, the best first.
      votes: by the feature that they give.
    """

    features = WORD_FEATURES

    def __init__(self, asked: Question) -> None:
        self._asked, self._terms = asked, asked.reader.terms
        terms, view, relation = self._terms, asked.view, asked.relation
        self._head = terms.rows(np.array([asked.head]))
        of_head = terms.weights[self._head.place]

        def search(weights: np.ndarray, column: int, each: int) -> Scores:
            return asked.others(terms.search(self._head.term, weights, column, each))

        alike, spelled = (
            search(of_head[:, TF_IDF], TF_IDF, 96),
            search(of_head[:, SPELLING], SPELLING, 48),
        )
        prominence = np.maximum(of_head[:, EARLY], of_head[:, PHRASE_END])
        mentions = np.maximum(
            of_head[:, IN_NAME], 0.7 * of_head[:, IN_DESCRIPTION] + 0.3 * prominence
        )
        named, naming = search(mentions, SHARE, 24), search(of_head[:, SHARE], EARLY, 192)
        self.votes = {
            "votes": Votes.for_answers(view, alike, relation, 64),
            "votes_of_named": Votes.for_answers(view, named, relation, 12),
            "votes_of_namesakes": Votes.for_answers(view, spelled, relation, 12),
            "near_alike": Votes.for_neighbors(view, alike, 16),
            "near_named": Votes.for_neighbors(view, named, 16),
            "near_namesake": Votes.for_neighbors(view, spelled, 16),
        }
        self._total = self.votes["votes"].total()
        self.proposals = [
            alike.best(asked.share(32, _COSINE)),
            named.best(asked.share(48, _NAMED)),
            naming.best(asked.share(64, _NAMING)),
            spelled.best(asked.share(24, _SPELLING)),
            self._total.best(24),
        ]

    def describe(self, entities: np.ndarray) -> dict[str, np.ndarray]:
        """[C] values for each of `features`."""
        asked, terms = self._asked, self._terms
        rows, trust = terms.rows(entities), SCALE * asked.forward.trust
        of_rows = terms.weights.take(rows.place, axis=0)
        compared = sharpened(terms.compare(self._head, rows)) * (entities != asked.head)[:, None]
        compared[:, _COSINE] = logarithm(compared[:, _COSINE], 0.05)
        trusted = compared * trust[:FELLOWS]
        found = dict(zip(WORD_FEATURES, [*compared.T, *trusted.T], strict=False))

        def like(others: Rows, theirs: int, mine: int) -> np.ndarray:
            if not others.count:
                return np.zeros(len(entities))
            products = terms.look_up(others.term, terms.weights[others.place, theirs], rows)
            return rows.total(products * of_rows[:, mine]) / others.count**0.5

        votes = logarithm(self._total.of(entities), 0.005)
        best_voter = self.votes["votes"].best().of(entities)
        like_known = logarithm(like(terms.rows(asked.known), TF_IDF, TF_IDF), 0.05)
        neighbors, frequency = terms.rows(asked.neighbors), terms.frequency.take(rows.term)
        like_neighbors = like(neighbors, TF_IDF, TF_IDF) * asked.is_apart(entities)
        for name in ("votes_of_named", "votes_of_namesakes"):
            found[name] = logarithm(self.votes[name].total().of(entities), 0.05)
        for name in ("near_alike", "near_named", "near_namesake"):
            found[name] = self.votes[name].best().of(entities)
        for name, usual in zip(
            _USUAL, logarithm(asked.forward.usual[_USUAL_AT], 0.02), strict=True
        ):
            found[f"usual_{name}"] = usual
        return found | {
            "votes": votes,
            "best_voter": best_voter,
            "trusted_votes": votes * trust[FELLOWS],
            "trusted_best_voter": best_voter * trust[FELLOWS],
            "like_known": like_known,
            "trusted_like_known": like_known * SCALE * asked.backward.trust[FELLOWS],
            "like_neighbors": logarithm(like_neighbors, 0.05),
            "names_neighbor": logarithm(like(neighbors, SHARE, IN_DESCRIPTION), 0.1),
            "like_tails": self._like_tails(entities, rows, frequency),
            "name_rarity": rows.total(of_rows[:, SHARE] * np.log(frequency)) / -10,
            "is_described": terms.is_described[entities] / 2,
            "has_no_edge": (asked.view.degree(entities) == 0) & (entities != asked.head),
            "trusted_alone": (trusted.max(1) + votes * trust[FELLOWS]) * asked.is_alone(entities),
        }

    def _like_tails(self, entities: np.ndarray, rows: Rows, frequency: np.ndarray) -> np.ndarray:
        """Naive Bayes on the relation's sampled tails, among which no entity counts for itself."""
        sample = self._asked.forward
        holders = self._terms.look_up(sample.terms, sample.holders, rows)
        holders -= Scores(sample.tails, np.ones(len(sample.tails), "f")).of(entities)[rows.owner]
        odds = rows.total(np.log((holders + 1) / (len(sample.tails) * frequency + 1)))
        return SCALE * np.logaddexp(
            0, 2 * odds / np.sqrt(np.bincount(rows.owner, None, rows.count) + 1)
        )

    def cosines(self, entity: int, others: np.ndarray) -> np.ndarray:
        """[N] of an entity's text with theirs."""
        return self._terms.compare_pairs(np.full(len(others), entity), others)[:, _COSINE]
