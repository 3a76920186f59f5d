"""Edits the edges and nodes of GraphML in place. Keys, drawing and all other elements stay."""

import dataclasses
import re
from collections.abc import Iterator

from kgjax.data.writers.editors.base import (
    Cells,
    Copy,
    Document,
    Encoding,
    TableEditor,
    TablePlace,
    Unwritable,
    padding_objection,
)
from kgjax.data.writers.editors.splices import Splice, leading_space, spliced
from kgjax.data.writers.editors.xml_spans import (
    Element,
    attribute,
    elements,
    escaped,
    xml_objection,
)

# The columns that the readers make of an element's own attributes.
_ATTRIBUTES = {
    "edge": {"source": "source", "target": "target", "labelE": "label", "key": "id"},
    "node": {"~id": "id", "_labels": "labels"},
}
_NUMBERS = {
    "int|long": r"[+-]?\d+",
    "float|double": r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?",
}


class GraphMLDocument(Document):
    """A GraphML file, whose edges and nodes are two tables."""

    def __init__(self, data: bytes, encoding: Encoding) -> None:
        super().__init__()
        self._text, self._encoding = encoding.decode(data), encoding
        self._elements = elements(self._text, "key", "graph", "node", "edge")
        self._tables: list[_Elements] = []

    def table(self, place: TablePlace) -> TableEditor:
        self._tables.append(_Elements(place, self._elements))
        return self._tables[-1]

    def render(self) -> bytes:
        # Nodes go first, so that a new one is declared before a new edge at the same place.
        splices = [splice for table in reversed(self._tables) for splice in table.splices()]
        counts = (element for element in self._elements if element.tag == "graph")
        for graph in counts:  # These hints to a parser would now be wrong.
            splices += [graph.with_attribute(f"parse.{what}", None) for what in ("nodes", "edges")]
        return self._encoding.encode(spliced(self._text, splices), "xmlcharrefreplace")


