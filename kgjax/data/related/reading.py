"""Tells whether a source holds related tables, and reads it."""

import dataclasses
import re
from collections.abc import Callable, Sequence

from kgjax.data.facts import Splits
from kgjax.data.locations import Location, Member
from kgjax.data.readers.formats.signatures import identify
from kgjax.data.readers.input_files import ARCHIVES, contents
from kgjax.data.readers.io.archives import locate, open_archive
from kgjax.data.readers.nodes.annotations import make_source
from kgjax.data.readers.options import ROLES, ReadOptions
from kgjax.data.readers.proposals import proposing
from kgjax.data.readers.tables.columns import is_sure, roles_of
from kgjax.data.readers.tables.extraction import read_table
from kgjax.data.readers.tables.id_spaces import join
from kgjax.data.readers.tables.rows import Table
from kgjax.data.related import files, urls
from kgjax.data.related.extraction import TableRows, to_source
from kgjax.data.related.graph import TableGraph
from kgjax.data.related.schema import RelatedTable
from kgjax.data.related.servers import read_server
from kgjax.data.related.sqlite_files import is_sqlite, read_sqlite
from kgjax.data.source import Source
from kgjax.data.source_files import Place
from kgjax.errors import DataError
from kgjax.files import expand_home

DATABASE = "database"  # The format of a table of triples that was read from one.
# Flags that say that a source is a table of facts.
_FACTS_FLAGS = ("columns", "relation_name", "separate_ids", "sheet")
# A folder or workbook with such a table is a graph already, and an error in it is to be reported.
_GRAPH_TABLE = re.compile(
    r"(?i)(train|training|dev|valid|test|triples|facts|kg|edges?|edgelist|rels|nodes?|vertices)"
    r"([-_.]?(part)?\d+.*|2id)?"
)


def read_url(url: str, options: ReadOptions) -> Source:
    """Reads the database at a SQLAlchemy URL. Its name in the result has no password."""
    location = database_file(url)
    return _database_source(url, location.name if location else urls.without_password(url), options)


def read_path_or_tables(
    path: Location, name: str, options: ReadOptions, as_facts: Callable[[ReadOptions], Source]
) -> Source:
    """Reads a path as related tables if it holds those, and else by `as_facts`.

    A folder or workbook that `as_facts` can read is read by it, unless `--tables` is given.
    """
    if is_sqlite(path) or (options.tables is not None and database_file(path)):
        return _database_source(path, name, options)
    if options.tables is not None:
        options.refuse("related tables", *_FACTS_FLAGS)
        if options.header is False:
            raise DataError("Related tables are named by their headers. Leave out --header=no.")
        options = options.anew()
        return to_source(table_graph(path, options), name, options)

    def read(trial: ReadOptions) -> Source:
        try:
            return as_facts(trial)
        except DataError:
            # With `most_rows`, a flag is being tried, and the path has proved to hold no tables.
            if trial.most_rows or (source := _read_if_related(path, name, options)) is None:
                raise
            return source

    return proposing(read, options)


def is_from_tables(source: Source) -> bool:
    """Whether a source was read as related tables."""
    return any(isinstance(origin, TableRows) for origin in source.origins)


def database_file(source: str | Location) -> Location | None:
    """The SQLite file that a path is, alone in its folder or archive too, or that a URL names."""
    if not isinstance(source, str):
        inner = source if is_sqlite(source) else _innermost(source)
        return inner if is_sqlite(inner) else None
    if (path := urls.sqlite_path(source)) is None:
        return None
    if not (found := locate(expand_home(path))).is_file():
        raise DataError(
            f"{path} does not exist.\nWrite sqlite:///relative/path or sqlite:////absolute/path."
        )
    return found


def database_tables(source: str | Location, options: ReadOptions) -> list[RelatedTable]:
    """The tables of an SQLite file, or of the database at a URL."""
    options.refuse("a database", "delimiter", "header", "sheet", "encoding", "list_separator")
    location = database_file(source)
    tables = read_sqlite(location, options) if location else read_server(str(source), options)
    if not any(map(len, tables)):
        shown = location or urls.without_password(str(source))
        raise DataError(f"{shown} has no table with a row.\nTo read a view, name it in --tables.")
    return tables


