"""Reads facts that are about a run's graph, and sorts them into links and values as it has them."""

import dataclasses
import os
import re
from collections.abc import Sized
from typing import Any

from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.tails import spelled_as_in
from kgjax.data import Dataset, Source, read_source
from kgjax.data.facts import Facts, Splits
from kgjax.data.literals import decide_kinds, is_missing, separate_values, source_spelling, unquote
from kgjax.data.literals.kinds import ATTRIBUTES, NEVER_WALKED
from kgjax.data.revising import SPLITS
from kgjax.errors import DataError
from kgjax.files import expand_home
from kgjax.model.config import Config
from kgjax.progress import Progress

_BARE_HEADER = re.compile(rb"(\xef\xbb\xbf)?\s*(\W*head\W+relation\W+tail\W*)?", re.IGNORECASE)
_LONGEST_HEADER = 64


def has_no_row(given: Any) -> bool:
    """Readers refuse a source with no fact, but a day may bring nothing to add or to remove."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, Sized) and not len(given)
    try:
        path = expand_home(given)
        is_short = path.is_file() and path.stat().st_size <= _LONGEST_HEADER
        return is_short and bool(_BARE_HEADER.fullmatch(path.read_bytes()))
    except OSError:
        return False


def read_facts(
    flag: str, source: Any, beside: Dataset, reading: dict[str, Any], progress: Progress | None
) -> Source:
    """`read_source`, with errors that name `flag`."""
    try:
        return read_source(source, beside=beside, progress=progress, **reading)
    except DataError as error:
        raise DataError(str(error).replace("--dataset", flag)) from error


def has_values(config: Config, dataset: Dataset) -> bool:
    """Whether a run tells values from links. Those of release 3 take every tail for an entity."""
    return dataset.separated or not config.walk_values


def sorted_like(
    source: Source, dataset: Dataset, attributes: Any = None, *, respell_values: bool = True
) -> Source:
    """`source` with its links in `splits` and its values in `properties`, spelled as in `dataset`.

    A relation that the dataset has keeps its kind, however few facts the source has of it.

    Args:
      source, dataset: new facts, and the graph of a run that `has_values`.
      attributes: the keyword of `load_dataset`, which decides about new relations.
      respell_values: whether numbers and dates take the dataset's form too.
    """
    parts = (*source.splits.given(), *source.properties.given())
    relations = {name for facts in parts for name in facts.numbered.relations}
    new = relations.difference(dataset.relations, dataset.kinds)
    decided = decide_kinds(source, attributes).kinds if new else {}
    kinds = {name: kind for name, kind in decided.items() if name in new}
    kinds |= {name: kind for name, kind in dataset.kinds.items() if name in relations}
    if not kinds:
        return dataclasses.replace(source, kinds={}, properties=Splits.empty())
    source = separate_values(dataclasses.replace(source, kinds=kinds), needs_links=False)

    graph = NamedGraph.of(dataset)
    if not respell_values:
        worded = {name: kind for name, kind in graph.kinds.items() if kind not in NEVER_WALKED}
        graph = dataclasses.replace(graph, kinds=worded)
    # A graph of values alone has them among its facts, since a model needs some.
    apart = {name for name, kind in kinds.items() if kind in NEVER_WALKED} - set(dataset.relations)
    links, values, labels = dict[str, Any](), dict[str, Any](), dict(source.labels)
    for split in SPLITS:
        given = [getattr(part, split) for part in (source.splits, source.properties)]
        present = (
            (head, relation, tail)
            for head, relation, tail in Facts.pooled(list(filter(None, given)))
            if not (relation in kinds and is_missing(tail, kinds[relation] in ATTRIBUTES))
        )
        facts = spelled_as_in(graph, present)
        values[split] = Facts.of(fact for fact in facts if fact[1] in apart)
        if given[0] is not None:
            links[split] = Facts.of(fact for fact in facts if fact[1] not in apart)
        for _, relation, tail in facts:
            if (category := source_spelling(relation, tail)) != tail:
                labels[tail] = unquote(category).text

    def spelled(facts: Facts) -> Facts:
        return Facts.of(spelled_as_in(graph, facts))

    return dataclasses.replace(
        source,
        splits=dataclasses.replace(source.splits, **links),
        properties=Splits(**values),
        labels=labels,
        rejected=spelled(source.rejected),
        origins=tuple(dataclasses.replace(f, facts=spelled(f.facts)) for f in source.origins),
    )
