"""Reads what a path holds: one file, a folder of splits or of edges and nodes, or an archive."""

import collections
import dataclasses
import itertools
import re
import urllib.parse
from collections.abc import Mapping
from pathlib import Path

from kgjax.data.facts import Facts, Splits
from kgjax.data.locations import Location
from kgjax.data.readers import numbered
from kgjax.data.readers.formats.signatures import JSON_SUFFIXES, RDF_SUFFIXES, identify
from kgjax.data.readers.input_files import ARCHIVES, contents, node_table, read_parts, series
from kgjax.data.readers.io.archives import open_archive
from kgjax.data.readers.io.streams import open_bytes, plain_name
from kgjax.data.readers.nodes.annotations import add_file, make_source
from kgjax.data.readers.options import TABLE_FLAGS, ReadOptions
from kgjax.data.readers.tables.columns import ENDS, roles_of
from kgjax.data.readers.tables.id_spaces import Joined, Part, join
from kgjax.data.readers.tables.node_tables import node_header
from kgjax.data.source import Source
from kgjax.errors import DataError

_STORED = (".parquet", ".xlsx", ".xls", ".ods", ".del", ".graphml", ".gexf", ".gml", ".rdf")
_TEXT = ("", ".tsv", ".csv", ".txt", ".nt", ".tab")
# A folder converted for another tool may have a split in several formats. The first group decides.
_SUFFIXES = ((".triples",), _TEXT, (*_STORED, *JSON_SUFFIXES, *RDF_SUFFIXES))
_TRAIN, _DEV, _TEST = "train|training|training_triples", "dev|val|valid|validation", "test|testing"
_STEMS = {"train": _TRAIN, "dev": _DEV, "test": _TEST}
_NUMBERED = r"[-_. ]?(part|shard|chunk)?[-_]?\d+(-of-\d+(-\w+)?)?|[-_]header"
# Where MultiHopKG and MINERVA keep the graph to walk, when train lists only the queries.
_BACKGROUND_FILES = ("raw.kb", "train.large.triples", "train.dev.large.triples", "graph.txt")
_TRAIN_AND_DEV = r"train\.dev"  # As in MultiHopKG's folder for NELL-995's test results.
_SIDE_FILES = {
    "(entity|ent)2(text|name|label)s?": "labels",
    "(relation|rel)2(text|name|label)s?": "labels",
    "labels": "labels",
    "(entity|ent)2texts?": "descriptions",
    "(entity|ent)2(textlong|desc|descriptions?)|descriptions": "descriptions",
}
_EDGE_FILE = r"(.*[_.-])?(edges?|edgelist|relationships|rels|links|kg)([_.-].*)?"
_NODE_FILE = r"(.*[_.-])?(nodes?|vertices|entities)([_.-].*)?"
_OPENKE, _PYKEEN = numbered.OPENKE_FILES[2], numbered.PYKEEN_FILES[2]


def read_path(path: Location, name: str, options: ReadOptions) -> Source:
    """Reads the graph at `path`, which messages are to call `name`, and names what it left."""
    if path.is_file() and (kind := identify(path, options.encoding)) in ARCHIVES:
        path = open_archive(path, kind)
    used = [path]
    options = dataclasses.replace(options, folder=str(path) if path.is_dir() else "")
    while path.is_dir() and len(used) < 40 and not _has_splits(path) and len(contents(path)) == 1:
        used.append(path := contents(path)[0])
    if not path.is_dir():
        joined = join(read_parts([path], options), str(path), options)
        source = make_source(name, Splits(joined.facts[0]), joined, options)
    else:
        folder = _Folder(path, name, options, used)
        source = folder.read_splits() if _has_splits(path) else folder.read_unsplit()
        source = folder.described(source)
    given = (*map(str, used), options.types, options.labels, options.descriptions)
    read = {Path(option).absolute() for option in given if isinstance(option, str | Path)}
    listed = {
        str(p)
        for subfolder in used
        if subfolder.is_dir()
        for p in subfolder.iterdir()
        if p.name[0] != "."
    }
    unread = [
        entry.removeprefix(f"{used[0]}/") for entry in listed if Path(entry).absolute() not in read
    ]
    options.note_unread(name, "the files", sorted(unread))
    alike = collections.defaultdict(list)  # The parts of a table tend to have the same notes.
    for place, colon, note in (note.partition(": ") for note in (*source.notes, *options.notes)):
        alike[colon + note or place].append(place if colon else "")
    notes = tuple(", ".join(dict.fromkeys(places)) + note for note, places in alike.items())
    return dataclasses.replace(source, notes=notes)


