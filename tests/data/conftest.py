import os
from pathlib import Path

import pytest

from kgjax.data.named import catalog


@pytest.fixture
def rows():
    """A small graph: eight people, three cities and two firms."""
    people = ["José", "Zoë", "Ann Lee", "Bo", "Cy", "Di", "O'Neil", "Müller"]
    cities, firms = ["São Paulo", "Köln", "Oslo"], ["Acme", "Café Noir"]
    return [
        fact
        for index, person in enumerate(people)
        for fact in (
            (person, "lives_in", cities[index % 3]),
            (person, "works_for", firms[index % 2]),
            (person, "knows", people[index - 1]),
        )
    ]


@pytest.fixture
def save(tmp_path):
    """Writes bytes, text or tab-separated rows to a file, and returns its path."""

    def save(content, name="graph.txt"):
        if not isinstance(content, str | bytes):
            content = "".join("\t".join(row) + "\n" for row in content)
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def facts_of():
    """The facts of some splits, or of all, by name."""

    def facts_of(dataset, *splits):
        return {
            (dataset.entities[head], dataset.relations[relation], dataset.entities[tail])
            for split in splits or ("train", "dev", "test")
            for head, relation, tail in getattr(dataset, split).tolist()
        }

    return facts_of


@pytest.fixture(scope="session")
def types_of():
    """Each entity's type, by name."""
    return lambda dataset: {
        entity: dataset.types[index]
        for entity, index in zip(dataset.entities, dataset.type_of, strict=True)
    }


@pytest.fixture
def cached(monkeypatch):
    """Returns a named dataset's folder in $KGJAX_DATA, or skips. Nothing is downloaded."""
    monkeypatch.setattr("kgjax.data.named.download._download", lambda *_: pytest.fail("a download"))

    def cached(name):
        root = os.environ.get("KGJAX_DATA")
        files = catalog.remote_files(name)
        folder = Path(root or "", catalog.cache_subfolder(name))
        if not root or not all((folder / file.name).is_file() for file in files):
            pytest.skip(f"$KGJAX_DATA does not hold {name}")
        return folder

    return cached
