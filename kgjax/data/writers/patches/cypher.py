"""The changes as Cypher, one statement a line, in the part of it that all engines share."""

import re
from collections.abc import Iterable, Iterator

from kgjax.data.facts import Triple
from kgjax.data.literals.kinds import NUMBER
from kgjax.data.source_files import NodeFile
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.own_format.node_rows import lists_nodes
from kgjax.data.writers.plan import Plan
from kgjax.data.writers.undirected import reverse
from kgjax.errors import DataError

_ESCAPES = {"\\": r"\\", "'": r"\'", "\n": r"\n", "\r": r"\r", "\t": r"\t"}
# Neo4j replaces \uXXXX between backticks too, and a line break would cut a statement in two.
_UNSAFE_IDENTIFIER = re.compile(r"\\[uU]|[\x00-\x1f]")
_LABEL_COLUMNS = (":LABEL", "_labels", "~label", "labelV")
_INTERNAL_IDS = ("_start", "_start:id")  # APOC exports the database's own numbers of the nodes.


def cypher_patch(plan: Plan) -> tuple[str, Applied]:
    """New nodes come first, then the edges, the merged nodes, and the nodes' properties."""
    nodes, failed = _Nodes(plan), dict[Triple, str]()
    lines = [nodes.create(name) for name in plan.new_entities() if not nodes.by_number]
    lines += _edge_statements(plan, nodes, failed)
    for dropped, kept in sorted(plan.changes.merged_entities.items()):
        lines += nodes.merge(dropped, kept)
    lines += _property_statements(plan, nodes, failed)
    summary = plan.summary.without(failed).noting(nodes.note())
    return "".join(f"{line};\n" for line in lines), summary


def _edge_statements(plan: Plan, nodes: "_Nodes", failed: dict[Triple, str]) -> Iterator[str]:
    """An edge that moves takes along the properties that the source has columns for."""
    copies = ", ".join(f"new.{name} = old.{name}" for name in _edge_properties(plan))
    done: set[Triple] = set()
    for fact in (*plan.outcomes, *plan.changes.added):
        is_undirected = fact in plan.undirected
        if fact[1] in plan.properties or (is_undirected and reverse(fact) in done):
            continue
        done.add(fact)
        old, new = fact if fact in plan.outcomes else None, plan.outcomes.get(fact, fact)
        if why := nodes.objection(old) or nodes.objection(new):
            if plan.changes.renamed(fact) != fact:
                raise DataError(f"Cannot write a merge as Cypher: {why}.\nUndo that merge.")
            failed |= dict.fromkeys(filter(None, (old, new)), why)
            continue
        create = []
        if new is not None and new not in plan.stated:
            create = [nodes.match("c", new[0]), nodes.match("d", new[2])]
            create.append(f"MERGE (c)-[new:{_identifier(new[1])}]->(d)")
            create += [f"ON CREATE SET {copies}"] if old and copies else []
        if old is None:
            yield " ".join(create)
            continue
        ends = [nodes.match("a", old[0]), nodes.match("b", old[2])]
        # A store keeps an undirected edge in either direction.
        for start, end in [("a", "b"), ("b", "a")] if is_undirected else [("a", "b")]:
            edge = f"MATCH ({start})-[old:{_identifier(old[1])}]->({end})"
            yield " ".join([*ends, edge, *create, "DELETE old"])


def _property_statements(plan: Plan, nodes: "_Nodes", failed: dict[Triple, str]) -> Iterator[str]:
    changes = plan.changes
    gone, come = (*changes.removed, *changes.replaced), (*changes.replaced.values(), *changes.added)
    for facts, is_wanted in ((gone, False), (come, True)):
        for head, relation, tail in (fact for fact in facts if fact[1] in plan.properties):
            if why := nodes.objection((head, relation, head)):
                failed[head, relation, tail] = why
                continue
            value = _value(tail, plan.source.kinds.get(relation)) if is_wanted else "NULL"
            yield f"{nodes.match('n', head)} SET n.{_identifier(relation)} = {value}"


