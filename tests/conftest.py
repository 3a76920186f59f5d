import os
import subprocess
import sys

import jax
import pytest
from hypothesis import settings

import kgjax
from kgjax.cli.cache import use_compilation_cache
from kgjax.cli.main import main
from kgjax.training.train import train

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    _keep_to_own_cores()
    _prefer_quicker_emitters()


def _keep_to_own_cores():
    """XLA starts a thread for each core, and those of several workers would wait for each other."""
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
        cores, count = sorted(os.sched_getaffinity(0)), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
        os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) :: count] or cores)


def _prefer_quicker_emitters():
    """XLA's older CPU emitters compile thrice as fast. A flag that XLA lacks would abort Python."""
    flags = os.environ.get("XLA_FLAGS", "")
    if "fusion_emitters" not in flags:
        quicker = {"XLA_FLAGS": f"{flags} --xla_cpu_use_fusion_emitters=false"}
        probe = [sys.executable, "-c", "import jax; jax.devices()"]
        if not subprocess.run(probe, env=os.environ | quicker, capture_output=True).returncode:
            os.environ.update(quicker)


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


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    """A run syncs a thousand files, and only a power cut could tell. The commands still do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture
def optimized():
    """Compiles with all optimizations, for the tests that train on real data."""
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
        "validation_size": 160,
        "ranker_nodes": 32,
        "ranker_edges": 96,
        "ranker_layers": 1,
        "ranker_dim": 8,
        "ranker_examples": 256,
        "ranker_epochs": 2,
        "ranker_epoch_steps": 20,
    }


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory, tiny):
    return train("demo", workdir=tmp_path_factory.mktemp("demo") / "run", **tiny)


@pytest.fixture(scope="session")
def demo_sweep(tmp_path_factory, tiny):
    return kgjax.sweep("demo", workdir=tmp_path_factory.mktemp("sweep"), seeds=[0, 1], **tiny)


@pytest.fixture(scope="session")
def first_steps(tiny):
    """A few steps of each stage: too few for rounding to change a sampled path."""
    steps = {"min_epoch_steps": 1, "max_epoch_steps": 3, "ranker_epoch_steps": 3}
    steps |= {"validation_size": 60, "ranker_examples": 48}
    return tiny | {"pretrain_epochs": 1, "epochs": 1, "ranker_epochs": 1} | steps


@pytest.fixture
def command(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        code = main(list(map(str, arguments)))
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command):
    """Runs a command that must end as a user's mistake, and returns its message."""

    def run(*arguments):
        result = command(*arguments)
        assert (result.returncode, result.stdout) == (2, "")
        assert 1 <= len(result.stderr.splitlines()) <= 2
        return result.stderr

    return run
