"""Turns a dataset, and the verdicts on its pairs, into records."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.curation.duplicates.records import UNSTATED, Records
from kgjax.curation.duplicates.results import Decided
from kgjax.curation.duplicates.token_sets import positions_in
from kgjax.curation.verdicts.verdict import ENTITY, INVERSE
from kgjax.data import Dataset, without_values
from kgjax.data.facts import Facts, Triple, numbering, positions
from kgjax.data.literals import is_missing, read_values, unquote
from kgjax.data.literals.cells import is_literal
from kgjax.data.literals.kinds import ATTRIBUTES, CATEGORY, DATE, NEVER_WALKED
from kgjax.data.splits import SplitError
from kgjax.names import fold
from kgjax.text.encoder import keys_of
from kgjax.text.source import TextSource
from kgjax.text.wording import Wording

# A date that covers this many days is a month or a year.
_DAYS_OF_A_MONTH = 28
# If more than this share of a relation's dates are, all of them are compared by their year.
_COARSE_SHARE = 0.1


class Graph(NamedTuple):
    """Records with the accepted merges made, and the [N, 2] pairs that verdicts keep apart."""

    records: Records
    entities_apart: np.ndarray
    directed_relations_apart: np.ndarray


def read_graph(dataset: Dataset, decided: Decided, text: TextSource | None) -> Graph:
    """Pools all splits. Values are taken from the properties and from among the facts."""
    dataset = separated(dataset)
    entity_ids, relation_ids = positions(dataset.entities), positions(dataset.relations)
    facts = np.concatenate([dataset.train, dataset.dev, dataset.test]).astype(np.int64)
    holds_values = np.array([dataset.kinds.get(name) in NEVER_WALKED for name in dataset.relations])
    is_value = holds_values[facts[:, 1]] | _mask(map(is_literal, dataset.entities))[facts[:, 2]]
    stated = [Facts.named(facts[is_value], dataset.entities, dataset.relations)]
    columns: dict[str, list[tuple[int, str]]] = collections.defaultdict(list)
    for head, relation, cell in Facts.pooled([*stated, *dataset.properties.given()]):
        relation_ids.setdefault(relation, len(relation_ids))
        columns[relation].append((entity_ids.setdefault(head, len(entity_ids)), cell))
    entities, relations = list(entity_ids), list(relation_ids)
    values, spellings = _values(dataset, columns, entities, relation_ids)

    kept_entity = _kept(len(entities), _pairs(decided.same, entity_ids, of_entities=True))
    same_relations = _pairs(decided.same, relation_ids, of_entities=False)
    kept_directed = _kept(2 * len(relations), np.concatenate([same_relations, same_relations ^ 1]))
    given = (_links(named, entity_ids, relation_ids) for named in (decided.added, decided.removed))
    links, added, removed = (
        _merged(part, kept_entity, kept_directed) for part in (facts[~is_value], *given)
    )
    links = _distinct_rows(np.concatenate([_without(links, removed), added]))
    values[:, 0], values[:, 1] = kept_entity[values[:, 0]], kept_directed[2 * values[:, 1]] // 2

    type_of = np.full(len(entities), UNSTATED)
    is_stated = _mask(name not in dataset.type_inferred for name in dataset.entities)
    type_of[: len(is_stated)] = np.where(is_stated, dataset.type_of, UNSTATED)
    is_pairable = _mask(name in dataset.descriptions for name in entities)
    is_pairable[links[:, [0, 2]]] = is_pairable[values[:, 0]] = True
    is_pairable &= kept_entity == np.arange(len(entities))
    is_pairable[_categories(dataset, facts)] = False
    records = Records(
        entities=entities,
        relations=relations,
        types=dataset.types,
        labels=dataset.labels,
        descriptions=dataset.descriptions,
        type_of=type_of,
        is_pairable=is_pairable,
        facts=links,
        values=_distinct_rows(values),
        spellings=spellings,
        is_date=_mask(dataset.kinds.get(name) == DATE for name in relations),
        vectors=_vectors(text, entities, dataset) if text else None,
    )
    relations_apart = kept_directed[_pairs(decided.apart, relation_ids, of_entities=False)]
    return Graph(
        records,
        kept_entity[_pairs(decided.apart, entity_ids, of_entities=True)],
        np.concatenate([relations_apart, relations_apart ^ 1]),
    )


def separated(dataset: Dataset) -> Dataset:
    """With the labels and descriptions that its values give, unless too few links would be left."""
    try:
        return without_values(dataset)
    except SplitError:
        return dataset


def _vectors(text: TextSource, entities: Sequence[str], dataset: Dataset) -> np.ndarray | None:
    """[E, D] those that the run holds, and zeros for the other entities."""
    if text.keys is None or text.vectors is None:
        return None
    sentences = Wording.of(entities, text.labels, dataset.descriptions).sentences()
    rows = positions_in(text.keys, keys_of(sentences))
    return text.vectors[rows] * (rows >= 0)[:, None]


def _values(
    dataset: Dataset,
    columns: dict[str, list[tuple[int, str]]],
    entities: Sequence[str],
    relation_ids: dict[str, int],
) -> tuple[np.ndarray, list[str]]:
    """[V, 3] (entity, relation, value) and a spelling of each value."""
    ids, rows = numbering(), []
    spellings: list[str] = []
    for relation, cells in columns.items():
        kind, texts = dataset.kinds.get(relation), [cell for _, cell in cells]
        read = _quantities(texts, kind) if kind in ATTRIBUTES else _texts(texts)
        for (entity, _), (key, spelling) in zip(cells, read, strict=True):
            if key and (kind in ATTRIBUTES or not _is_read_as_text(key, entities[entity], dataset)):
                rows.append((entity, relation_ids[relation], ids[key]))
                if len(ids) > len(spellings):
                    spellings.append(spelling)
    return np.array(rows, np.int64).reshape(-1, 3), spellings


def _texts(cells: list[str]) -> Iterator[tuple[str, str]]:
    """For each cell, a key that equal values share, or "" if it has none; and its spelling."""
    for cell in cells:
        text = unquote(cell).text
        yield "" if is_missing(text) else fold(text), text


def _quantities(cells: list[str], kind: str) -> Iterator[tuple[str, str]]:
    """As `_texts`, for numbers or dates. "1815" and "1815-12-10" must not count as different."""
    column = read_values(cells, kind)
    is_known, is_coarse = ~np.isnan(column.values), column.spans >= _DAYS_OF_A_MONTH
    if is_coarse.sum() > _COARSE_SHARE * is_known.sum():
        days = np.floor(np.nan_to_num(column.values)).astype(np.int64).astype("datetime64[D]")
        years = days.astype("datetime64[Y]").astype(str).tolist()
        return ((f"year {y}" if known else "", y) for y, known in zip(years, is_known, strict=True))
    values = zip(cells, column.values.tolist(), (is_known & ~is_coarse).tolist(), strict=True)
    return (
        (f"{kind} {value}" if known else "", unquote(cell).text) for cell, value, known in values
    )


def _is_read_as_text(folded: str, entity: str, dataset: Dataset) -> bool:
    """A value that became a label or a description must not count twice, nor as a conflict."""
    label, description = dataset.labels.get(entity, ""), dataset.descriptions.get(entity, "")
    return f" {folded} " in f" {fold(label)} " or folded == fold(description)


def _categories(dataset: Dataset, facts: np.ndarray) -> np.ndarray:
    """The entities that stand for a column's values, or for the lack of one."""
    is_category = _mask(dataset.kinds.get(name) == CATEGORY for name in dataset.relations)
    tails = np.unique(facts[is_category[facts[:, 1]], 2])
    return np.setdiff1d(tails, facts[:, 0]) if len(tails) else tails


