"""What is written is whole or absent, one writer wins a name, and inputs are left untouched."""

import errno
import os
from pathlib import Path

import pytest

from kgjax import files
from kgjax.errors import RunError

needs_links = pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")


def write(scratch, text, as_folder):
    if as_folder:
        scratch.mkdir()
    (scratch / "part" if as_folder else scratch).write_text(text)


def tree(folder):
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {name: path.read_text() if path.is_file() else None for name, path in found.items()}


@pytest.mark.parametrize("writer", [files.creating, files.replacing])
@pytest.mark.parametrize("as_folder", [False, True])
def test_a_failed_write_leaves_nothing(tmp_path, writer, as_folder):
    with pytest.raises(RunError, match="No space"), writer(tmp_path / "out") as scratch:
        write(scratch, "half", as_folder)
        raise OSError(errno.ENOSPC, "No space left on device")
    assert tree(tmp_path) == {}


@pytest.mark.parametrize("place", ["file", "file without links", "folder", "empty", "current"])
def test_of_two_writers_the_first_to_end_keeps_the_name(tmp_path, monkeypatch, place):
    def no_links(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    path, as_folder = tmp_path / "out", not place.startswith("file")
    if place in ("empty", "current"):
        path.mkdir()
    if place == "current":
        monkeypatch.chdir(path)
        path = Path()
    if place == "file without links":
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(RunError, match="already exists"), files.creating(path) as slow:
        write(slow, "slow", as_folder)
        with files.creating(path) as quick:
            write(quick, "quick", as_folder)
    assert tree(tmp_path) == ({"out": None, "out/part": "quick"} if as_folder else {"out": "quick"})
    assert (path / "part" if as_folder else path).exists()


def test_two_writers_that_replace_do_not_mix(tmp_path):
    with files.replacing(tmp_path / "out") as slow:
        slow.write_text("slow")
        with files.replacing(tmp_path / "out") as quick:
            quick.write_text("quick")
    assert tree(tmp_path) == {"out": "slow"}


@pytest.mark.skipif(os.name == "nt", reason="Windows has other permissions")
def test_what_was_private_stays_so(tmp_path):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "folder").mkdir(0o700)
    with files.replacing(tmp_path / "file") as scratch:
        scratch.write_text("new")
    with files.creating(tmp_path / "folder") as scratch:
        write(scratch, "new", as_folder=True)
    assert {path.stat().st_mode & 0o077 for path in tmp_path.iterdir()} == {0}


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("graph").mkdir()
    for name in ("facts.csv", "linked.csv", "graph/train.csv"):
        Path(name).write_text("a,r,b")
    Path("soft.csv").symlink_to("facts.csv")
    Path("hard.csv").hardlink_to("facts.csv")
    Path("alias").symlink_to("graph")
    Path("graph/test.csv").symlink_to("../linked.csv")
    Path("loop").symlink_to("loop")
    others = {"--remove": None, "--reject": [("a", "r", "b")], "--types": "", "--labels": "loop"}
    return {"--add": "~/facts.csv", "--graph": Path("graph"), "--dataset": "x" * 5000, **others}


@needs_links
@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("facts.csv", "is the same as --add"),
        ("graph/../facts.csv", "is the same as --add"),
        ("missing/../facts.csv", "is the same as --add"),
        ("soft.csv", "is the same as --add"),
        ("hard.csv", "is the same as --add"),
        (".", "holds --add"),
        ("alias", "is the same as --graph"),
        ("alias/new/dev.csv", "lies in the folder of --graph"),
        ("graph/test.csv", "lies in the folder of --graph"),
        ("linked.csv", "is linked from the folder of --graph"),
    ],
)
def test_an_output_is_no_input_by_any_name(inputs, output, cause):
    with pytest.raises(RunError, match=cause):
        files.check_apart(Path(output), inputs)


@needs_links
def test_an_output_may_lie_where_it_is_not_read(inputs):
    def is_page(_, output):
        return output.suffix == ".html"

    for output in ("graph.csv", "graph2/facts.csv", "graph/review.html"):
        files.check_apart(Path(output), inputs, is_unread=is_page)
    with pytest.raises(RunError, match="lies in"):
        files.check_apart(Path("graph/review.csv"), inputs, is_unread=is_page)


@pytest.mark.parametrize("url", ["mysql://me:s@c/ret@db/shop", "mysql://db/shop?password=secret"])
def test_a_refused_url_is_shown_without_its_password(url):
    with pytest.raises(RunError, match="--output=mysql://db/shop is a URL"):
        files.local_path(url, "--output")
