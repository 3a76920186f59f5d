"""What names, descriptions and the encoder's vectors say about pairs of entities."""

import array
import collections
import itertools
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Indel

from kgjax.curation.duplicates.entity_names import VARIANTS, Name, align_words
from kgjax.curation.duplicates.records import Records
from kgjax.curation.duplicates.token_sets import Pool, TokenSets, distinct_pairs
from kgjax.names import fold, folded_words
from kgjax.text.vectors import Vectors
from kgjax.text.wording import Wording, spelled_out, stem_of

_WORD_FEATURES = (
    *(f"has_{kind}" for kind in VARIANTS),
    "num_variants",
    "variant_word_count",  # How many names use the rarer form. A misspelling is used once.
    "all_words_match",
    "words_contained",
    "shared_word_weight",
    "shared_word_count",  # How many names use the rarest shared word.
    "num_shared_words",
    "fewer_unmatched_words",
    "more_unmatched_words",
    "unmatched_word_weight",
    "unmatched_word_count",
    "first_word_unmatched",
    "last_word_unmatched",
    "acronym_in_capitals",
    "equal_text",
    "equal_folded",
    "equal_key",
    "equal_before_comma",
    "one_legal_form",
    "one_qualifier",
    "qualifiers_differ",
    "one_numeral",
    "numerals_differ",
)
TEXT_FEATURES = (
    *_WORD_FEATURES,
    "names_unrelated",
    "trigram_cosine",
    "trigram_containment",
    "edit_similarity",
    "name_length",
    "num_codes",
    "fewer_namesakes",
    "more_namesakes",
    "both_described",
    "description_cosine",
    "both_encoded",
    "vector_cosine",
)
# How many partners each entity chooses by each kind of blocking.
_BY_TRIGRAMS, _BY_KEYS, _BY_DESCRIPTION, _BY_VECTOR = 4, 3, 2, 2
_LEAST_SIMILARITY_IN_SORTED_ORDER = 0.8
_HASH_BANDS = 12
_LONGEST_NAME, _DESCRIPTION_WORDS = 120, 60


