import uuid

import pytest

from kgjax.data.related.graph import TableGraph
from kgjax.data.related.schema import RelatedTable


def graph_of(**tables):
    """Each table is a mapping from a column's name to its cells."""
    made = []
    for name, columns in tables.items():
        cells = [list(map(str, column)) for column in columns.values()]
        made.append(RelatedTable(name, list(columns), cells, range(len(cells[0])), name))
    return TableGraph(made)


def references(graph):
    return {
        table.relation(key.columns): key.target
        for table in graph.tables.values()
        for key in table.foreign_keys
    }


def keys(graph):
    return {name: table.spelled(table.key) for name, table in graph.tables.items()}


def ids(count):
    return range(1, count + 1)


def test_names_in_the_style_of_chinook():
    graph = graph_of(
        Employee={"EmployeeId": ids(8), "ReportsTo": ["", 1, 2, 2, 2, 1, 6, 6]},
        MediaType={"MediaTypeId": ids(5), "Name": "abcde"},
        Customer={"CustomerId": ids(6), "SupportRepId": [3, 4, 5, 3, 4, 5]},
        Track={"TrackId": ids(4), "MediaTypeId": [1, 1, 2, 5], "Bytes": [3, 1, 2, 2]},
        Playlist={"PlaylistId": ids(3), "Name": "xyz"},
        PlaylistTrack={"PlaylistId": [1, 1, 2], "TrackId": [1, 2, 3]},
    )
    assert references(graph) == {
        "Employee.ReportsTo": "Employee",
        "Customer.SupportRepId": "Employee",
        "Track.MediaTypeId": "MediaType",
        "PlaylistTrack.PlaylistId": "Playlist",
        "PlaylistTrack.TrackId": "Track",
    }
    assert list(graph.joins) == ["PlaylistTrack"]


def test_names_in_the_style_of_sakila():
    stamp = ["2006-02-15 04:34:33"] * 3
    graph = graph_of(
        language={"language_id": ids(3)},
        actor={"actor_id": ids(3)},
        film={"film_id": ids(3), "original_language_id": [1, "", 1], "length": [1, 2, 3]},
        film_text={"film_id": ids(3), "title": "abc"},
        film_actor={"actor_id": [1, 1, 2], "film_id": [1, 2, 2], "last_update": stamp},
        staff={"staff_id": ids(2), "store_id": [1, 2], "active": [1, 1]},
        store={"store_id": ids(2), "manager_staff_id": [1, 2]},
        inventory={"inventory_id": ids(3), "film_id": [1, 1, 2], "store_id": [1, 1, 2]},
        rental={"rental_id": ids(2), "inventory_id": [3, 1]},
    )
    assert references(graph) == {
        "film.original_language_id": "language",
        "film_text.film_id": "film",
        "film_actor.actor_id": "actor",
        "film_actor.film_id": "film",
        "staff.store_id": "store",
        "store.manager_staff_id": "staff",
        "inventory.film_id": "film",
        "inventory.store_id": "store",
        "rental.inventory_id": "inventory",
    }
    assert {name: join.details for name, join in graph.joins.items()} == {"film_actor": ()}
    assert keys(graph)["film_text"] == "film_id"


def test_names_in_the_style_of_django_and_rails():
    graph = graph_of(
        auth_user={"id": ids(4)},
        shop_author={"id": ids(3), "user_id": [1, 2, 4]},
        shop_book={"id": ids(3), "created_by_id": [1, 1, 3]},
        shop_book_authors={"id": ids(3), "book_id": [1, 1, 2], "author_id": [1, 2, 2]},
        categories={"id": ids(3), "parent_id": ["", 1, 1]},
        people={"id": ids(3), "category_id": ["1.0", "", "3.0"]},
        follows={"follower_id": [1, 1, 2], "person_id": [2, 3, 3], "since": [3, 1, 2]},
        comments={"id": ids(2), "owner_id": [1, 2], "owner_type": ["Book", "Author"]},
    )
    assert references(graph) == {
        "shop_book.created_by_id": "auth_user",
        "follows.follower_id": "auth_user",
        "shop_author.user_id": "auth_user",
        "shop_book_authors.book_id": "shop_book",
        "shop_book_authors.author_id": "shop_author",
        "categories.parent_id": "categories",
        "people.category_id": "categories",
        "follows.person_id": "people",
    }
    assert "shop_book_authors" in graph.joins


@pytest.mark.parametrize(
    "column",
    [
        "quantity",
        "rating",
        "floor",
        "status",
        "products",
        "num_products",
        "warehouse_id",
        "shipped",
    ],
)
def test_small_integers_refer_to_nothing_unless_their_name_does(column):
    graph = graph_of(
        products={"id": ids(5)},
        shippers={"id": ids(5)},
        sales={"id": ids(10), column: [*ids(5), *ids(5)]},
    )
    assert references(graph) == {}


def test_values_that_chance_does_not_explain_need_no_name():
    tokens = [uuid.uuid5(uuid.NAMESPACE_OID, str(number)) for number in range(3)]
    graph = graph_of(
        accounts={"uuid": tokens},
        airports={"iata": ["OSL", "LIS", "NBO"]},
        grades={"letter": "FMX"},
        trips={
            "id": ids(3),
            "payer": [str(token).upper() for token in tokens],
            "origin": ["OSL", "LIS", "NBO"],
            "sex": "FMF",
        },
    )
    assert references(graph) == {"trips.payer": "accounts", "trips.origin": "airports"}


def test_a_reference_may_use_a_code_that_is_not_the_key():
    graph = graph_of(
        countries={"id": ids(2), "code": ["NA", "NO"]},
        towns={"id": ids(3), "country_code": ["NA", "NO", "NULL"]},
    )
    towns = graph.tables["towns"]
    assert list(graph.targets(towns, towns.foreign_keys[0])) == ["countries:1", "countries:2", None]


def test_columns_that_carry_their_tables_initial():
    graph = graph_of(
        customer={"c_custkey": ids(3), "c_name": "abc"},
        orders={"o_orderkey": ids(4), "o_custkey": [1, 1, 2, 3]},
    )
    assert references(graph) == {"orders.o_custkey": "customer"}


def test_composite_keys_and_references_to_them():
    graph = graph_of(
        orders={"order_id": ids(2)},
        lines={"order_id": [1, 1, 2], "line_no": [1, 2, 1], "price": [1.5, 2.5, 3.5]},
        returns={"id": ids(2), "order_id": [1, 2], "line_no": [2, 1]},
    )
    assert graph.names["lines"] == ["lines:1,1", "lines:1,2", "lines:2,1"]
    assert references(graph) == {"lines.order_id": "orders", "returns.order_id,line_no": "lines"}


def test_a_row_with_no_key_keeps_its_name_when_another_goes():
    def names(amounts):
        visits = {"shop_id": [1] * len(amounts), "amount": amounts}
        return graph_of(shops={"id": ids(2)}, visits=visits).names["visits"]

    assert names([5, 7, 9])[1:] == names([7, 9])
    assert len(set(names([5, 7, 9]))) == 3


def test_a_join_table_stays_one_with_a_row_that_is_listed_twice():
    lines = {"order_id": [*ids(30), 1], "product_id": [1] * 31, "quantity": ids(31)}
    graph = graph_of(orders={"id": ids(30)}, products={"id": ids(2)}, lines=lines)
    assert graph.joins["lines"].details == (2,)
