"""Values through the routes."""

import pytest

import kgjax
from tests.curation.test_values import EX, LAMPS
from tests.server.servers import in_thread


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    run = kgjax.instant(LAMPS, adapt=False).update(add=[(f"{EX}spare", f"{EX}grams", "240")])
    with in_thread(run, tmp_path_factory.mktemp("values") / "verdicts.sqlite") as client:
        yield client


def test_an_entity_shows_its_values_even_with_no_link(client):
    assert [own["kind"] for own in client.read("graph")["attributes"]] == ["number", "date"]
    assert [own["tail_label"] for own in client.read("entity", name="spare")["values"]] == ["240"]
    assert client.read("entities", q="spare")["entities"][0]["name"] == f"{EX}spare"
    [answer] = client.answers("spare", "made")
    assert answer["low"] < answer["value"] < answer["high"]


def test_a_value_is_replaced_by_two_verdicts(client):
    assert client.answers("lamp7", "grams", "231000")[0]["against"]
    assert client.decide(("lamp7", "grams", "231000"), "rejected")["status"] == "pending"
    assert client.decide(("lamp7", "grams", "231"), "accepted")["tail"].startswith('"231"^^')
    [weight, _] = client.read("entity", name="lamp7", top=0)["values"]
    assert (weight["tail_label"], weight["verdict"]) == ("231", "accepted")
    assert client.read("audit", relation="grams")["facts"] == []
