"""The check for a data pipeline: which facts with no verdict break a file's constraints."""

import dataclasses
import os
from typing import Any

import numpy as np

from kgjax.curation.constraints.catalog import Constraints
from kgjax.curation.constraints.constraint import Violation
from kgjax.curation.constraints.files.formats import read_rules
from kgjax.curation.constraints.graph import SPLITS, FactGraph
from kgjax.curation.constraints.rule_file import RuleFile
from kgjax.curation.verdicts.effect import effect_of
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.verdict import FACT
from kgjax.data import Dataset
from kgjax.data.facts import Facts, Splits, Triple, positions
from kgjax.data.writers.changes import Changes, corrected_facts
from kgjax.progress import Progress


def strict_violations(
    dataset: Dataset,
    rules: str | os.PathLike[str] | RuleFile,
    verdicts: Any = None,
    progress: Progress | None = None,
) -> list[Violation]:
    """Each fact with no verdict, once for each constraint of the file that it breaks.

    It learns nothing and needs no model. The graph is checked as if the verdicts had been carried
    out, so a fact is cleared when the one that it conflicts with is rejected.

    Args:
      verdicts: whatever `Run.with_verdicts` takes.
      progress: is told which parts of the file were skipped.
    """
    graph, progress = FactGraph(dataset), progress or Progress()
    stated = read_rules(rules).stated_for(graph)
    for note in stated.notes:
        progress.note(note)
    decided: set[Triple] = set(Facts.named(dataset.confirmed, dataset.entities, dataset.relations))
    changes = Changes()
    if verdicts:
        effect = effect_of(gathered := gather_verdicts(verdicts), NamedGraph.of(dataset))
        # A dataset has no statements of types, so `effect.decided` lacks the verdicts on those.
        on_facts = (each.fact for each in gathered.standing.values() if each.kind == FACT)
        decided |= {*effect.decided, *on_facts}
        if changes := effect.changes:
            graph = FactGraph(_changed(dataset, changes))
    blame = Constraints(graph, stated, learn=False).blame
    found = (
        blame.violation(breach)
        for breach in blame.breaches
        if graph.named(breach.fact) not in decided
        and graph.nodes[breach.start] not in changes.merged_entities
    )
    return sorted(found, key=lambda each: (each.group, each.entity, -each.chance_wrong, each.fact))


def _changed(dataset: Dataset, changes: Changes) -> Dataset:
    """The facts and properties after the changes, all in train. Every name keeps its id."""
    entities, relations = positions(dataset.entities), positions(dataset.relations)
    ids = np.concatenate([getattr(dataset, split) for split in SPLITS])
    before = Facts.pooled(
        [Facts.named(ids, dataset.entities, dataset.relations), *dataset.properties.given()]
    )
    after = set(corrected_facts(before, changes))
    links, properties = [], []
    for head, relation, tail in sorted(after):
        if head in entities and relation in relations and tail in entities:
            links.append((entities[head], relations[relation], entities[tail]))
        else:
            properties.append((head, relation, tail))
    train, splits = np.array(links, np.int32).reshape(-1, 3), Splits(Facts.of(properties))
    return dataclasses.replace(dataset, train=train, dev=ids[:0], test=ids[:0], properties=splits)