class TextEvidence:
    """The text of E entities.

    Attributes:
      texts: [E] each label, or else the name in plain words.
      names: [E] those, taken apart.
      is_code: [E] whether the text is an id such as Q42 or user_17, whose likeness means little.
      key_of: [E] an id that namesakes share.
    """

    def __init__(self, records: Records) -> None:
        self.texts, self.is_code = _texts(records)
        self.names = [Name.parse(text) for text in self.texts]
        self._keys = [name.key for name in self.names]
        ids: dict[str, int] = {}
        keyed = (key or text for key, text in zip(self._keys, self.texts, strict=True))
        self.key_of = np.array([ids.setdefault(key, len(ids)) for key in keyed], np.int64)
        self._acronym_of = np.array([ids.get(name.acronym or "?", -1) for name in self.names])
        self._namesakes = np.bincount(self.key_of)[self.key_of]
        self._word_counts = collections.Counter(w for name in self.names for w in set(name.words))
        self._trigrams = _trigram_sets([" ".join(name.words) for name in self.names])
        described = [records.descriptions.get(entity, "") for entity in records.entities]
        self._descriptions = _hashed_sets(described, _description_words)
        self._vectors = None if records.vectors is None else Vectors(records.vectors)

    def candidates(self) -> np.ndarray:
        """[N, 2] pairs whose text is alike."""
        named = np.flatnonzero(~self.is_code)
        keys = _hashed_sets(zip(self.names, self.is_code.tolist(), strict=True), _blocking_keys)
        parts = [
            self._trigrams.candidates(_BY_TRIGRAMS, Pool(named, named)),
            keys.candidates(_BY_KEYS),
            self._descriptions.candidates(_BY_DESCRIPTION),
            self._next_in_order(named, self._keys),
            self._next_in_order(named, [key[::-1] for key in self._keys]),
        ]
        if self._vectors is not None:
            parts.append(_hyperplane_sets(self._vectors, len(self.names)).candidates(_BY_VECTOR))
        return distinct_pairs(*parts)

    def candidates_within(self, pool: Pool) -> np.ndarray:
        """[N, 2] pairs of a pool whose names are alike."""
        choosers, partners = (entities[~self.is_code[entities]] for entities in pool[:2])
        return self._trigrams.candidates(_BY_TRIGRAMS, Pool(choosers, partners, pool.side))

    def _next_in_order(self, entities: np.ndarray, keys: list[str]) -> np.ndarray:
        """Sorted-neighborhood blocking, which finds a typo in a name that has no rare part."""
        order = np.array(sorted(entities.tolist(), key=keys.__getitem__), int)
        pairs = np.column_stack([order[:-1], order[1:]])
        return pairs[self._edit_similarity(pairs) >= _LEAST_SIMILARITY_IN_SORTED_ORDER]

    def _edit_similarity(self, pairs: np.ndarray) -> np.ndarray:
        first, second = ([self._keys[entity] for entity in side] for side in pairs.T.tolist())
        return process.cpdist(first, second, scorer=Indel.normalized_similarity).reshape(-1)

    def description_cosine(self, pairs: np.ndarray) -> np.ndarray:
        """[N] the likeness of the descriptions' words; 0 if one has none."""
        return self._descriptions.compare(pairs).cosine

    def vector_cosine(self, pairs: np.ndarray) -> np.ndarray:
        """[N] the likeness of the encoder's vectors; 0 if one has none."""
        if self._vectors is None:
            return np.zeros(len(pairs), np.float32)
        return self._vectors.compare_pairs(*pairs.T)

    def features(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `TEXT_FEATURES`, as [N], for [N, 2] pairs."""
        trigrams, vector_cosine = self._trigrams.compare(pairs), self.vector_cosine(pairs)
        # Aligning words is the slowest step, and most pairs that neighbors propose have no need.
        keys, acronyms = self.key_of[pairs], self._acronym_of[pairs]
        is_related = (trigrams.size > 0) | np.equal(*keys.T) | (keys == acronyms[:, ::-1]).any(1)
        rows = array.array("f")
        for first, second in pairs[is_related].tolist():
            rows.extend(self._word_features(first, second))
        by_words = np.zeros((len(pairs), len(_WORD_FEATURES)), np.float32)
        by_words[is_related] = np.frombuffer(rows, np.float32).reshape(-1, len(_WORD_FEATURES))
        return dict(zip(_WORD_FEATURES, by_words.T, strict=True)) | {
            "names_unrelated": ~is_related,
            "trigram_cosine": trigrams.cosine,
            "trigram_containment": trigrams.containment,
            "edit_similarity": self._edit_similarity(pairs),
            "name_length": np.log1p(self._trigrams.sizes[pairs].min(1)),
            "num_codes": self.is_code[pairs].sum(1),
            "fewer_namesakes": np.log(self._namesakes[pairs].min(1)),
            "more_namesakes": np.log(self._namesakes[pairs].max(1)),
            "both_described": self._descriptions.sizes[pairs].all(1),
            "description_cosine": self.description_cosine(pairs),
            "both_encoded": vector_cosine != 0,
            "vector_cosine": vector_cosine,
        }

    def _word_features(self, first: int, second: int) -> list[float]:
        """A row of `_WORD_FEATURES`."""
        one, other, counts = self.names[first], self.names[second], self._word_counts
        aligned = align_words(one, other)
        kinds = [kind for kind, _, _ in aligned.variants]
        variant_counts = [counts[word] for _, *words in aligned.variants for word in words]
        unmatched = aligned.only_first + aligned.only_second
        fewer, more = sorted((len(aligned.only_first), len(aligned.only_second)))
        has_match = bool(aligned.shared or kinds)
        equal_key = self.key_of[first] == self.key_of[second]
        numerals_differ = one.has_other_numerals(other)
        return [
            *(kind in kinds for kind in VARIANTS),
            len(kinds),
            math.log1p(min(variant_counts, default=0)),
            has_match and not more,
            has_match and not fewer,
            self._weight(aligned.shared),
            math.log1p(min((counts[word] for word in aligned.shared), default=0)),
            len(aligned.shared),
            fewer,
            more,
            self._weight(unmatched),
            math.log1p(min((counts[word] for word in unmatched), default=0)),
            sum(word in unmatched for word in one.words[:1] + other.words[:1]),
            sum(word in unmatched for word in one.words[-1:] + other.words[-1:]),
            "acronym" in kinds and (self.texts[first].isupper() or self.texts[second].isupper()),
            self.texts[first] == self.texts[second],
            equal_key and fold(self.texts[first]) == fold(self.texts[second]),
            equal_key,
            self._keys[first] == other.before_comma != ""
            or self._keys[second] == one.before_comma != "",
            one.legal_form != other.legal_form,
            bool(one.qualifier) != bool(other.qualifier),
            bool(one.qualifier and other.qualifier) and one.qualifier != other.qualifier,
            one.numerals != other.numerals and not numerals_differ,
            numerals_differ,
        ]

    def _weight(self, words: list[str]) -> float:
        """The summed rarity of some words. A word that one name uses adds 1."""
        return sum(self._word_counts[word] ** -0.5 for word in words)


def _texts(records: Records) -> tuple[list[str], np.ndarray]:
    readable = Wording.of(records.entities, records.labels, {}).names
    texts, is_code = [], np.zeros(len(readable), bool)
    for at, (entity, text) in enumerate(zip(records.entities, readable, strict=True)):
        if not records.is_pairable[at]:
            text, is_code[at] = "", True
        elif " " in entity and not records.labels.get(entity):
            text, is_code[at] = entity, not text and _is_mostly_code(entity)
        elif not text:
            # The wording drops any name of a numbered series, but "1998 World Cup" is no mere id.
            text = spelled_out(entity)
            is_code[at] = _is_mostly_code(text)
            text = text if any(map(str.isalpha, text)) else entity
        texts.append(text[:_LONGEST_NAME])
    return texts, is_code


def _is_mostly_code(text: str) -> bool:
    return sum(word.isalpha() for word in folded_words(text)) < 2


def _blocking_keys(entry: tuple[Name, bool]) -> Iterator[str]:
    """Strings of which two forms of one name are likely to share a rare one."""
    name, is_code = entry
    if not name.words:
        return
    yield name.key
    yield f"whole {name.key}"
    if is_code:
        return
    stems = [stem_of(word) for word in name.words]
    yield from stems
    yield from (" ".join(sorted(pair)) for pair in itertools.pairwise(stems))
    yield f"sorted {sorted(stems)}"
    if len(stems) > 1:
        yield from (f"{stems[0][0]}. {stems[-1]}", f"{stems[0]} {stems[-1][0]}.")
        yield " ".join(sorted((stems[0], stems[-1])))
    # An acronym meets only single words, or else all names with the same initials would pair up.
    if len(name.acronym) > 2:
        yield f"whole {name.acronym}"


def _description_words(description: str) -> list[str]:
    return folded_words(description[: 10 * _DESCRIPTION_WORDS])[:_DESCRIPTION_WORDS]


def _hashed_sets(items: Iterable, tokens_of: Callable[..., Iterable[str]]) -> TokenSets:
    hashes, ends = array.array("I"), [0]
    for item in items:
        hashes.extend([zlib.crc32(token.encode(errors="replace")) for token in tokens_of(item)])
        ends.append(len(hashes))
    owners = np.repeat(np.arange(len(ends) - 1, dtype=np.int32), np.diff(ends))
    return TokenSets(owners, np.frombuffer(hashes, np.uint32), len(ends) - 1)


def _trigram_sets(texts: Sequence[str]) -> TokenSets:
    """Each text has a trigram centered on each of its characters, and is padded with spaces."""
    joined = f" {' '.join(texts)}  ".encode("utf-32-le", "surrogatepass")
    codes = np.frombuffer(joined, "<u4").astype(np.int64)
    lengths = np.array([len(text) for text in texts])
    is_inside = np.ones(len(codes) - 2, bool)
    is_inside[np.cumsum(lengths + 1) - 1] = False
    trigrams = (codes[:-2] << 42 | codes[1:-1] << 21 | codes[2:])[is_inside]
    return TokenSets(
        np.repeat(np.arange(len(texts), dtype=np.int32), lengths), trigrams, len(texts)
    )


def _hyperplane_sets(vectors: Vectors, num_entities: int) -> TokenSets:
    """Locality-sensitive hashing: a token says on which side of some random planes a vector is."""
    bits, rng = max(num_entities.bit_length() - 1, 1), np.random.default_rng(0)
    planes = rng.normal(size=(_HASH_BANDS * bits, vectors.size))
    owners, tokens = [], []
    for entities in np.array_split(np.arange(num_entities), num_entities // 2**14 + 1):
        sides = vectors.products(entities, planes).reshape(len(entities), _HASH_BANDS, bits)
        has_text = sides.any((1, 2))
        codes = (sides[has_text] > 0) @ (1 << np.arange(bits))
        tokens.append((codes * _HASH_BANDS + np.arange(_HASH_BANDS)).ravel())
        owners.append(np.repeat(entities[has_text], _HASH_BANDS))
    return TokenSets(np.concatenate(owners), np.concatenate(tokens), num_entities)
