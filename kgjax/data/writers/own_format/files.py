"""The files of a source that are being edited, each opened once and only when it is needed."""

from collections.abc import Mapping

import numpy as np

from kgjax.data.source import Source
from kgjax.data.source_files import NodeFile, SourceFile
from kgjax.data.writers.editors.base import Document, TableEditor, TablePlace, Unwritable
from kgjax.data.writers.editors.opening import open_document
from kgjax.data.writers.lookup import fact_at
from kgjax.data.writers.own_format.spelling import fact_columns, layout_of


class OpenFiles:
    """Hands out an editor for each table. Those of one file share its `Document`."""

    def __init__(self, source: Source) -> None:
        self._files = source.files
        self._encoding = source.files[0].given_encoding
        self._documents: dict[str, Document] = {}
        self._tables: dict[SourceFile | NodeFile, TableEditor] = {}

    def document(self, file: SourceFile) -> Document:
        """The document that holds a file's facts."""
        if str(file.location) not in self._documents:
            arguments = (self._encoding, file.facts, layout_of(file).wide)
            self._documents[str(file.location)] = open_document(
                file.location, file.format, *arguments
            )
        return self._documents[str(file.location)]

    def facts(self, file: SourceFile) -> TableEditor:
        """The editor of a file's facts, true and false."""
        if file not in self._tables:
            layout = layout_of(file)
            place = TablePlace(
                layout.columns,
                tuple(column for _, column in fact_columns(layout)),
                int(max(part.rows.max(initial=0) for part in (file, file.rejected or file))),
                file.unit,
                delimiter=layout.delimiter,
                frame=layout.frame,
                sheet=file.sheet,
                sheet_rows=file.sheet_rows,
            )
            self._tables[file] = self.document(file).table(place)
        return self._tables[file]

    def nodes(self, file: NodeFile) -> TableEditor:
        """The editor of a table about entities."""
        if file not in self._tables:
            where, layout, name = file.place, file.layout, str(file.place.location)
            # The edges of the same file are opened first, so that its nodes can be told from them.
            edges = [self.facts(other) for other in self._files if str(other.location) == name]
            place = TablePlace(
                layout.columns,
                (layout.head,),
                int(file.rows.max(initial=0)),
                where.unit,
                of_nodes=True,
                delimiter=layout.delimiter or (edges[0].place.delimiter if edges else None),
                frame=layout.frame,
                sheet=where.sheet,
            )
            if name not in self._documents:
                self._documents[name] = open_document(where.location, where.format, self._encoding)
            self._tables[file] = self._documents[name].table(place)
        return self._tables[file]

    def rows(self, file: SourceFile, part: SourceFile, position: int) -> list[int]:
        """The rows that state a fact of `part`, which is a file or its rejected rows.

        Raises:
          Unwritable: the row does not hold what the readers found in it.
        """
        layout, spelled = layout_of(file), fact_at(part.spelled, position)
        number = position + 1 if file.format == "Turtle" else int(part.rows[position])
        expected = {column: spelled[place] for place, column in fact_columns(layout)}
        # A line of SIF may list several tails, and dropping it would drop them all.
        near = slice(max(position - 1, 0), position + 2)
        sharing = np.count_nonzero((part.rows[near] == number) & ~part.mirrored[near])
        is_shared = file.format == "text" and not layout.wide and sharing > 1
        if not is_shared and (rows := self.facts(file).locate(number, expected)):
            return rows
        raise Unwritable(
            f"{file.unit} {part.rows[position]} of {file.name} is not laid out as one fact to a "
            "row, or has changed since it was read"
        )

    def is_emptied(self, file: SourceFile) -> bool:
        """Whether all of a file's rows are dropped, which the readers would take for a mistake."""
        editor = self._tables.get(file)
        return editor is not None and len(editor.dropped) >= int((~file.mirrored).sum())

    def rendered(self) -> tuple[Mapping[str, bytes], list[str]]:
        """The new content of each file that has an edit, by its location, and notes on them."""
        changed = {
            str(file.location if isinstance(file, SourceFile) else file.place.location)
            for file, editor in self._tables.items()
            if editor.is_changed()
        }
        contents = {location: self._documents[location].render() for location in sorted(changed)}
        return contents, [note for document in self._documents.values() for note in document.notes]
