"""Ranks the answers of a split's queries, and sums the ranks up."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.revising import Draft, among
from kgjax.evaluation.breakdowns import breakdowns_of
from kgjax.evaluation.metrics import Evaluation, evaluation_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.answers import AnswerIndex
from kgjax.graph.edges import NO_ENTITY
from kgjax.model.model import Evidence, Model
from kgjax.model.task import Questions, Task

# What is kept of each query. An embedding model has no paths: inf and false.
OUTCOME = np.dtype([("rank", "<f8"), ("paths_only_rank", "<f8"), ("first_has_path", "?")])


def rank_questions(model: Model, questions: Questions, known: AnswerIndex) -> np.ndarray:
    """[N] the `OUTCOME` of each query, filtered by `known`. Equal queries share one search."""
    asked = np.column_stack([questions.facts[:, :2], questions.hidden])
    queries, query_of = np.unique(asked, axis=0, return_inverse=True)
    members = np.split(np.argsort(query_of, kind="stable"), np.cumsum(np.bincount(query_of))[:-1])
    outcomes = np.zeros(len(asked), OUTCOME)

    def rank(index: int, evidence: Evidence) -> None:
        mask, scores = known.mask(*queries[index, :2, None]), model.scores(evidence)
        rival = np.where(mask[0], -np.inf, scores).argmax()
        by_paths = None if evidence.support is None else model.scores(evidence, True)
        for row in members[index]:
            answer = questions.facts[row, 2:]
            own = filtered_ranks(scores[None], answer, mask)[0]
            outcomes[row] = own, np.inf, False
            if by_paths is not None and evidence.support is not None:
                first = answer[0] if own == 1 else rival
                # Staying on the head is no reason.
                has_path = evidence.support[first] > 0 and first != queries[index, 0]
                outcomes[row] = own, filtered_ranks(by_paths[None], answer, mask)[0], has_path

    model.map(rank, *queries.T)
    return outcomes


def rank_split(model: Model, split: str, heads: bool = False) -> np.ndarray:
    """[N] the `OUTCOME` of each kept tail query of a split, or of each head query."""
    task = model.task
    questions = task.split(split).for_heads(task.num_relations) if heads else task.split(split)
    return rank_questions(model, questions, task.all_answers)


def rank_both_ways(model: Model, split: str) -> dict[str, np.ndarray]:
    """`rank_split` under the split's name; and under `heads_of` it, if heads can be asked for."""
    ranks = {split: rank_split(model, split)}
    if model.task.answers_heads:
        ranks[heads_of(split)] = rank_split(model, split, heads=True)
    return ranks


def heads_of(split: str) -> str:
    """The name under which a run keeps the outcomes of a split's head queries."""
    return f"{split}_heads"


def _summary(outcomes: np.ndarray, discarded: int, has_paths: bool) -> Evaluation:
    path_ranks = outcomes["paths_only_rank"] if has_paths else None
    with_path = float(outcomes["first_has_path"].sum() / max(len(outcomes), 1))
    summary = evaluation_of(outcomes["rank"], path_ranks, discarded)
    return dataclasses.replace(summary, first_has_path=with_path if has_paths else None)


def _summarize(
    task: Task,
    questions: Questions,
    tails: np.ndarray,
    heads: np.ndarray | None,
    has_paths: bool,
    relations: Sequence[str],
) -> Evaluation:
    both = None
    if heads is not None:
        both = _summary(np.concatenate([tails, heads]), 2 * len(questions.discarded), has_paths)
        both = dataclasses.replace(both, direction="both")
    facts = task.facts[~among(task.facts, questions.facts[questions.hidden != NO_ENTITY])]
    queries = np.concatenate([questions.facts, questions.discarded])
    note = None
    if learned := int(task.was_learned(questions.facts).sum()):
        note = (
            f"Training learned from {learned:,} of these facts, so the figures flatter the model."
        )
    return dataclasses.replace(
        _summary(tails, len(questions.discarded), has_paths),
        breakdowns=breakdowns_of(queries, tails["rank"], facts, relations),
        note=note,
        both_directions=both,
    )


def summarize_split(
    task: Task, split: str, ranks: dict[str, np.ndarray], has_paths: bool
) -> Evaluation:
    """The reported metrics of "dev" or "test", from `rank_both_ways`."""
    outcomes = ranks[split], ranks.get(heads_of(split))
    summary = _summarize(task, task.split(split), *outcomes, has_paths, task.dataset.relations)
    return dataclasses.replace(summary, note=_note(task, split) or summary.note)


def _note(task: Task, split: str) -> str | None:
    if not len(task.split(split).facts):
        return f"{split} has no query, so it has no figures."
    if split == "dev" and task.lacks_dev:
        return "The data's dev has no query, so dev means training facts that were held out."
    return None


def evaluate(model: Model, split: str) -> Evaluation:
    """Ranks a split and sums it up."""
    return summarize_split(model.task, split, rank_both_ways(model, split), model.config.has_paths)


def evaluate_facts(model: Model, facts: Facts) -> Evaluation:
    """Ranks any facts as those of a split, filtered by them too."""
    task, draft = model.task, Draft(model.task.dataset)
    questions = task.questions(draft.number(facts))
    known, heads = task.answers_with(questions.facts), None
    tails = rank_questions(model, questions, known)
    if task.answers_heads:
        heads = rank_questions(model, questions.for_heads(task.num_relations), known)
    has_paths = model.config.has_paths
    summary = _summarize(task, questions, tails, heads, has_paths, list(draft.relations))
    note = summary.note if len(tails) else "The run can rank none of these facts."
    return dataclasses.replace(
        summary, hidden=int((questions.hidden != NO_ENTITY).sum()), note=note
    )
