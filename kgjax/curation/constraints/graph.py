"""A dataset as constraints see it: links, properties and stated types, all as numbered facts."""

import collections
import itertools
import urllib.parse
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from kgjax.data import Dataset
from kgjax.data.facts import Triple, numbering, positions
from kgjax.data.literals import is_missing, source_spelling, unquote
from kgjax.data.literals.kinds import NEVER_WALKED
from kgjax.data.writers.rdf_terms import RDF, RDFS, is_literal, value_name
from kgjax.lazy import cached_property
from kgjax.values.grouped import expand, find

SPLITS = ("train", "dev", "test")
OWL = "http://www.w3.org/2002/07/owl#"
TYPE = f"{RDF}type"
PREFIXES = {RDF: "rdf", RDFS: "rdfs", OWL: "owl"}
_LONGEST_QUOTE = 60

Ids = tuple[int, int, int]


class Step(NamedTuple):
    """A relation, followed from head to tail or, if `inverse`, back.

    It also stands for a *role*, that of the entities that it starts from: its heads or its tails.
    """

    relation: str
    inverse: bool = False

    @property
    def back(self) -> "Step":
        """The same relation, followed the other way."""
        return Step(self.relation, not self.inverse)

    @property
    def start(self) -> str:
        """The end of a fact at which it starts."""
        return "tail" if self.inverse else "head"


class Pairs(NamedTuple):
    """The [N] starts and ends of a step's facts, sorted, and each pair as one sorted number."""

    starts: np.ndarray
    ends: np.ndarray
    keys: np.ndarray


