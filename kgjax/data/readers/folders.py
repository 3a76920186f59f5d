"""Reads a folder of splits: plain ones, and those of MultiHopKG, MINERVA, PyKEEN and OpenKE."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

from kgjax.data.facts import Facts, Splits
from kgjax.data.readers.files import plain_name, read_facts
from kgjax.data.readers.numbered import OPENKE_MARKER, PYKEEN_MARKER, read_openke, read_pykeen
from kgjax.data.readers.options import ReadOptions
from kgjax.errors import DataError

_SUFFIXES = ("", ".tsv", ".csv", ".txt", ".triples", ".nt", ".tab")
_STEMS = {
    "train": ("train", "training", "training_triples"),
    "dev": ("dev", "valid", "validation", "val"),
    "test": ("test", "testing"),
}
# Where MultiHopKG and MINERVA keep the graph to walk, when train lists only the queries.
_BACKGROUND_FILES = ("raw.kb", "train.large.triples", "train.dev.large.triples", "graph.txt")
# MultiHopKG's folder for NELL-995's test results has the queries of train and dev in this file.
_TRAIN_AND_DEV = "train.dev"


def read_folder(folder: Path, options: ReadOptions, notes: list[str]) -> Splits:
    """Reads the splits that a folder has."""
    if (folder / PYKEEN_MARKER).is_file():
        return Splits(_read_split(folder, options, notes, check_order=True))
    paths = {split: _find(folder, stems) for split, stems in _STEMS.items()}
    merged = None if paths["train"] else _find(folder, (_TRAIN_AND_DEV,))
    paths["train"] = paths["train"] or merged
    if paths["train"] is None:
        if (folder / OPENKE_MARKER).is_file():
            options.refuse(f"{folder}, an OpenKE folder", "columns", "delimiter", "header")
            return read_openke(folder, options.encoding, notes)
        raise DataError(
            f"{folder} has no train file, such as train.tsv, train.csv, train.txt, train.triples "
            f"or {OPENKE_MARKER}.\nAdd one, or point --dataset at a single file of facts."
        )
    train = _read_split(paths["train"], options, notes, check_order=True)

    def read_held_out(path: Path | None) -> Facts | None:
        if path is None:
            return None
        facts = _read_split(path, options, notes, check_order=False)
        _check_same_order(facts, train, path)
        return facts

    splits = Splits(train, read_held_out(paths["dev"]), read_held_out(paths["test"]))
    if merged and splits.dev:
        dev = set(splits.dev)
        splits = dataclasses.replace(splits, train=Facts.of(f for f in train if f not in dev))
        notes.append(
            f"{merged.name} holds dev's facts too, so they were taken out of train. "
            "--train_on_dev trains on both."
        )
    background = [folder / name for name in _BACKGROUND_FILES if (folder / name).is_file()]
    return _add_background(splits, background, options, notes) if background else splits


def find_types(folder: Path) -> Path | None:
    """The folder's `types.tsv`, or its equal in another format."""
    return _find(folder, ("types",))


def _find(folder: Path, stems: Sequence[str]) -> Path | None:
    names = {stem + suffix for stem in stems for suffix in _SUFFIXES}
    found = [
        path
        for path in sorted(folder.iterdir())
        if plain_name(path).name in names and (not path.is_dir() or (path / PYKEEN_MARKER).exists())
    ]
    # A folder converted for another tool keeps its sources beside the `.triples` made from them.
    found = [path for path in found if path.suffix == ".triples"] or found
    if len(found) > 1:
        raise DataError(
            f"{folder} has both {found[0].name} and {found[1].name}. Move one of them away."
        )
    return found[0] if found else None


def _read_split(path: Path, options: ReadOptions, notes: list[str], check_order: bool) -> Facts:
    if path.is_dir():
        options.refuse(f"{path}, a PyKEEN folder", "columns", "delimiter", "header")
        return read_pykeen(path, options.encoding, notes)
    return read_facts(path, options, notes, check_order)


def _check_same_order(facts: Facts, train: Facts, path: Path) -> None:
    relations = set(train.relations)
    found = [
        sum(name in relations for name in column)
        for column in (facts.relations, facts.heads, facts.tails)
    ]
    if max(found) > max(found[0], len(facts) // 2):
        raise DataError(
            f"{path}: the columns look swapped: train's relations are among its "
            f"{'heads' if found[1] > found[2] else 'tails'}.\n"
            "Give every split the same order of columns, or a header."
        )


def _add_background(
    splits: Splits, paths: list[Path], options: ReadOptions, notes: list[str]
) -> Splits:
    """Adds the graph's other facts to train, and keeps train's relations as the ones to ask."""
    asked = set(splits.train.relations)
    listed = {fact for path in paths for fact in read_facts(path, options, notes, False)}
    # MINERVA spells out each inverse edge, as `_r` or `r_inv`. kgjax adds its own.
    relations = asked | {relation for _, relation, _ in listed}
    inverses = {name for relation in relations for name in (f"_{relation}", f"{relation}_inv")}
    inverses -= asked
    known = set(itertools.chain(splits.train, splits.dev or (), splits.test or ()))
    extra = [fact for fact in listed - known if fact[1] not in inverses]
    if not extra:
        return splits
    notes.append(
        f"Added {len(extra):,} facts from {' and '.join(path.name for path in paths)} to train, "
        "leaving out inverse edges and the facts of dev and test."
    )
    others = any(relation not in asked for _, relation, _ in extra)
    train = Facts.of(itertools.chain(splits.train, extra))
    return Splits(train, splits.dev, splits.test, tuple(asked) if others else None)
