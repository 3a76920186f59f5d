"""What a run's pretrained scorer makes of facts, with no path, prior or confidence."""

from collections.abc import Iterator

import jax
import numpy as np

import kgjax
from kgjax.embeddings.scorers import score_tails
from kgjax.graph.answers import AnswerIndex

# A fact's own score, its share in a softmax over its question's answers, and its odds against the
# answers that the graph lacks.
KINDS = ("score", "softmax", "filtered softmax")
_BATCH = 256


@jax.jit
def _kinds(scores: jax.Array, is_known: np.ndarray) -> tuple[jax.Array, ...]:
    unknown = jax.nn.logsumexp(scores, 1, where=~is_known, keepdims=True)
    return scores, jax.nn.log_softmax(scores), scores - unknown


def _scored(run: kgjax.Run) -> Iterator[tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]]:
    """Batches of [B, 2] tail questions that have an answer, [B, E] known, and [B, E] scores."""
    task, scorer, score = run._task, jax.device_put(run._weights.embeddings), jax.jit(score_tails)
    known = AnswerIndex(task.edges)
    questions = np.unique(task.facts[task.asked_relations[task.facts[:, 1]], :2], axis=0)
    for start in range(0, len(questions), _BATCH):
        batch = questions[start : start + _BATCH]
        scores = score(scorer, *batch.T)
        is_known = known.mask(*batch.T)
        kinds = map(np.asarray, _kinds(scores, is_known))
        yield batch, is_known, dict(zip(KINDS, kinds, strict=True))


def ranked_facts(run: kgjax.Run, top: int, of_graph: bool) -> dict[str, np.ndarray]:
    """By each kind of score, [top, 3] the best new facts, or else the worst facts of the graph."""
    best = dict.fromkeys(KINDS, (np.zeros((0, 3), int), np.zeros(0)))
    for batch, known, scores in _scored(run):
        for kind, (facts, values) in best.items():
            own = -scores[kind] if of_graph else scores[kind]
            bar = values[-1] if len(values) == top else -np.inf
            row, tail = np.nonzero((known == of_graph) & (own > bar))
            facts = np.concatenate([facts, np.column_stack([batch[row], tail])])
            values = np.append(values, own[row, tail])
            kept = np.argsort(-values)[:top]
            best[kind] = facts[kept], values[kept]
    return {kind: facts for kind, (facts, _) in best.items()}
