"""Turns facts by name into a `Dataset`: ids, disjoint splits, types and counts."""

import dataclasses
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from kgjax.data import limits
from kgjax.data.entity_types import assign_types
from kgjax.data.facts import Facts, positions
from kgjax.data.load_summary import Summary
from kgjax.data.origins import Origins
from kgjax.data.source import Source
from kgjax.data.splits import SplitError, draw_splits
from kgjax.data.twins import find_twins, twin_groups
from kgjax.errors import DataError
from kgjax.progress import Detail

_MOST_NAMED_TWINS = 3
_Built = TypeVar("_Built")


def assemble(build: Callable[..., _Built], source: Source, seed: int) -> _Built:
    """Builds a dataset, drawing from train by `seed` the splits that the source lacks.

    `build` is the class `Dataset`, which calls this function and so cannot be imported here.
    """
    if not isinstance(seed, numbers.Integral):
        raise DataError(f"--split_seed={seed!r} must be a whole number.")
    name, splits, notes = source.name, source.splits, list(source.notes)
    given = (splits.train, splits.dev, splits.test)
    parts = [facts or Facts.of(()) for facts in given]
    limits.check_count(sum(map(len, parts)), limits.MAX_FACTS, "facts", name)
    if not parts[0]:
        raise DataError(
            f"{name} has no training facts. Give (head, relation, tail) rows, besides any that "
            "state an rdf:type."
        )
    described = Facts.pooled(source.properties.given())
    linked = [facts.numbered.entities for facts in parts]
    entity_ids, entity_ends = _number([*linked, described.heads if source.separated else ()])
    relation_ids, relation_ends = _number(facts.numbered.relations for facts in parts)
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
    missing = [split for split, facts in zip(arrays, given, strict=True) if facts is None]
    if missing:
        eligible = None
        if query_relations is not None:
            asked = [relation_ids[relation] for relation in query_relations]
            eligible = np.isin(arrays["train"][:, 1], asked)
        twins = find_twins(arrays["train"], len(relations))
        groups = twin_groups(arrays["train"], twins, len(relations)) if len(twins) else None
        try:
            drawn = draw_splits(arrays["train"], len(missing), seed, name, eligible, groups)
        except SplitError as error:
            whole = dataclasses.replace(splits, dev=parts[1], test=parts[2])
            told = (*notes, Detail(f"No fact can be spared for {' and '.join(missing)}."))
            error.unsplit = assemble(
                build, dataclasses.replace(source, splits=whole, notes=told), 0
            )
            raise
        arrays.update(zip(["train", *missing], drawn, strict=True))
        notes.append(
            Detail(f"Drew {' and '.join(missing)} from the facts, with split seed {seed}.")
        )
        if len(twins):
            notes.append(
                Detail(f"{_describe(twins, relations)} Such facts were kept in one split.")
            )
    if len(missing) < 2:
        _note_leaks(arrays, missing, relations, notes)
    train, dev, test = arrays.values()

    type_names, type_inferred = assign_types(entities, relations, train, source.types, notes)
    named = (*entities, *relations, *dict.fromkeys(described.heads + described.relations))
    labels = {name: source.labels[name] for name in named if name in source.labels}
    if labels:
        notes.append(Detail(f"{len(labels):,} entities and relations have labels."))
    false = _pack(source.rejected.within(entity_ids, relation_ids), entity_ids, relation_ids)
    for keys in (train_keys, dev_keys, test_keys) if len(false) else ():
        false = np.setdiff1d(false, keys)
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
    return build(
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
        labels=labels,
        descriptions={n: source.descriptions[n] for n in entities if n in source.descriptions},
        rejected=np.stack(np.unravel_index(false, shape), axis=1).astype(np.int32),
        drawn=tuple(missing),
        split_seed=int(seed) if missing else None,
        type_inferred=type_inferred,
        origins=Origins.from_files(source.origins, entity_ids, relation_ids),
        properties=source.properties,
        kinds=source.kinds,
        separated=source.separated,
        property_origins=_property_origins(source),
        further_types=_further_types(source, entity_ids),
    )


def _further_types(source: Source, entities: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
    """A name in a flag's list of types that no fact has is a stranger, and is left out."""
    names = (name for stated in source.types for name in stated.names)
    strangers = {name for stated in source.types for name in stated.listed if name not in entities}
    typed = ((name, source.types_of(name)) for name in names if name not in strangers)
    return {name: tuple(sorted(types)) for name, types in typed if len(types) > (name in entities)}


def _property_origins(source: Source) -> Origins:
    if not (names := source.properties.train.numbered).relations:
        return Origins.joined()
    return Origins.from_files(source.origins, positions(names.entities), positions(names.relations))


def _describe(twins: np.ndarray, relations: Sequence[str]) -> str:
    count, shown = len(relations), []
    pairs = [(one, other) for one, other in twins.tolist() if one <= other % count]
    for one, other in pairs[:_MOST_NAMED_TWINS]:
        twin = repr(relations[other % count])
        twin = twin if other < count else f"the inverse of {twin}"
        how = "is symmetric" if other == one + count else f"repeats {twin}"
        shown.append(f"{relations[one]!r} {how}")
    more = f", and {len(pairs) - len(shown):,} more" if len(pairs) > len(shown) else ""
    return f"Some relations mirror or repeat themselves or others: {', '.join(shown)}{more}."


def _note_leaks(
    arrays: Mapping[str, np.ndarray], drawn: list[str], relations: Sequence[str], notes: list[str]
) -> None:
    """Counts the facts of given splits that a fact in train gives away."""
    facts = np.concatenate(list(arrays.values()))
    twins = find_twins(facts, len(relations))
    if not len(twins):
        return
    ends = np.cumsum([len(part) for part in arrays.values()])[:-1]
    train, *held = np.split(twin_groups(facts, twins, len(relations)), ends)
    leaks = {
        split: (int(np.isin(groups, train).sum()), len(groups))
        for split, groups in zip(("dev", "test"), held, strict=True)
        if split not in drawn
    }
    if any(count for count, _ in leaks.values()):
        counts = (f"{count:,} of {size:,} {split} facts" for split, (count, size) in leaks.items())
        notes.append(
            Detail(
                f"{_describe(twins, relations)} So train gives away {' and '.join(counts)}. The "
                "splits stay as given."
            )
        )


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
    heads, relations, tails = facts.numbered.ids.T
    entity_of = _look_up(facts.numbered.entities, entity_ids)
    pairs = entity_of[heads] * len(relation_ids)
    pairs += _look_up(facts.numbered.relations, relation_ids)[relations]
    return pairs * len(entity_ids) + entity_of[tails]
