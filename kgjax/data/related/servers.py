"""Reads the database at a SQLAlchemy URL, in one read-only transaction that is rolled back."""

import warnings
from typing import Any

from kgjax.data.readers.options import ReadOptions
from kgjax.data.related import urls
from kgjax.data.related.databases import (
    DeclaredReference,
    database_table,
    declare_references,
    key_columns,
)
from kgjax.data.related.schema import RelatedTable
from kgjax.data.related.selection import selected
from kgjax.errors import DataError

_READ_ONLY = {
    "postgresql": "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}
# Elsewhere, as in MySQL, another schema is another database.
_WITH_SCHEMAS = ("postgresql", "mssql")
_SYSTEM_SCHEMAS = ("information_schema", "pg_", "_timescaledb", "db_")
_DRIVERS = {"postgresql": "'psycopg[binary]'", "mysql": "pymysql, and write mysql+pymysql://"}
# Partitions repeat the rows of their parent, and a forbidden table would end the reading.
_POSTGRESQL_UNREAD = (
    "SELECT nspname, relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace "
    "WHERE relkind IN ('r', 'p') AND (relispartition "
    "OR NOT has_schema_privilege(relnamespace, 'USAGE') "
    "OR NOT has_table_privilege(pg_class.oid, 'SELECT'))"
)
_BATCH_ROWS = 10_000


def read_server(url: str, options: ReadOptions) -> list[RelatedTable]:
    """The database's tables, with the keys that it declares. No error holds the password."""
    shown = urls.without_password(url)
    try:
        import sqlalchemy
    except ImportError:
        raise DataError(
            f"{shown} is a database URL, which needs SQLAlchemy.\n"
            "Install it: pip install 'kgjax[sql]'."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sqlalchemy.exc.SAWarning)  # Of types that it lacks.
            engine = _engine(url)
            try:
                with engine.connect() as connection:
                    if statement := _READ_ONLY.get(engine.dialect.name):
                        connection.exec_driver_sql(statement)
                    return _read(connection, shown, options)
            finally:
                engine.dispose()
    except (DataError, MemoryError):
        raise
    except ImportError as error:
        driver = _DRIVERS.get(urls.backend(url), "")
        cause = f"its driver is not installed ({error})"
        remedy = f"Install it: pip install {driver}." if driver else "Install it with pip."
    except Exception as error:  # Each driver has errors of its own.
        cause = " ".join(str(getattr(error, "orig", None) or error).split()).rstrip(".?")
        remedy = "Check the URL, as in postgresql://user:password@host:5432/name, and the server."
    # Raised from here, the error has no cause or context, which could quote the URL.
    raise DataError(f"Cannot read {shown}: {urls.hide_passwords(cause, url)}.\n{remedy}")


def _engine(url: str) -> Any:
    import sqlalchemy

    address = sqlalchemy.make_url(urls.escaped(url))
    if address.drivername in ("postgres", "postgresql"):  # Hosting services write the first.
        try:
            return sqlalchemy.create_engine(address.set(drivername="postgresql+psycopg"))
        except ImportError:
            return sqlalchemy.create_engine(address.set(drivername="postgresql+psycopg2"))
    arguments = {"read_only": True} if address.get_backend_name() == "duckdb" else {}
    return sqlalchemy.create_engine(address, connect_args=arguments)


def _read(connection: Any, shown: str, options: ReadOptions) -> list[RelatedTable]:
    import sqlalchemy

    inspector, dialect = sqlalchemy.inspect(connection), connection.dialect.name
    default = inspector.default_schema_name

    def sql_name(schema: str | None, name: str) -> tuple[str, ...]:
        return (name,) if schema is None or schema == default else (schema, name)

    schemas = [None] + [
        schema
        for schema in (inspector.get_schema_names() if dialect in _WITH_SCHEMAS else ())
        if schema not in (default, "sys", "guest")
        and not schema.lower().startswith(_SYSTEM_SCHEMAS)
    ]
    plain = [
        sql_name(schema, name) for schema in schemas for name in inspector.get_table_names(schema)
    ]
    views = [
        sql_name(schema, name) for schema in schemas for name in inspector.get_view_names(schema)
    ]
    every = {".".join(parts): parts for parts in sorted(plain + views)}
    if dialect == "postgresql":
        unread = {sql_name(*row) for row in connection.exec_driver_sql(_POSTGRESQL_UNREAD)}
        plain = [parts for parts in plain if parts not in unread]
    names = selected(sorted(map(".".join, plain)), options, shown, on_request=list(every))
    others = [name for name in every if name not in names]
    options.note_unread(shown, "the views and other tables", others, most=10)

    references = {
        name: [
            DeclaredReference(
                found["constrained_columns"],
                ".".join(sql_name(found["referred_schema"], found["referred_table"])),
                found["referred_columns"],
            )
            for found in inspector.get_foreign_keys(*reversed(every[name]))
        ]
        for name in names
    }
    tables = [_table(connection, inspector, every[name], references[name], shown) for name in names]
    for table in tables:
        declare_references(table, references[table.name], tables)
    return tables


def _table(
    connection: Any,
    inspector: Any,
    sql_name: tuple[str, ...],
    references: list[DeclaredReference],
    shown: str,
) -> RelatedTable:
    import sqlalchemy

    *schema, name = sql_name
    declared = inspector.get_columns(name, *schema)
    types = {column["name"]: column["type"] for column in declared}
    key = inspector.get_pk_constraint(name, *schema)["constrained_columns"] or []
    # Columns without a type give what the driver gives, with no conversion that could fail.
    columns: dict[str, Any] = {column: sqlalchemy.column(column) for column in types}
    table = sqlalchemy.table(name, *columns.values(), schema=schema[0] if schema else None)
    cells: list[Any] = []
    for column_name, kind in types.items():
        is_date = isinstance(kind, sqlalchemy.Date | sqlalchemy.DateTime)
        if isinstance(kind, sqlalchemy.LargeBinary) and column_name not in key_columns(
            key, references
        ):
            cells.append(sqlalchemy.null())
        elif (
            is_date and connection.dialect.name == "postgresql"
        ):  # It has `infinity`, and years BC.
            cells.append(sqlalchemy.cast(columns[column_name], sqlalchemy.Text))
        else:
            cells.append(columns[column_name])
    labelled = [cell.label(f"c{at}") for at, cell in enumerate(cells)]
    query = (
        sqlalchemy.select(*labelled)
        .select_from(table)
        .order_by(*(columns[column] for column in key))
    )
    with connection.execute(query.execution_options(yield_per=_BATCH_ROWS)) as rows:
        found = database_table(sql_name, list(types), key, references, map(tuple, rows), shown)
    blank = [at for at, cell in enumerate(cells) if isinstance(cell, sqlalchemy.Null)]
    found.unread.update(dict.fromkeys(blank, "binary"))
    for at, column in enumerate(declared):
        if not column["nullable"]:
            defaults = ("default", "identity", "computed", "autoincrement")
            found.required[at] = any(map(column.get, defaults))
    return found
