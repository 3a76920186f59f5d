"""Random graphs of one shape, so that a compiled function serves every example."""

import dataclasses
import functools

import jax
import numpy as np
from hypothesis import strategies as st

from kgjax.agent.base import Preferences, Queries
from kgjax.agent.config import AgentConfig, PolicyConfig
from kgjax.agent.graph import build_graph
from kgjax.embeddings.scorers import Embeddings, init_embeddings
from kgjax.graph.edges import NO_ENTITY, build_edges
from kgjax.graph.neighbors import build_neighbors

ENTITIES, RELATIONS, TYPES, FACTS, DIM = 12, 3, 4, 30, 6
STAY = 2 * RELATIONS
HUB, LEAF, ISOLATED = 0, 10, 11
TILE_WIDTH, MAX_TILES, TILE_ROWS = 4, 6, 32

seeds = st.integers(0, 2**31 - 1)

_POLICY = {
    "hops": 2,
    "relation_dim": 5,
    "feature_dim": DIM,
    "history_dim": 7,
    "lstm_layers": 1,
    "hidden_dim": 9,
    "type_embeddings": True,
    "entity_embeddings": "trained",
    "neighbor_encoder": True,
    "degree_features": True,
    "revisit_features": True,
    "mask_answers": False,
}
_TRAINING = {
    "rollouts": 32,
    "objective": "reward",
    "guidance": 0.0,
    "stratified": False,
    "standardize_returns": False,
    "reward_shaping": 0.0,
    "learning_rate": 0.01,
    "rate_half_life": 0,
    "clip_norm": 5.0,
    "entropy_weight": 0.0,
    "embedding_dropout": 0.0,
    "hidden_dropout": 0.0,
    "action_dropout": 0.0,
}
RELATIONS_ONLY = {
    "type_embeddings": False,
    "entity_embeddings": "none",
    "neighbor_encoder": False,
    "degree_features": False,
    "revisit_features": False,
}


def policy_config(kind=PolicyConfig, **changes):
    """Every part of the policy switched on, whatever the defaults are."""
    return kind(**_POLICY | changes)


def agent_config(**changes):
    """Plain REINFORCE, whatever the defaults are."""
    return policy_config(AgentConfig, **_TRAINING | changes)


def random_facts(rng):
    """[FACTS, 3]: a self-loop, two parallel facts, the leaf's only fact, a hub's, and others."""
    facts = [(1, 0, 1), (2, 0, 3), (2, 1, 3), (LEAF, 2, 4)]
    while len(facts) < FACTS:
        head, tail = rng.integers(1, LEAF, 2).tolist()
        if len(facts) < 18:
            head, tail = (HUB, tail) if rng.random() < 0.7 else (head, HUB)
        fact = (head, int(rng.integers(RELATIONS)), tail)
        if fact not in facts:
            facts.append(fact)
    return np.array(facts, np.int32)


def random_like(rng, shapes, scale=1.0):
    return jax.tree.map(lambda x: rng.normal(0, scale, x.shape).astype(np.float32), shapes)


@functools.cache
def _embedding_shapes(scorer, dim):
    key = jax.random.key(0)
    return jax.eval_shape(lambda: init_embeddings(key, scorer, ENTITIES, RELATIONS, dim))


def random_embeddings(rng, scorer="distmult", dim=DIM):
    return random_like(rng, _embedding_shapes(scorer, dim), 0.7)


def triples(edges):
    return list(
        zip(*(x.tolist() for x in (edges.source, edges.relation, edges.target)), strict=True)
    )


@dataclasses.dataclass(frozen=True)
class World:
    """Facts, types and pretrained vectors. `pruned` lists the edges that are no actions."""

    facts: np.ndarray
    type_of: np.ndarray
    embeddings: Embeddings
    types: np.ndarray
    pruned: tuple = ()

    @property
    def edges(self):
        return build_edges(self.facts, ENTITIES, RELATIONS)

    def graph(self, config, calibration=None):
        edges = self.edges
        kept = np.array([edge not in self.pruned for edge in triples(edges)])
        neighbors = build_neighbors(edges, self.type_of, kept, TILE_WIDTH)
        assert neighbors.max_tiles <= MAX_TILES
        tiles = np.resize(neighbors.tiles, (TILE_ROWS, *neighbors.tiles.shape[1:]))
        neighbors = neighbors.replace(tiles=tiles, max_tiles=MAX_TILES)
        return build_graph(
            config, edges, neighbors, self.type_of, self.embeddings, self.types, calibration
        )

    def training_queries(self, rows, inverse=False):
        """Queries that hide these rows of `facts`, asked backwards where `inverse` holds."""
        head, relation, tail = self.facts[rows].T
        inverse = np.broadcast_to(inverse, head.shape)
        asked = relation + RELATIONS * inverse
        return queries_of(np.where(inverse, tail, head), asked, np.where(inverse, head, tail))

    def mixed_queries(self):
        """Hiding a self-loop, a parallel fact, the leaf's fact, the hub's both ways, and none."""
        queries = self.training_queries([0, 1, 3, 4, 4, 5], [0, 1, 0, 0, 1, 0])
        queries.head[-1], queries.hidden[-1] = HUB, NO_ENTITY
        return queries


def queries_of(head, relation, hidden):
    ids = (np.array(part, np.int32) for part in (head, relation, hidden))
    return Queries(*ids, np.ones(len(head), np.float32))


def random_world(seed, prune=0):
    rng = np.random.default_rng(seed)
    type_of = rng.permutation(np.arange(ENTITIES, dtype=np.int32) % TYPES)
    types = rng.normal(size=(TYPES, DIM)).astype(np.float32)
    world = World(random_facts(rng), type_of, random_embeddings(rng), types)
    edges = triples(world.edges)
    pruned = tuple(edges[index] for index in rng.permutation(len(edges))[:prune])
    return dataclasses.replace(world, pruned=pruned)


def random_tables(config, seed, scale=0.5):
    """Parameters of `table_policy`: each part of the preferences, with a row per entity."""
    sizes = {
        "relation": STAY + 1,
        "type": TYPES * config.type_embeddings,
        "entity": DIM * (config.entity_embeddings != "none"),
        "table": DIM * (config.entity_embeddings != "none"),
        "features": 3 * config.degree_features + 2 * config.revisit_features,
    }
    shapes = {name: np.empty((ENTITIES, size)) for name, size in sizes.items() if size}
    return random_like(np.random.default_rng([seed, 1]), shapes, scale)


def table_policy(tables):
    """A policy that is quick to compile, and that depends on the query and on the whole path."""

    def policy(queries, walkers, hop):
        memory = (walkers.relation + walkers.entity + queries.relation[:, None])[..., None]
        if walkers.memory is not None:
            memory += 2 * walkers.memory
        gain = 0.6 + 0.2 * (memory % 5)
        parts = {
            name: gain * table[walkers.entity] for name, table in tables.items() if name != "table"
        }
        return memory, Preferences(**parts, table=tables.get("table"))

    return policy
