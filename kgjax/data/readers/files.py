"""Reads one file, of facts or about entities, in whichever format it has."""

import contextlib
import dataclasses
from collections.abc import Iterator

from kgjax.data.facts import Facts
from kgjax.data.readers import rdf, records, workbooks
from kgjax.data.readers.archives import open_archive
from kgjax.data.readers.cells import detect_delimiter, split_rows
from kgjax.data.readers.graphs import graphml_table
from kgjax.data.readers.headers import named_header
from kgjax.data.readers.id_spaces import Part
from kgjax.data.readers.markup import read_xml
from kgjax.data.readers.nodes import is_node_header
from kgjax.data.readers.ntriples import read_ntriples
from kgjax.data.readers.options import TABLE_FLAGS, ReadOptions
from kgjax.data.readers.parquet import parquet_table
from kgjax.data.readers.signatures import identify
from kgjax.data.readers.streams import Location, plain_name, read_bytes
from kgjax.data.readers.table import Row, Table
from kgjax.data.readers.tables import read_table
from kgjax.data.readers.text import decode, read_lines
from kgjax.errors import DataError

ARCHIVES = ("zip", "tar")
_WORKBOOKS = ("xlsx", "workbook")
_MULTIHOP_SUFFIXES = (".triples", ".kb")  # These list head, tail, relation.
_PAPERWORK = ("readme", "license", "licence", "notice", "citation", "changelog", "copying")


def contents(folder: Location) -> list[Location]:
    """What a folder holds, without hidden files, locks and paperwork, in order of name."""
    paths: list[Location] = sorted(folder.iterdir(), key=lambda path: path.name)
    return [
        path
        for path in paths
        if not path.name.lower().startswith((".", "~$", "__macosx", *_PAPERWORK))
        and plain_name(path).suffix not in (".md", ".pdf", ".py", ".sh")
    ]


def read_part(
    path: Location, options: ReadOptions, notes: list[str], check_order: bool = True
) -> Part:
    """Reads a file of facts; one with none is an error."""
    path, kind = _unpacked(path, options.encoding)
    described = f"{path}, which is {'not a workbook' if kind == 'text' else kind}"
    if kind not in _WORKBOOKS:
        options.refuse(described, "sheet")
    if kind != "text":
        options.refuse(f"{path}, which is not a table of text", "delimiter")
    text = _read_text(path, options.encoding, notes) if kind in ("JSON", "JSON-LD") else ""
    kind = "JSON-LD" if records.is_json_ld(text) else kind
    if kind == "N-Triples" or kind in rdf.FORMATS:
        options.refuse(f"{path}, which is {kind}", *TABLE_FLAGS)
        part = Part(_read_statements(path, kind, text, options.encoding, notes))
    else:
        if kind == "text":
            table = _text_table(path, options, notes)
        elif kind in _WORKBOOKS:
            table = workbooks.facts_sheet(path, kind, options, notes)
        else:
            table = _stored_table(path, kind, text, options.encoding, notes, "edges")
        usual = (0, 2, 1) if plain_name(path).suffix in _MULTIHOP_SUFFIXES else (0, 1, 2)
        part = read_table(table, options, notes, usual, check_order)
    if not part.facts:
        state = "holds no facts" if read_bytes(path).strip() else "is empty"
        raise DataError(f"{path} {state}. It needs one row of head, relation and tail per fact.")
    return part


def node_table(path: Location, encoding: str | None, notes: list[str]) -> Table:
    """The rows of a file that gives entities their types or labels."""
    path, kind = _unpacked(path, encoding)
    if kind == "text":
        lines = read_lines(path, encoding, notes)
        delimiter = detect_delimiter(
            lines, 2, lambda rows: any(is_node_header(cells) for _, cells in rows), path
        )
        return Table(str(path), path.name, split_rows(lines, delimiter), delimiter=delimiter)
    if kind in _WORKBOOKS:
        sheets = workbooks.read_sheets(path, kind)
        named = [sheet for sheet in sheets if sheet.title.casefold() in workbooks.NODE_SHEETS]
        headed = [s for s in sheets if any(is_node_header(cells) for _, cells in s.sample)]
        return next((s.table for s in named + headed + sheets), Table(str(path), path.name, []))
    if kind not in ("JSON", "Parquet", "GraphML"):
        raise DataError(f"{path} is {kind}. Give types and labels as a table or as JSON.")
    text = _read_text(path, encoding, notes) if kind == "JSON" else ""
    table = _stored_table(path, kind, text, encoding, notes, "nodes")
    return table.nodes or table


def _unpacked(path: Location, encoding: str | None) -> tuple[Location, str]:
    """A file and its format; for an archive, those of the one file in it."""
    kind = identify(path, encoding)
    if kind not in ARCHIVES:
        return path, kind
    inner: list[Location] = [open_archive(path, kind)]
    while len(inner) == 1 and inner[0].is_dir():
        inner = contents(inner[0])
    if len(inner) != 1:
        example = f", as in {inner[0]}" if inner else ""
        raise DataError(f"{path} holds {len(inner)} files. Name the one to read{example}.")
    if (kind := identify(inner[0], encoding)) in ARCHIVES:
        raise DataError(f"{inner[0]} is an archive inside an archive. Unpack the outer one.")
    return inner[0], kind


def _read_text(path: Location, encoding: str | None, notes: list[str]) -> str:
    data = read_bytes(path, in_lines=plain_name(path).suffix in (".jsonl", ".ndjson", ".nq"))
    return decode(data, path, encoding, notes).replace("\n\ufeff", "\n").strip("\ufeff\x1a")


def _read_statements(
    path: Location, kind: str, text: str, encoding: str | None, notes: list[str]
) -> Facts:
    if kind == "N-Triples":
        return read_ntriples(read_lines(path, encoding, notes), path)
    if kind == "RDF/XML":
        return rdf.read_rdf(read_xml(path, encoding, notes), kind, path, notes)
    if kind == "Turtle":  # Many such files are plain N-Triples, which need no library.
        with contextlib.suppress(DataError):
            return read_ntriples(read_lines(path, encoding, []), path)
    return rdf.read_rdf((text or _read_text(path, encoding, notes)).encode(), kind, path, notes)


def _stored_table(
    path: Location, kind: str, text: str, encoding: str | None, notes: list[str], wanted: str
) -> Table:
    if kind == "JSON":
        return records.json_table(text, path, wanted)
    if kind == "Parquet":
        return parquet_table(path)
    return graphml_table(read_xml(path, encoding, notes), path)


def _text_table(path: Location, options: ReadOptions, notes: list[str]) -> Table:
    lines = read_lines(path, options.encoding, notes)
    delimiter = options.delimiter or detect_delimiter(
        lines, 3, lambda rows: named_header(rows, options.columns) is not None, path
    )
    table = Table(str(path), path.name, split_rows(lines, delimiter), delimiter=delimiter)
    first = next(split_rows(lines, delimiter), None)
    is_sif = plain_name(path).suffix == ".sif" and options.columns is None
    if is_sif and first and named_header([first], None) is None:
        return dataclasses.replace(table, rows=_sif_rows(table))
    return table


def _sif_rows(table: Table) -> Iterator[Row]:
    """A line of Cytoscape's SIF lists any number of tails, or a node alone."""
    for number, cells in table.rows:
        if len(cells) == 2:
            yield number, cells
        yield from ((number, [*cells[:2], tail]) for tail in cells[2:] if tail)
