"""Types for entities that join a dataset later."""

from collections.abc import Iterable

import numpy as np

from kgjax.data.dataset import Dataset
from kgjax.data.source import Source


def type_new_entities(
    dataset: Dataset, source: Source, edgeless: Iterable[str] = ()
) -> dict[str, str]:
    """Gives each entity of `source` or `edgeless` that `dataset` lacks a type that its train has.

    That is the rarest of its stated types that train has. Failing that, it is the type that
    usually plays its roles in train, such as "head of works_for", and failing that the most common.
    """
    from scipy.sparse import csr_array

    train, facts = dataset.train, source.facts()
    sizes = np.bincount(dataset.type_of[: train[:, [0, 2]].max() + 1])
    type_ids = {name: index for index, name in enumerate(dataset.types[: len(sizes)])}
    relation_ids = {name: index for index, name in enumerate(dataset.relations)}
    names = facts.entities().union(edgeless).difference(dataset.entities)
    new = {name: row for row, name in enumerate(sorted(names))}

    num_roles = 2 * len(relation_ids)
    roles = np.concatenate([2 * train[:, 1], 2 * train[:, 1] + 1])
    players = dataset.type_of[np.concatenate([train[:, 0], train[:, 2]])]
    shares = csr_array((1 / np.bincount(roles)[roles], (roles, players)), (num_roles, len(sizes)))
    played = [
        (new[name], 2 * relation_ids[relation] + end)
        for head, relation, tail in sorted(set(facts))
        for end, name in enumerate((head, tail))
        if name in new and relation in relation_ids
    ]
    rows, columns = np.array(played, int).reshape(-1, 2).T
    votes = csr_array((np.ones(len(rows)), (rows, columns)), (len(new), num_roles)) @ shares

    def choose(name: str, row: int) -> int:
        if stated := [type_ids[kind] for kind in source.types_of(name) if kind in type_ids]:
            return min(stated, key=lambda index: (sizes[index], index))
        span = slice(*votes.indptr[row : row + 2])
        voted = zip(votes.data[span], sizes[votes.indices[span]], votes.indices[span], strict=True)
        return int(max(voted, default=(0, 0, sizes.argmax()))[2])

    return {name: dataset.types[choose(name, row)] for name, row in new.items()}