def _pairs(
    verdicts: Iterable[tuple[str, str, str]], ids: dict[str, int], of_entities: bool
) -> np.ndarray:
    """[N, 2] the verdicts' entities, or else their directed relations."""
    pairs = [
        (ids[head], ids[tail])
        if of_entities
        else (2 * ids[head], 2 * ids[tail] + (kind == INVERSE))
        for kind, head, tail in verdicts
        if (kind == ENTITY) == of_entities and head in ids and tail in ids
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _links(
    facts: Iterable[Triple], entities: dict[str, int], relations: dict[str, int]
) -> np.ndarray:
    """[N, 3] those of the facts whose three names the graph has."""
    rows = [(entities.get(h, -1), relations.get(r, -1), entities.get(t, -1)) for h, r, t in facts]
    return np.array([row for row in rows if min(row) >= 0], np.int64).reshape(-1, 3)


def _kept(size: int, merges: np.ndarray) -> np.ndarray:
    """[size] where each id ends up when [N, 2] (dropped, kept) merges are made in order."""
    kept = np.arange(size)
    for pair in merges:
        while (kept[pair] != pair).any():
            pair = kept[pair]
        kept[pair[0]] = pair[1]
    while (kept[kept] != kept).any():
        kept = kept[kept]
    return kept


def _merged(facts: np.ndarray, kept_entity: np.ndarray, kept_directed: np.ndarray) -> np.ndarray:
    directed, ends = kept_directed[2 * facts[:, 1]], kept_entity[facts[:, [0, 2]]]
    heads, tails = np.where(directed[:, None] % 2 == 1, ends[:, ::-1], ends).T
    return np.column_stack([heads, directed // 2, tails])[heads != tails]


def _without(facts: np.ndarray, removed: np.ndarray) -> np.ndarray:
    unwanted = set(map(tuple, removed.tolist()))
    suspects = np.flatnonzero(np.isin(facts[:, 0], removed[:, 0]))
    is_unwanted = _mask(tuple(fact) in unwanted for fact in facts[suspects].tolist())
    return np.delete(facts, suspects[is_unwanted], axis=0)


def _distinct_rows(rows: np.ndarray) -> np.ndarray:
    rows = rows[np.lexsort(rows.T[::-1])].astype(np.int32)
    return rows[np.diff(rows, axis=0, prepend=-1).any(1)]


def _mask(flags: Iterable[bool]) -> np.ndarray:
    return np.fromiter(flags, bool)
