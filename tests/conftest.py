import os

import jax
import pytest
from hypothesis import settings

from kgjax.inference.train import train
from kgjax.training.cache import use_compilation_cache

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compilation_cache(tmp_path_factory):
    """One cache for all workers and the commands that they start, apart from the user's own."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(shared / "compiled"))
    jax.config.update("jax_compilation_cache_dir", folder)
    use_compilation_cache()


@pytest.fixture(scope="session", autouse=True)
def _quick_compilation():
    """Most tests spend longer compiling than computing, and so do the commands that they start."""
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
    jax.config.update("jax_disable_most_optimizations", True)


@pytest.fixture
def optimized():
    """Compiles as the product does, for the tests that train on real data."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", True)


@pytest.fixture(scope="session")
def tiny():
    """Settings of a small `hrrl` run on the demo graph. Each other shape costs a compilation."""
    return {
        "embedding_dim": 16,
        "pretrain_epochs": 3,
        "relation_dim": 16,
        "feature_dim": 8,
        "history_dim": 16,
        "hidden_dim": 32,
        "rollouts": 8,
        "batch_size": 60,
        "epochs": 2,
        "min_epoch_steps": 20,
        "max_actions": 24,
        "beam": 32,
        "validation_size": 300,
    }


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory, tiny):
    return train("demo", workdir=tmp_path_factory.mktemp("demo") / "run", **tiny)
