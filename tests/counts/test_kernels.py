import errno
import logging
import os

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


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_and_saved_anew(announced, tmp_path, suffix):
    announced(tmp_path)
    kernels.kernel(double)(1)
    [path] = tmp_path.rglob(f"*.{suffix}")
    for kept in (0, path.stat().st_size // 2):
        os.truncate(path, kept)
        mended, later = kernels.kernel(double), kernels.kernel(double)
        assert (mended(21), later(21)) == (42, 42)
        assert not mended.stats.cache_hits and later.stats.cache_hits


def test_a_full_disk_costs_only_the_cache(announced, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    announced(tmp_path)
    monkeypatch.setattr(os, "replace", full)
    assert kernels.kernel(double)(21) == 42
    assert not list(tmp_path.rglob("*double*"))


def double(value):
    return 2 * value
