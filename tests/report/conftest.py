import pytest

import kgjax
from tests.inference.towns import towns_run  # noqa: F401
from tests.report.graphs import AWKWARD, SCRIPT, chain_dataset


@pytest.fixture(scope="session")
def awkward_runs(tmp_path_factory):
    """A sweep and a run to compare, on a graph whose every name could be taken for markup."""
    folder = tmp_path_factory.mktemp("awkward")
    dataset = chain_dataset(AWKWARD, name=SCRIPT)
    kgjax.sweep(dataset, workdir=folder / "_<b>$walk$", model="random_walk", seeds=[0, 1], hops=2)
    kgjax.train(dataset, workdir=folder / "北京", model="distmult", epochs=2, embedding_dim=8)
    return folder
