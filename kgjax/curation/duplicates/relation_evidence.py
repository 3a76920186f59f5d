"""What says that two relations are synonyms or inverses: their names, and what they link.

A relation is compared as a *directed relation*: 2r reads r forward, and 2r + 1 reads it backward.
So the pair (2r, 2s) claims that r and s are synonyms, and (2r, 2s + 1) that they are inverses.
"""

import re
from typing import NamedTuple

import numpy as np

from kgjax.curation.duplicates.entity_names import word_variant
from kgjax.curation.duplicates.records import Alignment, Records
from kgjax.curation.duplicates.rivals import best_rivals
from kgjax.curation.duplicates.token_sets import TokenSets, distinct_pairs, incidence
from kgjax.names import folded_words
from kgjax.text.vectors import Vectors
from kgjax.text.wording import stem_of

_NAME_FEATURES = (
    "both_named",
    "same_table",
    "other_table",
    "same_stems",
    "same_stems_and_direction",
    "same_stems_other_direction",
    "same_phrase",
    "shared_stems",
    "variant_stems",
    "fewer_unmatched_stems",
    "more_unmatched_stems",
    "one_preposition",
    "prepositions_differ",
    "tenses_differ",
    "negations_differ",
)
RELATION_FEATURES = (
    *_NAME_FEATURES,
    "is_inverse",
    "shared_pairs",
    "pair_cosine",
    "pair_containment",
    "rival_pair_cosine",
    "shared_ends",
    "agreement",
    "disagreement",
    "lower_end_cosine",
    "higher_end_cosine",
    "lower_end_containment",
    "lower_kind_cosine",
    "higher_kind_cosine",
    "fan_difference",
    "smaller_size",
    "larger_size",
    "other_component",
    "merged_ends",
)
_BY_PAIRS, _BY_NAME = 4, 8
_PRESENT_AUXILIARIES = frozenset(
    folded_words("a an the is are be been being has have having its s")
)
_PAST_AUXILIARIES = frozenset({"was", "were", "had"})
_NEGATIONS = frozenset({"not", "no", "non", "never", "cannot", "without"})
_PREPOSITIONS = frozenset(
    folded_words(
        "about after against as at before between by during for from in into of off on onto "
        "out over through to under up via with"
    )
)
_IRREGULAR_PAST = dict(
    re.findall(
        r"(\w+):(\w+)",
        "became:become began:begin bought:buy brought:bring built:build chose:choose "
        "found:find gave:give given:give held:hold known:know led:lead left:leave made:make "
        "met:meet paid:pay ran:run said:say sent:send sold:sell spent:spend spoke:speak "
        "spoken:speak taken:take taught:teach took:take won:win written:write wrote:write",
    )
)
_COLUMN = re.compile(r"([\w-]+\.)(?=\w)")
_LETTERS = re.compile(r"[^\W\d_]{2}")


class Phrase(NamedTuple):
    """A relation's name, taken apart. "was not founded by" has the stem found.

    Attributes:
      stems: those of its content words; none for an id such as P31.
      prepositions: apart from one that makes it passive.
      is_passive: whether it ends in "by" or "of", which reverses a verb or a noun.
      is_past: whether an auxiliary puts it in the past.
      table: what comes before the dot in a column's name such as orders.date, or "".
    """

    stems: tuple[str, ...]
    prepositions: tuple[str, ...]
    is_passive: bool
    is_past: bool
    is_negated: bool
    table: str

    @classmethod
    def parse(cls, text: str) -> "Phrase":
        table = column[1] if (column := _COLUMN.match(text)) else ""
        text = text.removeprefix(table)
        words = folded_words(text) if _LETTERS.search(text) else []
        is_passive = _is_passive(words)
        words = words[:-1] if is_passive else words
        auxiliaries = _PRESENT_AUXILIARIES | _PAST_AUXILIARIES | _NEGATIONS
        content = [w for w in words if w not in auxiliaries and w not in _PREPOSITIONS]
        prepositions = tuple(word for word in words if word in _PREPOSITIONS)
        stems = [stem_of(_IRREGULAR_PAST.get(word, word)) for word in content]
        # A name such as "is a" or "in" has nothing but its small words.
        stems = stems or list(prepositions) or words[:1]
        is_past, is_negated = (
            not markers.isdisjoint(words) for markers in (_PAST_AUXILIARIES, _NEGATIONS)
        )
        return cls(tuple(stems), prepositions, is_passive, is_past, is_negated, table)