def table_graph(path: Location, options: ReadOptions) -> TableGraph:
    """The tables of a folder or a workbook, with their keys."""
    faults: list[str] = []
    if not (tables := _file_tables(path, options, faults)):
        raise DataError(
            f"--tables applies to a database, a workbook or a folder of tables, and {path} is "
            "none.\nLeave it out."
        )
    _check_rows(faults)
    return TableGraph(tables)


def triples_table(tables: Sequence[RelatedTable], options: ReadOptions) -> RelatedTable | None:
    """The table of a database that lists facts, as a file of triples does, if there is one."""
    if len(tables) == 1 and any(getattr(options, flag) is not None for flag in _FACTS_FLAGS):
        return tables[0]
    options.refuse("related tables (--tables can pick one table of facts)", *_FACTS_FLAGS)
    if len(tables) == 1:
        return tables[0] if roles_of(*tables[0].header) >= set(ROLES) else None
    found = [table for table in tables if _has_triples(table.header) and not table.foreign_keys]
    return found[0] if len(found) == 1 and not any(t.foreign_keys for t in tables) else None


def read_triples(table: RelatedTable, name: str, options: ReadOptions) -> Source:
    """Reads a database's table of facts by the rules for a file of them."""
    columns = tuple(range(len(table.header)))
    rows = list(zip(table.numbers, map(list, table.tuples(columns)), strict=True))
    listed = Table(table.place, table.place, rows, table.unit, header=table.header)
    place = Place(table.path or Member(name, name), DATABASE, table.unit, table.name)
    joined = join([dataclasses.replace(read_table(listed, options), place=place)], name, options)
    return make_source(name, Splits(joined.facts[0]), joined, options)


def _database_source(database: str | Location, name: str, options: ReadOptions) -> Source:
    options = options.anew()
    tables = database_tables(database, options)
    if (table := triples_table(tables, options)) is None:
        return to_source(TableGraph(tables), name, options)
    options.note_unread(name, "the tables", [other.name for other in tables if other is not table])
    source = proposing(lambda trial: read_triples(table, name, trial), options)
    return dataclasses.replace(source, notes=(*options.notes, *source.notes))


def _read_if_related(path: Location, name: str, options: ReadOptions) -> Source | None:
    """A database, or the tables of a folder or a workbook if they are related and list no facts."""
    if is_sqlite(inner := _innermost(path)):
        return _database_source(inner, name, options)
    if options.header is False or any(getattr(options, flag) is not None for flag in _FACTS_FLAGS):
        return None
    if inner.is_dir() and any(map(_GRAPH_TABLE.fullmatch, files.table_files(inner))):
        return None
    options, faults = options.anew(), list[str]()
    tables = _file_tables(inner, options, faults)
    if any(_GRAPH_TABLE.fullmatch(table.name) or _has_triples(table.header) for table in tables):
        return None
    graph = TableGraph(tables)
    if all(key.target == table.name for table in tables for key in table.foreign_keys):
        return None
    _check_rows(faults)
    return to_source(graph, name, options)


def _file_tables(path: Location, options: ReadOptions, faults: list[str]) -> list[RelatedTable]:
    if (path := _innermost(path)).is_dir():
        tables = files.read_folder(path, options, faults)
    elif path.is_file() and (kind := identify(path, options.encoding)) in files.WORKBOOKS:
        tables = files.read_workbook(path, kind, options, faults)
    else:
        return []
    return [table for table in tables if table.header]


def _innermost(path: Location) -> Location:
    """What an archive holds, and what a folder holds if that is one thing."""
    if path.is_file() and (kind := identify(path, None)) in ARCHIVES:
        path = open_archive(path, kind)
    for _ in range(40):  # A link may lead back to its own folder.
        if not path.is_dir() or len(inner := contents(path)) != 1:
            break
        path = inner[0]
    return path


def _has_triples(header: Sequence[str]) -> bool:
    """Whether these columns can only be those of facts: `head` and `tail`, `:START_ID`, ..."""
    return all(any(is_sure(name, end) for name in header) for end in ("head", "tail"))


def _check_rows(faults: list[str]) -> None:
    if faults:
        remedy = "Correct those rows, or pass --skip_incomplete to skip and count such rows."
        raise DataError("\n".join([*faults, remedy]))