def _has_splits(folder: Location) -> bool:
    is_numbered = (folder / _PYKEEN).is_file() or (folder / _OPENKE).is_file()
    return is_numbered or bool(_find(folder, _TRAIN) or _find(folder, _TRAIN_AND_DEV))


def _is_table(path: Location) -> bool:
    """Whether this is a file, or a folder that PyKEEN wrote, or one of parts or of partitions."""
    if not path.is_dir() or (path / _PYKEEN).exists():
        return True
    return {bool(re.match(r"part|\w+=|(data\W?)?\d", entry.name)) for entry in contents(path)} == {
        True
    }


def _called(folder: Location, pattern: str) -> list[Location]:
    return [path for path in contents(folder) if re.fullmatch(pattern, plain_name(path).name)]


def _find(folder: Location, stems: str, groups: int = len(_SUFFIXES)) -> list[Location]:
    """The file that has one of these stems, or its parts, in the first `groups` of suffixes."""
    for suffixes in _SUFFIXES[:groups]:
        pattern = f"({stems})({_NUMBERED})?({'|'.join(map(re.escape, suffixes))})"
        found = list(filter(_is_table, _called(folder, pattern)))
        found = [path for path in found if not path.name.endswith((".bz2", ".xz"))] or found
        if len(whole := [path for path in found if series(path)[1] == -1]) > 1:
            raise DataError(f"{folder} has both {whole[0].name} and {whole[1].name}. Remove one.")
        # Beside train.txt, train2.txt goes on from it, and train_1000.txt is something else.
        numbers = sorted(series(path)[1] for path in found if series(path)[1] >= 0)
        if whole and numbers and (numbers[0] > 2 or numbers[-1] - numbers[0] >= len(numbers)):
            return whole
        if found:
            return found
    return []


