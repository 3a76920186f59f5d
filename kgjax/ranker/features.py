"""Every input of the ranker: its name, its source, what it means, and the version that added it.

A run records the version that it was fitted on, and reads that version's features by name from
whatever its sources compute. So a feature's name and values never change. To add one, have its
source compute it, list it here with a new version, and raise `NEWEST_VERSION`: new runs then start
with a weight of zero for it, and saved runs do not see it.
"""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

NEWEST_VERSION = 1
# The features of the source "question" describe the question, and all others one candidate.
QUESTION = "question"


class Feature(NamedTuple):
    """One input. Its value runs from 0, which means no evidence, to about 2."""

    name: str
    source: str
    meaning: str
    version: int = 1


def _listed(source: str, meanings: Mapping[str, str], prefix: str = "") -> list[Feature]:
    return [Feature(prefix + name, source, meaning) for name, meaning in meanings.items()]


# Over the paths of one length from the head to the candidate. Length 4 has the longer ones too. A
# path's precision is that of its sequence of relations in `kgjax.counts.path_statistics`.
_PATHS = {
    "paths": "how many paths there are",
    "walk": "their summed probability for a walker who follows their relations",
    "precision": "their summed precision",
    "squared_precision": "the sum of their squared precisions",
    "walk_precision": "the sum of walk probability times the precision of walks",
    "squared_walk_precision": "the same with that precision squared",
    "back_precision": "the sum of precision times the probability of walking back",
    "flow_precision": "the sum of precision times the geometric mean of both probabilities",
    "best_precision": "the highest precision",
    "best_walk_precision": "the highest walk probability times the precision of walks",
}
# A trait is an edge's relation and target. Peers are the other heads that share one with this head.
_PEERS = {
    "like_vote": "the share of peers that have this answer, weighted by their likeness",
    "nearest_vote": "the same, dominated by the most alike",
    "rare_vote": "the same, weighted by how rare the shared traits are",
    "best_trait": "the highest share of one trait's holders that have this answer",
    "cubed_traits": "the sum of those shares, cubed",
    "mean_trait": "their mean",
    "any_trait": "the share of the head's traits with a holder that has this answer",
    "likeness": "how alike the candidate itself is to the head",
}
# Over the traits that the candidate shares with the known answers.
_KIN = {
    "best": "the highest share of one trait's holders that are known answers",
    "summed": "the sum of those shares",
    "mean": "that sum per edge of the candidate",
    "cubed": "the sum of those shares, cubed",
    "likeness": "how alike it is to the known answers, with rare traits counting more",
    "shared": "the share of its traits that a known answer has",
    "typical": "the summed squares of the share of known answers that have each trait",
    "most_typical": "the highest product of the two shares",
}
# Of the head or the candidate. A role is a relation that it has, and a role's fit is the share of
# its other players that have the question's relation.
_END = {
    "answers": "its facts of the question's relation",
    "has_answer": "whether it has any",
    "degree": "its edges",
    "roles": "its other roles",
    "least_fit": "the lowest fit of a role",
    "mean_fit": "the geometric mean of the fits",
    "best_fit": "the highest fit",
    "rate": "the Good-Turing rate at which such an entity lacks an answer",
    "best_rate": "the highest such rate of one role",
    "usual_answers": "how many answers the players of its roles have",
    "answers_by_degree": "the same, scaled to its degree",
}
# Of all heads, or of all tails, of the question's relation.
_RELATION = {
    "fan": "their mean number of its facts",
    "single": "the share that have one",
    "novelty": "the share of facts whose entity has no other of this relation",
    "loops": "the share that have it to themselves",
}
_AGENT = {
    "probability": "its share of what the agent's beam gives to new answers",
    "first_steps": "by how many different first steps the beam reaches it",
    "last_steps": "by how many different last steps",
}
_EMBEDDING = {
    "probability": "the softmax of its score among the new answers",
    "rank": "its rank by that score",
    "score": "the score itself",
}
_COMPARISONS = {
    "cosine": "the TF-IDF cosine of its text with the head's",
    "spelling": "how alike the two names are spelled",
    "tail_in_name": "the share of its name that the head's name has",
    "head_in_name": "the share of the head's name that its name has",
    "tail_named": "the share of its name that the head's description has",
    "tail_named_early": "the same, with early words counting more",
    "tail_ends_phrase": "the same, for words that end a phrase",
    "head_named": "the share of the head's name that its description has",
    "head_named_early": "the same, with early words counting more",
    "head_ends_phrase": "the same, for words that end a phrase",
}


def _trusted(*names: str) -> dict[str, str]:
    return {
        f"trusted_{name}": f"{name}, times how well it holds for the relation" for name in names
    }


