import gzip
import sys
import traceback

import pytest

import kgjax
from kgjax.data import read_source
from kgjax.data.related import urls
from kgjax.errors import DataError

LIBRARY = """
CREATE TABLE "au""thor's" (id INTEGER PRIMARY KEY, name TEXT, photo BLOB, password_hash TEXT);
CREATE TABLE Shelf (room TEXT, place INTEGER, PRIMARY KEY (room, place)) WITHOUT ROWID;
CREATE TABLE book (
    id BLOB PRIMARY KEY, x INTEGER REFERENCES "AU""THOR'S", r, p, copies INTEGER,
    FOREIGN KEY (r, p) REFERENCES shelf (ROOM, place)
);
CREATE TABLE schema_migrations (version TEXT);
CREATE VIEW shelved AS SELECT hex(id) AS book_id, copies FROM book;
INSERT INTO "au""thor's" VALUES (1, 'Ann', zeroblob(999), 'hunter2'), (2, NULL, NULL, NULL);
INSERT INTO Shelf VALUES ('a,b', 1), ('c', 2);
INSERT INTO book VALUES (x'01', 1, 'a,b', 1, 2), (x'02', 7, 'c', NULL, 1);
"""


def test_declared_keys_are_used(database, cells_of):
    path = database(LIBRARY)
    assert cells_of(path) == {
        ("au\"thor's:1", "au\"thor's.name", "Ann"),
        ("book:01", "book.x", "au\"thor's:1"),
        ("book:02", "book.x", "au\"thor's:7"),
        ("book:01", "book.r,p", r"Shelf:a\,b,1"),
        ("book:01", "book.copies", "2"),
        ("book:02", "book.copies", "1"),
        (r"Shelf:a\,b,1", "Shelf.room", "a,b"),
        (r"Shelf:a\,b,1", "Shelf.place", "1"),
        ("Shelf:c,2", "Shelf.room", "c"),
        ("Shelf:c,2", "Shelf.place", "2"),
    }
    notes = "\n".join(read_source(path).notes)
    for words in ("photo (binary)", "password_hash (secret)", "'shelved'", "whose x is not in"):
        assert words in notes
    assert "Inferred" not in notes


def test_a_view_is_read_on_request(database, cells_of):
    assert ("shelved:01", "shelved.book_id", "book:01") in cells_of(
        database(LIBRARY), tables="book,shelved"
    )


def test_an_sqlite_file_needs_no_extra_and_stays_as_it_is(database, cells_of, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    path = database(f"PRAGMA journal_mode = WAL; {LIBRARY}", "what? 100%.db")
    before = path.read_bytes()
    (packed := path.with_name("shop.db.gz")).write_bytes(gzip.compress(before))
    plain = database(LIBRARY)
    assert cells_of(path) == cells_of(packed) == cells_of(f"sqlite:///{plain}")
    assert path.read_bytes() == before
    with pytest.raises(DataError, match=r"kgjax\[sql\]"):
        read_source("postgresql://ann@127.0.0.1/shop")


def test_a_url_of_no_file_makes_none(tmp_path):
    with pytest.raises(DataError, match="does not exist"):
        read_source(f"sqlite:///{tmp_path}/none.db")
    assert not list(tmp_path.iterdir())


def test_tables_with_no_link_are_an_error_that_says_so(database):
    path = database("CREATE TABLE people (id, name); INSERT INTO people VALUES (1, 'Ann');")
    with pytest.raises(DataError, match="has no links"):
        read_source(path)


def test_a_table_of_triples_is_read_as_facts(database):
    path = database(
        "CREATE TABLE kg (subject, predicate, object); "
        "INSERT INTO kg VALUES ('Ann', 'knows', 'Bo'), ('Bo', 'knows', 'Cy');"
    )
    assert list(read_source(path).facts()) == [("Ann", "knows", "Bo"), ("Bo", "knows", "Cy")]


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://ann:s3cret@host:5432/shop", "postgresql://ann@host:5432/shop"),
        ("postgresql://ann:s3@c/r?e:t#@host/shop", "postgresql://ann@host/shop"),
        ("postgresql://host:5432/shop?password=s3@cret", "postgresql://host:5432/shop"),
        ("postgresql://ann:s3cret@host/shop?user=a@b.org", "postgresql://ann@host/shop"),
        ("mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3Ds3cret", "mssql+pyodbc:///"),
        ("jdbc:sqlserver://host;user=ann;password=s3cret", "jdbc:sqlserver://host"),
    ],
)
def test_a_url_is_shown_without_its_password(url, shown):
    assert urls.without_password(url) == shown


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2@/shop?host={folder}",
        "postgresql://ann:x@hunter2@/shop?host={folder}",
        "postgresql:///shop?host={folder}&password=x@hunter2",
        "postgresql://ann:hunter2@127.0.0.1:port/shop",
        "nosuchdatabase://ann:hunter2@/shop",
    ],
)
def test_no_error_holds_the_password(url, tmp_path):
    pytest.importorskip("sqlalchemy")
    with pytest.raises(DataError, match="Cannot read") as caught:
        kgjax.load_dataset(url.format(folder=tmp_path))
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None


def test_a_drivers_message_loses_the_password_in_each_spelling():
    url = "postgresql://ann:p%40ss@host/shop?sslpassword=other"
    assert urls.hide_passwords("p@ss, p%40ss, other, another", url) == "***, ***, ***, another"