class _Nodes:
    """How the patch finds a node: by the key of the source's node table, else by `name`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        layouts = [file.layout for file in plan.source.files if file.layout is not None]
        self.by_number = any(layout.columns[layout.head] in _INTERNAL_IDS for layout in layouts)
        self._files = [file for file in plan.source.node_files if lists_nodes(file)]
        self._listed = {name: file for file in self._files for name in file.names}
        self._ids = {  # Without the id space that kgjax put in front.
            name: spelled
            for file in plan.source.files
            if file.spaces is not None and file.spelled is not file.facts
            for names, cells in (
                (file.facts.heads, file.spelled.heads),
                (file.facts.tails, file.spelled.tails),
            )
            for name, spelled in zip(names, cells, strict=True)
        }

    def _file(self, name: str) -> NodeFile | None:
        return self._listed.get(name) or next(iter(self._files), None)

    def _key(self, name: str = "") -> str:
        file = self._file(name)
        return "name" if file is None else _property(file.layout.columns[file.layout.head]) or "id"

    def _pattern(self, variable: str, name: str) -> str:
        file, spelled = self._file(name), self._ids.get(name, name)
        columns = file.layout.columns if file else ()
        is_labelled = spelled != name or any(column in _LABEL_COLUMNS for column in columns)
        types = [kind for kind in self._plan.types_of(name) if is_labelled and _is_safe(kind)]
        label = f":{_identifier(types[0])}" if types else ""
        return f"({variable}{label} {{{_identifier(self._key(name))}: {_string(spelled)}}})"

    def match(self, variable: str, name: str) -> str:
        if self.by_number:
            return f"MATCH ({variable}) WHERE id({variable}) = {int(name)}"
        return f"MATCH {self._pattern(variable, name)}"

    def create(self, name: str) -> str:
        return f"MERGE {self._pattern('n', name)}"

    def merge(self, dropped: str, kept: str) -> Iterator[str]:
        """Without DETACH, a node that has edges beyond the source's is not deleted."""
        if dropped in self._listed:
            layout = self._listed[dropped].layout
            names = _properties(
                column for at, column in enumerate(layout.columns) if at != layout.head
            )
            copies = ", ".join(f"k.{name} = coalesce(k.{name}, n.{name})" for name in names)
            if copies:
                yield f"{self.match('n', dropped)} {self.match('k', kept)} SET {copies}"
        yield f"{self.match('n', dropped)} DELETE n"

    def objection(self, fact: Triple | None) -> str:
        """Why no statement can speak of this fact; empty if one can."""
        if fact is None:
            return ""
        if not _is_safe(fact[1]):
            return f"{fact[1]!r} cannot be spelled safely between backticks"
        if self.by_number and not (fact[0].isdecimal() and fact[2].isdecimal()):
            return "the source names nodes by the database's numbers, and a new one has none"
        return ""

    def note(self) -> str:
        if self.by_number:
            return "The patch finds nodes by id(), so run it on the database that was exported."
        return f"The patch finds each node by its property {self._key()!r}, as text."


def _edge_properties(plan: Plan) -> list[str]:
    layouts = (file.layout for file in plan.source.files)
    return _properties(
        name
        for layout in layouts
        if layout is not None and not layout.wide
        for at, name in enumerate(layout.columns)
        if at not in (layout.head, layout.relation, layout.tail, *layout.describing.values())
    )


def _properties(columns: Iterable[str]) -> list[str]:
    """The distinct properties that columns stand for, as identifiers."""
    names = dict.fromkeys(_property(column) for column in columns if column != "node_index")
    return [_identifier(name) for name in names if name and _is_safe(name)]


def _property(column: str) -> str:
    """`born:int` is the property `born`. A column such as `:LABEL` or `~id` is none."""
    return "" if column[:1] in "~_" or column in _LABEL_COLUMNS else column.partition(":")[0]


def _is_safe(name: str) -> bool:
    return not _UNSAFE_IDENTIFIER.search(name)


def _identifier(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _value(text: str, kind: str | None) -> str:
    return (
        text
        if kind == NUMBER and re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", text)
        else _string(text)
    )


def _string(text: str) -> str:
    return "'" + "".join(_ESCAPES.get(character, character) for character in text) + "'"
