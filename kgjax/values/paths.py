"""Finds the values at the ends of the paths of up to two steps that leave an entity.

No path is listed. For each node and step, the values one step away are sorted once. A path of two
steps then costs one look-up of a median, however many ends it has.
"""

from typing import NamedTuple

import numpy as np

from kgjax.values.graph import Attribute, ValueGraph
from kgjax.values.grouped import Groups, find, matches

NO_STEP = -1


class Reached(NamedTuple):
    """A line for each asked entity and each sequence of steps that leads from it to a value.

    Attributes:
      asked: the entity's position among those asked.
      path: the steps, as `path_code` packs them.
      middle: the node between two steps, or -1.
      row: the median value among the ends, as a row of the attribute.
      support: how many paths end in a value.
    """

    asked: np.ndarray
    path: np.ndarray
    middle: np.ndarray
    row: np.ndarray
    support: np.ndarray


def path_code(graph: ValueGraph, first: np.ndarray | int, second: np.ndarray | int) -> np.ndarray:
    """One number for up to two steps; 0 for none."""
    return np.asarray((first + 1) * (len(graph.steps) + 1) + second + 1)


def path_steps(graph: ValueGraph, code: int) -> list[int]:
    """The steps that `path_code` packed."""
    return [step - 1 for step in divmod(code, len(graph.steps) + 1) if step]


class Neighbourhoods:
    """The values of one attribute that are one step from each node, grouped by that step."""

    def __init__(self, graph: ValueGraph, attribute: Attribute) -> None:
        self._graph, self._attribute = graph, attribute
        edges = graph.edges
        # Edges run both ways, so those that end in a value mirror those that start from one.
        holder, edge = matches(edges.starts, attribute.entities)
        nodes, steps, rows = edges.ends[edge], edges.steps[edge] ^ 1, attribute.rows[holder]
        groups = Groups.of(nodes * len(graph.steps) + steps, attribute.column.values[rows])
        self._starts, self._sizes, self._rows = groups.starts, groups.sizes, rows[groups.order]
        self._nodes, self._steps = nodes[groups.row_at(0)], steps[groups.row_at(0)]
        # To leave an entity's own value out of a group, its place there must be found.
        members = attribute.heads[rows] * len(groups.starts) + groups.group_of_rows()
        self._places = np.argsort(members[groups.order])
        self._members = members[groups.order][self._places]

    def reach(
        self, entities: np.ndarray, max_steps: int = 2, only: np.ndarray | None = None
    ) -> Reached:
        """What the paths from `entities` lead to. No path of one or two steps returns to its start.

        Args:
          entities: [A] ids.
          max_steps: 1 or 2.
          only: the codes of the paths to follow, in ascending order; None for all.
        """
        parts = [self._at_start(entities), self._after_one_step(entities)]
        if max_steps > 1:
            parts.append(self._after_two_steps(entities, only))
        reached = Reached(*map(np.concatenate, zip(*parts, strict=True)))
        if only is None:
            return reached
        is_wanted = find(only, reached.path) >= 0
        return Reached(*(field[is_wanted] for field in reached))

    def _at_start(self, entities: np.ndarray) -> Reached:
        rows = self._attribute.row_of(entities)
        asked = np.flatnonzero(rows >= 0)
        zeros = np.zeros(len(asked), np.int64)
        return Reached(asked, zeros, zeros - 1, rows[asked], zeros + 1)

    def _after_one_step(self, entities: np.ndarray) -> Reached:
        asked, group = matches(self._nodes, entities)
        sizes = self._sizes[group]
        rows = self._rows[self._starts[group] + _middle(sizes, group)]
        path = path_code(self._graph, self._steps[group], NO_STEP)
        return Reached(asked, path, np.full(len(asked), -1), rows, sizes)

    def _after_two_steps(self, entities: np.ndarray, only: np.ndarray | None) -> Reached:
        graph, edges = self._graph, self._graph.edges
        asked, edge = matches(edges.starts, entities)
        if only is not None:
            is_useful = np.isin(edges.steps[edge], only // (len(graph.steps) + 1) - 1)
            asked, edge = asked[is_useful], edge[is_useful]
        pair, group = matches(self._nodes, edges.ends[edge])
        asked, path = asked[pair], path_code(graph, edges.steps[edge][pair], self._steps[group])
        if only is not None:
            is_wanted = find(only, path) >= 0
            asked, path, group = asked[is_wanted], path[is_wanted], group[is_wanted]

        member = find(self._members, entities[asked] * len(self._starts) + group)
        sizes = self._sizes[group] - (member >= 0)
        asked, path, group, member, sizes = (
            field[sizes > 0] for field in (asked, path, group, member, sizes)
        )
        places = self._starts[group] + _middle(sizes, group)
        rows = self._rows[places + ((member >= 0) & (places >= self._places[member]))]

        # Several middles give the median of their medians.
        lines = Groups.of(path * len(entities) + asked, self._attribute.column.values[rows])
        chosen = lines.order[lines.starts + _middle(lines.sizes, group[lines.row_at(0)])]
        support = np.bincount(lines.group_of_rows(), sizes).astype(np.int64)
        middles = self._nodes[group[chosen]]
        return Reached(asked[chosen], path[chosen], middles, rows[chosen], support)


def _middle(sizes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The place of each median. Of two middle values, half of the groups take the upper one.

    So a median is a value of the graph, which a reason can quote, and yet has no bias.
    """
    return (sizes - groups % 2) // 2
