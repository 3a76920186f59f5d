"""Reads Parquet, with PyArrow. Only the columns that are asked for are unpacked."""

import collections
import contextlib
from collections.abc import Collection, Iterator
from typing import Any

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers.io.streams import import_reader, read_bytes
from kgjax.data.readers.tables.rows import (
    ITEM,
    SAMPLE_ROWS,
    Rereadable,
    Row,
    Table,
    as_written,
    stored_text,
)
from kgjax.errors import DataError

_BATCH_ROWS = 16_384
# A column with more bytes than this, in all and for each row, is no use in telling the layout.
_BULKY, _BULKY_ROW = 2**24, 256


def parquet_table(path: Location) -> Table:
    """The file's rows. Its footer tells whether it is past a limit, before any row is unpacked."""
    arrow, parquet = (import_reader(n, path, "Parquet") for n in ("pyarrow", "pyarrow.parquet"))
    data = arrow.py_buffer(read_bytes(path))

    @contextlib.contextmanager
    def reading() -> Iterator[None]:
        try:
            yield
        except (arrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
            if isinstance(error, MemoryError):
                raise
            cause = f"{path} is a damaged Parquet file ({' '.join(str(error).split())})."
            raise DataError(f"{cause} Copy it again.") from error

    with reading():
        footer = parquet.read_metadata(arrow.BufferReader(data))
        limits.check_count(footer.num_rows, limits.MAX_FACTS, "facts", str(path))
        names = [n for n in footer.schema.to_arrow_schema().names if not n.startswith("__index_")]
        leaves = [footer.schema.column(at).path for at in range(footer.num_columns)]
        sizes: dict[str, int] = collections.Counter()
        for group in map(footer.row_group, range(footer.num_row_groups)):
            for at, leaf in enumerate(leaves):
                name = leaf if leaf in names else leaf.partition(".")[0]
                sizes[name] += group.column(at).total_uncompressed_size

    def rows(columns: Collection[int], size: int = _BATCH_ROWS) -> Iterator[Row]:
        chosen = [name for at, name in enumerate(names) if at in columns]
        number, total = 0, sum(sizes[name] for name in chosen)
        limits.check_bytes(total, str(path))
        limits.check_memory(total, footer.num_rows, str(path))
        with reading():
            # As dictionaries, names that repeat are unpacked once.
            file = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=leaves)
            for batch in file.iter_batches(size, columns=chosen, use_threads=False):
                found = dict(zip(batch.schema.names, map(_texts, batch.columns), strict=True))
                texts = (found.get(name) or [""] * len(batch) for name in names)
                yield from enumerate(map(list, zip(*texts, strict=True)), number + 1)
                number += len(batch)

    most = max(_BULKY, _BULKY_ROW * footer.num_rows)
    light = [at for at, name in enumerate(names) if name in leaves and sizes[name] <= most]
    first = Rereadable(lambda: rows(light, SAMPLE_ROWS))
    return Table(str(path), path.name, first, "row", header=names, narrow=rows)


def _texts(column: Any) -> list[str]:
    if hasattr(column, "dictionary"):
        used = column.indices.drop_null().unique()
        by_index = dict(zip(used.to_pylist(), _texts(column.dictionary.take(used)), strict=True))
        return [by_index.get(index, "") for index in column.indices.to_pylist()]
    if hasattr(column, "value_lengths") and hasattr(column, "flatten"):
        items = iter(_texts(column.flatten()))
        lengths = column.value_lengths().to_pylist()
        return ["".join(ITEM + next(items) for _ in range(length or 0)) for length in lengths]
    try:
        return list(map(stored_text, as_written(column.to_pylist(), column.type)))
    except (ValueError, OverflowError):  # Nanoseconds, or a date beyond Python's.
        return _texts(column.cast("string"))
