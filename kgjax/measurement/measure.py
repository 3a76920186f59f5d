"""Ranks the answers of a split's queries, and sums the ranks up."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.revising import Draft, among
from kgjax.data.splits import random_keys
from kgjax.evaluation.breakdowns import breakdowns_of, by_ends
from kgjax.evaluation.metrics import Evaluation, evaluation_of
from kgjax.evaluation.ranks import rank_answers
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import NO_ENTITY, stay_relation
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.model.task import Questions, Task
from kgjax.progress import Progress

# What is kept of each query. An embedding model has no paths: inf and false.
OUTCOME = np.dtype([("rank", "<f8"), ("paths_only_rank", "<f8"), ("first_has_path", "?")])
_QUIET = Progress()


def rank_and_count(
    model: Model,
    questions: Questions,
    known: AnswerIndex,
    count: bool = False,
    progress: Progress = _QUIET,
) -> tuple[np.ndarray, int]:
    """[N] each query's `OUTCOME`, filtered by `known`; and the paths, if counted."""
    outcomes = np.zeros(len(questions.facts), OUTCOME)
    if not len(outcomes):
        return outcomes, 0
    # Equal queries share a search. By relation first, so that each prior is computed once.
    asked = np.column_stack([questions.facts[:, 1::-1], questions.hidden])
    queries, query_of = np.unique(asked, axis=0, return_inverse=True)
    queries, order = model.checked(queries[:, [1, 0, 2]]), np.argsort(query_of, kind="stable")
    answers = np.split(questions.facts[order, 2], np.cumsum(np.bincount(query_of))[:-1])
    rank: Callable[..., list[np.ndarray]] = functools.partial(_rank_on_host, progress=progress)
    if model.can_rank_on_devices:
        from kgjax.measurement import device_ranks
        from kgjax.runtime import devices

        rank = rank if devices.is_one_cpu() else device_ranks.rank_on_devices
    figures = np.concatenate(rank(model, queries, answers, known, count))
    for name, column in zip(OUTCOME.names or (), figures.T, strict=False):
        outcomes[name][order] = column
    if not model.config.has_paths:
        outcomes["paths_only_rank"] = np.inf
    return outcomes, int(figures[:, 3].sum())


def _rank_on_host(
    model: Model,
    queries: np.ndarray,
    answers: list[np.ndarray],
    known: AnswerIndex,
    count: bool,
    progress: Progress = _QUIET,
) -> list[np.ndarray]:
    """As `rank_on_devices`."""
    stay = stay_relation(model.task.num_relations)

    def rank(index: int, evidence: Evidence) -> np.ndarray:
        true_answers, (head, relation, _) = answers[index], evidence.query
        figures, scores = np.zeros((len(true_answers), 4)), model.scores(evidence)
        left_out = known.of(head, relation)
        figures[:, 0] = rank_answers(scores, true_answers, left_out)
        if evidence.support is not None:
            figures[:, 1] = rank_answers(model.scores(evidence, True), true_answers, left_out)
            first = np.where(figures[:, 0] == 1, true_answers, scores.argmax())
            # Staying on the head is no reason.
            figures[:, 2] = (evidence.support[first] > 0) & (first != head)
        if count and evidence.paths:
            figures[:, 3] = [evidence.paths.count_to(answer, stay) for answer in true_answers]
        return figures

    head, relation, hidden = queries.T
    tell = functools.partial(progress.advance, "evaluating")
    return model.map(rank, head, relation, hidden, tell)


def rank_split(
    model: Model, split: str, heads: bool = False, progress: Progress = _QUIET
) -> np.ndarray:
    """[N] the `OUTCOME` of each kept tail query of a split, or of each head query."""
    task = model.task
    questions = task.split(split).for_heads(task.num_relations) if heads else task.split(split)
    return rank_and_count(model, questions, task.all_answers, progress=progress)[0]


def rank_both_ways(model: Model, split: str, progress: Progress = _QUIET) -> dict[str, np.ndarray]:
    """`rank_split` under the split's name; and under `heads_of` it, if heads can be asked for."""
    ranks = {split: rank_split(model, split, False, progress)}
    if model.task.answers_heads:
        ranks[heads_of(split)] = rank_split(model, split, True, progress)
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
        twice = np.concatenate([questions.facts] * 2 + [questions.discarded] * 2)
        ends = by_ends(twice, np.append(tails["rank"], heads["rank"]), task.facts)
        both = dataclasses.replace(both, direction="both", breakdowns=ends)
    facts = task.facts[~among(task.facts, questions.facts[questions.hidden != NO_ENTITY])]
    queries = np.concatenate([questions.facts, questions.discarded])
    note = None
    if learned := int(task.was_learned(questions.facts).sum()):
        note = (
            f"Training learned from {learned:,} of these facts, so the figures flatter the model."
        )
    return dataclasses.replace(
        _summary(tails, len(questions.discarded), has_paths),
        breakdowns=breakdowns_of(queries, tails["rank"], facts, relations)
        | by_ends(queries, tails["rank"], task.facts),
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
    if (
        split == "dev"
        and task.config.has_counts
        and task.was_learned(task.split(split).facts).any()
    ):
        return "The ranker was fitted to dev facts, so only the test figures are a test of it."
    return None


def evaluate(model: Model, split: str, progress: Progress = _QUIET) -> Evaluation:
    """Ranks a split and sums it up."""
    ranks = rank_both_ways(model, split, progress)
    return summarize_split(model.task, split, ranks, model.config.has_paths)


def evaluate_sample(model: Model, split: str, size: int, progress: Progress = _QUIET) -> Evaluation:
    """`evaluate` on a fixed sample of the split's facts, with the same graph and filter."""
    task = model.task
    whole = task.split(split)
    facts = np.concatenate([whole.facts, whole.discarded])
    chosen = np.sort(np.argsort(random_keys(0, *facts.T))[:size])
    kept = chosen[chosen < len(whole.facts)]
    sample = Questions(facts[kept], whole.hidden[kept], facts[chosen[len(kept) :]])
    return _evaluate_questions(model, sample, task.all_answers, task.dataset.relations, progress)


def evaluate_facts(model: Model, facts: Facts, progress: Progress = _QUIET) -> Evaluation:
    """Ranks any facts as those of a split, filtered by them too."""
    task, draft = model.task, Draft(model.task.dataset)
    questions = task.questions(draft.number(facts))
    known = task.answers_with(questions.facts)
    summary = _evaluate_questions(model, questions, known, list(draft.relations), progress)
    note = summary.note if len(questions.facts) else "The run can rank none of these facts."
    hidden = int((questions.hidden != NO_ENTITY).sum())
    return dataclasses.replace(summary, hidden=hidden, note=note)


def _evaluate_questions(
    model: Model,
    questions: Questions,
    known: AnswerIndex,
    relations: Sequence[str],
    progress: Progress,
) -> Evaluation:
    task, heads = model.task, None
    tails = rank_and_count(model, questions, known, progress=progress)[0]
    if task.answers_heads:
        backwards = questions.for_heads(task.num_relations)
        heads = rank_and_count(model, backwards, known, progress=progress)[0]
    return _summarize(task, questions, tails, heads, model.config.has_paths, relations)
