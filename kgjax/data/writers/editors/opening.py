"""Opens a file of a source with the editor for its format."""

from kgjax.data.facts import Facts
from kgjax.data.locations import Location
from kgjax.data.readers.formats.workbooks import read_sheets
from kgjax.data.readers.io.decoding import text_encoding
from kgjax.data.readers.io.streams import read_bytes
from kgjax.data.writers.editors.base import Document, Encoding, Unwritable
from kgjax.data.writers.editors.delimited import DelimitedEditor
from kgjax.data.writers.editors.graphml import GraphMLDocument
from kgjax.data.writers.editors.json_text import JsonDocument
from kgjax.data.writers.editors.lines import LineDocument
from kgjax.data.writers.editors.ntriples import NTriplesEditor
from kgjax.data.writers.editors.parquet import ParquetDocument
from kgjax.data.writers.editors.turtle import TurtleDocument

EDITABLE = ("text", "N-Triples", "Turtle", "JSON", "GraphML", "Parquet", "xlsx")


def open_document(
    location: Location,
    format: str,
    given_encoding: str | None,
    statements: Facts | None = None,
    wide: bool = False,
) -> Document:
    """Opens a file whose `format` is as the readers name it.

    Turtle needs its `statements`, and a workbook needs to know whether it was read as `wide`.

    Raises:
      Unwritable: the format has no editor.
    """
    if format not in EDITABLE:
        name = "a workbook other than .xlsx" if format == "workbook" else format
        raise Unwritable(f"kgjax reads {name}, but does not write it")
    data = read_bytes(location)
    if format == "Parquet":
        return ParquetDocument(data)
    if format == "xlsx":
        from kgjax.data.writers.editors.workbook import WorkbookDocument  # Slow to import.

        return WorkbookDocument(data, lambda: read_sheets(location, format, wide)[0])
    encoding = Encoding(*text_encoding(data, given_encoding))
    if format == "JSON":
        return JsonDocument(data, encoding)
    if format == "GraphML":
        return GraphMLDocument(data, encoding)
    if format == "Turtle":
        return TurtleDocument(data, encoding, statements or Facts.of(()))
    return LineDocument(data, encoding, DelimitedEditor if format == "text" else NTriplesEditor)
