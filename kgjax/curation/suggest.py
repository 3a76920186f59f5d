"""Finds the facts that a graph most likely lacks, without asking every question. Host side."""

import functools
from collections.abc import Sequence

import numpy as np

from kgjax.curation.confidence.conflicts import is_symmetric
from kgjax.curation.confidence.estimate import Confidence
from kgjax.curation.question_priority import promising_questions
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY
from kgjax.graph.view import View, owners
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress
from kgjax.runtime.workers import across_hosts

# The *bar* is the confidence that a fact needs to enter the list. The first round has none, and so
# judges many weak answers: it is kept small.
_FIRST_ROUND, _QUESTIONS_AT_ONCE = 32, 128
# One task's questions. A network has threads of its own, and is fastest on full blocks.
_PER_TASK, _PER_NETWORK_TASK = 16, 128
_LEAST_ASKED, _ASKED_PER_FACT, _KEPT_PER_ASKED = 4096, 6, 8
# The search ends when this many rounds in a row renew less than this part of the list.
_IDLE_ROUNDS, _LEAST_GAIN = 2, 0.01
# A question's best answers are judged first, and further ones while they come near the bar.
_FIRST_JUDGED, _MOST_JUDGED, _NEAR, _LEAST_BAR = 4, 256, 0.7, 0.05
# What a relation's questions gave counts this much less with each round that asks more of them.
_MEMORY = 0.3


def likeliest_missing(
    confidence: Confidence,
    known: AnswerIndex,
    relations: Sequence[int],
    top: int,
    least: float,
    progress: Progress,
) -> np.ndarray:
    """[N, 3] at most `top` facts that are not `known` and reach `least`, the surest first.

    Tail questions are asked in rounds, for as long as they add to the list. A round takes those
    with the most promise, scaled by how well each relation has kept its promise so far.
    """
    most = max(_LEAST_ASKED, _ASKED_PER_FACT * top)
    questions, promise = promising_questions(
        confidence.counts, relations, _KEPT_PER_ASKED * most, progress
    )
    total, needs_jax = min(most, len(questions)), confidence.model.config.needs_jax
    size = _PER_NETWORK_TASK if needs_jax else _PER_TASK
    kept, promised = np.zeros((2, confidence.model.task.num_relations))
    listed, asked, idle = np.zeros((0, 4)), 0, 0

    def tell(tasks: int) -> None:
        progress.advance("asking", asked + size * tasks, total)

    while asked < total and idle < _IDLE_ROUNDS:
        scale = (kept + 1) / (promised + 1)
        order = np.argsort(-promise * scale[questions[:, 1]], kind="stable")
        count = (
            max(_QUESTIONS_AT_ONCE, asked // 4) if asked else min(_FIRST_ROUND, _QUESTIONS_AT_ONCE)
        )
        count = min(count, total - asked)
        chosen, rest = np.split(order, [count])
        chosen = chosen[np.argsort(questions[chosen, 1], kind="stable")]
        bar = listed[-1, 3] if len(listed) == top else least
        ask = functools.partial(_ask, confidence, known, bar)
        tasks = np.split(questions[chosen], range(size, count, size))
        found = np.concatenate(across_hosts(ask, tasks, tell, 1 if needs_jax else None))

        relation, is_best = questions[chosen, 1], found[:, 4] > 0
        fading = np.where(np.bincount(relation, minlength=len(kept)), _MEMORY, 1)
        gained = np.bincount(found[is_best, 1].astype(int), found[is_best, 3], len(kept))
        kept = fading * kept + gained
        promised = fading * promised + np.bincount(relation, promise[chosen], len(kept))

        every = np.concatenate([listed, found[found[:, 3] >= max(bar, 1e-30), :4]])
        best = np.lexsort((*every.T[2::-1], -every[:, 3]))
        best = best[_is_first_way(confidence, every[best, :3].astype(np.intp))][:top]
        is_idle = (best >= len(listed)).sum() <= _LEAST_GAIN * len(best)
        listed, idle, asked = every[best], idle + 1 if is_idle else 0, asked + count
        questions, promise = questions[rest], promise[rest]
    progress.advance("asking", total, total)
    return listed[:, :3].astype(np.intp)


def _is_first_way(confidence: Confidence, facts: np.ndarray) -> np.ndarray:
    """[N] False for each of [N, 3] facts that reverses an earlier one of a symmetric relation."""
    relations = np.unique(facts[:, 1]).tolist()
    symmetric = [at for at in relations if is_symmetric(confidence.counts.of_relation(at))]
    is_turned = np.isin(facts[:, 1], symmetric) & (facts[:, 0] > facts[:, 2])
    unordered = np.where(is_turned[:, None], facts[:, ::-1], facts)
    return np.isin(np.arange(len(facts)), np.unique(unordered, axis=0, return_index=True)[1])


def offered(confidence: Confidence, evidence: Evidence, known: AnswerIndex) -> np.ndarray:
    """The model's best answers that are neither `known` nor rejected, the best first."""
    model, query = confidence.model, evidence.query[:2]
    if evidence.ranking:
        entities, scores = evidence.ranking.candidates, evidence.ranking.scores()
    else:
        scores = model.scores(evidence)
        entities = np.flatnonzero(scores > -np.inf)
        scores = scores[entities]
    is_new = ~np.isin(entities, np.append(known.of(*query), model.task.rejected.of(*query)))
    return entities[is_new][np.argsort(-scores[is_new], kind="stable")[:_MOST_JUDGED]]


def _ask(
    confidence: Confidence, known: AnswerIndex, bar: float, questions: np.ndarray
) -> np.ndarray:
    """[N, 5] facts, the confidence of each, and whether it is the best of its question."""

    def read(_: int, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        tails = offered(confidence, evidence, known)
        return tails, confidence.beliefs.of(evidence, tails)

    hidden = np.full(len(questions), NO_ENTITY)
    found = confidence.model.map(read, questions[:, 0], questions[:, 1], hidden)
    tails, beliefs = zip(*found, strict=True)
    sizes, all_beliefs = np.array(list(map(len, tails))), np.concatenate(beliefs)
    owner = owners(sizes)
    place = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner]
    facts, chances = (
        np.column_stack([questions[owner], np.concatenate(tails)]),
        np.zeros(len(owner)),
    )
    view, is_open = View(confidence.counts.groups), np.ones(len(questions), bool)
    start, end = 0, _FIRST_JUDGED
    while len(rows := np.flatnonzero(is_open[owner] & (place >= start) & (place < end))):
        for relation in np.unique(facts[rows, 1]).tolist():
            part = rows[facts[rows, 1] == relation]
            assessed = confidence.of_missing(view, relation, facts[part, ::2], all_beliefs[part])
            chances[part] = assessed.chances
        is_near = (3 * place[rows] >= 2 * end - 2) & (chances[rows] >= max(_NEAR * bar, _LEAST_BAR))
        is_open, start, end = np.isin(np.arange(len(questions)), owner[rows[is_near]]), end, 3 * end
    order = np.lexsort((-chances, owner))
    return np.column_stack([facts[order], chances[order], place == 0])[chances[order] > 0]
