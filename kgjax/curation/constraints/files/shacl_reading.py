"""Reads SHACL Core as requirements, and names each part that it has to skip."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path

from kgjax.curation.constraints.conditions import AnyOf, Condition, Has, IsA, listed
from kgjax.curation.constraints.files.shapes import (
    COUNTS,
    SH,
    Malformed,
    Shapes,
    Unsupported,
    count,
    deeper,
)
from kgjax.curation.constraints.graph import OWL, FactGraph, Step, local_name
from kgjax.curation.constraints.literal_conditions import OneOf
from kgjax.curation.constraints.pair_requirements import Acyclic, Exclusive, Irreflexive, Paired
from kgjax.curation.constraints.requirements import AtMost, Ends, Members, Requirement, Starts
from kgjax.curation.constraints.rule_file import RuleFile, Stated
from kgjax.curation.constraints.value_requirements import Ordered
from kgjax.data.facts import Facts
from kgjax.data.readers.formats.rdf import read_rdf
from kgjax.data.readers.options import ReadOptions
from kgjax.data.writers.rdf_terms import RDF, RDFS, is_blank
from kgjax.errors import SettingsError

_ORDERS = ("lessThan", "lessThanOrEquals")


def read_shacl(path: Path, form: str) -> RuleFile:
    """Parses a shapes graph in one of the formats of RDF. It follows no `owl:imports`."""
    facts, lines = read_rdf(path, form, "", ReadOptions())
    if len(facts) and not any(name.startswith(SH) for name in (*facts.relations, *facts.tails)):
        raise SettingsError(f"{path} has no SHACL shape.\nGive --rules a file that uses <{SH}>.")
    line_of = dict(zip(facts, lines, strict=True))
    return RuleFile(path, functools.partial(_stated, path, facts, line_of))


def _stated(path: Path, facts: Facts, line_of: dict, graph: FactGraph) -> Stated:
    reader = _Reader(path, Shapes(facts, graph), line_of)
    for shape in reader.shapes.statements:
        reader.read(shape)
    notes = list(dict.fromkeys(reader.notes))
    if unknown := sorted(map(local_name, reader.shapes.unknown)):
        notes.append(f"{path.name} names what the graph lacks: {listed(unknown, 'and')}.")
    return Stated(list(dict.fromkeys(reader.requirements)), notes=notes)


class _Reader:
    """Splits each shape that has targets into the smallest requirements that together are it."""

    def __init__(self, path: Path, shapes: Shapes, line_of: dict) -> None:
        self.shapes, self._path, self._line_of = shapes, path, line_of
        self.requirements: list[Requirement] = []
        self.notes: list[str] = []

    def read(self, shape: str) -> None:
        """Adds the requirements of one subject of the file, if it has targets."""
        shapes = self.shapes
        classes = shapes.objects(shape, "targetClass")
        types = set(shapes.objects(shape, "type", RDF))
        if types & {f"{RDFS}Class", f"{OWL}Class"} and any(shapes.components(shape)):
            classes = [*classes, shape]
        targets: list[Condition] = [IsA((shapes.name(name),)) for name in classes]
        for key, inverse in (("targetSubjectsOf", False), ("targetObjectsOf", True)):
            targets += [Has(Step(shapes.name(n), inverse)) for n in shapes.objects(shape, key)]
        if nodes := shapes.objects(shape, "targetNode"):
            targets.append(OneOf(tuple(nodes), exact=True))
        if targets:
            self._add(shape, targets, ())
        for target in shapes.objects(shape, "target") if not targets else ():
            with self._at(shape, "target", target, ()):
                raise Unsupported("sh:target")

    def _add(self, shape: str, targets: list[Condition], within: tuple[str, ...]) -> None:
        shapes, within = self.shapes, deeper(within, shape)
        paths = shapes.objects(shape, "path")
        for key, value in shapes.components(shape):
            with self._at(shape, key, value, within):
                if paths and key in COUNTS and key != "maxCount":
                    self._require_of_focus(targets, shapes.on_count(shape, key, value, within))
                elif paths:
                    self._require(targets, self._on_path(shape, key, value, within, targets))
                elif key in ("node", "property", "and"):
                    for part in shapes.items(value) if key == "and" else [value]:
                        self._add(part, targets, within)
                elif key == "disjoint":
                    self._require(targets, Irreflexive(shapes.name(value)))
                else:
                    self._require_of_focus(targets, shapes.on_node(shape, key, value, within))

    def _on_path(
        self, shape: str, key: str, value: str, within: tuple[str, ...], targets: list[Condition]
    ) -> Requirement:
        """Beyond single steps, it knows the paths of `Acyclic` and of `Ordered` along a link."""
        shapes, path = self.shapes, self.shapes.objects(shape, "path")[0]
        if key == "disjoint" and (repeated := shapes.objects(path, "oneOrMorePath")):
            if shapes.step(repeated[0]) == Step(shapes.name(value), inverse=True):
                return Acyclic(shapes.name(value))
        elif key in _ORDERS:
            upper, is_list = shapes.name(value), shapes.objects(path, "first", RDF)
            *links, lower = map(shapes.step, shapes.items(path) if is_list else [path])
            if lower.inverse or len(links) > 1 or (links and Has(Step(upper)) not in targets):
                raise Unsupported(f"sh:{key} on such a path")
            return Ordered(
                lower.relation, upper, links[0].back if links else None, key == "lessThan"
            )
        step = shapes.step(path)
        if key == "maxCount":
            return AtMost(step, count(value))
        if key in ("equals", "disjoint"):
            return (Paired if key == "equals" else Exclusive)(shapes.name(value), step)
        return Ends(step, shapes.on_node(shape, key, value, within))

    def _require(self, targets: list[Condition], requirement: Requirement) -> None:
        """It needs no scope if the targets hold every node at which it could be broken."""
        covered = [Has(step) in targets for step in requirement.steps]
        is_along_link = isinstance(requirement, Ordered) and requirement.link
        if not (is_along_link or (all if isinstance(requirement, Paired) else any)(covered)):
            scope = targets[0] if len(targets) == 1 else AnyOf(tuple(targets))
            requirement = dataclasses.replace(requirement, scope=scope)
        self.requirements.append(requirement)

    def _require_of_focus(self, targets: list[Condition], condition: Condition) -> None:
        """The fact to blame is the one that makes a node a target. A listed node has none."""
        for target in targets:
            if isinstance(target, IsA):
                self.requirements.append(Members(target.classes[0], condition))
            elif isinstance(target, Has):
                self.requirements.append(Starts(target.step, condition))
            else:
                raise Unsupported("what is asked of a sh:targetNode itself")

    @contextlib.contextmanager
    def _at(self, shape: str, key: str, value: str, within: tuple[str, ...]) -> Iterator[None]:
        """Notes a constraint that is skipped, or reports one that is malformed, with its place."""
        named = [local_name(name) for name in (*within, shape) if not is_blank(name)]
        place = f"line {self._line_of[shape, SH + key, value]}"
        place += f", in {named[-1]}" if named else ""
        try:
            yield
        except Unsupported as error:
            self.notes.append(f"{self._path.name}, {place}: skipped {error}.")
        except Malformed as error:
            raise SettingsError(f"{self._path}, {place}: sh:{key} {error}.") from None
