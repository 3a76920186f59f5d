"""Carries out merges of entities and of relations on a graph that is held as ids."""

import dataclasses

import numpy as np

from kgjax.data import Dataset
from kgjax.data.revising import Draft, among
from kgjax.data.writers.changes import Changes, inherited


def merge_in_draft(draft: Draft, like: Dataset, changes: Changes) -> Dataset:
    """Renames the facts of `draft` as `Changes.renamed` would. Returns `like`, with its labels."""
    if not (changes.merged_entities or changes.merged_relations):
        return like
    entity_ids, relation_ids = np.arange(len(draft.entities)), np.arange(len(draft.relations))
    inverts = np.zeros(len(relation_ids), bool)
    for dropped, kept in changes.merged_entities.items():
        if dropped in draft.entities and kept in draft.entities:
            entity_ids[draft.entities[dropped]] = draft.entities[kept]
    for dropped, merge in changes.merged_relations.items():
        if dropped in draft.relations and merge.kept in draft.relations:
            relation_ids[draft.relations[dropped]] = draft.relations[merge.kept]
            inverts[draft.relations[dropped]] = merge.inverted

    def renamed(facts: np.ndarray) -> np.ndarray:
        head, relation, tail = facts.T
        result = np.column_stack([entity_ids[head], relation_ids[relation], entity_ids[tail]])
        return np.where(inverts[relation, None], result[:, ::-1], result).astype(np.int32)

    earlier = draft.splits["train"][:0]
    for split, facts in draft.splits.items():
        merged = renamed(facts)
        links_two_names = (merged[:, 0] == merged[:, 2]) & (facts[:, 0] != facts[:, 2])
        draft.splits[split] = merged[~links_two_names & ~among(merged, earlier)]
        earlier = np.concatenate([earlier, draft.splits[split]])
    draft.rejected, draft.confirmed = renamed(draft.rejected), renamed(draft.confirmed)
    draft.origins = dataclasses.replace(draft.origins, facts=renamed(draft.origins.facts))
    draft.descriptions = inherited(draft.descriptions, changes.merged_entities)
    draft.edgeless -= changes.merged_entities.keys()
    return dataclasses.replace(like, labels=inherited(like.labels, changes.merged_entities))