class FactGraph:
    """Every statement of a graph. The dataset's entities and relations keep their ids.

    Attributes:
      nodes: the names of the entities, then of the classes, and then the properties' values.
      relations: those of the dataset, then those of its properties, and last `TYPE`.
      ids, relation_ids: their positions. A property's value has no entry.
      facts: [N, 3] sorted by relation.
    """

    def __init__(self, dataset: Dataset, splits: Sequence[str] = SPLITS) -> None:
        self.dataset = dataset
        nodes, relations = numbering(), numbering()
        _numbers(nodes, dataset.entities)
        _numbers(relations, dataset.relations)
        columns = [getattr(dataset.properties, split) for split in splits]
        described = [part.numbered for part in columns if part]
        parts = [getattr(dataset, split).astype(np.int64) for split in splits]
        cells, typings = numbering(), _typings(dataset, nodes)
        for part in described:
            heads, kinds, tails = part.ids.T
            heads, tails = (
                _renumbered(*given, part.entities) for given in ((heads, nodes), (tails, cells))
            )
            parts.append(np.stack([heads, _renumbered(kinds, relations, part.relations), tails], 1))
        for numbered in parts[len(splits) :]:
            numbered[:, 2] += len(nodes)
        parts.append(np.insert(typings, 1, relations[TYPE], axis=1))
        self.ids, self.relation_ids = dict(nodes), dict(relations)
        self.nodes, self.relations = [*nodes, *cells], list(relations)
        facts = self._without_empty_cells(np.concatenate(parts))
        self.facts = facts[np.argsort(facts[:, 1], kind="stable")]
        self._bounds = np.searchsorted(self.facts[:, 1], np.arange(len(relations) + 1))
        self._pairs: dict[Step, Pairs] = {}
        self._matrices: dict[Step, scipy.sparse.csr_array] = {}
        self._members: dict[tuple[str, ...], np.ndarray] = {}

    def pairs(self, step: Step) -> Pairs:
        """The facts of a step; none if the graph lacks its relation."""
        if step not in self._pairs:
            at = self.relation_ids.get(step.relation)
            facts = self.facts[slice(0) if at is None else slice(*self._bounds[at : at + 2])]
            starts, ends = facts[:, [2, 0] if step.inverse else [0, 2]].T
            keys = np.sort(starts * len(self.nodes) + ends)
            keys = keys[np.diff(keys, prepend=-1) != 0]
            self._pairs[step] = Pairs(keys // len(self.nodes), keys % len(self.nodes), keys)
        return self._pairs[step]

    def has(self, step: Step, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """[N] whether the step leads from each start to its end."""
        return find(self.pairs(step).keys, starts * len(self.nodes) + ends) >= 0

    def fan(self, step: Step, starts: np.ndarray) -> np.ndarray:
        """[N] to how many ends the step leads from each start."""
        known = self.pairs(step).starts
        return known.searchsorted(starts, "right") - known.searchsorted(starts)

    def follow(self, step: Step, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each fact that leads on from one of the starts: that start's row, and the end."""
        known = self.pairs(step)
        rows, found = expand(known.starts.searchsorted(starts), self.fan(step, starts))
        return rows, known.ends[found]

    def facts_from(self, step: Step, start: int) -> list[Ids]:
        """The facts that the step follows from one node."""
        ends = self.follow(step, np.array([start]))[1].tolist()
        return [self.fact(step, start, end) for end in ends]

    def fact(self, step: Step, start: int, end: int) -> Ids:
        """The fact that a step follows."""
        head, tail = (end, start) if step.inverse else (start, end)
        return int(head), self.relation_ids[step.relation], int(tail)

    def matrix(self, step: Step) -> scipy.sparse.csr_array:
        """The step's adjacency matrix, over all nodes."""
        if step not in self._matrices:
            starts, ends, _ = self.pairs(step)
            entries = np.ones(len(starts)), (starts.astype(np.int32), ends.astype(np.int32))
            self._matrices[step] = scipy.sparse.csr_array(entries, (len(self.nodes),) * 2)
        return self._matrices[step]

    def subclasses(self, classes: tuple[str, ...]) -> np.ndarray:
        """The nodes of these classes, and of all that `rdfs:subClassOf` puts below them."""
        reached = new = np.array([self.ids[name] for name in classes if name in self.ids], int)
        while len(new):
            below = self.follow(self.vocabulary(f"{RDFS}subClassOf").back, new)[1]
            reached = np.append(reached, new := np.setdiff1d(below, reached))
        return reached

    def members(self, classes: tuple[str, ...]) -> np.ndarray:
        """A mask of the nodes that are stated to be of one of the classes, or of a subclass."""
        if classes not in self._members:
            mask = np.zeros(len(self.nodes), bool)
            mask[self.follow(Step(TYPE, inverse=True), self.subclasses(classes))[1]] = True
            self._members[classes] = mask
        return self._members[classes]

    @cached_property
    def classes(self) -> list[str]:
        """The names of the stated types, and of their superclasses."""
        above = self.pairs(self.vocabulary(f"{RDFS}subClassOf")).ends
        return [self.nodes[node] for node in np.union1d(self.pairs(Step(TYPE)).ends, above)]

    def vocabulary(self, iri: str) -> Step:
        """A relation of RDF, RDFS or OWL, which a table may spell with the usual prefix."""
        return Step(iri if iri in self.relation_ids else prefixed(iri))

    @cached_property
    def own_relations(self) -> list[str]:
        """The relations that have facts, less those of RDF, RDFS and OWL."""
        standard = tuple(f"{prefix}:" for prefix in PREFIXES.values())
        used = itertools.compress(self.relations, np.diff(self._bounds))
        return [name for name in used if not prefixed(name).startswith(standard)]

    @cached_property
    def link_relations(self) -> list[str]:
        """Those of `own_relations` whose tails are no numbers, dates, names or texts."""
        linking = set(self.dataset.relations)
        return [
            name for name in self.own_relations if name in linking and not self.has_values(name)
        ]

    def has_values(self, relation: str) -> bool:
        """Whether a relation's tails are numbers, dates, names or texts."""
        return self.dataset.kinds.get(relation) in NEVER_WALKED

    def term(self, node: int) -> str:
        """A node's name in RDF, where a property's value is a literal."""
        name = self.nodes[node]
        if node < len(self.ids):
            return name
        return value_name(name, self.dataset.kinds.get(self.relations[self._relation_to[node]]))

    def spelling(self, node: int) -> str:
        """A node as its source writes it: a category is without the name of its column."""
        return source_spelling(self.relations[self._relation_to[node]], self.nodes[node])

    @cached_property
    def _relation_to(self) -> np.ndarray:
        """For each node, one relation of which it is a tail."""
        relations = np.full(len(self.nodes), -1)
        relations[self.facts[:, 2]] = self.facts[:, 1]
        return relations

    def named(self, fact: Ids) -> Triple:
        """A fact's names."""
        return self.nodes[fact[0]], self.relations[fact[1]], self.nodes[fact[2]]

    def short(self, name: str) -> str:
        """A relation or a class without its namespace, unless another would read the same."""
        return self._short_names.get(name) or local_name(name)

    @cached_property
    def _short_names(self) -> dict[str, str]:
        shorts: dict[str, str] = {}
        for names in (self.relations, self.classes):
            uses = collections.Counter(map(local_name, names))
            shorts |= {name: name for name in names if uses[local_name(name)] > 1}
        return shorts

    def word(self, name: str) -> str:
        """What a sentence calls a relation or a class."""
        return self.dataset.labels.get(name) or self.short(name)

    def label(self, node: int) -> str:
        """What a sentence calls a node."""
        name = self.nodes[node]
        if node >= len(self.ids) or is_literal(name):
            return unquote(name).text[:_LONGEST_QUOTE]
        return self.dataset.labels.get(name) or local_name(name)

    def quoted(self, fact: Ids) -> str:
        """A fact as a sentence quotes it."""
        relation = self.word(self.relations[fact[1]])
        return f"{self.label(fact[0])} -{relation}-> {self.label(fact[2])}"

    def _without_empty_cells(self, facts: np.ndarray) -> np.ndarray:
        """A dataset whose values were not separated still has its NULL cells."""
        if self.dataset.separated or not self.dataset.kinds:
            return facts
        is_column = np.array([name in self.dataset.kinds for name in self.relations])
        is_empty = np.fromiter(map(is_missing, self.nodes), bool)
        return facts[~(is_column[facts[:, 1]] & is_empty[facts[:, 2]])]


def local_name(name: str) -> str:
    """The part of an IRI after its namespace. Any other name stays whole."""
    if "://" not in name[:10]:
        return name
    return urllib.parse.unquote(name.rstrip("/#").replace("#", "/").rpartition("/")[2])


def prefixed(iri: str) -> str:
    """A term of RDF, RDFS or OWL as in `rdfs:domain`. Any other name stays as it is."""
    for namespace, prefix in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri.removeprefix(namespace)}"
    return iri


def _numbers(ids: dict[str, int], names: Iterable[str]) -> np.ndarray:
    """The names' numbers in a `numbering`, which gives a new name the next one."""
    return np.fromiter(map(ids.__getitem__, names), np.int64)


def _renumbered(column: np.ndarray, ids: dict[str, int], names: Sequence[str]) -> np.ndarray:
    """Positions in `names` as numbers in `ids`, which gains only the names that occur."""
    used, rows = np.unique(column, return_inverse=True)
    return _numbers(ids, map(names.__getitem__, used.tolist()))[rows]


def _typings(dataset: Dataset, nodes: dict[str, int]) -> np.ndarray:
    """[N, 2] each node and each class that it is stated to have."""
    entities, further = positions(dataset.entities), dataset.further_types
    is_stated = np.ones(len(entities), bool)
    is_stated[[entities[n] for n in (*dataset.type_inferred, *further) if n in entities]] = False
    typed = np.flatnonzero(is_stated)
    only = np.stack([typed, _renumbered(dataset.type_of[typed], nodes, dataset.types)], axis=1)
    several = [name for typed, types in further.items() for one in types for name in (typed, one)]
    return np.concatenate([only, _numbers(nodes, several).reshape(-1, 2)])
