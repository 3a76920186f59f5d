import contextlib
import csv
import itertools
import random
import sqlite3

import openpyxl
import pytest

from kgjax.data import read_source
from kgjax.data.writers import Changes, write_corrected
from kgjax.data.writers.changes import corrected_facts
from kgjax.errors import DataError, RunError

CHANGES = Changes(
    added=(
        ("orders:105", "orders.shipVia", "shippers:2"),
        ("employees:4", "employee-customers", "customers:DAMSO"),
    ),
    removed=(
        ("employees:4", "employees.reportsTo", "employees:2"),
        ("employees:3", "employee-customers", "customers:BIRCH"),
    ),
    replaced={
        ("orders:102", "orders.freight", "7.25"): ("orders:102", "orders.freight", "72.50"),
        ("orders:103", "order-details", "products:3"): (
            "orders:103",
            "order-details",
            "products:2",
        ),
    },
    merged_entities={"customers:ALDER": "customers:ALDRE"},
)


def changed_lines(before, after):
    """For each file that differs, the lines that went and those that came, with their endings."""
    found = {}
    for path in before.iterdir():
        old, new = (own.read_bytes().decode().splitlines(True) for own in (path, after / path.name))
        if old != new:
            found[path.name] = [x for x in old if x not in new], [x for x in new if x not in old]
    return found


def run_script(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(f"PRAGMA foreign_keys = ON; PRAGMA synchronous = OFF; {script}")


def test_a_folder_comes_back_with_only_its_changed_lines_changed(shop, tmp_path):
    applied = write_corrected(shop, CHANGES, tmp_path / "fixed")
    assert not applied.not_done
    assert changed_lines(shop, tmp_path / "fixed") == {
        "customers.csv": (
            ["ALDER,Alder & Co,1 Mill Lane,UK\r\n", "ALDRE,Alder and Co,NULL,UK\r\n"],
            ["ALDRE,Alder and Co,1 Mill Lane,UK\r\n"],
        ),
        "employees.csv": (["4,Di,2\n"], ["4,Di,NULL\n"]),
        "orders.csv": (
            ["101,ALDER,2,1,10.50,1\n", "102,BIRCH,3,2,7.25,3\n", "105,ALDER,3,NULL,1.20,1"],
            ["101,ALDRE,2,1,10.50,1\n", "102,BIRCH,3,2,72.50,3\n", "105,ALDRE,3,2,1.20,1"],
        ),
        "order-details.csv": (["103,3,4\n"], ["103,2,4\n"]),
        "employee-customers.csv": (["2,ALDER\n", "3,BIRCH\n"], ["4,DAMSO\n"]),
    }


def test_a_row_with_an_unquoted_comma_gets_its_quotes_when_it_is_edited(shop, tmp_path):
    column = "customers.country"
    old, new = (("customers:CEDAR", column, f"{column}:{own}") for own in ("Portugal", "UK"))
    write_corrected(shop, Changes(replaced={old: new}), tmp_path / "fixed")
    _, lines = changed_lines(shop, tmp_path / "fixed")["customers.csv"]
    assert lines == ['CEDAR,Cedar Foods,"Rua Alta, 12",UK\r\n']


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (Changes(added=(("orders:101", "orders.shipVia", "shippers:2"),)), "holds shippers:1"),
        (Changes(added=(("orders:105", "orders.shipVia", "products:2"),)), "no row of shippers"),
        (Changes(added=(("orders:999", "orders.shipVia", "shippers:2"),)), "no row of orders"),
        (Changes(merged_entities={"products:1": "shippers:1"}), "not rows of one table"),
        (Changes(merged_entities={"products:1": "products:2"}), "differ in their other cells"),
    ],
)
def test_what_the_tables_cannot_hold_is_said_and_left(changes, reason, shop, tmp_path):
    applied = write_corrected(shop, changes, tmp_path / "fixed")
    assert reason in applied.not_done[0]
    assert not (applied.added or applied.merged_entities)
    assert not changed_lines(shop, tmp_path / "fixed")


def test_a_workbook_and_a_database_get_the_same_corrections(shop, database, tmp_path, cells_of):
    path = shop / "customers.csv"
    path.write_text(path.read_text().replace("Rua Alta, 12", '"Rua Alta, 12"'))
    book, script = openpyxl.Workbook(), ""
    for path in shop.iterdir():
        header, *rows = csv.reader(path.read_text().splitlines())
        sheet = book.create_sheet(path.stem)
        script += f'CREATE TABLE "{path.stem}" ({", ".join(header)});'
        for row in (header, *rows):
            sheet.append([int(cell) if cell.isdecimal() else cell for cell in row])
        for row in rows:
            values = (cell if cell.isdecimal() or cell == "NULL" else f"'{cell}'" for cell in row)
            script += f'INSERT INTO "{path.stem}" VALUES ({", ".join(values)});'
    book.save(tmp_path / "shop.xlsx")
    original = database(script)
    before = original.read_bytes()

    write_corrected(shop, CHANGES, tmp_path / "fixed")
    write_corrected(tmp_path / "shop.xlsx", CHANGES, tmp_path / "fixed.xlsx")
    write_corrected(original, CHANGES, tmp_path / "fixed.sqlite")
    write_corrected(original, CHANGES, tmp_path / "changes.sql")
    assert original.read_bytes() == before
    run_script(original, (tmp_path / "changes.sql").read_text())
    expected = cells_of(tmp_path / "fixed")
    for corrected in (tmp_path / "fixed.xlsx", tmp_path / "fixed.sqlite", original):
        assert cells_of(corrected) == expected != cells_of(shop)


