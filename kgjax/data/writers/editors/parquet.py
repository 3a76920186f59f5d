"""Edits Parquet. Every column keeps its type, and the file its metadata and compression."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from kgjax.data.readers.io.streams import import_reader
from kgjax.data.readers.tables.rows import ITEM, stored_text
from kgjax.data.writers.editors.base import (
    Cells,
    Copy,
    Document,
    TableEditor,
    TablePlace,
    padding_objection,
)


def import_arrow() -> tuple[Any, Any]:
    """The modules `pyarrow` and `pyarrow.parquet`, or an error that says how to get them."""
    arrow, files = (
        import_reader(name, Path("--output"), "Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    return arrow, files


class ParquetDocument(Document):
    """A Parquet file, which holds one table."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self._arrow, self._files = import_arrow()
        self._file = self._files.ParquetFile(self._arrow.BufferReader(data))
        self._editors: list[_Rows] = []

    def table(self, place: TablePlace) -> TableEditor:
        self._editors.append(_Rows(place, self._file.read(use_threads=False), self._arrow))
        return self._editors[-1]

    def render(self) -> bytes:
        (editor,) = self._editors
        first, data = self._file.metadata.row_group(0), io.BytesIO()
        codec = first.column(0).compression.replace("UNCOMPRESSED", "NONE").removesuffix("_RAW")
        rows = first.num_rows if self._file.num_row_groups > 1 else None
        self._files.write_table(editor.result(), data, compression=codec, row_group_size=rows)
        return data.getvalue()


class _Rows(TableEditor):
    def __init__(self, place: TablePlace, table: Any, arrow: Any) -> None:
        super().__init__(place)
        self._table, self._arrow = table, arrow
        # The readers pass over the columns in which pandas keeps its index.
        names = enumerate(table.column_names)
        self._fields = [at for at, name in names if not name.startswith("__index_")]

    def cells(self, row: int) -> list[str]:
        return [_text(self._table.column(at)[row - 1]) for at in self._fields]

    def objection(self, column: int, text: str) -> str:
        field = self._table.field(self._fields[column])
        try:
            self._typed(text, field.type)
        except (self._arrow.ArrowException, UnicodeError, TypeError):
            return f"the column {field.name!r} holds {field.type}, which {text!r} is not"
        return padding_objection(text.replace(ITEM, ""))

    def result(self) -> Any:
        """The table with all edits."""
        size = len(self._table)
        edits: dict[int, Cells] = {row - 1: cells for row, cells in self.updated.items()}
        edits |= {size + at: cells for at, (_, cells) in enumerate(self.appended)}
        kept = np.delete(np.arange(size + len(self.appended)), [row - 1 for row in self.dropped])
        fields, columns = [], []
        for at, field in enumerate(self._table.schema):
            column = self._fields.index(at) if at in self._fields else -1
            cells = {
                row: of_row.get(column, "")
                for row, of_row in edits.items()
                if column in of_row or row >= size
            }
            if column < 0 and self._arrow.types.is_integer(field.type):
                first = int(self._table.column(at).to_numpy().max()) + 1 - size
                cells = {row: str(first + row) for row in cells}
            columns.append(self._column(self._table.column(at), cells, kept))
            field = field.with_nullable(field.nullable or columns[-1].null_count > 0)
            fields.append(field.with_type(columns[-1].type))
        metadata = _with_length(self._table.schema.metadata, len(kept))
        return self._arrow.table(columns, schema=self._arrow.schema(fields, metadata))

    def _column(self, old: Any, cells: dict[int, str | Copy], kept: np.ndarray) -> Any:
        """Puts new values after the old ones, and takes each row's from where it is."""
        arrow, is_dictionary = self._arrow, self._arrow.types.is_dictionary(old.type)
        plain = old.cast(old.type.value_type) if is_dictionary else old
        places, values = np.arange(len(old) + len(self.appended)), list(plain.chunks)
        count = len(old)
        for row, cell in cells.items():
            places[row] = cell.row - 1 if isinstance(cell, Copy) else count
            if not isinstance(cell, Copy):
                values.append(self._typed(cell, plain.type))
                count += 1
        result = arrow.chunked_array(values, plain.type).take(places[kept])
        if not is_dictionary:
            return result
        # The old categories keep their order, and new ones follow.
        known = [chunk.dictionary for chunk in old.chunks]
        categories = arrow.chunked_array([*known, result.unique()]).unique().drop_null()
        indices = import_reader("pyarrow.compute", Path("--output"), "Parquet").index_in(
            result, categories
        )
        if len(categories) < 2 ** (old.type.index_type.bit_width - 1):
            indices = indices.cast(old.type.index_type)
        ordered = old.type.ordered
        return arrow.DictionaryArray.from_arrays(
            indices.combine_chunks(), categories, ordered=ordered
        )

    def _typed(self, text: str, kind: Any) -> Any:
        """An array of one value of this type; null for no text."""
        arrow = self._arrow
        if not text:
            return arrow.nulls(1, kind)
        if arrow.types.is_list(kind) or arrow.types.is_large_list(kind):
            return arrow.array([text.lstrip(ITEM).split(ITEM)]).cast(kind)
        return arrow.array([text]).cast(
            kind.value_type if arrow.types.is_dictionary(kind) else kind
        )


def _text(scalar: Any) -> str:
    try:
        if str(scalar.type) in ("float", "halffloat") and scalar.is_valid:
            return stored_text(float(scalar.cast("string").as_py()))
        return stored_text(scalar.as_py())
    except (ValueError, OverflowError):  # Nanoseconds, or a date beyond Python's.
        return scalar.cast("string").as_py()


def _with_length(metadata: dict[bytes, bytes] | None, rows: int) -> dict[bytes, bytes] | None:
    """pandas keeps an index that counts the rows as its start, stop and step."""
    if not metadata or b"pandas" not in metadata:
        return metadata
    about = json.loads(metadata[b"pandas"])
    for index in about.get("index_columns", ()):
        if isinstance(index, dict) and index.get("kind") == "range":
            index["stop"] = index["start"] + rows * index["step"]
    return {**metadata, b"pandas": json.dumps(about).encode()}