class _Elements(TableEditor):
    """The nodes in the order written, or the edges graph by graph, as the readers count them."""

    def __init__(self, place: TablePlace, found: list[Element]) -> None:
        super().__init__(place)
        self._tag = "node" if place.of_nodes else "edge"
        self._rows = [element for element in found if element.tag == self._tag]
        if not place.of_nodes:
            self._rows.sort(key=lambda edge: edge.parent.start if edge.parent else 0)
        self._keys: dict[str, list[Element]] = {}  # Several keys may have one name.
        for key in found:
            if key.tag == "key" and key.get("for", "all") in (self._tag, "all"):
                name = (key.get("attr.name") or key.get("id")).removeprefix("networkx_")
                self._keys.setdefault(name, []).append(key)

    def cells(self, row: int) -> list[str]:
        return [
            self._cell(self._rows[row - 1], at).strip() for at in range(len(self.place.columns))
        ]

    def objection(self, column: int, text: str) -> str:
        declared = [key.get("attr.type") for key in self._keys_of(column)]
        for types, pattern in _NUMBERS.items():
            is_declared = declared and all(re.fullmatch(types, kind) for kind in declared)
            if is_declared and not re.fullmatch(pattern, text):
                return f"{self.place.columns[column]!r} is declared as {declared[0]}"
        return xml_objection(text) or padding_objection(text)

    def drop(self, row: int) -> None:
        if self._rows[row - 1].find("graph"):
            raise Unwritable(f"the {self._tag} has a graph nested in it")
        super().drop(row)

    def splices(self) -> Iterator[Splice]:
        """The edits, as changes of the text."""
        for row in self.dropped:
            yield _removal(self._rows[row - 1])
        for row in self.updated.keys() - self.dropped:
            yield from self._changed(self._rows[row - 1], self.updated[row])
        last = {element.parent: element for element in self._rows} if self.appended else {}
        for row, cells in self.appended:
            model = self._rows[row - 1]
            end = last[model.parent].end
            yield end, end, leading_space(model.source, model.start) + self._new(model, cells)

    def _keys_of(self, column: int) -> list[Element]:
        name = self.place.columns[column]
        is_own = name in ("source", "target", "~id")
        return [] if is_own else self._keys.get(name.removesuffix(" (attribute)"), [])

    def _data(self, element: Element, column: int) -> Element | None:
        """The child that holds a cell: a `data` element, or the label that yEd draws."""
        keys, label = {key.get("id") for key in self._keys_of(column)}, f"{self._tag.title()}Label"
        inside = element.find("data", "graph", label)
        for child in inside:
            if child.tag == "data" and child.parent is None and child.get("key") in keys:
                return child
        labels = (
            element
            for element in inside
            if element.tag == label and element.parent and not element.parent.parent
        )
        return next(labels, None) if self.place.columns[column] == "label" else None

    def _own_attribute(self, column: int) -> str | None:
        name = self.place.columns[column]
        return "directed" if name == "~directed" else _ATTRIBUTES[self._tag].get(name)

    def _cell(self, element: Element, column: int) -> str:
        if (data := self._data(element, column)) is not None:
            return _leading_text(data).text()
        if (name := self._own_attribute(column)) and element.get(name):
            return element.get(name)
        defaults = (default for key in self._keys_of(column) for default in key.find("default"))
        return next((default.text() for default in defaults), "")

    def _text(self, cell: str | Copy, column: int) -> str:
        return self._cell(self._rows[cell.row - 1], column) if isinstance(cell, Copy) else cell

    def _changed(self, element: Element, cells: Cells) -> Iterator[Splice]:
        added = ""
        for column, cell in cells.items():
            text, data = self._text(cell, column), self._data(element, column)
            name = self._own_attribute(column)
            if name and (element.get(name) or not self._keys_of(column)):
                yield element.with_attribute(name, text or None)
            if data is not None:
                yield _leading_text(data).with_content(escaped(text)) if text else _removal(data)
            elif text and self._keys_of(column) and not (name and element.get(name)):
                added += self._new_data(element, column, text)
        if added and element.closed < element.end:
            yield element.opened, element.opened, added
        elif added:
            yield element.with_content(added)

    def _new_data(self, like: Element, column: int, text: str) -> str:
        first = like.find("data")[:1]
        indent = leading_space(like.source, first[0].start) if first else ""
        key = attribute(self._keys_of(column)[0].get("id"))
        return f"{indent}<{like.prefix}data key={key}>{escaped(text)}</{like.prefix}data>"

    def _new(self, model: Element, cells: Cells) -> str:
        attributes, content = {"directed": model.get("directed")}, ""
        for column, cell in cells.items():
            text, data = self._text(cell, column), self._data(model, column)
            name = self._own_attribute(column)
            if name and (model.get(name) or not self._keys_of(column)):
                attributes[name] = text
            if data is not None and data.parent is not None:  # yEd's drawing, with a new label.
                label = _leading_text(data).with_content(escaped(text))
                content += spliced(model.source, [label], (data.parent.start, data.parent.end))
            elif text and self._keys_of(column) and (data is not None or name not in attributes):
                content += self._new_data(model, column, text)
        tag = model.prefix + model.tag
        spelled = "".join(f" {k}={attribute(v)}" for k, v in attributes.items() if v)
        closing = leading_space(model.source, model.closed) if model.closed < model.end else ""
        return f"<{tag}{spelled}>{content}{closing}</{tag}>" if content else f"<{tag}{spelled}/>"


def _leading_text(element: Element) -> Element:
    """An element cut off before its first child."""
    child = re.search(r"<(?!!)", re.sub(r"(?s)<!\[CDATA\[.*?\]\]>", _blanked, element.inner()))
    if child is None:
        return element
    return dataclasses.replace(element, closed=element.opened + child.start())


def _blanked(found: re.Match[str]) -> str:
    return " " * len(found[0])


def _removal(element: Element) -> Splice:
    return element.start - len(leading_space(element.source, element.start)), element.end, ""
