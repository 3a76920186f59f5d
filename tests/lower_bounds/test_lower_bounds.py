"""What sets the lower bounds in pyproject.toml: each test fails on the release before its bound."""

import json
import uuid
from pathlib import Path

import pyarrow
import pyarrow.parquet

from kgjax.data import read_source


def test_python_calamine_tells_of_merged_cells():
    facts = read_source(Path(__file__).with_name("merged.xls")).facts()
    assert list(facts) == [("Ada", "knows", "Bob"), ("Ada", "knows", "Cy")]


def test_pyoxigraph_reads_json_ld_1_1(tmp_path):
    context = {"@version": 1.1, "@vocab": "urn:x:", "more": "@nest"}
    graph = {"@context": context, "@id": "urn:x:a", "more": {"knows": {"@id": "urn:x:b"}}}
    (path := tmp_path / "graph.jsonld").write_text(json.dumps(graph))
    assert list(read_source(path).facts()) == [("urn:x:a", "urn:x:knows", "urn:x:b")]


def test_pyarrow_knows_a_uuid_by_its_parquet_type(tmp_path):
    head, path = uuid.UUID(int=2**127 + 1), tmp_path / "graph.parquet"
    heads = pyarrow.array([head.bytes], pyarrow.uuid())
    table = pyarrow.table({"head": heads, "relation": ["knows"], "tail": ["Bob"]})
    pyarrow.parquet.write_table(table, path, store_schema=False)  # As other writers do.
    assert list(read_source(path).facts()) == [(str(head), "knows", "Bob")]
