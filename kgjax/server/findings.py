"""What the page asks of a run beyond its own methods: gaps, a rule's cases, and accuracy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.splits import random_keys
from kgjax.graph.view import View
from kgjax.inference.run import Run
from kgjax.progress import Progress
from kgjax.server.catalog import Json
from kgjax.server.review import Snapshot

_MOST_QUESTIONS, _ANSWERS_PER_QUESTION = 48, 4
_MOST_EVALUATED = 2000
_MOST_INSTEAD = 3


def likeliest_gaps(now: Snapshot, name: str, top: int) -> list[Json]:
    """The facts that an entity most likely lacks, as answers with their fact's names.

    Paths start at the entity, and `asked` is the other end: "head" or "tail".
    """
    if not top:
        return []
    questions, gaps = now.catalog.likely_questions(name, _MOST_QUESTIONS), {}
    # A question that the run was not trained for has an error, and no answers.
    for result in now.run.predict_many(questions, top=min(top, _ANSWERS_PER_QUESTION)).to_json():
        for answer in result.get("answers", ()):
            fact = (
                result["head"] or answer["entity"],
                result["relation"],
                result["tail"] or answer["entity"],
            )
            asked = {"asked": "tail" if result["head"] else "head"}
            gaps[fact] = now.catalog.labelled(fact) | asked | answer
    return sorted(gaps.values(), key=lambda gap: -gap["confidence"])[:top]


def rule_cases(
    run: Run, rule: tuple[str, bool], steps: Sequence[tuple[str, bool]], offset: int, limit: int
) -> Json:
    """A page each of the cases in which a sequence of relations was right, and was not.

    They are the cases behind a path's `precision`. Those of different starts take turns.

    Args:
      run: whose graph is counted.
      rule, steps: the relation that is predicted, and those that are followed; each with whether
        it runs from tail to head.
      offset, limit: the page.
    """
    # An embedding model has no paths, but the random walk that audits for it has.
    run = run if run.config.has_paths else run._as_walk
    task = run._answering_task
    names, labels = task.dataset.entities, task.dataset.labels
    relation, *sequence = (
        task.dataset.relations.index(run._reader.id_of(name, True)) + inverse * task.num_relations
        for name, inverse in (rule, *steps)
    )
    walks, is_right = task.counts.cases(relation, tuple(sequence))
    _, first, start_of = np.unique(walks[:, 0], return_index=True, return_inverse=True)
    turns = np.argsort(np.arange(len(walks)) - first[start_of], kind="stable")

    def named(entities: np.ndarray) -> list[Json]:
        return [{"name": names[at], "label": labels.get(names[at])} for at in entities.tolist()]

    def case(walk: np.ndarray, held: bool) -> Json:
        others = View(task.groups).answers(walk[0], relation)[:_MOST_INSTEAD]
        return {"entities": named(walk)} | ({} if held else {"instead": named(others)})

    found: Json = {"right": int(is_right.sum()), "cases": len(walks)}
    for name, held in (("held", True), ("failed", False)):
        page = turns[is_right[turns] == held][offset : offset + limit]
        found[name] = [case(walk, held) for walk in walks[page]]
    return found


def accuracy(run: Run, progress: Progress) -> Json:
    """The test split's metrics: those that training saved, or else measured now.

    Of a large split only a sample is ranked, and `sampled` says so.
    """
    # A run that was updated in memory still knows its origin's folder.
    folder, dataset = run._contents.folder if run.workdir else None, run.dataset
    if folder and folder.has_metrics and (saved := folder.read_metrics().get("test")):
        return dict[str, Any](saved) | {"sampled": False}
    facts = dataset.test
    if len(facts) <= _MOST_EVALUATED:
        return run.evaluate("test", progress=progress).to_json() | {"sampled": False}
    facts = facts[np.argsort(random_keys(0, *facts.T))[: _MOST_EVALUATED // 2]]
    sample = list(Facts.named(facts, dataset.entities, dataset.relations))
    return run.evaluate(facts=sample, progress=progress).to_json() | {"sampled": True}
