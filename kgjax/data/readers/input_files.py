"""Reads files, of facts or about entities, in whichever format each has."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable

from kgjax.data.locations import Location
from kgjax.data.readers.formats import graphs, json_records, rdf, workbooks
from kgjax.data.readers.formats.decoration import undecorate
from kgjax.data.readers.formats.delimited import detect_delimiter, sif_rows, split_rows
from kgjax.data.readers.formats.parquet import parquet_table
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.readers.io.archives import open_archive
from kgjax.data.readers.io.decoding import read_lines, read_text, read_xml
from kgjax.data.readers.io.streams import plain_name, read_bytes
from kgjax.data.readers.options import TABLE_FLAGS, ReadOptions
from kgjax.data.readers.tables.extraction import read_table
from kgjax.data.readers.tables.first_rows import named_header
from kgjax.data.readers.tables.id_spaces import Part
from kgjax.data.readers.tables.node_tables import node_header
from kgjax.data.readers.tables.rows import SAMPLE_ROWS, Rereadable, Row, Table
from kgjax.data.readers.tables.sections import check_one_table
from kgjax.data.source_files import Place
from kgjax.errors import DataError

ARCHIVES = ("zip", "tar")
_WORKBOOKS = ("xlsx", "workbook")
_IDLE = re.compile(
    r"(\.|~\$|__macosx|_success|_started_|_committed_|_(common_)?metadata|readme|licen[cs]e|notice"
    r"|citation|changelog|copying).*|.*\.(md|pdf|py|sh)"
)
_PART = re.compile(r"[-_. ]*(header|(part|shard|chunk)?[-_]?(\d+)([-.].*)?)$")
_Headers = dict[str, list[str]]  # The header of each series of parts so far.


def contents(folder: Location) -> list[Location]:
    """What a folder holds, without hidden files, locks and paperwork. Parts are in their order."""
    paths = [p for p in folder.iterdir() if p.exists() and not _IDLE.fullmatch(plain_name(p).name)]
    return sorted(paths, key=lambda path: (series(path), path.name))


def series(path: Location) -> tuple[str, int]:
    """What the parts of one table are called, and this one's number: -2 for a header, else -1."""
    found = _PART.search(stem := plain_name(path).stem)
    return (stem[: found.start()], int(found[3] or -2)) if found else (stem, -1)


def read_parts(paths: list[Location], options: ReadOptions, check_order: bool = True) -> list[Part]:
    """Reads files of facts. One with none is an error, unless it is a part beside others."""
    parts: list[Part] = []
    for _, group in itertools.groupby(paths, lambda path: series(path)[0]):
        headers, before = dict[str, list[str]](), len(parts)
        for path in group:
            part = _read_part(path, options, headers, check_order and len(parts) == before)
            parts += [part] * bool(part.facts)
        if len(parts) == before:
            state = "holds no facts" if read_bytes(path).strip() else "is empty"
            raise DataError(f"{path} {state}. It needs rows of a head, a relation and a tail.")
    return parts


def _read_part(path: Location, options: ReadOptions, headers: _Headers, check_order: bool) -> Part:
    path, kind = _unpacked(path, options.encoding)
    suffix = plain_name(path).suffix
    if kind not in _WORKBOOKS:
        options.refuse(f"{path}, which is {'not a workbook' if kind == 'text' else kind}", "sheet")
    if kind != "text":
        options.refuse(f"{path}, which is not a table of text", "delimiter")
    text = read_text(path, options.encoding, options.notes) if kind == "JSON" else ""
    if (kind := "JSON-LD" if json_records.is_json_ld(text) else kind) in rdf.FORMATS:
        options.refuse(f"{path}, which is {kind}", *TABLE_FLAGS)
        unit = "statement" if kind == "JSON-LD" else "line"
        return Part(*rdf.read_rdf(path, kind, text, options), place=Place(path, kind, unit))
    if kind == "text":
        find_header = functools.partial(named_header, columns=options.columns)
        table = _text_table(path, options, 3, find_header, headers)
        if suffix == ".sif" and not options.columns and find_header(table.sample[:1]) is None:
            table = dataclasses.replace(table, rows=list(sif_rows(table.rows)))
    elif kind == "JSON":
        table = json_records.json_table(text, path, options)
    else:
        table = _stored_table(path, kind, options, workbooks.facts_sheet)
        if kind in _WORKBOOKS:
            check_one_table(table, options)
    usual = (0, 2, 1) if suffix in (".triples", ".kb") else (0, 1, 2)  # As MultiHopKG lists them.
    table = table.read_from(path, kind)
    part = read_table(table, options, usual, check_order)
    return dataclasses.replace(part, place=table.place())


def node_table(
    path: Location, encoding: str | None, notes: list[str], headers: _Headers | None = None
) -> Table:
    """The rows of a file that gives entities their types, labels or descriptions."""
    (path, kind), options = _unpacked(path, encoding), ReadOptions(encoding=encoding, notes=notes)
    if kind in rdf.FORMATS:
        raise DataError(f"{path} is {kind}. Give types and labels as a table or as JSON.")
    if kind == "text":
        table = _text_table(path, options, 2, node_header, {} if headers is None else headers)
    elif kind == "JSON":
        table = json_records.json_nodes(read_text(path, encoding, notes), path, options)
    else:
        table = _stored_table(path, kind, options, workbooks.nodes_sheet)
        table = table.nodes or table
    return table.read_from(path, kind)


def _unpacked(path: Location, encoding: str | None) -> tuple[Location, str]:
    """A file and its format; for an archive, those of the one file in it."""
    if (kind := identify(path, encoding)) not in ARCHIVES:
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


def _stored_table(path: Location, kind: str, options: ReadOptions, sheet: Callable) -> Table:
    if kind in _WORKBOOKS:
        return sheet(path, kind, options)
    if kind == "Parquet":
        return parquet_table(path)
    if kind == "GML":
        return graphs.gml_table(read_text(path, options.encoding, options.notes), path)
    return graphs.xml_table(read_xml(path, options.encoding, options.notes), kind, path)


def _text_table(
    path: Location, options: ReadOptions, width: int, find_header: Callable, headers: _Headers
) -> Table:
    """A part that has no header takes that of the parts before it."""
    text = undecorate(read_lines(path, options.encoding, options.notes))
    if text.removed:
        options.notes.append(f"{path.name}: ignored {' and '.join(text.removed)}.")
    lines, name = text.lines, series(path)[0]
    delimiter = options.delimiter or detect_delimiter(lines, width, find_header, path)
    sample, above = list(itertools.islice(split_rows(lines, delimiter), SAMPLE_ROWS)), list[Row]()
    if options.header is not False and (at := find_header(sample)) is not None:
        headers[name] = sample[at][1]
    elif name in headers:
        above.append((0, headers[name]))
    rows = Rereadable(lambda: itertools.chain(above, split_rows(lines, delimiter)))
    table = Table(
        str(path),
        path.name,
        rows,
        delimiter=delimiter,
        ruled_header=text.header_line,
        frame=text.frame,
    )
    # Another pass over all rows is worth it only where a line between them holds no cells.
    inner = itertools.islice(lines, sample[0][0] if sample else 0, None)
    if width > 2 and any(delimiter not in line or line[0] in (delimiter, "#") for line in inner):
        check_one_table(table, options)
    return table
