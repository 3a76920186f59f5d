"""A graph by name, as its source gives it: before ids, drawn splits and inferred types."""

import collections
import dataclasses
import json
from collections.abc import Collection, Mapping, Sequence

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.origins import FileRows
from kgjax.data.source_files import NodeFile, SourceFile

_RDF_TYPE = frozenset({"rdf:type", "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"})
_NAMESPACES = {
    "rdfs": ["http://www.w3.org/2000/01/rdf-schema#"],
    "skos": ["http://www.w3.org/2004/02/skos/core#"],
    "schema": ["http://schema.org/", "https://schema.org/"],
    "foaf": ["http://xmlns.com/foaf/0.1/"],
    "dcterms": ["http://purl.org/dc/terms/"],
    "dc": ["http://purl.org/dc/elements/1.1/"],
}
# The relations whose literals name or describe their head, in order of precedence.
_LABELLING = (
    "rdfs:label",
    "skos:prefLabel",
    "schema:name",
    "foaf:name",
    "dcterms:title",
    "dc:title",
)
_DESCRIBING = (
    "skos:definition",
    "rdfs:comment",
    "schema:description",
    "dcterms:description",
    "dc:description",
)


@dataclasses.dataclass(frozen=True)
class Source:
    """What reading found.

    Attributes:
      name: what messages call the graph.
      splits: the facts, without `rdf:type` statements. One file's facts are all in `train`.
      types: where types are stated, in order of precedence.
      labels: readable names for entities and relations, perhaps also for some that no fact has.
      notes: a sentence for each choice that reading made on its own.
      descriptions: a text for entities, perhaps also for some that no fact has.
      rejected: the rows that the source marks as false.
      origins: the facts of each file, with their rows. Data in memory has none.
      node_files: how each table about entities was read.
      properties: (entity, relation, cell) rows that are no links: their tails are no entities.
      kinds: what the source declares a relation's tails to be, as in `literals.kinds`.
      separated: whether values have left `splits` for `properties`. An entity that has only
        properties is then an entity all the same.
    """

    name: str
    splits: Splits
    types: tuple[StatedTypes, ...]
    labels: Mapping[str, str]
    notes: tuple[str, ...]
    descriptions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    rejected: Facts = dataclasses.field(default_factory=lambda: Facts.of(()))
    origins: tuple[FileRows, ...] = ()
    node_files: tuple[NodeFile, ...] = ()
    properties: Splits = dataclasses.field(default_factory=Splits.empty)
    kinds: Mapping[str, str] = dataclasses.field(default_factory=dict)
    separated: bool = False

    @property
    def files(self) -> tuple[SourceFile, ...]:
        """How each file of facts was read. A source that was made of a `Dataset` read none."""
        return tuple(file for file in self.origins if isinstance(file, SourceFile))

    @classmethod
    def of(
        cls,
        name: str,
        splits: Splits,
        types: Sequence[StatedTypes] = (),
        labels: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> "Source":
        """Adds the types, labels and descriptions that RDF statements give to the given ones."""
        for relation in _LABELLING:
            labels = {**_literals(splits, relation), **(labels or {})}
        splits, rdf_types = _separate_rdf_types(splits)
        source = cls(name, splits, (*types, rdf_types), labels or {}, tuple(notes))
        for relation in _DESCRIBING:
            texts = _literals(splits, relation)
            unused = {key: text for key, text in texts.items() if key not in source.descriptions}
            source = source.described(unused, relation)
        return source

    def described(self, descriptions: Mapping[str, str], origin: str) -> "Source":
        """This source with more descriptions, ahead of its own, and a note of their `origin`."""
        if not descriptions:
            return self
        entities = set().union(*(facts.entities() for facts in self.splits.given()))
        used = len(entities.intersection(descriptions) if entities else descriptions)
        note = f"Descriptions of {used:,} entities come from {origin}."
        if used < len(descriptions):
            note += f" It has {len(descriptions) - used:,} more, of names that no fact has."
        merged = {**self.descriptions, **descriptions}
        return dataclasses.replace(self, descriptions=merged, notes=(*self.notes, note))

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


def _literals(splits: Splits, prefixed: str) -> dict[str, str]:
    """One text for each name: in English or in no language if there is one, then by spelling."""
    prefix, _, local = prefixed.partition(":")
    relations = {prefixed, *(namespace + local for namespace in _NAMESPACES[prefix])}
    best: dict[str, tuple[bool, str]] = {}
    for facts in splits.given():
        if relations.isdisjoint(facts.numbered.relations):
            continue
        for head, relation, tail in facts:
            if relation in relations:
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
