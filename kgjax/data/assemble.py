"""Turns facts by name into a `Dataset`: ids, disjoint splits, types and counts."""

import collections
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kgjax.data import limits
from kgjax.data.dataset import Dataset
from kgjax.data.entity_types import StatedTypes, assign_types
from kgjax.data.facts import Facts, Splits
from kgjax.data.splits import draw_splits
from kgjax.data.summary import Summary
from kgjax.errors import DataError

_RDF_TYPE = frozenset({"rdf:type", "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"})


def assemble(
    name: str, splits: Splits, type_sources: Sequence[StatedTypes], seed: int, notes: list[str]
) -> Dataset:
    """Builds a dataset, drawing from train by `seed` the splits that the source lacks."""
    given = (splits.train, splits.dev, splits.test)
    parts, rdf_types = _separate_rdf_types([facts or Facts.of(()) for facts in given])
    limits.check_count(sum(map(len, parts)), limits.MAX_FACTS, "facts", name)
    if not parts[0]:
        besides = " besides rdf:type statements" if splits.train else ""
        raise DataError(f"{name} has no training facts{besides}. Give (head, relation, tail) rows.")
    entity_ids, entity_ends = _number(facts.entities() for facts in parts)
    relation_ids, relation_ends = _number(facts.relations for facts in parts)
    limits.check_count(len(entity_ids), limits.MAX_ENTITIES, "entities", name)
    limits.check_count(len(relation_ids), limits.MAX_RELATIONS, "relations", name)
    entities, relations = tuple(entity_ids), tuple(relation_ids)

    shape = (len(entities), len(relations), len(entities))
    train_keys, dev_keys, test_keys = (
        _distinct(_pack(facts, entity_ids, relation_ids)) for facts in parts
    )
    distinct = len(train_keys) + len(dev_keys) + len(test_keys)
    dev_keys, test_keys = (
        np.setdiff1d(keys, train_keys, assume_unique=True) for keys in (dev_keys, test_keys)
    )
    shared_with_train = distinct - len(train_keys) - len(dev_keys) - len(test_keys)
    in_dev = np.isin(test_keys, dev_keys, assume_unique=True)
    arrays = {
        split: np.stack(np.unravel_index(keys, shape), axis=1).astype(np.int32)
        for split, keys in (("train", train_keys), ("dev", dev_keys), ("test", test_keys[~in_dev]))
    }

    query_relations = splits.query_relations
    if query_relations is not None:
        query_relations = tuple(sorted(set(query_relations) - _RDF_TYPE))
    missing = [split for split, facts in zip(arrays, given, strict=True) if facts is None]
    if missing:
        eligible = None
        if query_relations is not None:
            asked = [relation_ids[relation] for relation in query_relations]
            eligible = np.isin(arrays["train"][:, 1], asked)
        drawn = draw_splits(arrays["train"], len(missing), seed, name, eligible)
        arrays.update(zip(["train", *missing], drawn, strict=True))
        notes.append(f"Drew {' and '.join(missing)} from the facts, with split seed {seed}.")
    train, dev, test = arrays.values()

    type_names = assign_types(entities, relations, train, [*type_sources, rdf_types], notes)
    type_ids, _ = _number(type_names[:end] for end in entity_ends)
    seen = np.array([entity_ends[0], relation_ends[0], entity_ends[0]])
    summary = Summary(
        entities=len(entities),
        relations=len(relations),
        types=len(type_ids),
        train=len(train),
        dev=len(dev),
        test=len(test),
        duplicates=sum(map(len, parts)) - distinct,
        self_loops=sum(int((facts[:, 0] == facts[:, 2]).sum()) for facts in arrays.values()),
        shared_with_train=shared_with_train,
        shared_with_dev=int(in_dev.sum()),
        dev_discarded=int((dev >= seen).any(axis=1).sum()),
        test_discarded=int((test >= seen).any(axis=1).sum()),
        notes=tuple(notes),
    )
    return Dataset(
        name=name,
        entities=entities,
        relations=relations,
        types=tuple(type_ids),
        type_of=_look_up(type_names, type_ids).astype(np.int32),
        train=train,
        dev=dev,
        test=test,
        query_relations=query_relations,
        auto_split=len(missing) == 2,
        summary=summary,
    )


def _separate_rdf_types(parts: list[Facts]) -> tuple[list[Facts], StatedTypes]:
    """Takes `rdf:type` rows out of the facts. A split cannot type an earlier split's entities."""
    types: dict[str, set[str]] = collections.defaultdict(set)
    kept: list[Facts] = []
    for facts in parts:
        if not _RDF_TYPE.isdisjoint(facts.relations):
            settled = set().union(*(earlier.entities() for earlier in kept))
            for head, relation, tail in facts:
                if relation in _RDF_TYPE and head not in settled:
                    types[head].add(tail)
            facts = Facts.of(fact for fact in facts if fact[1] not in _RDF_TYPE)
        kept.append(facts)
    return kept, StatedTypes.from_mapping("rdf:type", types)


def _number(groups: Iterable[Iterable[str]]) -> tuple[dict[str, int], list[int]]:
    """Numbers each group's new names in sorted order; also returns the count after each group."""
    ids: dict[str, int] = {}
    ends = []
    for names in groups:
        new = sorted(set(names).difference(ids))
        ids.update(zip(new, range(len(ids), len(ids) + len(new)), strict=True))
        ends.append(len(ids))
    return ids, ends


def _distinct(keys: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes before it sorts and is many times slower on a million keys."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]


def _look_up(names: Sequence[str], ids: Mapping[str, int]) -> np.ndarray:
    return np.fromiter(map(ids.__getitem__, names), np.int64, len(names))


def _pack(
    facts: Facts, entity_ids: Mapping[str, int], relation_ids: Mapping[str, int]
) -> np.ndarray:
    """[N] int64, one per fact, that sort as (head, relation, tail) does."""
    pairs = _look_up(facts.heads, entity_ids) * len(relation_ids)
    pairs += _look_up(facts.relations, relation_ids)
    return pairs * len(entity_ids) + _look_up(facts.tails, entity_ids)
