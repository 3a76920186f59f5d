"""Types for entities that have none, from the relations they take part in.

A *role* is one end of one relation: "head of works_for", "tail of works_for". Roles that mostly
the same entities play form a group, named after its largest role, and an entity's type is the
group that most of its facts fall in.
"""

from collections.abc import Sequence

import numpy as np

MAX_INFERRED_TYPES = 200
_UNTYPED = "untyped"
_SAME_GROUP_JACCARD = 0.5
_NO_GROUP = -1


def infer_types(train: np.ndarray, num_entities: int, relations: Sequence[str]) -> list[str]:
    """Returns a type name for each entity id; `_UNTYPED` where `train` says nothing about it."""
    num_roles = 2 * (int(train[:, 1].max()) + 1)
    ends = np.concatenate([train[:, 0], train[:, 2]]).astype(np.int64)
    roles = np.concatenate([2 * train[:, 1], 2 * train[:, 1] + 1])
    pairs, uses = np.unique(ends * num_roles + roles, return_counts=True)
    entity, role = np.divmod(pairs, num_roles)
    group_of, leaders = _group_roles(entity, role, num_entities, num_roles)

    grouped = group_of[role] != _NO_GROUP
    pairs, inverse = np.unique(
        (entity * len(leaders) + group_of[role])[grouped], return_inverse=True
    )
    entity, group = np.divmod(pairs, len(leaders))
    # Groups are numbered from the largest, so a tie goes to the more common type.
    order = np.lexsort((group, -np.bincount(inverse, uses[grouped]), entity))
    typed, first = np.unique(entity[order], return_index=True)
    type_of = np.full(num_entities, len(leaders))
    type_of[typed] = group[order][first]

    names = [f"{('head', 'tail')[leader % 2]} of {relations[leader // 2]}" for leader in leaders]
    names.append(_UNTYPED)
    return [names[index] for index in type_of.tolist()]


def _group_roles(
    entity: np.ndarray, role: np.ndarray, num_entities: int, num_roles: int
) -> tuple[np.ndarray, list[int]]:
    """Groups roles, given the distinct (entity, role) pairs in sorted order.

    Returns:
      Each role's group, and each group's largest role. Once the groups are used up, a role joins
      the one that holds most of its entities.
    """
    sizes = np.bincount(role, minlength=num_roles)
    num_roles_of = np.bincount(entity, minlength=num_entities)
    ends = np.cumsum(num_roles_of)
    group_of = np.full(num_roles, _NO_GROUP)
    nearest = np.full(num_roles, _NO_GROUP)
    nearest_overlap = np.zeros(num_roles, int)
    leaders: list[int] = []
    for leader in np.argsort(-sizes, kind="stable").tolist():
        if len(leaders) == MAX_INFERRED_TYPES - 1 or not sizes[leader]:
            break
        if group_of[leader] != _NO_GROUP:
            continue
        players = entity[role == leader]
        lengths = num_roles_of[players]
        # The positions of all the players' pairs: one run for each player, end to end.
        runs = np.repeat(ends[players] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        overlap = np.bincount(role[runs], minlength=num_roles)
        alike = overlap >= _SAME_GROUP_JACCARD * (sizes + sizes[leader] - overlap)
        group_of[alike & (group_of == _NO_GROUP)] = len(leaders)
        nearest[overlap > nearest_overlap] = len(leaders)
        nearest_overlap = np.maximum(nearest_overlap, overlap)
        leaders.append(leader)
    return np.where(group_of == _NO_GROUP, nearest, group_of), leaders
