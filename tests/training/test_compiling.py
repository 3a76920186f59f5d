import pytest

from kgjax.training import compiling


@pytest.fixture(autouse=True)
def _unprobed():
    compiling.compiler_options.cache_clear()
    yield
    compiling.compiler_options.cache_clear()


def test_options_that_xla_does_not_know_are_left_out(monkeypatch):
    known = {"xla_backend_optimization_level": 0}
    monkeypatch.setattr(compiling, "_IN_HASTE", known)
    assert (compiling.compiler_options(True), compiling.compiler_options(False)) == (known, None)
    compiling.compiler_options.cache_clear()
    monkeypatch.setattr(compiling, "_IN_HASTE", known | {"xla_no_such_option": False})
    assert compiling.compiler_options(True) is None
