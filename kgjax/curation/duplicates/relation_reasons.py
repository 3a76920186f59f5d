"""Says in plain words what speaks for a pair of directed relations, and what against."""

from collections.abc import Iterator

import numpy as np

from kgjax.curation.duplicates.relation_evidence import RelationEvidence
from kgjax.inference.answers import Objection

_ALIKE = 0.5
# Different tails are an objection if they make this share of the rarer relation, and are no fluke.
_DISAGREEING_SHARE, _LEAST_DISAGREEMENTS = 0.5, 3


def relation_reasons(evidence: RelationEvidence, pairs: np.ndarray) -> list[list[str]]:
    """What speaks for each of [N, 2] pairs."""
    features, shared = evidence.features(pairs), evidence.shared_pairs(pairs)
    found = []
    for at, fewer in enumerate(evidence.sizes[pairs // 2].min(1).tolist()):
        reasons, is_inverse = [], features["is_inverse"][at]
        if features["same_stems_and_direction"][at]:
            form = "one of them in the passive" if is_inverse else "up to endings and small words"
            reasons.append(f"Their names have the same words, {form}.")
        elif features["shared_stems"][at] or features["variant_stems"][at]:
            reasons.append("Their names have a word in common, or nearly so.")
        way = ", the other way round" if is_inverse else ""
        if shared[at] == 1:
            reasons.append(f"One pair of entities is linked by both{way}.")
        elif shared[at]:
            reasons.append(
                f"{shared[at]:,} pairs of entities are linked by both{way}, of {fewer:,} that the "
                "rarer one links."
            )
        if features["lower_kind_cosine"][at] >= _ALIKE or not reasons:
            reasons.append(f"They link things of like kinds{way}.")
        found.append(reasons)
    return found


def relation_objections(evidence: RelationEvidence, first: int, second: int) -> Iterator[Objection]:
    """What makes two directed relations unlikely to be one."""
    one, other = evidence.phrases[first // 2], evidence.phrases[second // 2]
    if first // 2 == second // 2:
        yield Objection("A relation would be its own inverse.")
    elif one.table and other.table:
        where = "one table" if one.table == other.table else "different tables"
        yield Objection(f"They are columns of {where}.")
    elif one.is_negated != other.is_negated:
        yield Objection("Only one of the names is negated.")
    elif one.prepositions and other.prepositions and one.prepositions != other.prepositions:
        words = (" ".join(phrase.prepositions) for phrase in (one, other))
        yield Objection("One name has {!r} where the other has {!r}.".format(*words))
    elif one.stems and one[:3] == other[:3] and first % 2 != second % 2:
        yield Objection("Their names have the same words, but they would run in opposite ways.")
    [count] = evidence.disagreements(np.array([[first, second]]))
    fewer = evidence.sizes[[first // 2, second // 2]].min()
    if count >= max(_DISAGREEING_SHARE * fewer, _LEAST_DISAGREEMENTS):
        yield Objection(f"At least {count:,} entities have both, with different answers.")