def _is_passive(words: list[str]) -> bool:
    """The name "parent of" reverses "has parent", but "allows use of" reverses nothing."""
    main = [word for word in words[:-1] if word not in _PRESENT_AUXILIARIES | _PAST_AUXILIARIES]
    if not main or words[-1] not in ("by", "of"):
        return False
    return words[-1] == "by" or len(main) == 1 or not main[0].endswith(("s", "ed", "ing"))


class RelationEvidence:
    """Compares directed relations, on a graph whose merged entities count as one.

    Attributes:
      phrases: [R] the relations' names, taken apart.
      sizes: [R] how many facts or values each has.
    """

    def __init__(
        self, records: Records, alignment: Alignment, kinds: Vectors, component: np.ndarray
    ) -> None:
        """`kinds` and `component` describe the E entities."""
        self.phrases = [Phrase.parse(text) for text in records.relation_texts()]
        size, count = len(records.entities), 2 * len(records.relations)
        values = records.values + np.array([0, 0, size])
        heads, relations, tails = np.concatenate([records.facts, values]).T
        self.sizes = np.bincount(relations, minlength=count // 2)
        self._holds_values = np.bincount(values[:, 1], minlength=count // 2) > 0
        self._component = np.zeros(count // 2, int)
        self._component[relations] = component[heads]

        merged = np.append(alignment.entity, np.arange(len(records.spellings)) + size)
        directed = np.concatenate([2 * relations, 2 * relations + 1])
        starts, ends = merged[np.append(heads, tails)], merged[np.append(tails, heads)]
        self._pairs = TokenSets(directed, starts.astype(np.int64) << 32 | ends, count, None)
        self._starts = TokenSets(directed, starts, count, None)

        players = incidence(directed, np.append(heads, tails), count)
        players.resize(count, size)
        self._merged_share = players @ alignment.is_merged() / np.maximum(players.sum(1), 1)
        self._kinds = players @ kinds.of(np.arange(size)).astype(np.float32)
        self._kinds /= np.linalg.norm(self._kinds, axis=1, keepdims=True) + 1e-9

    def candidates(self) -> np.ndarray:
        """[N, 2] pairs of directed relations that share pairs or words. The first is forward."""
        owners, tokens, ids = [], [], dict[object, int]()
        for relation, phrase in enumerate(self.phrases):
            whole = ["".join(phrase.stems), (phrase.stems, phrase.prepositions)]
            for token in [*(stem[:4] for stem in phrase.stems), *whole] if phrase.stems else ():
                owners.append(relation)
                tokens.append(ids.setdefault(token, len(ids)))
        words = TokenSets(np.array(owners, int), np.array(tokens, int), len(self.phrases))
        by_name = 2 * words.candidates(_BY_NAME)
        pairs = distinct_pairs(
            self._pairs.candidates(_BY_PAIRS), by_name, by_name + np.array([0, 1])
        )
        pairs = distinct_pairs(pairs ^ (pairs[:, :1] & 1))
        holds_values = self._holds_values[pairs // 2]
        is_possible = np.equal(*holds_values.T) & ~(holds_values[:, 0] & (pairs[:, 1] % 2 == 1))
        return pairs[is_possible & np.not_equal(*(pairs // 2).T) & self.sizes[pairs // 2].all(1)]

    def shared_pairs(self, pairs: np.ndarray) -> np.ndarray:
        """[N] how many pairs of entities both directed relations link."""
        return self._pairs.compare(pairs).size.astype(int)

    def disagreements(self, pairs: np.ndarray) -> np.ndarray:
        """[N] at least how many heads have both directed relations and no tail under both."""
        return np.maximum(
            self._starts.compare(pairs).size.astype(int) - self.shared_pairs(pairs), 0
        )

    def features(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `RELATION_FEATURES`, as [N], for [N, 2] pairs of directed relations."""
        linked, sizes = self._pairs.compare(pairs), self.sizes[pairs // 2]
        sides = (pairs, pairs ^ 1)  # The heads, and then the tails.
        ends = [self._starts.compare(side) for side in sides]
        shared_ends = np.min([end.size for end in ends], 0)
        kinds = [np.vecdot(*self._kinds[side.T]) for side in sides]
        fans = [np.log(sizes / self._starts.sizes[side]) for side in sides]
        rivals = best_rivals(pairs // 2, linked.cosine)
        rows = [self._name_features(first, second) for first, second in pairs.tolist()]
        by_name = np.array(rows, np.float32).reshape(len(pairs), len(_NAME_FEATURES))
        return dict(zip(_NAME_FEATURES, by_name.T, strict=True)) | {
            "is_inverse": pairs[:, 1] % 2,
            "shared_pairs": np.log1p(linked.size),
            "pair_cosine": linked.cosine,
            "pair_containment": linked.containment,
            "rival_pair_cosine": np.append(linked.cosine, 0)[rivals].max(1),
            "shared_ends": np.log1p(shared_ends),
            "agreement": np.minimum(linked.size / (np.max([end.size for end in ends], 0) + 1), 1),
            "disagreement": self.disagreements(pairs) / (sizes.min(1) + 2),
            "lower_end_cosine": np.min([end.cosine for end in ends], 0),
            "higher_end_cosine": np.max([end.cosine for end in ends], 0),
            "lower_end_containment": np.min([end.containment for end in ends], 0),
            "lower_kind_cosine": np.min(kinds, 0),
            "higher_kind_cosine": np.max(kinds, 0),
            "fan_difference": sum(np.abs(fan[:, 0] - fan[:, 1]) for fan in fans),
            "smaller_size": np.log(sizes.min(1)),
            "larger_size": np.log(sizes.max(1)),
            "other_component": np.not_equal(*self._component[pairs // 2].T),
            "merged_ends": (self._merged_share[pairs] + self._merged_share[pairs ^ 1]).min(1) / 2,
        }

    def _name_features(self, first: int, second: int) -> list[float]:
        """A row of `_NAME_FEATURES`."""
        one, other = self.phrases[first // 2], self.phrases[second // 2]
        if not one.stems or not other.stems:
            return [0.0] * len(_NAME_FEATURES)
        same_stems = "".join(one.stems) == "".join(other.stems)
        left = [] if same_stems else [stem for stem in one.stems if stem not in other.stems]
        right = [] if same_stems else [stem for stem in other.stems if stem not in one.stems]
        variants = sum(any(word_variant(stem, theirs) for theirs in right) for stem in left)
        fewer, more = sorted(max(len(rest) - variants, 0) for rest in (left, right))
        fits_direction = (one.is_passive != other.is_passive) == (second % 2 == 1)
        same_prepositions = one.prepositions == other.prepositions
        return [
            True,
            one.table == other.table != "",
            bool(one.table and other.table) and one.table != other.table,
            same_stems,
            same_stems and fits_direction,
            same_stems and not fits_direction,
            same_stems and fits_direction and same_prepositions,
            len(one.stems) - len(left),
            variants,
            fewer,
            more,
            bool(one.prepositions) != bool(other.prepositions),
            bool(one.prepositions and other.prepositions) and not same_prepositions,
            one.is_past != other.is_past,
            one.is_negated != other.is_negated,
        ]
