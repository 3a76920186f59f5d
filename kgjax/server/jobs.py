"""Long work: off the threads that answer questions, shared by all who ask, and watched."""

import asyncio
import collections
import concurrent.futures
import threading
from collections.abc import Awaitable, Callable, Hashable

from starlette.exceptions import HTTPException

from kgjax.progress import Progress
from kgjax.server.catalog import Json

MOST_JOBS = 8
_THREADS = 2
_KEPT_RESULTS, _KEPT_CHARACTERS = 32, 2**25
_SECONDS_BETWEEN_LOOKS = 0.25


class _Job(Progress):
    """One piece of work.

    Attributes:
      state: its name, and how far it has come.
      waiting: how many requests want its result.
      result: the reply's text.
      is_abandoned: whether they have all left.
    """

    result: "asyncio.Future[str]"

    def __init__(self, name: str, stopping: threading.Event) -> None:
        self.state: Json = {"job": name, "stage": "waiting", "done": 0, "total": 0}
        self.waiting, self.is_abandoned = 0, False
        self._stopping = stopping

    def advance(self, stage: str, done: int, total: int) -> None:
        self.check_wanted()
        self.state = self.state | {"stage": stage, "done": int(done), "total": int(total)}

    def check_wanted(self) -> None:
        if self.is_abandoned or self._stopping.is_set():
            raise HTTPException(503, "The server has stopped this work.")

    def do(self, work: Callable[[Progress], str]) -> str:
        self.advance("starting", 0, 0)
        return work(self)


class Jobs:
    """Keeps the latest results. But for `stop`, only the event loop's thread may call it."""

    def __init__(self) -> None:
        self._pool = concurrent.futures.ThreadPoolExecutor(_THREADS, "kgjax-job")
        self._running: dict[Hashable, _Job] = {}
        self._kept = collections.OrderedDict[Hashable, str]()
        self._stopping = threading.Event()

    async def result(
        self,
        name: str,
        inputs: Hashable,
        work: Callable[[Progress], str],
        has_left: Callable[[], Awaitable[bool]],
    ) -> str:
        """What `work` returns. It is stopped if all who asked for it have left.

        Args:
          name, inputs: what the work is. Equal ones give equal results.
          work: is called in another thread.
          has_left: whether the client has hung up.
        """
        key = name, inputs
        if key in self._kept:
            self._kept.move_to_end(key)
            return self._kept[key]
        job = self._running.get(key) or self._start(key, name, work)
        job.waiting += 1
        try:
            while not (await asyncio.wait([job.result], timeout=_SECONDS_BETWEEN_LOOKS))[0]:
                job.check_wanted()
                if await has_left():
                    raise HTTPException(408, "The client hung up.")
            self._keep(key, job.result.result())
            return job.result.result()
        finally:
            job.waiting -= 1
            if not job.waiting:
                job.is_abandoned = True
                job.result.cancel()
                del self._running[key]

    def states(self) -> list[Json]:
        """How far each job has come."""
        return [job.state for job in self._running.values()]

    def stop(self) -> None:
        """Refuses all who wait, and ends all work at its next report of progress."""
        self._stopping.set()

    def _start(self, key: Hashable, name: str, work: Callable[[Progress], str]) -> _Job:
        if len(self._running) >= MOST_JOBS:
            raise HTTPException(429, f"{MOST_JOBS} long requests are open. Ask again after one.")
        job = self._running[key] = _Job(name, self._stopping)
        job.result = asyncio.wrap_future(self._pool.submit(job.do, work))
        return job

    def _keep(self, key: Hashable, text: str) -> None:
        self._kept[key] = text
        while (
            len(self._kept) > _KEPT_RESULTS or sum(map(len, self._kept.values())) > _KEPT_CHARACTERS
        ):
            self._kept.popitem(last=False)
