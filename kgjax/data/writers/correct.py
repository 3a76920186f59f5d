"""The one entry point: reads a source, and writes what the name of the output asks for."""

import dataclasses
import functools
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kgjax import files
from kgjax.data.dataset import Dataset
from kgjax.data.load import read_source
from kgjax.data.readers.io.streams import plain_name, read_bytes
from kgjax.data.readers.options import ReadOptions
from kgjax.data.related.reading import DATABASE
from kgjax.data.related.urls import is_database_url
from kgjax.data.source import Source
from kgjax.data.source_files import SourceFile
from kgjax.data.writers import packing
from kgjax.data.writers.changes import Changes
from kgjax.data.writers.conversions import graphml, rdf, tables
from kgjax.data.writers.conversions.graph import Graph
from kgjax.data.writers.editors.base import Unwritable
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.own_format.write_back import edited_files, node_files_in
from kgjax.data.writers.patches.cypher import cypher_patch
from kgjax.data.writers.patches.sparql import sparql_patch
from kgjax.data.writers.plan import Plan, make_plan
from kgjax.data.writers.related.output import write_tables
from kgjax.errors import DataError
from kgjax.progress import Progress

_CONVERSIONS: dict[str, Callable[[Graph], tuple[bytes, Applied]]] = {
    ".csv": functools.partial(tables.delimited, delimiter=","),
    ".tsv": functools.partial(tables.delimited, delimiter="\t"),
    ".jsonl": tables.json_lines,
    ".parquet": tables.parquet,
    ".nt": rdf.ntriples,
    ".ttl": rdf.turtle,
    ".graphml": graphml.graphml,
}
_PATCHES = {".ru": sparql_patch, ".cypher": cypher_patch}
_OFFER = (
    f"End --output in one of {', '.join(_CONVERSIONS)} for the corrected graph in that format, or "
    f"in {', '.join(_PATCHES)} or .sql for the changes alone."
)
# The ending that a format usually has, for a source whose file has another.
_USUAL_SUFFIXES = {
    "N-Triples": ".nt",
    "Turtle": ".ttl",
    "GraphML": ".graphml",
    "Parquet": ".parquet",
}
_DELIMITED_SUFFIXES = {",": ".csv", "\t": ".tsv"}
# With such an ending, a file is meant, and not a folder such as `graph.v2`.
_FILE_SUFFIX = re.compile(
    r"\.(json(ld)?|txt|xlsx?|ods|zip|tar|tgz|xml|rdf|owl|gexf|gml|nq|trig|sql)"
)


def write_corrected(
    source: str | os.PathLike[str] | Dataset | Iterable[Any],
    changes: Changes,
    output: str | os.PathLike[str] | None = None,
    *,
    already_read: Source | None = None,
    progress: Progress | None = None,
    **reading_flags: Any,
) -> Applied:
    """Writes a graph with the changes carried out: whole or not at all, and never over its source.

    Args:
      source: whatever `read_source` reads.
      output: its ending decides what is written: the source in its own format, the graph in
        another, or a patch. A file that exists is replaced; a folder must be new. Without an
        output, the changes are only summarized.
      already_read: what `read_source` gives for this source and these flags, to save reading it.
      **reading_flags: the keywords of `read_source`.

    Raises:
      DataError: the source cannot be read, or not be written in that format.
      RunError: the output is an input, or the disk does not take it.
    """
    path = None if output is None else files.local_path(output, "--output")
    if path is not None:
        described = ("types", "labels", "descriptions")
        inputs = {f"--{flag}": reading_flags.get(flag) for flag in described}
        files.check_apart(path, {"--dataset": source, **inputs})
    read = already_read or read_source(source, progress=progress, **reading_flags)
    plan = make_plan(read, changes)
    if path is None:
        return plan.summary
    root = files.expand_home(source) if isinstance(source, str | os.PathLike) else None
    if root is not None and isinstance(source, str | os.PathLike):
        is_copy = not is_database_url(source) and _is_copy(root, None, path, _is_offered(path))
        options = ReadOptions.parse(**reading_flags)
        if (summary := write_tables(source, plan, path, options, is_copy)) is not None:
            return dataclasses.replace(summary, output=path)
    has_files = any(file.format != DATABASE for file in read.files)
    try:
        summary = _write(plan, root if has_files else None, path)
    except Unwritable as error:
        raise DataError(
            f"Cannot write {read.name} back in its own format: {error}.\n{_OFFER}"
        ) from error
    return dataclasses.replace(summary, output=path)


def _write(plan: Plan, root: Path | None, output: Path) -> Applied:
    suffix = plain_name(output).suffix
    only = _only_file(plan.source, root) if root else None
    if root is not None and _is_copy(root, only, output, _is_offered(output)):
        if root.is_dir():
            files.check_new(output)
        contents, summary = edited_files(plan, root)
        with (files.creating if root.is_dir() else files.replacing)(output) as scratch:
            packing.write_copy(root, contents, scratch)
        return summary
    if root is not None and only is not None and suffix in _own_suffixes(only):
        contents, summary = edited_files(plan, root)
        data = contents.get(str(only.location), read_bytes(only.location)) or b""
    elif suffix in _CONVERSIONS:
        data, summary = _CONVERSIONS[suffix](Graph.of(plan))
    elif suffix in _PATCHES:
        text, summary = _PATCHES[suffix](plan)
        data = text.encode()
    elif suffix == ".sql":
        raise DataError("SQL needs the table that it is to change. Give that as --dataset.")
    else:
        advice = ""
        if root is not None:
            kind = "a name without an ending" if root.is_dir() else f"the ending of {root.name}"
            advice = f" For the source's own format, give it {kind}."
        raise DataError(f"--output={output} names no format that kgjax writes.\n{_OFFER}{advice}")
    with files.replacing(output) as scratch:
        scratch.write_bytes(packing.compressed_for(output.name, data))
    return summary


def _is_offered(output: Path) -> bool:
    """Whether the output's ending is that of a conversion or a patch."""
    return plain_name(output).suffix in (*_CONVERSIONS, *_PATCHES)


def _only_file(source: Source, root: Path) -> SourceFile | None:
    """The file that holds all of a source, if one does."""
    places = {str(table.place.location) for table in node_files_in(source.node_files, root)}
    places |= {str(file.location) for file in source.files}
    return source.files[0] if len(places) == 1 else None


def _is_copy(root: Path, only: SourceFile | None, output: Path, is_known: bool) -> bool:
    """Whether the output is to be packed as the source is: as a folder, archive or lone file."""
    if root.is_dir():
        is_file = is_known or _FILE_SUFFIX.fullmatch(plain_name(output).suffix)
        return not is_file and not (
            only and plain_name(output).suffix in _own_suffixes(only) - {""}
        )
    endings = [(plain_name(path).suffix, path.suffix.lower()) for path in (root, output)]
    return root.is_file() and endings[0] == endings[1]


def _own_suffixes(file: SourceFile) -> set[str]:
    usual = _USUAL_SUFFIXES.get(file.format)
    if file.layout is not None and not file.layout.wide:
        usual = _DELIMITED_SUFFIXES.get(file.layout.delimiter or "", usual)
        usual = ".jsonl" if file.format == "JSON" and file.unit == "line" else usual
    present = plain_name(file.location).suffix
    return {present} if usual is None else {present, usual}
