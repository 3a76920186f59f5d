"""Reads what a path holds: one file, a folder of splits or of edges and nodes, or an archive."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

from kgjax.data.facts import Facts, Splits
from kgjax.data.readers.archives import open_archive
from kgjax.data.readers.descriptions import add_file, make_source
from kgjax.data.readers.files import ARCHIVES, contents, node_table, read_part
from kgjax.data.readers.id_spaces import Part, join
from kgjax.data.readers.name_maps import apply_name_maps
from kgjax.data.readers.numbered import OPENKE_MARKER, PYKEEN_MARKER, read_openke, read_pykeen
from kgjax.data.readers.options import TABLE_FLAGS, ReadOptions
from kgjax.data.readers.signatures import JSON_SUFFIXES, RDF_SUFFIXES, identify
from kgjax.data.readers.streams import Location, open_bytes, plain_name
from kgjax.data.source import Source
from kgjax.errors import DataError

# A folder converted for another tool keeps its sources beside the files made from them, so a
# split may be there in several formats. The first of these groups that has it decides.
_SUFFIXES = (
    (".triples",),
    ("", ".tsv", ".csv", ".txt", ".nt", ".tab"),
    (
        ".del",
        ".parquet",
        ".xlsx",
        ".xls",
        ".ods",
        ".graphml",
        ".rdf",
        *JSON_SUFFIXES,
        *RDF_SUFFIXES,
    ),
)
_STEMS = {
    "train": "train|training|training_triples",
    "dev": "dev|valid|validation|val",
    "test": "test|testing",
}
_SHARD = r"-\d+-of-\d+(-\w+)?"
# Where MultiHopKG and MINERVA keep the graph to walk, when train lists only the queries.
_BACKGROUND_FILES = ("raw.kb", "train.large.triples", "train.dev.large.triples", "graph.txt")
# MultiHopKG's folder for NELL-995's test results has the queries of train and dev in this file.
_TRAIN_AND_DEV = r"train\.dev"
_LABEL_STEMS = ("(entity|ent)2(text|name|label)s?", "(relation|rel)2(text|name|label)s?", "labels")
_EDGE_FILE = re.compile(r"(.*[_.-])?(edges?|edgelist|relationships|rels|links|kg)([_.-].*)?")
_NODE_FILE = re.compile(r"(.*[_.-])?(nodes?|vertices)([_.-].*)?")


def read_path(path: Location, name: str, options: ReadOptions) -> Source:
    """Reads the graph at `path`, which messages are to call `name`."""
    notes: list[str] = []
    if path.is_file() and (kind := identify(path, options.encoding)) in ARCHIVES:
        path = open_archive(path, kind)
    while path.is_dir() and not _has_splits(path) and len(inner := contents(path)) == 1:
        if len(str(path)) > 4_096:  # A link that leads back to its own folder.
            break
        path = inner[0]
    if not path.is_dir():
        return _read_unsplit([path], [], name, options, notes)
    if _has_splits(path):
        source = _read_splits(path, name, options, notes)
    else:
        source = _read_unsplit(*_edges_and_nodes(path), name, options, notes)
    if options.types is None and (types := _find(path, "types", groups=2)):
        source = add_file(source, types[0], "types", options)
    for stem in _LABEL_STEMS:
        try:
            for labels in _find(path, stem):
                source = add_file(source, labels, "labels", options)
        except DataError as error:  # Nobody asked for this file, which may be something else.
            note = f"Read no labels: {str(error).splitlines()[0]}"
            source = dataclasses.replace(source, notes=(*source.notes, note))
    return source


def _has_splits(folder: Location) -> bool:
    is_numbered = any((folder / marker).is_file() for marker in (PYKEEN_MARKER, OPENKE_MARKER))
    return is_numbered or bool(_find(folder, _STEMS["train"]) or _find(folder, _TRAIN_AND_DEV))


def _find(folder: Location, stems: str, groups: int = len(_SUFFIXES)) -> list[Location]:
    """The file that has one of these stems, or its shards, in the first `groups` of suffixes."""
    paths = [p for p in contents(folder) if not p.is_dir() or (p / PYKEEN_MARKER).exists()]
    for suffixes in _SUFFIXES[:groups]:
        pattern = re.compile(f"({stems})({_SHARD})?({'|'.join(map(re.escape, suffixes))})")
        found = [path for path in paths if pattern.fullmatch(plain_name(path).name)]
        found = [path for path in found if not path.name.endswith((".bz2", ".xz"))] or found
        if len(found) > 1 and not all(re.search(_SHARD, path.name) for path in found):
            raise DataError(
                f"{folder} has both {found[0].name} and {found[1].name}. Move one of them away."
            )
        if found:
            return found
    return []


def _edges_and_nodes(folder: Location) -> tuple[list[Location], list[Location]]:
    """Sorts a graph tool's files by the marks in their headers, or else by their names."""
    edges, nodes = [], []
    files = [path for path in contents(folder) if path.is_file()]
    for path in files:
        stem, header = plain_name(path).stem, b""
        if plain_name(path).suffix in (".csv", ".tsv"):
            with open_bytes(path) as file:
                header = file.readline(65_536)
        is_node_file = re.search(rb":ID\b|~id\b", header)
        if re.search(rb":START_ID|~from", header) or (
            _EDGE_FILE.fullmatch(stem) and not is_node_file
        ):
            edges.append(path)
        elif is_node_file or _NODE_FILE.fullmatch(stem):
            nodes.append(path)
    if not edges:
        example = f", such as {files[0]}" if files else ""
        raise DataError(
            f"{folder} has no train file, such as train.tsv, train.csv, train.txt, train.triples "
            f"or {OPENKE_MARKER}, and no edges.csv.\nAdd one, or point --dataset at a single file "
            f"of facts{example}."
        )
    return edges, nodes


