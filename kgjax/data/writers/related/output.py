"""What `apply` writes for related tables: SQL, or a corrected copy. A database is never changed."""

import contextlib
import dataclasses
import os
import sqlite3
from pathlib import Path

from kgjax import files
from kgjax.data.locations import Location
from kgjax.data.readers.io.archives import locate
from kgjax.data.readers.io.streams import plain_name
from kgjax.data.readers.options import ReadOptions
from kgjax.data.related import reading, urls
from kgjax.data.related.graph import TableGraph
from kgjax.data.related.sqlite_files import read_only
from kgjax.data.source import Source
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.packing import compressed_for, write_copy
from kgjax.data.writers.plan import Plan
from kgjax.data.writers.related.edits import Edits
from kgjax.data.writers.related.file_copies import edited_files
from kgjax.data.writers.related.planning import plan_edits
from kgjax.data.writers.related.sql import Dialect
from kgjax.data.writers.related.triples import plan_triple_edits
from kgjax.errors import DataError

Given = str | os.PathLike[str]  # A path or a database URL, as the user gave it.

_SQLITE_SUFFIXES = (".sqlite", ".sqlite3", ".db")


def write_tables(
    source: Given, plan: Plan, output: Path, options: ReadOptions, is_copy: bool
) -> Applied | None:
    """Writes SQL, or a corrected copy of related tables. None if `output` asks for neither.

    `is_copy` says whether `output` is named as the source's own folder, workbook or archive is.
    """
    given = _located(source)
    if isinstance(given, str):  # A URL may name the very file that is to be written.
        files.check_apart(output, {"--dataset": reading.database_file(given)})
    if plain_name(output).suffix == ".sql":
        edits = _plan(given, plan, options)
        script = Dialect(_dialect_name(given)).script(edits).encode()
        with files.replacing(output) as scratch:
            scratch.write_bytes(compressed_for(output.name, script))
        return _report(plan.summary, edits)
    if not _is_related(plan.source):
        return None
    if database := reading.database_file(given):
        if output.suffix.lower() not in (*_SQLITE_SUFFIXES, plain_name(database).suffix):
            return None
        edits = _plan(given, plan, options)
        with files.replacing(output) as scratch:
            _write_sqlite(database, edits, scratch)
        return _report(plan.summary, edits)
    if isinstance(given, str) and output.suffix.lower() in ("", *_SQLITE_SUFFIXES):
        raise DataError(
            f"{plan.source.name} is a live database, which kgjax neither writes to nor copies.\n"
            "Pass --output=changes.sql, read that file, and run it yourself."
        )
    if not is_copy:
        return None
    root, edits = files.expand_home(source), _plan(given, plan, options)
    contents = edited_files(edits, options.encoding)
    with (files.creating if root.is_dir() else files.replacing)(output) as scratch:
        write_copy(root, contents, scratch)
    return _report(plan.summary, edits)


def _is_related(read: Source) -> bool:
    """Whether a source was read from related tables, or from a database's table of triples."""
    return reading.is_from_tables(read) or any(
        file.format == reading.DATABASE for file in read.files
    )


def _dialect_name(given: str | Location) -> str:
    if reading.database_file(given):
        return "sqlite"
    return urls.backend(given) if isinstance(given, str) else ""


def _report(planned: Applied, edits: Edits) -> Applied:
    """The summary of what was planned, less what the tables cannot hold."""
    unmerged = [f"{name} was not merged: {reason}." for name, reason in edits.unmerged.items()]
    return dataclasses.replace(
        planned,
        merged_entities={
            n: k for n, k in planned.merged_entities.items() if n not in edits.unmerged
        },
        merged_relations={
            n: k for n, k in planned.merged_relations.items() if n not in edits.unmerged
        },
        not_done=(*planned.not_done, *unmerged),
    ).without(edits.failed)


def _located(source: Given) -> str | Location:
    return str(source) if urls.is_database_url(source) else locate(files.expand_home(source))


def _plan(given: str | Location, plan: Plan, options: ReadOptions) -> Edits:
    read, changes, options = plan.source, plan.changes, options.anew()
    if not _is_related(read):
        if len(read.files) != 1:
            raise DataError(
                f"SQL can change one table of facts, and {read.name} is not one.\n"
                "Write the corrected files instead, or point --dataset at one of them."
            )
        return plan_triple_edits(read.files[0], changes)
    has_all = (options.tables or "all").casefold() == "all"
    if not isinstance(given, str) and not reading.database_file(given):
        return plan_edits(reading.table_graph(given, options), changes, has_all)
    tables = reading.database_tables(given, options)
    if (triples := reading.triples_table(tables, options)) is not None:
        # The rows' positions must be those of this very reading.
        (file,) = reading.read_triples(triples, read.name, options).files
        return plan_triple_edits(file, changes, triples)
    return plan_edits(TableGraph(tables), changes, has_all)


def _write_sqlite(source: Location, edits: Edits, output: Path) -> None:
    with contextlib.closing(sqlite3.connect(output, isolation_level=None)) as copy:
        with read_only(source) as original:
            original.backup(copy)
        statement = "BEGIN;"
        try:
            for statement in ("BEGIN;", *Dialect("sqlite").statements(edits), "COMMIT;"):
                copy.execute(statement)
        except sqlite3.Error as error:
            raise DataError(
                f"The copy of {source} refuses a change: {error}.\n{statement}\n"
                "Nothing was written. Take back the verdict behind it, or write the changes as "
                "--output=changes.sql and edit them."
            ) from error
