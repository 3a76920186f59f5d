import gc

import pytest

from tests.inference.towns import towns_run, train_towns  # noqa: F401
from tests.server.servers import in_thread


@pytest.fixture(autouse=True)
def _as_the_command_has_it(monkeypatch):
    """With no token, and with a collector that need not read all of JAX after each verdict."""
    monkeypatch.delenv("KGJAX_TOKEN", raising=False)
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture(scope="session")
def instant_run(tmp_path_factory):
    return train_towns(tmp_path_factory.mktemp("instant") / "run", model="instant", adapt=False)


@pytest.fixture(scope="module")
def reader(instant_run, tmp_path_factory):
    """A client of a server that gets no verdict."""
    with in_thread(instant_run, tmp_path_factory.mktemp("reader") / "verdicts") as client:
        yield client


@pytest.fixture
def client(instant_run, tmp_path):
    with in_thread(instant_run, tmp_path / "verdicts") as client:
        yield client
