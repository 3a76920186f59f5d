import pytest

import kgjax


@pytest.fixture(scope="session")
def demo_sweep(tmp_path_factory, tiny):
    return kgjax.sweep("demo", workdir=tmp_path_factory.mktemp("sweep"), seeds=[0, 1], **tiny)


@pytest.fixture(scope="session")
def first_steps(tiny):
    """A few steps of each stage: too few for rounding to change a sampled path."""
    return tiny | {"pretrain_epochs": 1, "epochs": 1, "min_epoch_steps": 1, "max_epoch_steps": 3}
