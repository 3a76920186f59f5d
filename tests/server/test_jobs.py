"""Long work blocks no question, shows its progress, and stops when nobody waits."""

import concurrent.futures
import threading
import time

import httpx
import pytest

import kgjax
from kgjax.server import jobs
from tests.inference.towns import home
from tests.server.servers import complaint, in_thread


class SlowSuggest:
    """Stands in for `Run.suggest`, and reports progress until it may end."""

    def __init__(self):
        self.calls, self.may_end, self.has_ended = 0, threading.Event(), threading.Event()

    def __call__(self, progress, **_):
        self.calls += 1
        try:
            while not self.may_end.wait(0.01):
                progress.advance("asking", 3, 10)
        finally:
            self.has_ended.set()
        return kgjax.Results([], "suggestions", None)


@pytest.fixture
def suggest(monkeypatch):
    monkeypatch.setattr(kgjax.Run, "suggest", slow := SlowSuggest())
    yield slow
    slow.may_end.set()


def test_questions_and_verdicts_are_answered_during_a_suggest(client, suggest, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_JOBS", 1)
    running = [{"job": "suggest", "stage": "asking", "done": 3, "total": 10}]
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        waiting = [pool.submit(client.read, "suggest") for _ in range(2)]
        try:
            assert any(
                time.sleep(0.02) or client.read("progress")["jobs"] == running for _ in range(500)
            )
            assert client.answers("Q8", "P551")
            assert "long requests" in complaint(client.get("/api/audit"), 429)
            client.decide(home(8), "rejected")
            assert not any(own.done() for own in waiting)
        finally:
            suggest.may_end.set()
    assert [own.result() for own in waiting] == [{"facts": []}] * 2 and suggest.calls == 1
    for _ in range(2):
        client.read("suggest")
    assert suggest.calls == 2, "The verdict calls for one new list."


def test_hanging_up_stops_the_work(client, suggest):
    with pytest.raises(httpx.ReadTimeout):
        client.get("/api/suggest", timeout=0.3)
    assert suggest.has_ended.wait(30) and client.read("progress") == {"jobs": []}


def test_the_server_stops_without_waiting_for_the_work(instant_run, suggest, tmp_path):
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        with in_thread(instant_run, tmp_path / "verdicts") as client:
            waiting = pool.submit(client.get, "/api/suggest")
            assert any(time.sleep(0.02) or suggest.calls for _ in range(500))
        assert "stopped" in complaint(waiting.result(), 503) and suggest.has_ended.wait(30)
