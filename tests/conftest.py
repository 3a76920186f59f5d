import dataclasses
import gc
import os
import shutil
import subprocess
from pathlib import Path

import filelock
import jax
import pytest
from hypothesis import settings

import kgjax
from kgjax.cli.cache import use_compilation_cache
from kgjax.cli.main import main
from tests.helpers import accepted_xla_flags

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Whatever uses one of these is slow: real data, a browser, other devices, or a further ranker.
_SLOW_FIXTURES = {"cached", "optimized", "browser", "review", "as_accelerator", "subgraph_run"}
_SLOW_FILES = {"test_devices.py"}
# XLA's older CPU emitters compile thrice as fast.
_XLA_FLAGS = ["--xla_cpu_use_fusion_emitters=false"]


def pytest_configure():
    _keep_to_own_cores()
    if "PYTEST_XDIST_WORKER" not in os.environ:  # A worker inherits them.
        flags = [*accepted_xla_flags(_XLA_FLAGS), os.environ.get("XLA_FLAGS", "")]
        os.environ["XLA_FLAGS"] = " ".join(flags).strip()
    gc.set_threshold(100_000)  # Tracing makes many objects that last.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Sorts the tests into tiers, before `-m` chooses among them."""
    for item in items:
        data = [mark.args[0] for mark in item.iter_markers("needs_data")]
        if data or _SLOW_FIXTURES & {*item.fixturenames} or item.path.name in _SLOW_FILES:
            item.add_marker(pytest.mark.slow)
        for name in data:
            found = "KGJAX_DATA" in os.environ and Path(os.environ["KGJAX_DATA"], name).is_dir()
            item.add_marker(pytest.mark.skipif(not found, reason=f"$KGJAX_DATA has no {name}"))


def _keep_to_own_cores():
    """XLA starts a thread for each core, and those of several workers would wait for each other."""
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
        cores, count = sorted(os.sched_getaffinity(0)), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
        os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) :: count] or cores)


@pytest.fixture(scope="session")
def _shared_folder(tmp_path_factory):
    """A temporary folder that is the same for all workers."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session", autouse=True)
def _compilation_cache(_shared_folder):
    """One cache for all workers and the commands that they start, apart from the user's own."""
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(_shared_folder / "compiled"))
    jax.config.update("jax_compilation_cache_dir", folder)
    use_compilation_cache()


@pytest.fixture(scope="session", autouse=True)
def _quick_compilation():
    """Most tests spend longer compiling than computing, and so do the commands that they start."""
    options = {"jax_disable_most_optimizations": True, "jax_traceback_in_locations_limit": 0}
    for option, value in options.items():
        os.environ[option.upper()] = str(value)
        jax.config.update(option, value)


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
    """Settings of a small default run on the demo graph. Each other shape costs a compilation."""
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
        "ranker_examples": 256,
        "ranker_epochs": 2,
        "ranker_epoch_steps": 20,
    }


@pytest.fixture(scope="session")
def shared_run(_shared_folder, tmp_path_factory):
    """Trains the run of a name once for all workers, and gives each caller a copy."""

    def shared_run(name, dataset, **settings):
        folder = _shared_folder / "runs" / name
        with filelock.FileLock(_shared_folder / f"{name}.lock"):
            if not (folder / "metrics.json").exists():
                kgjax.train(dataset, workdir=folder, **settings)
        return kgjax.load(shutil.copytree(folder, tmp_path_factory.mktemp(name) / "run"))

    return shared_run


@pytest.fixture(scope="session")
def demo_run(shared_run, tiny):
    return shared_run("demo", "demo", **tiny)


@pytest.fixture(scope="session")
def agent_run(shared_run, demo_run):
    """The agent with no ranker, which would answer well whatever the agent had learned."""
    longer = {"epochs": 6, "patience": 0, "learning_rate": 0.01}
    settings = dataclasses.asdict(demo_run.config) | longer | {"ranker": False, "text": "off"}
    return shared_run("agent", "demo", **settings)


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
def as_accelerator(monkeypatch):
    """A function that makes kgjax take the code paths of a GPU, on this CPU."""

    def switch():
        jax.clear_caches()
        monkeypatch.setattr(jax, "default_backend", lambda: "gpu")

    yield switch
    jax.clear_caches()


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
