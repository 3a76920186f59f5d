"""The step of the walk that rollouts and beam search share."""

import dataclasses
from typing import Any

import jax.numpy as jnp

from kgjax.agent.actions import Choices, gather_choices
from kgjax.agent.base import Graph, Policy, Queries, Walkers
from kgjax.agent.config import PolicyConfig
from kgjax.graph.edge_list import stay_relation


def start(graph: Graph, queries: Queries) -> Walkers:
    """One walker per query, on its head: the first hop is the same for all of a query's paths."""
    head = jnp.asarray(queries.head)[:, None]
    relation = jnp.full_like(head, stay_relation(graph.edges.num_relations) + 1)
    return Walkers(head, relation, head, jnp.asarray(queries.weight)[:, None] > 0, None)


def policy_step(
    config: PolicyConfig, policy: Policy, graph: Graph, queries: Queries, walkers: Walkers, hop: int
) -> tuple[Any, Choices]:
    """Asks the policy about hop number `hop`. Returns its new memory and the walkers' choices."""
    memory, preferences = policy(queries, walkers, hop)
    # The other answers are masked on the last hop only.
    rules = dataclasses.replace(config, mask_answers=config.mask_answers and hop == config.hops - 1)
    return memory, gather_choices(rules, graph, queries, walkers, preferences)
