import contextlib
import sqlite3
import types

import pytest

from kgjax.data import read_source
from kgjax.data.writers.changes import Changes

SHOP = {
    "customers.csv": (
        "customerID,companyName,address,country\r\n"
        "ALDER,Alder & Co,1 Mill Lane,UK\r\n"
        'BIRCH,"Birch, Ltd.",2 High Street,UK\r\n'
        "CEDAR,Cedar Foods,Rua Alta, 12,Portugal\r\n"
        "ALDRE,Alder and Co,NULL,UK\r\n"
        "DAMSO,Damson,5 Quay Road,Portugal\r\n"
    ),
    "employees.csv": "employeeID,name,reportsTo\n1,Ann,NULL\n2,Bo,1\n3,Cy,1\n4,Di,2\n",
    "shippers.csv": "shipperID,companyName\n1,Swift\n2,Heron\n3,Tern\n",
    "products.csv": "productID,productName,unitPrice\n1,Tea,4.50\n2,Jam,3.25\n3,Oil,9.10\n",
    "orders.csv": (
        "orderID,customerID,employeeID,shipVia,freight,boxes\n"
        "101,ALDER,2,1,10.50,1\n"
        "102,BIRCH,3,2,7.25,3\n"
        "103,CEDAR,4,1,3.00,2\n"
        "104,ALDRE,2,3,8.75,2\n"
        "105,ALDER,3,NULL,1.20,1"
    ),
    "order-details.csv": (
        "orderID,productID,quantity\n101,1,12\n101,2,7\n102,1,30\n103,3,4\n104,2,18\n105,1,9\n"
    ),
    "employee-customers.csv": "employeeID,customerID\n2,ALDER\n2,ALDRE\n3,ALDRE\n3,BIRCH\n",
}


@pytest.fixture
def folder(tmp_path):
    """Writes files, by name, to a new folder."""

    def folder(files, name="tables"):
        (path := tmp_path / name).mkdir()
        for file, text in files.items():
            (path / file).write_bytes(text.encode())
        return path

    return folder


@pytest.fixture
def shop(folder):
    """A folder of related tables. One customer's address has a comma that is not quoted."""
    return folder(SHOP, "shop")


@pytest.fixture
def database(tmp_path):
    """Makes an SQLite file from a script."""

    def database(script, name="shop.sqlite"):
        with contextlib.closing(sqlite3.connect(tmp_path / name)) as connection:
            connection.executescript(f"PRAGMA synchronous = OFF; {script}")
        return tmp_path / name

    return database


@pytest.fixture(scope="session")
def cells_of():
    """All that a source says, links and properties alike, with a category as its cell spells it."""

    def cells_of(source, **flags):
        read = read_source(source, **flags)
        facts = [*read.facts(), *read.properties.train]
        return {(head, own, tail.removeprefix(f"{own}:")) for head, own, tail in facts}

    return cells_of


@pytest.fixture(scope="session")
def club():
    """Tables for SQLite and PostgreSQL with names full of quotes, changes, and their result."""
    people, table = 'the "club\'s" 100%', '"the ""club\'s"" 100%"'
    name, mentor, email = (f"{people}.{column}" for column in ('na"me', "men'tor", "email"))
    one, two, three, four = (f"{people}:{number}" for number in range(1, 5))
    hostile = "x'); DROP TABLE games; -- \\ :y %s"
    script = f"""
        CREATE TABLE {table} (
            id INTEGER PRIMARY KEY, "na""me" TEXT NOT NULL,
            "men'tor" INTEGER REFERENCES {table} (id), email TEXT UNIQUE
        );
        CREATE TABLE games (code TEXT PRIMARY KEY);
        CREATE TABLE "plays;" (
            n BIGINT PRIMARY KEY, who INTEGER NOT NULL REFERENCES {table} (id),
            what TEXT NOT NULL REFERENCES games (code), created_at TIMESTAMP NOT NULL,
            UNIQUE (who, what)
        );
        INSERT INTO {table} VALUES (2, 'ONeil', NULL, 'ann@example.org'), (1, 'O''Neil', 2, NULL),
            (3, 'Bo', 2, NULL), (4, 'Cy', 3, NULL);
        INSERT INTO games VALUES ('go'), ('hearts ''n'' "spades"');
        INSERT INTO "plays;" VALUES (1, 1, 'go', '2020-01-01'), (2, 2, 'go', '2020-01-01'),
            (3, 2, 'hearts ''n'' "spades"', '2020-01-01'), (4, 3, 'go', '2020-01-01');
    """
    hearts = "games:hearts 'n' \"spades\""
    changes = Changes(
        added=((four, "plays;", hearts), (three, "plays;", hearts)),
        removed=((four, mentor, three), (three, "plays;", "games:go")),
        replaced={(three, name, "Bo"): (three, name, hostile)},
        merged_entities={two: one},
    )
    corrected = {
        (one, name, "O'Neil"),
        (one, email, "ann@example.org"),
        (three, name, hostile),
        (three, mentor, one),
        (four, name, "Cy"),
        (one, "plays;", "games:go"),
        *((who, "plays;", hearts) for who in (one, three, four)),
    }
    return types.SimpleNamespace(people=people, script=script, changes=changes, corrected=corrected)
