"""Learns what holds at one end of a relation: its classes, its other roles, and its fan."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from kgjax.curation.constraints.conditions import Has, IsA, NoneOf
from kgjax.curation.constraints.graph import TYPE, FactGraph, Step
from kgjax.curation.constraints.learning.siblings import siblings
from kgjax.curation.constraints.neighborhood import Neighborhood
from kgjax.curation.constraints.record import Record, independent_cases, is_constraint, is_rare
from kgjax.curation.constraints.requirements import AtMost, Requirement, Starts

Learned = Iterator[tuple[Requirement, Record]]

# So many roles stand for the kinds of entity in a graph that states no types.
_MOST_KINDS = 12


def roles_of(graph: FactGraph) -> list[Step]:
    """Both ends of each relation between entities."""
    return [Step(name, inverse) for name in graph.link_relations for inverse in (False, True)]


def role_counts(graph: FactGraph, roles: list[Step]) -> scipy.sparse.csc_array:
    """[nodes, roles] how many facts each node has in each role."""
    players = [graph.pairs(role).starts for role in roles]
    columns = np.repeat(np.arange(len(roles)), list(map(len, players)))
    entries = np.ones(len(columns)), (np.concatenate(players), columns)
    return scipy.sparse.csc_array(entries, (len(graph.nodes), len(roles)))


def learn_limits(graph: FactGraph) -> Learned:
    """The least number of ends that a step nearly never exceeds.

    By chance, an entity gets one more end half as readily as entities like it got the last one, as
    under a Poisson distribution, and that end may be one that it has.
    """
    steps = _roles_and_columns(graph)
    for step, coverage in zip(steps, _coverages(graph, steps), strict=True):
        starts, ends, _ = graph.pairs(step)
        _, firsts, fans = np.unique(starts, return_index=True, return_counts=True)
        reaching = np.append(np.cumsum(np.bincount(fans)[::-1])[::-1], 0)
        limit = 1 + int(is_rare(reaching[2:], reaching[1:-1], np.inf).argmax())
        readiness = coverage if limit == 1 else reaching[limit] / reaching[limit - 1]
        is_new = 1 - np.square(np.unique(ends, return_counts=True)[1] / len(ends)).sum()
        cases, exceptions = int(reaching[limit]), int(reaching[limit + 1])
        independent = independent_cases(ends[firsts[fans >= limit]])
        record = Record(cases, exceptions, float(cases * readiness * is_new / 2), independent)
        if is_constraint(record, len(steps)):
            yield AtMost(step, limit), record


def learn_classes(graph: FactGraph, near: Neighborhood) -> Learned:
    """Domains and ranges among the stated types. By chance, an end is that of any other fact."""
    is_typed = graph.fan(Step(TYPE), np.arange(len(graph.nodes))) > 0
    if not near.degrees[is_typed].any():
        return
    steps = _roles_and_columns(graph)
    weights = is_typed * np.bincount(graph.facts[:, ::2].ravel(), minlength=len(is_typed))
    weights -= graph.fan(Step(TYPE), np.arange(len(graph.nodes)))
    for step in steps:
        starts, ends, _ = graph.pairs(step)
        typed = is_typed[starts]
        if 2 * typed.sum() <= len(starts):
            continue
        classes = _covering_classes(graph, starts[typed])
        if classes == (step.relation,):  # A column's categories have the column as their type.
            continue
        is_member = graph.members(classes)
        record = Record(
            cases=int(typed.sum()),
            exceptions=int((~is_member[starts[typed]]).sum()),
            expected=float(typed.sum() * weights[~is_member].sum() / weights.sum()),
            independent=_independent_starts(starts[typed], ends[typed]),
        )
        if is_constraint(record, len(steps)):
            yield Starts(step, IsA(classes, or_untyped=True)), record


def learn_exclusive_roles(graph: FactGraph, near: Neighborhood, typed: set[Step]) -> Learned:
    """For each role, those that its players nearly never have.

    Most pairs of roles exclude each other, since they belong to different kinds of entity. So a
    role is held only against its siblings and, unless it is `typed`, a few that stand for kinds.
    """
    roles = roles_of(graph)
    if not roles:
        return
    uses = role_counts(graph, roles)
    plays = uses.sign()
    kinds, by_sibling = _kind_roles(plays), siblings(plays)
    shares = plays.T @ near.degrees / near.degrees.sum()
    with_kinds = (uses.T @ plays[:, kinds]).toarray()
    for at, role in enumerate(roles):
        starts, ends, _ = graph.pairs(role)
        cases, independent = len(starts), _independent_starts(starts, ends)
        # For each role to try: its share by chance, and how many such pairs were tried.
        rivals = dict(by_sibling.shares.get(at, {}))
        tried = dict.fromkeys(rivals, by_sibling.tried)
        for kind, overlap in zip(kinds, with_kinds[at], strict=True):
            if role not in typed and is_rare(overlap, cases, cases * shares[kind]):
                rivals[kind], tried[kind] = shares[kind], len(roles) * len(kinds)
        excluded, broken, expected = [], np.zeros(cases, bool), 0.0
        for rival, share in sorted(rivals.items(), key=lambda item: -item[1]):
            more = broken | (graph.fan(roles[rival], starts) > 0)
            record = Record(cases, int(more.sum()), float(cases * share), independent)
            if is_constraint(record, tried[rival]):
                excluded.append(Has(roles[rival]))
                broken, expected = more, max(expected, float(cases * share))
        if excluded:
            record = Record(cases, int(broken.sum()), expected, independent)
            yield Starts(role, NoneOf(tuple(excluded))), record


def _roles_and_columns(graph: FactGraph) -> list[Step]:
    """`roles_of`, and the heads of each relation whose tails are values."""
    return [*roles_of(graph), *map(Step, filter(graph.has_values, graph.own_relations))]


def _coverages(graph: FactGraph, roles: list[Step]) -> np.ndarray:
    """For each role, the share that play it of the entities that are like its players.

    Those are the tightest group that holds most of its players: all entities, a stated class, or
    the players of another role. An inferred type will not do, since it follows from the role.
    """
    if not roles:
        return np.zeros(0)
    plays = role_counts(graph, roles).sign()
    everyone = scipy.sparse.csc_array(plays.sum(1)[:, None] > 0)
    groups = scipy.sparse.hstack([plays, everyone, graph.matrix(Step(TYPE))], format="csc")
    shared = (plays.T @ groups).tocoo()
    holds_most = (2 * shared.data > plays.sum(0)[shared.row]) & (shared.row != shared.col)
    coverages = np.zeros(len(roles))
    np.maximum.at(coverages, shared.row, holds_most * shared.data / groups.sum(0)[shared.col])
    return coverages


def _independent_starts(starts: np.ndarray, ends: np.ndarray) -> float:
    """All facts of one entity say the same about its kind, and so count once."""
    return min(len(np.unique(starts)), independent_cases(ends))


def _covering_classes(graph: FactGraph, nodes: np.ndarray) -> tuple[str, ...]:
    """The commonest classes of [N] typed nodes, up to where the rest could be mistakes.

    Mistakes scatter, so a class is also taken if many different entities of it occur.
    """
    chosen: list[str] = []
    distinct, uses = np.unique(nodes, return_counts=True)
    while len(distinct):
        rows, classes = graph.follow(Step(TYPE), distinct)
        classes, class_of = np.unique(classes, return_inverse=True)
        best = np.bincount(class_of, uses[rows]).argmax()
        is_covered = np.isin(np.arange(len(distinct)), rows[class_of == best])
        if is_rare(uses.sum(), len(nodes), np.inf) and is_covered.sum() ** 2 <= len(nodes):
            break
        chosen.append(graph.nodes[classes[best]])
        distinct, uses = distinct[~is_covered], uses[~is_covered]
    return tuple(sorted(chosen))


def _kind_roles(plays: scipy.sparse.csc_array) -> list[int]:
    """A greedy cover of the entities by roles, of which each adds mostly new entities."""
    sizes, is_left, kinds = plays.sum(0), np.ones(plays.shape[0]), list[int]()
    while len(kinds) < _MOST_KINDS:
        gains = plays.T @ is_left
        gains[2 * gains <= sizes] = 0
        if not gains.any():
            break
        kinds.append(best := int(gains.argmax()))
        is_left[plays.indices[plays.indptr[best] : plays.indptr[best + 1]]] = 0
    return kinds
