"""Reads the edges around a few entities, as if some edges were not there. Host side.

A *group* is the edges that leave one entity by one relation. Its targets share a trait: the group
(Oslo, lives_in inverse) holds everyone who lives in Oslo.
"""

import functools
from collections.abc import Sequence

import numpy as np

from kgjax.graph.edge_list import Edges, invert
from kgjax.lazy import cached_property

NO_EDGES = np.zeros((0, 3), np.int32)


class Groups:
    """A graph's edges, numbered as in `Edges`, and its G groups.

    Attributes:
      source, relation, target: [M] as in `Edges`.
      first: [E + 1] as in `Edges`.
      num_entities, num_relations: E and R.
      group: [M] each edge's group.
      trait: [M] the group of each edge's inverse, of which the edge's source is a target.
      start: [G + 1] the edges of group `g` are `start[g]:start[g + 1]`.
      entity_of, relation_of: [G] where each group's edges leave from, and by which relation.
      first_group: [E + 1] the groups of entity `e` are `first_group[e]:first_group[e + 1]`.
    """

    def __init__(self, edges: Edges) -> None:
        self.num_entities, self.num_relations = edges.num_entities, edges.num_relations
        # NumPy indexes fastest by its own integer type.
        self.source, self.relation, self.target, self.first = (
            np.asarray(ids, np.intp)
            for ids in (edges.source, edges.relation, edges.target, edges.first)
        )
        stride = 2 * self.num_relations
        keys = self.source * stride + self.relation
        begins = np.diff(keys, prepend=-1) != 0
        self.group = np.cumsum(begins) - 1
        self.start = np.append(np.flatnonzero(begins), len(keys))
        self.entity_of, self.relation_of = np.divmod(keys[begins], stride)
        backwards = self.target * stride + invert(self.relation, self.num_relations)
        self.trait = np.searchsorted(keys[begins], backwards)
        self.first_group = np.searchsorted(self.entity_of, np.arange(self.num_entities + 1))
        self.sizes, self.degrees = np.diff(self.start), np.diff(self.first)
        order = np.argsort(self.relation_of, kind="stable")
        ends = np.cumsum(np.bincount(self.relation_of, minlength=stride))
        self._of_relation = np.split(order, ends[:-1])
        self._entities_of = [self.entity_of[groups] for groups in self._of_relation]
        self.largest = functools.cache(self._largest)

    def of_relation(self, relation: int) -> np.ndarray:
        """The groups of a relation, by entity."""
        return self._of_relation[relation]

    def _largest(self, relation: int) -> np.ndarray:
        groups = self._of_relation[relation]
        return groups[np.argsort(-self.sizes[groups], kind="stable")]

    def find(self, entities: np.ndarray, relation: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of those `entities` that have edges of `relation`, and their groups."""
        holders = self._entities_of[relation]
        if not len(holders):
            return holders, holders
        places = np.minimum(np.searchsorted(holders, entities), len(holders) - 1)
        found = np.flatnonzero(holders[places] == entities)
        return found, self._of_relation[relation][places[found]]

    @cached_property
    def _by_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The sorted keys of the edges' two ends, and the edge of each."""
        keys = self.source * self.num_entities + self.target
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def between(self, source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each edge from one of [N] sources to its target: which one, and the edge."""
        (keys, order), asked = self._by_ends, source.astype(np.intp) * self.num_entities + target
        low, high = np.searchsorted(keys, [asked, asked + 1])
        return owners(high - low), order[spans(low, high - low)]

    def numbers(self, edges: np.ndarray) -> list[int]:
        """The numbers of those [K, 3] edges that the graph has, and of their inverses, sorted."""
        if not len(edges):
            return []
        source, relation, target = edges.T
        row, found = self.between(np.append(source, target), np.append(target, source))
        wanted = np.append(relation, invert(relation, self.num_relations))
        return sorted(set(found[self.relation[found] == wanted[row]].tolist()))


class View:
    """The graph as one question sees it. `Visibility` makes the view of each.

    Attributes:
      groups: the whole graph.
      hidden: the numbers of the edges that are hidden from this question, as if never given.
      gone: those, and the `blocked` edges, which no path or count may use but priors still know.
    """

    def __init__(
        self, groups: Groups, without: np.ndarray = NO_EDGES, blocked: Sequence[int] = ()
    ) -> None:
        """`without` are [K, 3] (source, relation, target) edges to hide, with their inverses."""
        self.groups, self.hidden = groups, groups.numbers(without)
        self.gone = sorted({*self.hidden, *blocked})

    def answers(self, head: int, relation: int) -> np.ndarray:
        """The targets of the edges that leave `head` by `relation`."""
        return self.step(np.array([head]), relation)[1]

    def step(
        self, starts: np.ndarray, relation: int, most: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """The place and target of each edge of `relation` from `starts` that have up to `most`."""
        found, groups = self.groups.find(starts, relation)
        kept = (sizes := self.size(groups)) <= most
        return np.repeat(found[kept], sizes[kept]), self.groups.target[self.members(groups[kept])]

    def fan(self, entities: np.ndarray, relation: int) -> np.ndarray:
        """How many edges of `relation` leave each entity."""
        found, groups = self.groups.find(entities, relation)
        return np.bincount(found, self.size(groups), len(entities)).astype(np.intp)

    def size(self, groups: np.ndarray) -> np.ndarray:
        """How many edges each group has."""
        sizes = self.groups.sizes[groups]
        for edge in self.gone:
            sizes -= groups == self.groups.group[edge]
        return sizes

    def degree(self, entities: np.ndarray) -> np.ndarray:
        """How many edges leave each entity."""
        degrees = self.groups.degrees[entities]
        for edge in self.gone:
            degrees -= entities == self.groups.source[edge]
        return degrees

    def members(self, groups: np.ndarray) -> np.ndarray:
        """The edges of each group, end to end."""
        return self._visible(spans(self.groups.start[groups], self.groups.sizes[groups]))

    def leaving(self, entities: np.ndarray) -> np.ndarray:
        """The edges that leave each entity, end to end."""
        return self._visible(spans(self.groups.first[entities], self.groups.degrees[entities]))

    def _visible(self, edges: np.ndarray) -> np.ndarray:
        if not self.gone:
            return edges
        return edges[functools.reduce(np.logical_and, (edges != edge for edge in self.gone))]


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The members of several ranges, end to end."""
    ends = np.cumsum(sizes)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - ends + sizes, sizes)


def owners(sizes: np.ndarray) -> np.ndarray:
    """For each member of ranges of these sizes, which range it comes from."""
    return np.repeat(np.arange(len(sizes)), sizes)


def distinct(ids: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of `ids`, all below `limit`, and each id's place among them.

    It neither sorts nor clears a table, so its time follows `len(ids)` alone.
    """
    table, places = np.empty(limit, np.intp), np.arange(len(ids))
    table[ids] = places
    values = ids[table[ids] == places]
    table[values] = places[: len(values)]
    return values, table[ids]


def places_of(ids: np.ndarray, limit: int) -> np.ndarray:
    """[limit] one more than each value's place in `ids`; 0 for the values that are not there."""
    table = np.zeros(limit, np.int32)
    table[ids] = np.arange(1, len(ids) + 1)
    return table


def best(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` largest values above 0, the largest first."""
    places = np.flatnonzero(values > 0)
    if len(places) > count:
        places = places[np.argpartition(-values[places], count)[:count]]
    return places[np.argsort(-values[places], kind="stable")]
