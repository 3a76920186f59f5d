"""Says of a suggestion or a conflict that a likely duplicate explains it, at little cost.

The search for duplicates can take longer than the findings did. So it runs only if a finding
restates a fact under a similar name, and in a large graph it reads only the facts near those names.
"""

import dataclasses
import functools
import re
from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz import fuzz, process

from kgjax.curation.duplicates import Decided, LikelyDuplicates, find_duplicates
from kgjax.curation.duplicates.rounds import LIKELY
from kgjax.curation.verdicts.verdict import INVERSE
from kgjax.data import Dataset
from kgjax.data.facts import Facts, Splits, positions
from kgjax.data.revising import Draft
from kgjax.graph.view import View
from kgjax.inference.answers import Fact
from kgjax.inference.short_names import local_name
from kgjax.model.task import Task
from kgjax.names import folded_words

_LEAST_LIKENESS = 75  # Of 100. It only decides where to look.
_MOST_COMPARED = 200  # Of a hub's other answers.
_MOST_FACTS = 5000  # The search takes about a second on so many.
_NUMERALS = re.compile(r"\d+")


def with_duplicate_hints(findings: list[Fact], task: Task, decided: Decided) -> list[Fact]:
    """The findings on `task`'s graph, with an objection first where a duplicate explains one."""
    dataset = task.dataset
    open_to_it = [fact for fact in findings if not fact.known or fact.problem == "conflict"]
    if not (suspects := list(_suspects(open_to_it, task))):
        return findings
    near = dataset if len(task.facts) <= _MOST_FACTS else _near(task, suspects)
    pairs = find_duplicates(near, min_confidence=LIKELY, decided=decided)
    # Many graphs state their facts both ways on purpose, and then a missing inverse is missing.
    likely = LikelyDuplicates(dataset, (pair for pair in pairs if pair.kind != INVERSE))
    hints = {id(fact): likely.explain(fact.head, fact.relation, fact.tail) for fact in open_to_it}
    return [
        dataclasses.replace(fact, against=[hint, *fact.against])
        if (hint := hints.get(id(fact)))
        else fact
        for fact in findings
    ]


def _suspects(findings: Sequence[Fact], task: Task) -> Iterator[int]:
    """The entities around each finding that the graph nearly has, but for a similar name."""
    dataset, view, count = task.dataset, View(task.groups), task.num_relations
    entities, relations = positions(dataset.entities), positions(dataset.relations)

    @functools.cache
    def words(name: str) -> tuple[str, list[str]]:
        """A name's folded words, and its numerals, in which a similar name must agree."""
        text = " ".join(folded_words(dataset.labels.get(name) or local_name(name)))
        return text, _NUMERALS.findall(text)

    def similar(named: int, others: np.ndarray, names: Sequence[str]) -> list[int]:
        text, numerals = words(names[named])
        compared = ((at, *words(names[at])) for at in others[:_MOST_COMPARED].tolist())
        texts = {at: other for at, other, theirs in compared if at != named and theirs == numerals}
        found = process.extract(text, texts, scorer=fuzz.WRatio, score_cutoff=_LEAST_LIKENESS)
        return [at for _, _, at in found]

    for fact in findings:
        head, tail, relation = (
            entities.get(fact.head),
            entities.get(fact.tail),
            relations.get(fact.relation),
        )
        if head is None or tail is None or relation is None or max(head, tail) >= task.num_entities:
            continue
        found = similar(tail, np.append(head, view.answers(head, relation)), dataset.entities)
        found += similar(head, view.answers(tail, relation + count), dataset.entities)
        edges = slice(*task.edges.first[head : head + 2])
        parallel = task.edges.relation[edges][task.edges.target[edges] == tail]
        parallel = parallel[parallel < count]
        if found or similar(relation, parallel, dataset.relations):
            yield from (head, tail, *found)


def _near(task: Task, entities: Sequence[int]) -> Dataset:
    """The facts of `entities`, those with the fewest first, and then their neighbors' facts."""
    facts, degree = task.facts, task.edges.degree
    order = np.full(task.num_entities, np.inf)
    order[entities] = degree[entities]
    is_next = np.isinf(order)
    ends = facts[~is_next[facts[:, ::2]].all(1), ::2]
    neighbors = ends[is_next[ends]]
    order[neighbors] = degree.max() + degree[neighbors]
    place = order[facts[:, ::2]].min(1)
    kept = np.argsort(place, kind="stable")[: min(_MOST_FACTS, np.isfinite(place).sum())]

    draft, dataset = Draft(task.dataset), task.dataset
    draft.splits = {"train": facts[kept], "dev": facts[:0], "test": facts[:0]}
    draft.edgeless = set()
    names = {dataset.entities[at] for at in np.unique(facts[kept, ::2]).tolist()}
    values = Splits(Facts.of(fact for fact in dataset.properties.train if fact[0] in names))
    return draft.finish(dataset, {}, dataclasses.replace(dataset, properties=values))