def _read_unsplit(
    edges: list[Location], nodes: list[Location], name: str, options: ReadOptions, notes: list[str]
) -> Source:
    if len(edges) > 1 or nodes:
        notes.append(f"Read the facts of {', '.join(path.name for path in edges)}.")
    parts = [read_part(path, options, notes) for path in edges]
    joined = join(parts, str(edges[0]), options, notes)
    tables = [node_table(path, options.encoding, notes) for path in nodes]
    tables += [table for part in parts for table in part.nodes]
    return make_source(name, Splits(Facts.pooled(joined.facts)), joined, tables, notes)


def _read_splits(folder: Location, name: str, options: ReadOptions, notes: list[str]) -> Source:
    paths = {split: _find(folder, stems) for split, stems in _STEMS.items()}
    if (folder / PYKEEN_MARKER).is_file():
        paths = {"train": [folder]}
    merged = [] if paths["train"] else _find(folder, _TRAIN_AND_DEV)
    paths["train"] = paths["train"] or merged
    if not paths["train"]:
        options.refuse(f"{folder}, an OpenKE folder", *TABLE_FLAGS)
        return Source.of(name, read_openke(folder, options.encoding, notes), notes=notes)
    paths["graph"] = [folder / file for file in _BACKGROUND_FILES if (folder / file).is_file()]
    files = [(split, path) for split, found in paths.items() for path in found]
    parts = [_read_split(path, options, notes, split == "train") for split, path in files]
    joined = join(parts, str(folder), options, notes)
    grouped = {
        split: Facts.pooled(
            [f for (own, _), f in zip(files, joined.facts, strict=True) if own == split]
        )
        for split, found in paths.items()
        if found
    }
    for split in {"dev", "test"} & set(grouped):
        _check_same_order(grouped[split], grouped["train"], paths[split][0])
    if not paths["train"][0].is_dir():
        named, labels = apply_name_maps(folder, list(grouped.values()), options.encoding, notes)
        grouped = dict(zip(grouped, named, strict=True))
        joined.labels.update(labels)
    splits = Splits(grouped["train"], grouped.get("dev"), grouped.get("test"))
    if merged and splits.dev:
        dev = set(splits.dev)
        train = Facts.of(fact for fact in splits.train if fact not in dev)
        splits = dataclasses.replace(splits, train=train)
        notes.append(
            f"{merged[0].name} holds dev's facts too, so they were taken out of train. "
            "--train_on_dev trains on both."
        )
    if "graph" in grouped:
        splits = _add_background(splits, grouped["graph"], paths["graph"], notes)
    return make_source(name, splits, joined, [t for part in parts for t in part.nodes], notes)


def _read_split(path: Location, options: ReadOptions, notes: list[str], is_train: bool) -> Part:
    if path.is_dir():
        options.refuse(f"{path}, a PyKEEN folder", *TABLE_FLAGS)
        return Part(read_pykeen(path, options.encoding, notes))
    return read_part(path, options, notes, check_order=is_train)


def _check_same_order(facts: Facts, train: Facts, path: Location) -> None:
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
    splits: Splits, graph: Facts, paths: Sequence[Location], notes: list[str]
) -> Splits:
    """Adds the graph's other facts to train, and keeps train's relations as the ones to ask."""
    asked = set(splits.train.relations)
    # MINERVA spells out each inverse edge, as `_r` or `r_inv`. kgjax adds its own.
    relations = asked | set(graph.relations)
    inverses = {name for relation in relations for name in (f"_{relation}", f"{relation}_inv")}
    inverses -= asked
    known = set(itertools.chain.from_iterable(splits.given()))
    extra = [fact for fact in set(graph) - known if fact[1] not in inverses]
    if not extra:
        return splits
    notes.append(
        f"Added {len(extra):,} facts from {' and '.join(path.name for path in paths)} to train, "
        "leaving out inverse edges and the facts of dev and test."
    )
    others = any(relation not in asked for _, relation, _ in extra)
    train = Facts.of(itertools.chain(splits.train, extra))
    return Splits(train, splits.dev, splits.test, tuple(asked) if others else None)
