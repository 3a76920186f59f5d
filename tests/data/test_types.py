import pytest

from kgjax.data import Dataset, load_dataset
from kgjax.data.inferred_types import MAX_INFERRED_TYPES
from kgjax.errors import DataError


@pytest.mark.parametrize(
    "content",
    [
        "Oslo\tcity\nKöln\tcity\nBo\t\n",
        "Oslo,city\r\nKöln,city".encode("utf-16"),
        "Our types\nType;Since;Entity\ncity;1040;Oslo\ncity;50;Köln\n",
        "Oslo\tcity\nclass\titem\nKöln\tcity\n",
    ],
)
def test_a_types_file_may_type_part_of_the_graph(content, rows, save, types_of):
    dataset = load_dataset(save(rows), types=save(content, "kinds.txt"))
    cities = {entity for entity, kind in types_of(dataset).items() if kind == "city"}
    assert cities == {"Oslo", "Köln"}
    assert types_of(dataset)["Acme"] == "tail of works_for"
    assert any(note.startswith("11 entities have no stated") for note in dataset.summary.notes)


def test_the_first_source_that_knows_an_entity_decides(rows, save, tmp_path, types_of):
    stated = [(name, "rdf:type", "rdf") for name in ("Oslo", "Bo", "Cy")]
    save(rows + stated, "train.tsv")
    save("Oslo\tfolder\nBo\tfolder\n", "types.tsv")
    found = types_of(load_dataset(tmp_path, type_pattern="^(Os)lo"))
    assert (found["Oslo"], found["Bo"], found["Cy"]) == ("Os", "folder", "rdf")
    found = types_of(load_dataset(tmp_path, type_pattern="^(Os)lo", types={"Oslo": "given"}))
    assert (found["Oslo"], found["Bo"]) == ("given", "rdf")
    assert "rdf" not in found


def test_among_several_types_the_most_specific_one_of_some_size_wins(rows, types_of):
    people = sorted({head for head, _, _ in rows})
    types = {name: ["thing"] for row in rows for name in row[::2]}
    for person in people:
        types[person] += ["person", f"only {person}"]
    found = types_of(Dataset.from_triples(rows, types=types))
    assert {found[person] for person in people} == {"person"}
    assert found["Oslo"] == "thing"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("city\tOslo\n", "gives no training entity a type"),
        ("", "holds no types"),
        ("Köln\tcity\nOslo\tcity\t0.9\n", "line 2"),
    ],
)
def test_a_bad_types_file(content, message, rows, save):
    with pytest.raises(DataError, match=message):
        load_dataset(rows, types=save(content))


def test_types_that_miss_are_pointed_out(rows):
    with pytest.raises(DataError, match="--type_pattern"):
        load_dataset(rows, type_pattern="^(.+):")
    notes = load_dataset(rows, types={"Oslo": "city", "Olso": "city"}).summary.notes
    assert any("'Olso'" in note for note in notes)


def test_inferred_types_recover_the_demos(facts_of, types_of):
    demo = load_dataset("demo")
    truth = types_of(demo)
    inferred = types_of(Dataset.from_triples(facts_of(demo, "train"), [], []))
    assert len({(truth[entity], inferred[entity]) for entity in truth}) == len(demo.types)
    assert len(set(inferred.values())) == len(demo.types)


def test_inferred_types_are_bounded_and_ignore_other_splits(types_of):
    train = [(f"h{index}", f"r{index}", f"t{index}") for index in range(300)]
    dataset = Dataset.from_triples(train, [("new", "r0", "t0")], [])
    assert len(dataset.types) == MAX_INFERRED_TYPES
    assert types_of(dataset)["new"] == "untyped"
