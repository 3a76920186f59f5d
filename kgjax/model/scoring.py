"""Ranks the answers of a split's queries, and sums the ranks up."""

import dataclasses

import numpy as np

from kgjax.evaluation.breakdowns import breakdowns_of
from kgjax.evaluation.metrics import Evaluation, evaluation_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.model.model import Evidence, Model
from kgjax.model.task import Task

# What is kept of each query. An embedding model has no paths: inf and false.
OUTCOME = np.dtype([("rank", "<f8"), ("paths_only_rank", "<f8"), ("first_has_path", "?")])


def rank_split(model: Model, split: str) -> np.ndarray:
    """[N] the `OUTCOME` of each kept query."""
    questions, known = model.task.split(split), model.task.all_answers
    head, relation, answer = questions.facts.T

    def rank(index: int, evidence: Evidence) -> tuple[float, float, bool]:
        at = slice(index, index + 1)
        mask, scores = known.mask(head[at], relation[at]), model.scores(evidence)
        own = filtered_ranks(scores[None], answer[at], mask)[0]
        if evidence.support is None:
            return own, np.inf, False
        by_paths = filtered_ranks(model.scores(evidence, True)[None], answer[at], mask)[0]
        first = answer[index] if own == 1 else np.where(mask[0], -np.inf, scores).argmax()
        # Staying on the head is no reason.
        return own, by_paths, evidence.support[first] > 0 and first != head[index]

    return np.array(model.map(rank, head, relation, questions.hidden), OUTCOME)


def summarize_split(task: Task, split: str, outcomes: np.ndarray, has_paths: bool) -> Evaluation:
    """The reported metrics of "dev" or "test", from `rank_split`."""
    questions, ranks = task.split(split), outcomes["rank"]
    path_ranks = outcomes["paths_only_rank"] if has_paths else None
    are_held_out = (questions.hidden >= 0).any()
    facts = task.facts[~task.held] if are_held_out else task.facts
    queries = np.concatenate([questions.facts, questions.discarded])
    with_path = float(outcomes["first_has_path"].sum() / max(len(ranks), 1))
    return dataclasses.replace(
        evaluation_of(ranks, path_ranks, len(questions.discarded)),
        first_has_path=with_path if has_paths else None,
        breakdowns=breakdowns_of(queries, ranks, facts, task.dataset.relations),
        note=_note(task, split),
    )


def _note(task: Task, split: str) -> str | None:
    if not len(task.split(split).facts):
        return f"{split} has no query, so it has no figures."
    if split == "dev" and task.lacks_dev:
        return "The data's dev has no query, so dev means training facts that were held out."
    return None


def evaluate(model: Model, split: str) -> Evaluation:
    """Ranks a split and sums it up."""
    return summarize_split(model.task, split, rank_split(model, split), model.config.has_paths)
