"""Reads Parquet, with PyArrow."""

from collections.abc import Iterator
from typing import Any

from kgjax.data import limits
from kgjax.data.readers.signatures import import_reader
from kgjax.data.readers.streams import Location, read_bytes
from kgjax.data.readers.table import Row, Table, stored_text
from kgjax.errors import DataError

_BATCH_ROWS = 16_384


def parquet_table(path: Location) -> Table:
    """The file's rows. Its footer tells whether it is past a limit, before any row is unpacked."""
    arrow, parquet = (
        import_reader(name, path, "Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    data = arrow.py_buffer(read_bytes(path))
    damage = (arrow.ArrowException, OSError, UnicodeError, OverflowError)

    def damaged(error: Exception) -> DataError:
        cause = " ".join(str(error).split())
        return DataError(f"{path} is a damaged Parquet file ({cause}). Copy it again.")

    try:
        footer = parquet.read_metadata(arrow.BufferReader(data))
        limits.check_count(footer.num_rows, limits.MAX_FACTS, "facts", str(path))
        groups = map(footer.row_group, range(footer.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), str(path))
        names = [n for n in footer.schema.to_arrow_schema().names if not n.startswith("__index_")]
        flat = [footer.schema.column(at).path for at in range(footer.num_columns)]
        # As dictionaries, names that repeat are unpacked once.
        file = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=set(names) & set(flat))
    except damage as error:
        raise damaged(error) from error

    def rows() -> Iterator[Row]:
        number = 0
        try:
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                for cells in zip(*map(_texts, batch.columns), strict=True):
                    number += 1
                    if any(cells):
                        yield number, list(cells)
        except damage as error:
            raise damaged(error) from error

    return Table(str(path), path.name, rows(), "row", header=names)


def _texts(column: Any) -> list[str]:
    if not hasattr(column, "dictionary"):
        return list(map(stored_text, column.to_pylist()))
    used = column.indices.drop_null().unique()
    texts = map(stored_text, column.dictionary.take(used).to_pylist())
    by_index = dict(zip(used.to_pylist(), texts, strict=True)) | {None: ""}
    return list(map(by_index.__getitem__, column.indices.to_pylist()))
