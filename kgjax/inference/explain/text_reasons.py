"""Says in words what the text did for an answer.

A kind of evidence is a reason if the answer's logit falls when those features of it are replaced
by the candidates' medians.
"""

from typing import NamedTuple

import numpy as np

from kgjax.data import Dataset
from kgjax.inference.answers import ReasoningPath, TextReason
from kgjax.model.evidence import Evidence
from kgjax.text.opinion import TextOpinion

# In logits: what the text must add for an answer with a path to have reasons; and what it must add
# for one with none, as must a second reason.
_DECISIVE, _LEAST_GAIN = 1.0, 0.25
_MOST_REASONS = 2
# Beside a reason from the text, a path whose rule is right more rarely than this is not shown.
_LEAST_PRECISION = 0.05
# Beside a path that is right this often, mere likeness is not shown.
_STRONG_PRECISION = 0.5
# Of `sharpened` shares of a name: with less, a description has only some word of it.
_WHOLE_NAME = 0.7


class _Kind(NamedTuple):
    """One kind of evidence.

    Attributes:
      name: as in `TextReason`.
      sentence: about the answer, the `head` and an `other` entity.
      features: without "trusted_". The first must be above zero, and finds the other entity.
    """

    name: str
    sentence: str
    features: tuple[str, ...]


_VOTED = "{head} is {described} like {other}, which has this answer"
_KNOWN = "it is {described} like {other}, a known answer"
_NEAR = "it is linked to {other}, which is {described} like {head}"
_NEIGHBOR = "it is {described} like {other}, which is linked to {head}"
_KINDS = (
    _Kind(
        "named",
        "{head}'s description names {part}{answer}",
        ("tail_named", "tail_named_early", "tail_ends_phrase"),
    ),
    _Kind(
        "naming",
        "its description names {part}{head}",
        ("head_named", "head_named_early", "head_ends_phrase"),
    ),
    _Kind("name", "its name is like that of {head}", ("spelling", "tail_in_name", "head_in_name")),
    _Kind("alike", "it is {described} like {head}", ("cosine",)),
    _Kind("alike", "it is {described} like {head}", ("vector_cosine", "vector_expecting")),
    _Kind("votes", _VOTED, ("votes", "best_voter")),
    _Kind("votes", _VOTED, ("vector_votes", "vector_best_voter", "vector_like_heads")),
    _Kind(
        "votes", "{head}'s text has words of {other}, which has this answer", ("votes_of_named",)
    ),
    _Kind("votes", "{head} is named like {other}, which has this answer", ("votes_of_namesakes",)),
    _Kind("known", _KNOWN, ("like_known",)),
    _Kind("known", _KNOWN, ("vector_like_known",)),
    _Kind("near", _NEAR, ("near_alike",)),
    _Kind("near", _NEAR, ("vector_near_alike", "vector_neighbor_alike")),
    _Kind("near", "it is linked to {other}, of which {head}'s text has words", ("near_named",)),
    _Kind("near", "it is linked to {other}, which is named like {head}", ("near_namesake",)),
    _Kind("near", _NEIGHBOR, ("like_neighbors", "names_neighbor")),
    _Kind("near", _NEIGHBOR, ("vector_like_neighbors",)),
    _Kind("usual", "it is {described} like other answers of this relation", ("like_tails",)),
    _Kind("usual", "it is {described} like the answers of heads like {head}", ("vector_expected",)),
)


def text_reasons(
    evidence: Evidence, entities: list[int], dataset: Dataset
) -> dict[int, list[TextReason]]:
    """By entity, the strongest first; none unless the text did much for it."""
    ranking = evidence.ranking
    opinion = ranking.opinions.get("text") if ranking else None
    if ranking is None or not isinstance(opinion, TextOpinion):
        return {}
    if not (len(ranking.candidates) and entities):
        return {}
    names = ranking.columns.names_from("text")
    plain = np.array([name.replace("trusted_", "") for name in names])
    kinds = [kind for kind in _KINDS if kind.features[0] in names]
    masks = np.array([np.isin(plain, kind.features) for kind in kinds])
    masks = np.vstack([masks.any(0) | np.char.endswith(plain, "alone"), masks])
    found: dict[int, list[TextReason]] = {}
    for entity, features, gains in zip(*ranking.gains(entities, "text", masks), strict=True):
        reasons: dict[str, TextReason] = {}
        bar = _DECISIVE if entity in ranking.candidates[ranking.has_path] else _LEAST_GAIN
        for at in np.argsort(-gains[1:]) if gains[0] >= bar else ():
            kind, value = kinds[at], features[names.index(kinds[at].features[0])]
            if (
                len(reasons) == _MOST_REASONS
                or (reasons and gains[1 + at] < _LEAST_GAIN)
                or gains[1 + at] <= 0
            ):
                break
            needs_other = "{other}" in kind.sentence
            other = opinion.witness(kind.features[0], entity) if needs_other else None
            if value > 0 and kind.name not in reasons and not (needs_other and other is None):
                reasons[kind.name] = _worded(kind, value, evidence.query[0], entity, other, dataset)
        found[entity] = list(reasons.values())
    return found


def _worded(
    kind: _Kind, value: float, head: int, answer: int, other: int | None, dataset: Dataset
) -> TextReason:
    ids = {"head": head, "answer": answer, "other": other}
    names = {role: dataset.entities[at] for role, at in ids.items() if at is not None}
    is_described = any(name in dataset.descriptions for name in names.values())
    sentence = kind.sentence.format(
        **{role: dataset.labels.get(name, name) for role, name in names.items()},
        part="" if value >= _WHOLE_NAME else "part of ",
        described="described" if is_described else "named",
    )
    return TextReason(sentence, kind.name, names.get("other"))


def telling(
    paths: list[ReasoningPath], reasons: list[TextReason]
) -> tuple[list[ReasoningPath], list[TextReason]]:
    """An answer's paths and its reasons from the text, less those that the others make idle."""
    if any((path.precision or 0) >= _STRONG_PRECISION for path in paths):
        reasons = [reason for reason in reasons if reason.kind in ("named", "naming")]
    return [
        path for path in paths if not reasons or (path.precision or 0) >= _LEAST_PRECISION
    ], reasons
