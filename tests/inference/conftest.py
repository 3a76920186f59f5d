import pytest

from tests.inference.graphs import train_small
from tests.inference.towns import towns_run, towns_walk  # noqa: F401


@pytest.fixture(scope="session")
def walk_run(tmp_path_factory):
    return train_small(tmp_path_factory.mktemp("walk"))


@pytest.fixture(scope="session")
def embedding_run(tmp_path_factory):
    return train_small(tmp_path_factory.mktemp("distmult"), "distmult", epochs=1, embedding_dim=8)
