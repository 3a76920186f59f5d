import numpy as np
import pytest

from kgjax.data import NAMED_DATASETS, load_dataset
from kgjax.data.named import catalog, demo_world
from kgjax.errors import DataError


def test_the_demo_never_changes():
    assert (
        load_dataset("demo").fingerprint()
        == "db6391c159ac81e990248af12b2ae3586eac639df15a06f548d4923958be18c4"
    )


def test_every_demo_query_follows_from_a_rule_over_train(facts_of):
    dataset = load_dataset("demo")
    train = facts_of(dataset, "train")
    steps = {rule.relation: rule.steps for rule in demo_world.RULES}
    assert {len(path) for path in steps.values()} == {2, 3}
    assert {relation for _, relation, _ in facts_of(dataset, "test")} == set(steps)
    for head, relation, tail in facts_of(dataset, "dev", "test"):
        reached = {head}
        for step, inverse in steps[relation]:
            edges = ((t, h) if inverse else (h, t) for h, r, t in train if r == step)
            reached = {end for start, end in edges if start in reached}
        assert tail in reached
    degrees = np.bincount(dataset.train[:, [0, 2]].ravel())
    assert degrees.max() > 10 * np.median(degrees)


@pytest.mark.parametrize("name", NAMED_DATASETS[1:])
def test_every_file_is_pinned(name):
    files = catalog.remote_files(name)
    assert len(files) >= (1 if name.endswith("_text") else 3)
    for file in files:
        assert len(file.sha256) == 64 and len(file.url.split("/")[5]) == 40
        assert file.url.endswith(f"/{file.name}")


def test_reading_flags_are_refused_for_a_named_dataset():
    with pytest.raises(DataError, match="--columns does not apply"):
        load_dataset("demo", columns="head,tail,relation")


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("amazon_beauty", (16_345, 6, 51_018, 173, 1_325, 174)),
        ("amazon_cellphones", (13_837, 6, 29_951, 132, 951, 205)),
        ("nell995", (75_492, 200, 149_678, 543, 3_992, 1_159)),
        ("umls", (135, 46, 5_216, 652, 661, 0)),
        ("kinship", (104, 25, 8_544, 1_068, 1_074, 0)),
        ("wn18rr", (40_943, 11, 86_835, 3_034, 3_134, 210)),
        ("fb15k237", (14_541, 237, 272_115, 17_535, 20_466, 28)),
        ("codex_s", (2_034, 42, 32_888, 1_827, 1_828, 0)),
    ],
)
def test_published_sizes_by_name_and_by_folder(name, sizes, cached):
    folder = cached(name)
    dataset, from_folder = load_dataset(name), load_dataset(folder)
    found = dataset.summary
    counts = (found.entities, found.relations, found.train, found.dev, found.test)
    assert (*counts, found.test_discarded) == sizes
    assert from_folder.entities == dataset.entities
    np.testing.assert_array_equal(from_folder.train, dataset.train)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wn18rr", "fb15k237"])
def test_a_text_dataset_is_its_graph_with_every_entity_described(name, cached):
    cached(name)
    cached(f"{name}_text")
    dataset = load_dataset(f"{name}_text")
    assert dataset.fingerprint() == load_dataset(name).fingerprint()
    assert set(dataset.descriptions) == set(dataset.labels) == set(dataset.entities)


def test_codex_labels_its_relations(cached):
    cached("codex_s")
    dataset = load_dataset("codex_s")
    assert set(dataset.labels) == set(dataset.relations)
    assert dataset.labels["P26"] == "spouse"


@pytest.mark.parametrize("name", [name for name in NAMED_DATASETS if name.endswith("_ind")])
def test_a_grail_pair_shares_relations_and_no_entity(name, cached):
    folder = cached(name)
    cached(name.removesuffix("_ind"))
    trained, new = load_dataset(name.removesuffix("_ind")), load_dataset(name)
    assert set(new.relations) <= set(trained.relations)
    assert set(new.entities).isdisjoint(trained.entities)
    assert load_dataset(folder).fingerprint() == new.fingerprint()


def test_nell(cached):
    cached("nell995")
    dataset = load_dataset("nell995")
    seen = np.concatenate([dataset.train, dataset.dev])
    kept = np.isin(dataset.test[:, [0, 2]], seen[:, [0, 2]]).all(axis=1)
    assert (kept.sum(), (~kept).sum()) == (2_840, 1_152)
    asked = [dataset.relations.index(relation) for relation in dataset.query_relations]
    assert np.isin(seen[:, 1], asked).sum() == 9_290
    assert len(dataset.types) == 268 + 1


def test_the_full_beauty_graph_holds_the_papers(cached, facts_of):
    cached("amazon_beauty")
    cached("amazon_beauty_full")
    full = load_dataset("amazon_beauty_full")
    assert (len(full.train), len(full.dev), len(full.test)) == (1_313_832 - 10_000, 5_000, 5_000)
    assert (len(full.entities), len(full.types)) == (150_741, 5)
    assert facts_of(load_dataset("amazon_beauty")) <= facts_of(full)
