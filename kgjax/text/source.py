"""What a run keeps in order to read text, and always to read it in the same way."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from kgjax.data import Dataset
from kgjax.graph.view import Groups
from kgjax.lazy import cached_property
from kgjax.progress import Progress
from kgjax.text.by_vectors import VECTOR_FEATURES
from kgjax.text.by_words import WORD_FEATURES
from kgjax.text.encoder import Encoder, keys_of
from kgjax.text.encoder_files import Recipe, changed_error
from kgjax.text.reader import TextReader
from kgjax.text.terms import Terms
from kgjax.text.vectors import Vectors
from kgjax.text.wording import Wording

OFF, WORDS = "off", "words"
# What each feature adds to a logit before any graph has had a say.
# tools/weights/text_prior.py fits them.
_PRIOR = {
    "trusted_cosine": 6.8,
    "trusted_tail_named_early": 1.8,
    "trusted_tail_ends_phrase": 0.4,
    "trusted_head_named": 0.8,
    "trusted_head_named_early": 0.9,
    "trusted_head_ends_phrase": 1.2,
    "trusted_votes": 2.3,
    "trusted_like_known": 0.8,
    "trusted_alone": 6.0,
    "vector_trusted_cosine": 5.6,
    "vector_trusted_alone": 3.0,
    "vector_trusted_votes": 1.3,
    "vector_trusted_like_known": 0.5,
}
_KEPT_INDEXES = 2
# How far another processor may move a component of a vector, of at most 127.
_ROUNDING = 4


@dataclasses.dataclass(frozen=True, eq=False)
class TextSource:
    """With a dataset's names and descriptions, all that decides the text's features.

    Attributes:
      labels: those that are read. A resumed run may show others.
      is_evidence: whether every question reads text. If not, only an entity with no edge is read.
      prior: [F] the weights that the features start from.
      encoder: the digest of the encoder that made `vectors`; None if there are none.
      keys, vectors: [N] the keys of the encoded texts in rising order, and their [N, D] vectors.
      recipe: how to make more such vectors. Runs of release 3 have none.
    """

    labels: Mapping[str, str]
    is_evidence: bool
    prior: np.ndarray
    encoder: str | None = None
    keys: np.ndarray | None = None
    vectors: np.ndarray | None = None
    recipe: Recipe | None = None
    _indexes: list[Any] = dataclasses.field(default_factory=list, repr=False)

    @classmethod
    def of(cls, setting: str, dataset: Dataset, progress: Progress) -> "TextSource":
        """For a new run with this value of `--text`."""
        labels = {name: dataset.labels[name] for name in dataset.entities if name in dataset.labels}
        source = cls(labels, True, np.zeros(0))
        source = source if setting == WORDS else source._encoded(setting, dataset, progress)
        names = WORD_FEATURES + VECTOR_FEATURES * (source.encoder is not None)
        return dataclasses.replace(source, prior=np.array([_PRIOR.get(n, 0) for n in names], "f"))

    def updated(
        self, setting: str, before: Dataset, after: Dataset, progress: Progress
    ) -> "TextSource":
        """With the labels that an update changed, and the vectors of its new texts."""
        changed = {n: label for n, label in after.labels.items() if label != before.labels.get(n)}
        merged = {**self.labels, **changed} if self.is_evidence else after.labels
        if not self.is_evidence and after.descriptions != before.descriptions:
            progress.note(
                "Text was no evidence in training, so it counts only for entities with no fact. "
                "Train again to have all of it read."
            )
        labels = {name: merged[name] for name in after.entities if name in merged}
        source = dataclasses.replace(self, labels=labels, _indexes=[])
        return source._encoded(setting, after, progress) if self.encoder else source

    def wording(self, dataset: Dataset, count: int | None = None) -> Wording:
        """That of a dataset's first `count` entities."""
        return Wording.of(dataset.entities[:count], self.labels, dataset.descriptions)

    def _encoded(self, name: str, dataset: Dataset, progress: Progress) -> "TextSource":
        texts = [text for text in self.wording(dataset).sentences() if text]
        keys, first = np.unique(keys_of(texts), return_index=True)
        vectors, is_held = self._look_up(keys)
        if is_held.all():
            return dataclasses.replace(self, keys=keys, vectors=vectors) if len(keys) else self
        encoder = Encoder(name, self.encoder, self.recipe)
        if self.encoder not in (None, encoder.digest) and is_held.any():
            # Release 3 hashed no external weights, so a vector that the run holds must vouch.
            again = encoder.encode([texts[first[is_held][0]]], Progress())[0].astype(int)
            held = vectors[is_held][0]
            if again.shape != held.shape or np.abs(again - held).max() > _ROUNDING:
                raise changed_error(name, None)
        fresh = encoder.encode([texts[at] for at in first[~is_held].tolist()], progress)
        vectors = vectors if self.encoder else np.zeros_like(fresh)
        vectors[~is_held] = fresh
        return dataclasses.replace(
            self, encoder=encoder.digest, recipe=encoder.recipe, keys=keys, vectors=vectors
        )

    def _look_up(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[N, D] the vectors of some keys, or zeros; and [N] which it has."""
        if self.keys is None or self.vectors is None:
            return np.zeros((len(keys), 0), np.int8), np.zeros(len(keys), bool)
        place = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        is_held = self.keys[place] == keys
        return self.vectors[place] * is_held[:, None], is_held

    def reader(self, dataset: Dataset, groups: Groups) -> TextReader:
        """For a graph of the dataset's first entities. Graphs of the same ones share an index."""
        key = dataset.entities[: groups.num_entities], dataset.descriptions
        for indexed, terms, vectors in self._indexes:
            if indexed == key:
                return TextReader(groups, terms, vectors)
        wording, vectors = self.wording(dataset, groups.num_entities), None
        if self.encoder:
            vectors = Vectors(self._look_up(keys_of(wording.sentences()))[0])
        self._indexes[:] = [(key, terms := Terms(wording), vectors), *self._indexes][:_KEPT_INDEXES]
        return TextReader(groups, terms, vectors)

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """As a checkpoint holds it."""
        fields = {"labels": self.labels, "is_evidence": self.is_evidence, "encoder": self.encoder}
        if self.recipe:
            fields["recipe"] = dataclasses.asdict(self.recipe)
        arrays = {"json": np.frombuffer(json.dumps(fields).encode(), np.uint8), "prior": self.prior}
        if self.keys is None or self.vectors is None:
            return arrays
        # As bytes, which no setting of JAX narrows.
        return arrays | {"keys": self.keys.view(np.uint8), "vectors": self.vectors}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "TextSource":
        keys = arrays["keys"].view("<i8") if "keys" in arrays else None
        fields = json.loads(arrays["json"].tobytes())
        if recipe := fields.get("recipe"):
            fields["recipe"] = Recipe(**recipe | {"pooling": tuple(recipe["pooling"])})
        return cls(**fields, prior=arrays["prior"], keys=keys, vectors=arrays.get("vectors"))
