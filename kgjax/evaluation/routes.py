"""How many independent ways the agent found to each answer. Host side."""

import numpy as np

from kgjax.agent.search import Beam

ROUTES = ("first_steps", "last_steps")


def count_routes(beam: Beam, num_entities: int) -> np.ndarray:
    """[2, E] for one query's beam: log(1 + the distinct entities that an answer's paths visit).

    The first row counts the entities after the first hop, and the second those before the last.
    Many faint paths through different neighbors are better evidence than one strong path of the
    same total probability.
    """
    counts = np.zeros((len(ROUTES), num_entities), np.float32)
    if not beam.entity.shape[1]:
        return counts
    found = np.asarray(beam.probability) > 0
    answer = np.asarray(beam.last_entity)[found].astype(np.int64)
    for row, hop in zip(counts, (0, -1), strict=True):
        via = np.repeat(np.asarray(beam.entity)[:, hop], found.sum(1))
        pairs = np.sort(answer * num_entities + via)
        distinct = pairs[np.diff(pairs, prepend=-1) > 0]
        row[:] = np.bincount(distinct // num_entities, minlength=num_entities)
    return np.log1p(counts)
