"""A graph by name, as its source gives it: before ids, drawn splits and inferred types."""

import collections
import dataclasses
import json
from collections.abc import Collection, Mapping, Sequence

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits

_RDF_TYPE = frozenset({"rdf:type", "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"})
_RDFS_LABEL = frozenset({"rdfs:label", "http://www.w3.org/2000/01/rdf-schema#label"})


@dataclasses.dataclass(frozen=True)
class Source:
    """What reading found.

    Attributes:
      name: what messages call the graph.
      splits: the facts, without `rdf:type` statements. One file's facts are all in `train`.
      types: where types are stated, in order of precedence.
      labels: readable names for entities and relations, perhaps also for some that no fact has.
      notes: a sentence for each choice that reading made on its own.
    """

    name: str
    splits: Splits
    types: tuple[StatedTypes, ...]
    labels: Mapping[str, str]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        name: str,
        splits: Splits,
        types: Sequence[StatedTypes] = (),
        labels: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> "Source":
        """Adds what the facts say in `rdf:type` and `rdfs:label` to the given types and labels."""
        labels = {**_rdfs_labels(splits), **(labels or {})}
        splits, rdf_types = _separate_rdf_types(splits)
        return cls(name, splits, (*types, rdf_types), labels, tuple(notes))

    def facts(self) -> Facts:
        """The facts of all splits, in the order read, duplicates included."""
        return Facts.pooled(self.splits.given())

    def types_of(self, entity: str) -> Collection[str]:
        """An entity's stated types; empty if it has none."""
        return next(filter(None, (stated.lookup(entity) for stated in self.types)), ())


def _separate_rdf_types(splits: Splits) -> tuple[Splits, StatedTypes]:
    """Takes `rdf:type` rows out of the facts. A split cannot type an earlier split's entities."""
    types: dict[str, set[str]] = collections.defaultdict(set)
    kept: dict[str, Facts] = {}
    for split in ("train", "dev", "test"):
        facts = getattr(splits, split)
        if facts is None:
            continue
        if not _RDF_TYPE.isdisjoint(facts.numbered.relations):
            settled = set().union(*(earlier.entities() for earlier in kept.values()))
            for head, relation, tail in facts:
                if relation in _RDF_TYPE and head not in settled:
                    types[head].add(tail)
            facts = Facts.of(fact for fact in facts if fact[1] not in _RDF_TYPE)
        kept[split] = facts
    asked = splits.query_relations
    asked = None if asked is None else tuple(sorted(set(asked) - _RDF_TYPE))
    splits = Splits(kept["train"], kept.get("dev"), kept.get("test"), asked)
    return splits, StatedTypes.from_mapping("rdf:type", types)


def _rdfs_labels(splits: Splits) -> dict[str, str]:
    """One label for each name: in English or in no language if there is one, then by spelling."""
    best: dict[str, tuple[bool, str]] = {}
    for facts in splits.given():
        if _RDFS_LABEL.isdisjoint(facts.numbered.relations):
            continue
        for head, relation, tail in facts:
            if relation in _RDFS_LABEL:
                label = _literal(tail)
                best[head] = min(best.get(head, label), label)
    return {name: text for name, (_, text) in best.items()}


def _literal(name: str) -> tuple[bool, str]:
    """Whether a literal's language is other than English, and its text."""
    if not name.startswith('"'):
        return False, name
    try:
        text, end = json.JSONDecoder(strict=False).raw_decode(name)
    except ValueError:
        return False, name
    language = name[end:].lower().partition("-")[0]
    return language.startswith("@") and language != "@en", text
