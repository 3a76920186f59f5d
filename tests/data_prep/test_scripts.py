import gzip
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kgjax.data import Dataset, load_dataset, prepare
from kgjax.errors import DataError

SCRIPTS = Path(__file__).parents[2] / "data_prep"
PGPR = {
    "product": "A\nB\nC\n",
    "related_product": "A\nD\n",
    "brand": "\nAcme\n",
    "category": "Soap\nSoap\n",
    "also_bought_p_p": "0 1\n\n0 1 1\n",
    "also_viewed_p_p": "\n0\n\n",
    "bought_together_p_p": "\n\n1\n",
    "brand_p_b": "1\n0\n\n",
    "category_p_c": "0 1\n0\n1\n",
    "train_labels": "0\t0\t1\n1\t2\n",
    "test_labels": "0\t2\n",
}


def run(script, *flags):
    command = [sys.executable, SCRIPTS / f"{script}.py", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def named_facts(dataset):
    facts = np.concatenate([dataset.train, dataset.dev, dataset.test]).tolist()
    return {(dataset.entities[h], dataset.relations[r], dataset.entities[t]) for h, r, t in facts}


@pytest.fixture
def pgpr(tmp_path):
    folder = tmp_path / "pgpr"
    folder.mkdir()
    for stem, text in PGPR.items():
        (folder / f"{stem}.txt.gz").write_bytes(gzip.compress(text.encode()))
    return folder


def test_amazon_builds_the_typed_graph_and_never_overwrites(pgpr, tmp_path):
    flags = (f"--input={pgpr}", f"--output={tmp_path / 'out'}")
    assert run("amazon", *flags).returncode == 0
    dataset = load_dataset(tmp_path / "out")
    assert dataset.types == ("brand", "category", "product", "relatedproduct", "user")
    assert len(named_facts(dataset)) == 16
    assert {fact for fact in named_facts(dataset) if "type_product_1" in fact} == {
        ("type_product_1", "also_viewed", "type_relatedproduct_0"),
        ("type_product_1", "produced_by", "type_brand_0"),
        ("type_product_1", "belongs_to", "type_category_0"),
        ("type_user_0", "purchase", "type_product_1"),
    }
    again = run("amazon", *flags, "--split_seed=1")
    assert again.returncode == 2 and "already exists" in again.stderr
    assert load_dataset(tmp_path / "out").fingerprint() == dataset.fingerprint()


@pytest.mark.parametrize(
    ("stem", "text", "message"),
    [
        ("brand_p_b", "1\n2\n\n", "line 2: '2' is not an index"),
        ("brand_p_b", "1\n0\n", "2 lines for 3 products"),
        ("test_labels", "ann\t1\n", "line 1: 'ann'"),
    ],
)
def test_pgpr_files_that_disagree(stem, text, message, pgpr):
    (pgpr / f"{stem}.txt.gz").unlink()
    (pgpr / f"{stem}.txt").write_text(text)
    with pytest.raises(DataError, match=message):
        prepare.build_amazon(pgpr, seed=0)


def test_subsample_keeps_the_induced_subgraph_and_its_types(tmp_path):
    assert run("subsample", "--dataset=demo", "--share=0.5", f"--output={tmp_path}").returncode == 0
    demo, small = load_dataset("demo"), load_dataset(tmp_path)
    kept = set(small.entities)
    assert 0.45 * len(demo.entities) < len(kept) <= 0.5 * len(demo.entities)
    assert named_facts(small) == {fact for fact in named_facts(demo) if set(fact[::2]) <= kept}
    assert set(small.types) <= set(demo.types)
    assert small.fingerprint() == prepare.subsample(demo, 0.5, seed=0).fingerprint()
    assert set(prepare.subsample(demo, 0.3, seed=0).entities) < kept
    assert set(prepare.subsample(demo, 0.5, seed=1).entities) != kept


def test_saved_tables_keep_awkward_names(tmp_path):
    names = ['"x', '"x"', "x", "# 1", "#tag", "a,b;c", "北京", "nan", "head"]
    rows = [(head, "r", tail) for head in names for tail in names]
    dataset = Dataset.from_triples(rows, types={name: name for name in names})
    prepare.write_tables(dataset, tmp_path)
    assert load_dataset(tmp_path).fingerprint() == dataset.fingerprint()


@pytest.mark.parametrize(
    ("script", "flags", "message"),
    [
        ("amazon", [], "--input is required"),
        ("amazon", ["--input=nowhere"], "lacks these PGPR files"),
        ("subsample", ["--dataset=demo", "--share=20"], "--share=20.0 must be"),
        ("subsample", ["--dataset=demo", "--share=half"], "--share=half"),
        ("subsample", ["demo"], "Unexpected argument"),
    ],
)
def test_a_mistake_exits_2_with_a_short_message(script, flags, message, tmp_path):
    result = run(script, *flags, f"--output={tmp_path / 'out'}")
    assert result.returncode == 2 and message in result.stderr
    assert len(result.stderr.splitlines()) <= 2 and not (tmp_path / "out").exists()