@dataclasses.dataclass(frozen=True)
class _Folder:
    """A folder that is being read, with the files and folders that were `used` so far."""

    path: Location
    name: str
    options: ReadOptions
    used: list[Location]

    def read_unsplit(self) -> Source:
        """Sorts files by the marks in their headers, else by name, else takes those alike."""
        found, marked = collections.defaultdict(list), dict[str, str]()
        for path in filter(_is_table, contents(self.path)):
            plain, header, (name, _) = plain_name(path), "", series(path)
            if plain.suffix in (".csv", ".tsv") and path.is_file():
                with open_bytes(path) as file:
                    header = file.readline(65_536).decode("utf-8-sig", "replace")
            cells = [cell.strip('"\r\n ') for cell in re.split("[,;\t]", header)]
            if re.search(r":START_ID|~from|:ID\b|~id\b", header):  # Later parts have no header.
                marked[name] = "edges" if re.search(":START_ID|~from", header) else "nodes"
            if name in marked or re.fullmatch(_EDGE_FILE, plain.stem):
                found[marked.get(name, "edges")].append(path)
            elif re.fullmatch(_NODE_FILE, plain.stem):
                found["nodes"].append(path)
            elif not re.fullmatch("|".join(("types", *_SIDE_FILES)), plain.stem):
                is_nodes = node_header([(1, cells)]) == 0 and ENDS - roles_of(*cells)
                found["unnamed nodes" if is_nodes else plain.suffix].append(path)
        if not (edges := found["edges"]):
            *_, fewer, edges = sorted(
                (found[suffix] for suffix in itertools.chain(*_SUFFIXES)), key=len
            )
            if len(edges) == len(fewer) or _find(self.path, f"{_DEV}|{_TEST}"):
                example = f", such as {edges[0]}" if edges else ""
                raise DataError(
                    f"{self.path} has no train file, such as train.tsv or {_OPENKE}, and no "
                    f"edges.csv.\nAdd one, or point --dataset at a single file of facts{example}."
                )
            found["nodes"] += found["unnamed nodes"]
        self.options.notes.append(f"Read the facts of {', '.join(path.name for path in edges)}.")
        parts = self._parts(edges, True)
        if not found["edges"] and len({frozenset(part.columns) for part in parts}) > 1:
            raise DataError(
                f"The files of {self.name} have different columns.\nPoint --dataset at one, such "
                f"as {edges[0]}, or put `edges` in the name of each that has facts."
            )
        joined = join(parts, str(edges[0]), self.options)
        splits = Splits(Facts.pooled(joined.facts))
        return self._source(splits, joined, ["train"] * len(parts), found["nodes"])

    def read_splits(self) -> Source:
        folder, options = self.path, self.options
        paths = {split: _find(folder, stems) for split, stems in _STEMS.items()}
        paths = {"train": [folder]} if (folder / _PYKEEN).is_file() else paths
        merged = [] if paths["train"] else _find(folder, _TRAIN_AND_DEV)
        if not (paths := paths | {"train": paths["train"] or merged})["train"]:
            options.refuse(f"{folder}, an OpenKE folder", *TABLE_FLAGS)
            self.used.extend(folder / file for file in numbered.OPENKE_FILES)
            given = numbered.read_openke(folder, options.encoding, options.notes)
            joined = join(list(given.values()), "", options)
            return self._source(numbered.splits_of(given), joined, list(given), self._node_files())
        for split in (split for split in paths if len(paths[split]) > 1):
            options.notes.append(f"Read {split} from {', '.join(p.name for p in paths[split])}.")
        paths["graph"] = [folder / file for file in _BACKGROUND_FILES if (folder / file).is_file()]
        parts = {
            split: self._parts(split_paths, split == "train")
            for split, split_paths in paths.items()
            if split_paths
        }
        joined = join(
            [part for of_split in parts.values() for part in of_split], str(folder), options
        )
        split_of = [split for split, of_split in parts.items() for _ in of_split]
        grouped = _by_split(joined.facts, split_of)
        for split in {"dev", "test"} & set(grouped):
            _check_same_order(grouped[split], grouped["train"], paths[split][0])
        if not (paths["train"][0] / _PYKEEN).exists():
            ends, kinds = (self._names(what, joined) for what in ("entities", "relations"))
            if ends or kinds:
                for listed in (joined.facts, joined.rejected):
                    listed[:] = (_renamed(facts, ends, kinds) for facts in listed)
                grouped = _by_split(joined.facts, split_of)
        splits = Splits(grouped["train"], grouped.get("dev"), grouped.get("test"))
        if merged and (dev := set(splits.dev or ())):
            train = Facts.of(fact for fact in splits.train if fact not in dev)
            splits = dataclasses.replace(splits, train=train)
            options.notes.append(f"Took dev out of {merged[0].name}. --train_on_dev puts it back.")
        if "graph" in grouped:
            splits = self._with_background(splits, grouped["graph"], paths["graph"])
        return self._source(splits, joined, split_of, self._node_files())

    def described(self, source: Source) -> Source:
        """Adds the folder's files of types, labels and descriptions."""
        for path in _find(self.path, "types", groups=2)[:1] if self.options.types is None else ():
            source = add_file(source, path, "types", self.options)
            self.used.append(path)
        for stem, wanted in _SIDE_FILES.items():
            try:
                for path in _find(self.path, stem):
                    source = add_file(source, path, wanted, self.options)
                    self.used.append(path)
            except DataError as error:  # Nobody asked for this file, which may be something else.
                self.options.notes.append(f"Read no {wanted}: {str(error).splitlines()[0]}")
        return source

    def _parts(self, paths: list[Location], check_order: bool, relation: str = "") -> list[Part]:
        """Reads files, and folders of parts. A partition such as `relation=knows` names theirs."""
        self.used.extend(paths)
        options = dataclasses.replace(self.options, unnamed_relation=relation)
        parts = read_parts([path for path in paths if not path.is_dir()], options, check_order)
        for path in (path for path in paths if path.is_dir()):
            if (path / _PYKEEN).exists():
                options.refuse(f"{path}, a PyKEEN folder", *TABLE_FLAGS)
                self.used.extend(path / file for file in numbered.PYKEEN_FILES)
                parts.append(numbered.read_pykeen(path, options.encoding, options.notes))
            else:
                key, _, value = urllib.parse.unquote(path.name).partition("=")
                named = value if "relation" in roles_of(key) else relation
                parts += self._parts(contents(path), check_order, named)
        return parts

    def _node_files(self) -> list[Location]:
        paths = _called(self.path, _NODE_FILE) if self.options.types is None else []
        return [path for path in paths if path not in self.used and _is_table(path)]

    def _source(
        self, splits: Splits, joined: Joined, split_of: list[str], nodes: list[Location]
    ) -> Source:
        """The graph with what its node files say. `split_of` names each joined part's split."""
        options, tables, headers = self.options, [], dict[str, list[str]]()
        for path in (
            file for entry in nodes for file in (contents(entry) if entry.is_dir() else [entry])
        ):
            try:
                tables.append(node_table(path, options.encoding, options.notes, headers))
            except DataError as error:  # Nobody asked for this file, which may be something else.
                options.notes.append(f"Read no types or labels: {str(error).splitlines()[0]}")
            self.used.extend((path, *nodes))
        joined.nodes[:0] = tables
        return make_source(self.name, splits, joined, options, split_of)

    def _names(self, what: str, joined: Joined) -> dict[str, str]:
        """The names of numbered "entities" or "relations". Those that cannot be become labels."""
        paths = _called(self.path, numbered.NAME_LISTS[what])
        ids = {name for facts in joined.facts if paths for name in getattr(facts.numbered, what)}
        for path in paths if all(map(str.isdecimal, ids)) else ():
            if names := numbered.read_name_list(path, ids, self.options.encoding):
                self.used.append(path)
                if len(set(names.values())) == len(names) and numbered.counts_up(names):
                    self.options.notes.append(f"{path.name} gave the numbered {what} their names.")
                    return names
                joined.labels.update(names | joined.labels)
                break
        return {}

    def _with_background(self, splits: Splits, graph: Facts, paths: list[Location]) -> Splits:
        """Adds the graph's other facts to train, and keeps train's relations as the ones to ask."""
        asked = set(splits.train.relations)
        # MINERVA spells out each inverse edge, as `_r` or `r_inv`. kgjax adds its own.
        inverses = {f.format(r) for r in {*asked, *graph.relations} for f in ("_{}", "{}_inv")}
        inverses -= asked
        known = set(itertools.chain.from_iterable(splits.given()))
        if not (extra := [fact for fact in set(graph) - known if fact[1] not in inverses]):
            return splits
        added = f"Added {len(extra):,} facts from {' and '.join(p.name for p in paths)} to train"
        self.options.notes.append(f"{added}, but no inverse edge and no fact of dev or test.")
        only = tuple(asked) if any(relation not in asked for _, relation, _ in extra) else None
        return Splits(Facts.of(itertools.chain(splits.train, extra)), splits.dev, splits.test, only)


def _by_split(parts: list[Facts], split_of: list[str]) -> dict[str, Facts]:
    grouped = collections.defaultdict(list)
    for facts, split in zip(parts, split_of, strict=True):
        grouped[split].append(facts)
    return {split: Facts.pooled(listed) for split, listed in grouped.items()}


def _renamed(facts: Facts, ends: Mapping[str, str], kinds: Mapping[str, str]) -> Facts:
    return Facts.of((ends.get(h, h), kinds.get(r, r), ends.get(t, t)) for h, r, t in facts)


def _check_same_order(facts: Facts, train: Facts, path: Location) -> None:
    relations = set(train.relations)
    columns = {"relations": facts.relations, "tails": facts.tails, "heads": facts.heads}
    found = {role: sum(name in relations for name in column) for role, column in columns.items()}
    if found[role := max(found, key=found.__getitem__)] > max(found["relations"], len(facts) // 2):
        cause = f"{path}: the columns look swapped: train's relations are among its {role}."
        raise DataError(f"{cause}\nGive every split the same order of columns, or a header.")
