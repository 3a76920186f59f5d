import csv
import os
import shutil
from pathlib import Path

import openpyxl
import pytest

import kgjax
from kgjax.data import read_source
from kgjax.errors import DataError


def notes_of(source, **flags):
    return "\n".join(read_source(source, **flags).notes)


def test_rows_columns_and_join_tables_get_their_names(shop, cells_of):
    cells = cells_of(shop)
    assert cells >= {
        ("orders:101", "orders.customerID", "customers:ALDER"),
        ("orders:104", "orders.shipVia", "shippers:3"),
        ("orders:101", "orders.freight", "10.50"),
        ("employees:4", "employees.reportsTo", "employees:2"),
        ("employees:2", "employee-customers", "customers:ALDER"),
        ("orders:101", "order-details", "products:2"),
        ("order-details:101,2", "order-details.quantity", "7"),
        ("order-details:101,2", "order-details.productID", "products:2"),
        ("orders:102", "orders.boxes", "3"),
    }
    assert not any("NULL" in tail for _, _, tail in cells)
    assert "orders.shipVia -> shippers" in notes_of(shop)


def test_no_path_gives_a_link_of_a_join_table_away(shop, cells_of):
    assert "order-details.orderID" not in {relation for _, relation, _ in cells_of(shop)}


def test_a_row_has_its_table_as_type_a_label_and_its_line_as_origin(shop, types_of):
    dataset = kgjax.load_dataset(shop)
    assert types_of(dataset)["shippers:3"] == "shippers"
    assert dataset.labels["shippers:3"] == "Tern"
    assert "customers.country:UK" in dataset.entities
    assert dataset.attributes["orders.freight"] == "number"
    fact = (
        dataset.entities.index("orders:104"),
        dataset.relations.index("orders.shipVia"),
        dataset.entities.index("shippers:3"),
    )
    assert dataset.origins.of([fact]) == [{"file": "orders.csv", "row": 5}]


def test_an_unquoted_comma_is_named_and_read(shop, cells_of):
    assert ("customers:CEDAR", "customers.address", "Rua Alta, 12") in cells_of(shop)
    assert "read as in 'Rua Alta, 12': line 4. --skip_incomplete" in notes_of(shop)


def test_a_skipped_row_does_not_take_its_orders_along(shop, cells_of):
    cells = cells_of(shop, skip_incomplete=True)
    assert not any(head == "customers:CEDAR" for head, _, _ in cells)
    assert ("orders:103", "orders.customerID", "customers:CEDAR") in cells
    notes = notes_of(shop, skip_incomplete=True)
    assert "customers.csv: skipped 1 row " in notes
    assert "customerID is not in customers, kept as links. The first is line 4 ('CEDAR')" in notes


def test_cells_whose_column_is_in_doubt_are_left_out(shop, cells_of):
    with (shop / "customers.csv").open("a") as file:
        file.write("ELDER,Elder,Inc,Main Street,UK\n")
    assert not any(head == "customers:ELDER" and "Inc" in tail for head, _, tail in cells_of(shop))
    assert "whose column is in doubt: line 7" in notes_of(shop)


def test_a_row_that_cannot_be_read_stops_the_reading(shop):
    with (shop / "products.csv").open("a") as file:
        file.write("4,Salt\n")
    with pytest.raises(DataError, match=r"(?s)products.csv, line 5: 2 cells.*--skip_incomplete"):
        read_source(shop)
    assert "products.csv: skipped 1 row" in notes_of(shop, skip_incomplete=True)


def test_a_repeated_key_is_named(shop):
    with (shop / "employees.csv").open("a") as file:
        file.write("4,Dee,2\n")
    assert "employeeID of another, and read as one with it. The first is line 6" in notes_of(shop)


def test_a_workbook_and_an_archive_read_as_the_folder_does(shop, tmp_path, cells_of):
    path = shop / "customers.csv"
    path.write_text(path.read_text().replace("Rua Alta, 12", '"Rua Alta, 12"'))
    book = openpyxl.Workbook()
    for path in shop.iterdir():
        sheet = book.create_sheet(path.stem)
        for row in [["Exported in May"], *csv.reader(path.read_text().splitlines())]:
            sheet.append([int(cell) if cell.isdecimal() else cell for cell in row])
    book.save(tmp_path / "shop.xlsx")
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "shop")
    assert cells_of(tmp_path / "shop.xlsx") == cells_of(archive) == cells_of(shop)


def test_notes_beside_the_tables_are_no_table(shop):
    (shop / "about.txt").write_text("Exported in May, by hand.\nAsk Ann.\n")
    assert "ignored the files 'about.txt'" in notes_of(shop)


def test_tables_picks_some(shop, cells_of):
    cells = cells_of(shop, tables="orders,ship*")
    assert {head.partition(":")[0] for head, _, _ in cells} == {"orders", "shippers"}
    with pytest.raises(DataError, match=r"has no table 'order'.\nIt has customers, "):
        read_source(shop, tables="order")


def test_a_folder_of_edges_and_nodes_reads_as_before(folder, cells_of):
    files = {"nodes.csv": "id,name\n1,Ann\n2,Bo\n", "edges.csv": "source,target\n1,2\n2,1\n"}
    assert ("1", "related_to", "2") in cells_of(folder(files))


def test_an_error_in_a_folder_of_facts_stays_an_error(folder):
    files = {"people.csv": "id,name\nAnn,A\nBob,B\n", "a.csv": "head,relation,tail\nAnn,knows,\n"}
    with pytest.raises(DataError, match="line 2"):
        read_source(folder(files))


@pytest.mark.needs_data("northwind")
def test_northwind_as_published(cells_of):
    path = Path(os.environ["KGJAX_DATA"], "northwind")
    cells, notes = cells_of(path), notes_of(path)
    assert len({head for head, relation, _ in cells if relation == "orders.shipCountry"}) == 830
    assert len({tail for _, relation, tail in cells if relation == "orders.shipCountry"}) == 21
    assert sum(relation == "order-details" for _, relation, _ in cells) == 2155
    assert ("suppliers:7", "suppliers.companyName", "Pavlova, Ltd.") in cells
    assert notes.count(" -> ") == 11
    assert "employees.reportsTo -> employees" in notes
    assert "orders.shipVia -> shippers" in notes
    assert "categories.picture (binary)" in notes
    assert "orders.csv: skipped 176 rows" in notes_of(path, skip_incomplete=True)
