"""An undirected edge is read as a fact each way, and a change to one is a change to both."""

import dataclasses
from collections.abc import Collection, Sequence

from kgjax.data.facts import Triple
from kgjax.data.source_files import SourceFile
from kgjax.data.writers.changes import Changes
from kgjax.data.writers.lookup import find
from kgjax.data.writers.model_rows import ModelRows, undirected_facts


def reverse(fact: Triple) -> Triple:
    """The fact with its ends exchanged."""
    return fact[2], fact[1], fact[0]


def both_ways(
    files: Sequence[SourceFile], changes: Changes, models: ModelRows, properties: Collection[str]
) -> tuple[Changes, set[Triple]]:
    """Extends each change of an undirected edge to its reverse. Also returns those edges' facts.

    A new fact is undirected if the row that it is modelled on is, unless it is a property.
    """
    undirected: set[Triple] = set()
    listed = changes.all_renamed([*changes.removed, *changes.replaced])
    for file in files:
        if (is_undirected := undirected_facts(file)).any():
            found = find(file.facts, listed, changes.merged_entities, changes.merged_relations)
            undirected.update(fact for position, fact in found if is_undirected[position])
    undirected.update(changes.all_renamed(undirected))
    removed = [reverse(fact) for fact in changes.all_renamed(changes.removed) if fact in undirected]
    replaced = {
        reverse(old): reverse(new)
        for old, new in changes.replaced.items()
        if changes.renamed(old) in undirected
    }
    added = []
    for fact in changes.all_renamed([*changes.added, *changes.replaced.values()]):
        model = None if fact[1] in properties else models.of(fact[1])
        if fact in undirected or (model is not None and model.undirected):
            added.append(reverse(fact))
            undirected.update((fact, reverse(fact)))
    extended = dataclasses.replace(
        changes,
        added=(*changes.added, *added),
        removed=(*changes.removed, *removed),
        replaced={**replaced, **changes.replaced},
    )
    return extended, undirected
