"""Downloads, against a server on the loopback interface."""

import hashlib
import http.server
import os
import threading

import pytest

from kgjax.data import load_dataset
from kgjax.data.named import catalog, download
from kgjax.data.named.download import RemoteFile
from kgjax.errors import DataError
from kgjax.progress import Progress

FILES = {"train.txt": b"a\tr\tb\nb\tr\tc\n", "dev.txt": b"a\tr\tc\n", "test.txt": b"c\tr\ta\n"}


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.requests.append(name)
        fault = self.server.fault if name == "dev.txt" else None
        if fault and self.server.requests.count(name) > self.server.times:
            fault = None
        body = FILES[name]
        self.send_response({"gone": 404, "busy": 503}.get(fault, 200))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut off": body[:3], "corrupt": body[::-1]}.get(fault, body))

    def log_message(self, *_):
        """Keeps the server quiet."""


@pytest.fixture
def server(monkeypatch):
    """Stands in for the publisher of `umls`."""
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault, server.times = [], None, 99
        monkeypatch.setattr(download, "_PAUSES_SECONDS", (0, 0, 0))
        server.url = f"http://127.0.0.1:{server.server_port}/"
        files = [
            RemoteFile(name, hashlib.sha256(body).hexdigest(), server.url + name)
            for name, body in FILES.items()
        ]
        monkeypatch.setattr(catalog, "remote_files", lambda _: files)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_complete_cache_is_neither_fetched_nor_written(server, tmp_path, monkeypatch, capfd):
    first = load_dataset("umls", data_dir=tmp_path)
    stamps = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    monkeypatch.setenv("KGJAX_DATA", str(tmp_path))
    assert load_dataset("umls").fingerprint() == first.fingerprint()
    assert server.requests == list(FILES)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == stamps
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fault", "message"), [("cut off", "cut off"), ("corrupt", "checksum"), ("gone", "404")]
)
def test_a_failed_download_leaves_nothing_and_resumes(fault, message, server, tmp_path):
    server.fault = fault
    with pytest.raises(DataError, match=f"dev.txt .*{message}"):
        load_dataset("umls", data_dir=tmp_path)
    assert [path.name for path in (tmp_path / "umls").iterdir()] == ["train.txt"]
    server.fault = None
    assert len(load_dataset("umls", data_dir=tmp_path).dev) == 1
    assert server.requests.count("train.txt") == 1


@pytest.mark.parametrize(
    ("fault", "times", "tries"), [("busy", 3, 4), ("cut off", 1, 2), ("busy", 9, 4), ("gone", 9, 1)]
)
def test_only_what_may_pass_is_tried_again(fault, times, tries, server, tmp_path):
    server.fault, server.times = fault, times
    if times < tries:
        assert len(load_dataset("umls", data_dir=tmp_path).dev) == 1
    else:
        with pytest.raises(DataError, match="the server answered"):
            load_dataset("umls", data_dir=tmp_path)
    assert server.requests.count("dev.txt") == tries


def test_progress_names_each_file_and_ends_each_bar(server, tmp_path):
    notes, last = [], {}
    progress = Progress()
    progress.note = notes.append
    progress.advance = lambda stage, done, total: last.update({stage: done == total})
    server.fault, server.times = "busy", 1
    load_dataset("umls", data_dir=tmp_path, progress=progress)
    assert notes[1] == "Downloading umls/dev.txt (2 of 3)." and "503" in notes[2]
    assert list(last.values()) == [True] * 3


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_files_land_with_the_umasks_mode(server, tmp_path):
    before = os.umask(0o027)
    try:
        load_dataset("umls", data_dir=tmp_path)
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "umls").iterdir()} == {0o640}


def test_a_damaged_file_in_the_cache_is_fetched_again(server, tmp_path):
    load_dataset("umls", data_dir=tmp_path)
    (tmp_path / "umls" / "test.txt").write_text("x\ty\tz\n")
    assert load_dataset("umls", data_dir=tmp_path).entities == ("a", "b", "c")
    assert server.requests == [*FILES, "test.txt"]


def test_offline_it_says_which_files_go_where(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(DataError) as error:
        load_dataset("umls", data_dir=tmp_path)
    assert f"{tmp_path / 'umls'}: train.txt, dev.txt, test.txt from {server.url}" in str(
        error.value
    )


def test_a_cache_that_cannot_be_written(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DataError, match=r"cannot be written.*\n.*--data_dir"):
        load_dataset("umls", data_dir=tmp_path / "file")
