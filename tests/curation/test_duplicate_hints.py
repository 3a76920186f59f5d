"""A finding that a likely duplicate explains says so."""

import pytest

import kgjax
from kgjax.curation import duplicate_hints
from tests.curation.test_values import CASES
from tests.server.servers import in_thread

NAMES = {"Jon Quillby", "Jonathan Quillby"}


@pytest.fixture(scope="module")
def songs():
    return kgjax.instant(CASES / "alias.csv", adapt=False)


def hinted(findings):
    return [fact for fact in findings if "may be a duplicate" in str(fact.against)]


@pytest.mark.parametrize("most_facts", [5000, 300])
def test_a_writer_under_his_second_name_is_pointed_out(songs, monkeypatch, most_facts):
    monkeypatch.setattr(duplicate_hints, "_MOST_FACTS", most_facts)
    suggestions = songs.suggest(min_confidence=0.1)
    assert hinted(suggestions) == [fact for fact in suggestions if fact.tail in NAMES] != []


def test_names_that_were_kept_apart_explain_nothing(songs):
    apart = kgjax.Verdict("Jon Quillby", "", "Jonathan Quillby", "rejected", "entity")
    assert hinted(songs.suggest(top=20, verdicts=[apart])) == []


def test_the_route_names_the_pair_until_it_is_merged(songs, tmp_path):
    with in_thread(songs, tmp_path / "verdicts.sqlite") as client:
        [pair] = client.read("duplicates", top=1)["duplicates"]
        assert {pair["head"], pair["tail"]} == NAMES
        merge = {name: pair[name] for name in ("head", "tail", "kind")} | {"verdict": "accepted"}
        assert client.post("/api/verdicts", json=merge).status_code == 200
        assert "Quillby" not in str(client.read("duplicates", min_confidence=0.5))
