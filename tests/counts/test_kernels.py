import logging

import pytest

from kgjax.counts import kernels


@pytest.fixture
def announced(monkeypatch, caplog):
    def announced(folder):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
        monkeypatch.setattr(kernels, "cache_folder", kernels.cache_folder.__wrapped__)
        with caplog.at_level(logging.WARNING, "kgjax"):
            kernels.announce_compiling.__wrapped__()
        return caplog.text

    return announced


def test_the_first_use_says_that_it_compiles_and_keeps_the_result(announced, tmp_path):
    assert "once on this machine" in announced(tmp_path)
    assert kernels.kernel(double)(21) == 42
    assert list(tmp_path.rglob("*double*.nbi"))


def test_with_no_folder_to_write_to_it_says_so_and_still_works(announced, tmp_path):
    (tmp_path / "file").touch()
    assert "NUMBA_CACHE_DIR" in announced(tmp_path / "file" / "cache")
    assert kernels.kernel(double)(21) == 42


def double(value):
    return 2 * value
