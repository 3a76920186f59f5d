import concurrent.futures
import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

import kgjax
from kgjax import Verdict, VerdictConflictError, VerdictLog

FACT = ("a\ud800", "r", "b'; --")
RELEASE_3 = Path(__file__).parents[2] / "release_3" / "verdicts.sqlite"


def table_of_format_1(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.text_factory = bytes
        return database.execute("SELECT * FROM verdicts").fetchall()


def test_it_keeps_who_when_why_and_what_was_overwritten(tmp_path):
    log = VerdictLog(tmp_path / "log")
    assert log.current() == [] and not log.path.exists()
    log.decide(Verdict(*FACT, "accepted", by="A", note="checked", known=False))
    log.decide([Verdict(*FACT, "rejected", by="B", at="2020-01-01"), Verdict(*FACT, None)])
    first, second, third = VerdictLog(log.path).history()
    assert (first.fact, first.by, first.note, first.known) == (FACT, "A", "checked", False)
    assert first.at.endswith("+00:00") and second.at == "2020-01-01"
    assert [entry.overwritten for entry in (first, second, third)] == [None, "accepted", "rejected"]
    assert log.current() == []


def test_two_names_are_one_subject_in_either_order(tmp_path):
    log = VerdictLog(tmp_path / "log")
    log.decide(Verdict("a", "", "b", "accepted", "entity"))
    [turned] = log.decide(Verdict("b", "", "a", "accepted", "entity", expected="accepted"))
    assert log.current() == [turned]


def test_a_conflict_refuses_the_whole_batch(tmp_path):
    log = VerdictLog(tmp_path / "log")
    before = log.decide(Verdict(*FACT, "accepted", by="A"))
    with pytest.raises(VerdictConflictError, match="accepted by A"):
        log.decide([Verdict("x", "r", "y", "accepted"), Verdict(*FACT, None, expected="none")])
    assert log.history() == before


def test_of_many_who_expect_no_verdict_one_succeeds(tmp_path):
    def decide(name):
        with contextlib.suppress(VerdictConflictError):
            return VerdictLog(tmp_path / "log").decide(
                Verdict(*FACT, "accepted", by=name, expected="none")
            )

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        [winner] = filter(None, pool.map(decide, "ABCDEFGH"))
    assert VerdictLog(tmp_path / "log").history() == winner


def test_a_file_of_release_3_is_read_as_it_is_and_migrates_with_the_next_verdict(tmp_path):
    log = VerdictLog(shutil.copy(RELEASE_3, tmp_path))
    rows, before = table_of_format_1(log.path), log.current()
    assert [verdict.at.encode() for verdict in before] == [row[4] for row in rows] != []
    assert log.path.read_bytes() == RELEASE_3.read_bytes()
    added = log.decide(Verdict("a", "", "b", "accepted", "entity"))
    assert log.history() == before + added
    assert table_of_format_1(log.path) == rows


def test_another_database_is_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "shop")) as database:
        database.execute("CREATE TABLE verdicts (a)")
    with pytest.raises(kgjax.RunError, match="kgjax did not write it"):
        VerdictLog(tmp_path / "shop").decide(Verdict(*FACT, "accepted"))
