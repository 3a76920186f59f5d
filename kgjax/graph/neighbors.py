"""The pruned action space as padded, masked tiles."""

from typing import Any, NamedTuple

import numpy as np
from flax import struct

from kgjax.graph.edge_list import invert, stay_relation
from kgjax.graph.edges import Edges

PADDING = -1
TILE_WIDTH = 16
_LINK_SLOTS_PER_EDGE = 16


class Slots(NamedTuple):
    """What a tile records about each of its actions. Counts are from before pruning.

    Attributes:
      relation: the relation id, 2R for stay, or `PADDING`.
      target: where the action leads; 0 in padding.
      type: the target's type.
      degree: the target's edges.
      fan_out: edges of this relation that leave the source; 1 for stay.
      fan_in: edges of this relation that enter the target; 1 for stay.
    """

    relation: Any
    target: Any
    type: Any
    degree: Any
    fan_out: Any
    fan_in: Any


@struct.dataclass
class Neighbors:
    """Each entity's actions in rows of W slots. A hub takes several rows, or tiles.

    With the facts `0 -a-> 1`, `0 -a-> 2` and `0 -b-> 3`, and W = 3 (`'` marks an inverse):

        tile   relation          target     first_tile
        0      stay  a    a      0  1  2    0: entity 0 takes tiles 0 and 1
        1      b     .    .      3  .  .
        2      stay  a'   .      1  0  .    2
        3      stay  a'   .      2  0  .    3
        4      stay  b'   .      3  0  .    4
                                            5
    Attributes:
      tiles: [tiles, 6, W] the fields of `Slots`, side by side so that one gather reads them all.
      first_tile: [E + 1] the tiles of entity `e` are `first_tile[e]:first_tile[e + 1]`.
      links: a hash table of the (source, target) pairs above; see `may_link`.
      max_tiles: J.
    """

    tiles: Any
    first_tile: Any
    links: Any
    max_tiles: int = struct.field(pytree_node=False)

    def read(self, row: Any) -> Slots:
        """The [..., W] fields of the tiles in [...] rows."""
        tiles = self.tiles[row]
        return Slots(*(tiles[..., field, :] for field in range(len(Slots._fields))))


def count_tiles(actions: Any, tile_width: int = TILE_WIDTH) -> Any:
    """The tiles that an entity takes for this many actions and its stay."""
    return actions // tile_width + 1


def build_neighbors(
    edges: Edges,
    type_of: np.ndarray,
    kept: np.ndarray | None = None,
    tile_width: int = TILE_WIDTH,
    with_links: bool = True,
) -> Neighbors:
    """Lays out the `kept` [M] edges (default: all) and a stay action per entity. Host side.

    Only training reads `links`. Without them, `may_link` is true for every pair.
    """
    source, relation, target = map(np.asarray, (edges.source, edges.relation, edges.target))
    stride = 2 * edges.num_relations
    keys, counts = np.unique(source.astype(np.int64) * stride + relation, return_counts=True)
    if kept is not None:
        source, relation, target = source[kept], relation[kept], target[kept]

    def fan(entity: np.ndarray, leaving: np.ndarray) -> np.ndarray:
        return counts[np.searchsorted(keys, entity.astype(np.int64) * stride + leaving)]

    entities = np.arange(edges.num_entities)
    degree = np.bincount(source, minlength=edges.num_entities)
    tiles = count_tiles(degree, tile_width)
    first_tile = np.append(0, np.cumsum(tiles))
    stay_slot = first_tile[:-1] * tile_width
    edge_slot = (stay_slot + 1 - (np.cumsum(degree) - degree))[source] + np.arange(len(source))

    def lay_out(padding: int, stay: Any, values: np.ndarray) -> np.ndarray:
        slots = np.full(first_tile[-1] * tile_width, padding, np.int32)
        slots[stay_slot], slots[edge_slot] = stay, values
        return slots.reshape(-1, tile_width)

    links = np.zeros(1 << (with_links * _LINK_SLOTS_PER_EDGE * len(source)).bit_length(), bool)
    links[_link_slot(source, target, len(links))] = True
    targets = lay_out(0, entities, target)
    slots = Slots(
        relation=lay_out(PADDING, stay_relation(edges.num_relations), relation),
        target=targets,
        type=np.asarray(type_of, np.int32)[targets],
        degree=np.asarray(edges.degree)[targets],
        fan_out=lay_out(1, 1, fan(source, relation)),
        fan_in=lay_out(1, 1, fan(target, invert(relation, edges.num_relations))),
    )
    return Neighbors(np.stack(slots, axis=1), first_tile.astype(np.int32), links, int(tiles.max()))


def may_link(neighbors: Neighbors, source: Any, target: Any) -> Any:
    """True if an action leads from `source` to `target`, and for at most 1 in 16 other pairs."""
    return neighbors.links[_link_slot(source, target, len(neighbors.links))] | (source == target)


def _link_slot(source: Any, target: Any, size: int) -> Any:
    # Sources stay consecutive: a query asks about one target, and so reads one stretch of memory.
    scattered = target.astype(np.uint32) * np.uint32(0x9E3779B1)
    return (source.astype(np.uint32) + (scattered ^ (scattered >> 15))) & np.uint32(size - 1)
