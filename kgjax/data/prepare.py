"""Builds datasets and saves them as folders of TSV files: the work behind `data_prep/`."""

import dataclasses
import hashlib
import itertools
import os
from collections.abc import Iterable, Sequence

import numpy as np

from kgjax import files
from kgjax.data.assemble import assemble
from kgjax.data.dataset import Dataset
from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.named import pgpr
from kgjax.data.source import Source
from kgjax.data.splits import random_keys
from kgjax.errors import DataError
from kgjax.files import expand_home

_FILES = ("train.tsv", "dev.tsv", "test.tsv", "types.tsv", "labels.tsv", "descriptions.tsv")


def build_amazon(folder: str | os.PathLike[str], seed: int) -> Dataset:
    """Builds and splits the typed graph of a folder of PGPR files."""
    folder = expand_home(folder)
    notes: list[str] = []
    splits = Splits(pgpr.read_pgpr(folder, notes))
    return assemble(Dataset, Source.of(folder.name, splits, [pgpr.TYPES], notes=notes), seed)


def subsample(dataset: Dataset, share: float, seed: int) -> Dataset:
    """Shrinks a graph as Saebi et al. shrank Amazon's.

    Draws `share` of the entities, keeps the facts among them from all splits, and splits those
    anew. Under one seed, a smaller share's entities are among a larger one's.
    """
    if not 0 < share <= 1:
        raise DataError(f"--share={share} must be above 0 and at most 1; 0.2 keeps a fifth.")
    # Keyed by name, because ids follow the splits that the graph came in.
    digests = b"".join(
        hashlib.sha256(name.encode("utf-8", "surrogatepass")).digest()[:8]
        for name in dataset.entities
    )
    order = np.argsort(random_keys(seed, np.frombuffer(digests, "<u8")))
    drawn = np.zeros(len(order), bool)
    drawn[order[: round(share * len(order))]] = True
    facts = np.concatenate([dataset.train, dataset.dev, dataset.test])
    facts = facts[drawn[facts[:, 0]] & drawn[facts[:, 2]]]
    if not len(facts):
        raise DataError(f"--share={share} leaves no fact of {dataset.name}. Raise it.")
    types = {entity: (kind,) for entity, kind in _typed_entities(dataset)}
    stated = StatedTypes.from_mapping(dataset.name, types)
    name = f"{dataset.name} at --share={share}"
    source = Source.of(name, Splits(_named(dataset, facts)), [stated], dataset.labels)
    rejected = _named(dataset, dataset.rejected)
    source = dataclasses.replace(source, descriptions=dataset.descriptions, rejected=rejected)
    small = assemble(Dataset, source, seed)
    inferred = dataset.type_inferred.intersection(small.entities)
    return dataclasses.replace(small, type_inferred=inferred)


def write_tables(dataset: Dataset, folder: str | os.PathLike[str]) -> None:
    """Writes the splits, types, labels and descriptions into a new or empty folder.

    Other files in it could change how it is read.
    """
    texts = [
        _table(("head", "relation", "tail"), _named(dataset, facts))
        for facts in (dataset.train, dataset.dev, dataset.test)
    ]
    texts.append(_table(("entity", "type"), _typed_entities(dataset)))
    for column, given in (("label", dataset.labels), ("description", dataset.descriptions)):
        rows = [(name, " ".join(text.split())) for name, text in given.items()]
        texts.append(_table(("id", column), rows) if rows else "")
    with files.creating(expand_home(folder)) as scratch:
        scratch.mkdir()
        for name, text in itertools.compress(zip(_FILES, texts, strict=True), texts):
            (scratch / name).write_text(text, encoding="utf-8", newline="\n")


def _named(dataset: Dataset, facts: np.ndarray) -> Facts:
    return Facts.named(facts, dataset.entities, dataset.relations)


def _typed_entities(dataset: Dataset) -> list[tuple[str, str]]:
    types = (dataset.types[index] for index in dataset.type_of.tolist())
    return list(zip(dataset.entities, types, strict=True))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join("\t".join(map(_cell, row)) + "\n" for part in ([header], rows) for row in part)


def _cell(name: str) -> str:
    if "\t" in name or "\n" in name or "\r" in name:
        raise DataError(
            f"The name {name!r} holds a tab or a line break, which TSV cannot. Rename it."
        )
    return '"' + name.replace('"', '""') + '"' if '"' in name else name