_WORDS = {
    **_COMPARISONS,
    **_trusted(*_COMPARISONS),
    "votes": "the votes of the heads that are worded like this one and have this answer",
    "best_voter": "the likeness of the most alike of those",
    **_trusted("votes", "best_voter"),
    "like_known": "how like the known answers it is worded",
    **_trusted("like_known"),
    "votes_of_named": "the votes of the entities that the head's text names",
    "votes_of_namesakes": "the votes of those whose names are spelled like the head's",
    "near_alike": "whether it is linked to an entity that is worded like the head",
    "near_named": "whether it is linked to one that the head's text names",
    "near_namesake": "whether it is linked to one that is spelled like the head",
    "like_neighbors": "how like the head's neighbors it is worded",
    "names_neighbor": "how much of their names its description has",
    "like_tails": "the naive Bayes odds that its words are those of the relation's tails",
    "name_rarity": "how rare the words of its name are",
    "is_described": "whether it has a description",
    "has_no_edge": "whether the graph has no fact of it",
    "trusted_alone": "the best trusted evidence, where an end has no edge",
    **{
        f"usual_{name}": f"the mean of {name} over the relation's facts"
        for name in ("cosine", "spelling", "tail_named", "head_named")
    },
}
# By an encoder's vectors.
_VECTORS = {
    "cosine": "the cosine of its vector with the head's",
    "expected": "its nearness to where a regression expects the head's tails",
    "expecting": "the head's nearness to where one expects the candidate's heads",
    "like_neighbors": "its nearness to the head's neighbors",
    "like_known": "its nearness to the nearest known answer",
    "like_heads": "the head's nearness to the candidate's own heads",
    "votes": "the votes of the heads that are near this one and have this answer",
    "best_voter": "the nearness of the nearest of those",
    "near_alike": "whether it is linked to one of the entities nearest the head",
    "neighbor_alike": "the head's nearness to the candidate's neighbors",
    **_trusted("cosine", "votes", "like_known"),
    "trusted_alone": "the trusted evidence, where an end has no edge",
}

FEATURES: tuple[Feature, ...] = (
    *(one for length in range(1, 5) for one in _listed("counts", _PATHS, f"length_{length}_")),
    *_listed("counts", _PEERS, "peer_"),
    *_listed("counts", _KIN, "kin_"),
    *_listed("counts", _END, "tail_"),
    Feature("is_head", "counts", "whether the candidate is the head itself"),
    *_listed("agent", _AGENT, "agent_"),
    *_listed("embedding", _EMBEDDING, "embedding_"),
    *_listed("text", _WORDS),
    *_listed("text", _VECTORS, "vector_"),
    *_listed(QUESTION, _END, "head_"),
    *_listed(QUESTION, _RELATION, "heads_"),
    *_listed(QUESTION, _RELATION, "tails_"),
    Feature("best_peer", QUESTION, "the likeness of the most alike peer"),
)


def names_of(source: str, version: int) -> tuple[str, ...]:
    """The features that one source gives to a ranker of this version."""
    return tuple(one.name for one in FEATURES if one.source == source and one.version <= version)


def listing(version: int) -> dict[str, str]:
    """What run.json records: each source's features in this version, separated by spaces."""
    sources = dict.fromkeys(one.source for one in FEATURES if one.version <= version)
    return {source: " ".join(names_of(source, version)) for source in sources}


class Columns:
    """The inputs of one ranker, in the order of its weights.

    Older features come first, so that the shipped weights are the first rows of any later version.
    Those of the text come last, since a ranker is widened by them once it reads text.

    Attributes:
      names, sources: [F] of the features of a candidate.
      question: the names of the features of the question.
    """

    def __init__(self, version: int, sources: Collection[str], text: int = 0) -> None:
        """It reads `sources`, and the first `text` features of the text: words, then vectors."""
        known = sorted(
            (one for one in FEATURES if one.version <= version), key=lambda one: one.version
        )
        read = [(one.name, one.source) for one in known if one.source in sources]
        read += [(name, "text") for name in names_of("text", version)[:text]]
        self.names = tuple(name for name, _ in read)
        self.sources = np.array([source for _, source in read])
        self.question = tuple(one.name for one in known if one.source == QUESTION)
        self._names_from = {
            source: tuple(name for name, of in read if of == source) for source in {*self.sources}
        }

    def names_from(self, source: str) -> tuple[str, ...]:
        """Those of the features that one source gives."""
        return self.question if source == QUESTION else self._names_from[source]

    def by(self, *sources: str) -> np.ndarray:
        """[F] true for the features of these."""
        return np.isin(self.sources, sources)

    @property
    def pathless(self) -> np.ndarray:
        """[F] those that `paths_only` leaves out."""
        return ~self.by("counts", "agent")

    def pick(self, source: str, names: Sequence[str], values: np.ndarray) -> np.ndarray:
        """Of the [..., len(names)] values that a source computed, those that this ranker reads."""
        names, wanted = tuple(names), self.names_from(source)
        return values if names == wanted else values[..., _places(names, wanted)]


@functools.cache
def _places(names: tuple[str, ...], wanted: tuple[str, ...]) -> list[int]:
    return [names.index(name) for name in wanted]
