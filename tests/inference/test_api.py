import importlib
import re
import subprocess
import sys

import numpy as np
import pytest

import kgjax
from tests.inference.manual import examples, page


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in examples("api", "python"):
        exec(code, names)
    assert names["answer"].paths
    assert isinstance(names["result"], kgjax.QueryError)
    assert np.isfinite(names["metrics"]["loss"])
    assert (names["ranks"] >= 1).all()

    exec(*examples("architecture", "python"), names)
    first, last = names["rewards"][:5].mean(0), names["rewards"][-5:].mean(0)
    assert (last > first).all() and len(set(last.tolist())) == 3


def test_the_package_exports_what_the_page_lists():
    tables = re.findall(r"\| in `kgjax` .*?\n\n", page("api"), re.S)
    cells = re.findall(r"^\| (`.*?) \|", "".join(tables), re.M)
    assert set(re.findall(r"`(\w+)", " ".join(cells))) == set(kgjax.__all__)
    assert all(getattr(kgjax, name).__name__ == name for name in kgjax.__all__)
    with pytest.raises(AttributeError):
        _ = kgjax.trian


def test_the_pure_pieces_are_where_the_page_says():
    rows = re.findall(r"^\| `(kgjax\.[\w.]+)` \| (.*?) \|", page("api"), re.M)
    assert rows
    for module, names in rows:
        assert set(re.findall(r"\w+", names)) <= set(dir(importlib.import_module(module)))


def test_neither_the_package_nor_help_imports_jax():
    script = "import sys, kgjax.cli.main as cli; cli.main([]); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
