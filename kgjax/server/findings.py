"""What the page asks of a run beyond its own methods: gaps, a rule's cases, and accuracy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.counts.rule import Rule
from kgjax.graph.view import View
from kgjax.measurement.measure import evaluate_sample
from kgjax.progress import Progress
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.server.catalog import Json
from kgjax.server.review import Snapshot

_MOST_QUESTIONS, _ANSWERS_PER_QUESTION = 48, 4
_MOST_EVALUATED, _SAMPLED = 2000, 1000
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
    reasoner = state_of(run).answering if run.config.has_paths else state_of(run).auditing
    task = reasoner.task
    names, labels = task.dataset.entities, task.dataset.labels
    relation, *sequence = (
        task.dataset.relations.index(reasoner.reader.id_of(name, True))
        + inverse * task.num_relations
        for name, inverse in (rule, *steps)
    )
    walks, is_right = reasoner.confidence.counterexamples.cases(Rule(relation, tuple(sequence)))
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
    folder = state_of(run).contents.folder if run.workdir else None
    if folder and folder.has_metrics and (saved := folder.read_metrics().get("test")):
        return dict[str, Any](saved) | {"sampled": False}
    if len(run.dataset.test) <= _MOST_EVALUATED:
        return run.evaluate("test", progress=progress).to_json() | {"sampled": False}
    with own_jax_settings(run.config.needs_jax):
        sample = evaluate_sample(state_of(run).measuring.model, "test", _SAMPLED, progress)
    return sample.to_json() | {"sampled": True}