def test_sql_keeps_the_constraints_of_sqlite(database, tmp_path, cells_of, club):
    path = database(club.script)
    assert not write_corrected(path, club.changes, tmp_path / "changes.sql").not_done
    run_script(path, (tmp_path / "changes.sql").read_text())
    assert cells_of(path) == club.corrected


def test_a_cell_that_may_not_be_null_is_not_cleared(database, tmp_path, club):
    changes = Changes(removed=((f"{club.people}:1", f'{club.people}.na"me', "O'Neil"),))
    applied = write_corrected(database(club.script), changes, tmp_path / "changes.sql")
    assert "may not be empty" in applied.not_done[0]
    assert (tmp_path / "changes.sql").read_text() == "BEGIN;\nCOMMIT;\n"


def test_a_change_that_the_copy_refuses_leaves_no_file(database, tmp_path, club):
    changes = Changes(added=((f"{club.people}:3", f"{club.people}.email", "ann@example.org"),))
    with pytest.raises(DataError, match="UNIQUE"):
        write_corrected(database(club.script), changes, tmp_path / "fixed.sqlite")
    assert not (tmp_path / "fixed.sqlite").exists()


@pytest.mark.parametrize("is_exported", [False, True])
def test_sql_for_a_plain_table_of_triples(is_exported, database, save, tmp_path):
    rows = [("O'Neil", "knows", "Bo"), ("Bob", "knows", "Cy"), ("Bo", "knows", "Cy")]
    rows += [("Cy", "likes", "Bob"), ("Cy", "knows", "Di"), ("Di", "likes", "Bo")]
    values = ", ".join('("{}", "{}", "{}")'.format(*row) for row in rows)
    values = values.replace("'", "''").replace('"', "'")
    path = database(f"CREATE TABLE kg (subject, predicate, object); INSERT INTO kg VALUES {values}")
    changes = Changes(
        added=(("Di", "knows", 'The "Boss"'),),
        removed=(("O'Neil", "knows", "Bo"),),
        replaced={("Cy", "knows", "Di"): ("Di", "knows", "Cy")},
        merged_entities={"Bob": "Bo"},
    )
    source = save([("subject", "predicate", "object"), *rows], "kg.tsv") if is_exported else path
    write_corrected(source, changes, tmp_path / "changes.sql")
    run_script(path, (tmp_path / "changes.sql").read_text())
    assert list(read_source(path).facts()) == [
        ("Bo", "knows", "Cy"),
        ("Cy", "likes", "Bo"),
        ("Di", "knows", "Cy"),
        ("Di", "likes", "Bo"),
        ("Di", "knows", 'The "Boss"'),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_random_changes_to_links_give_what_the_plain_rules_give(seed, database, tmp_path):
    rng = random.Random(seed)
    people = [f"people:{number}" for number in range(8)]
    pairs = rng.sample(list(itertools.product(range(8), repeat=2)), 24)
    path = database(
        "CREATE TABLE people (id INTEGER PRIMARY KEY); "
        "CREATE TABLE knows (a REFERENCES people, b REFERENCES people, PRIMARY KEY (a, b)); "
        "CREATE TABLE pets (id INTEGER PRIMARY KEY, owner NOT NULL REFERENCES people); "
        f"INSERT INTO people VALUES {', '.join(f'({number})' for number in range(8))}; "
        f"INSERT INTO knows VALUES {str(pairs)[1:-1]}; "
        f"INSERT INTO pets VALUES {str([(pet, rng.randrange(8)) for pet in range(9)])[1:-1]};"
    )
    facts = list(read_source(path).facts())
    links = rng.sample([fact for fact in facts if fact[1] == "knows"], 6)
    new = [(rng.choice(people), "knows", rng.choice(people)) for _ in range(6)]
    first, second, third, fourth, fifth = rng.sample(people, 5)
    changes = Changes(
        added=tuple(new[:3]),
        removed=tuple(links[:3]),
        replaced=dict(zip(links[3:], new[3:], strict=True)),
        merged_entities={first: third, second: third, fourth: fifth},
    )
    assert not write_corrected(path, changes, tmp_path / "changes.sql").not_done
    run_script(path, (tmp_path / "changes.sql").read_text())
    assert sorted(read_source(path).facts()) == sorted(corrected_facts(facts, changes))


def test_a_url_does_not_let_the_database_be_overwritten(database, club):
    path = database(club.script)
    with pytest.raises(RunError, match="is the same as"):
        write_corrected(f"sqlite:///{path}", club.changes, path)


def test_values_of_a_category_and_a_dangling_key_are_merged(shop, tmp_path):
    orders = shop / "orders.csv"
    orders.write_text(orders.read_text().replace("102,BIRCH", "102,BRICH"))
    merges = {"customers.country:UK": "customers.country:Portugal"}
    merges["customers:BRICH"] = "customers:BIRCH"
    write_corrected(shop, Changes(merged_entities=merges), tmp_path / "fixed")
    lines = changed_lines(shop, tmp_path / "fixed")
    assert lines["orders.csv"][1] == ["102,BIRCH,3,2,7.25,3\n"]
    assert 'BIRCH,"Birch, Ltd.",2 High Street,Portugal\r\n' in lines["customers.csv"][1]
