"""Divides work among this host's cores, and among the hosts that run the same command."""

import concurrent.futures
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from kgjax.machine import cores
from kgjax.progress import Progress
from kgjax.runtime import processes

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def in_threads(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], threads: int | None = None
) -> Iterator[_Result]:
    """Yields `work` of each task, in order. By default there is a thread for each core.

    If the caller stops early or is interrupted, the tasks that have not begun are dropped.
    """
    threads = min(threads or cores(), len(tasks))
    if threads <= 1:
        yield from map(work, tasks)
        return
    pool = concurrent.futures.ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def across_hosts(
    work: Callable[[_Task], np.ndarray],
    tasks: Sequence[_Task],
    tell: Callable[[int], None],
    threads: int | None = None,
) -> list[np.ndarray]:
    """`work` of each task, in order, on every host. Each result is a [., C] array of floats.

    Args:
      tell: is told about how many tasks are done, in the caller's thread.
      threads: on each host; by default one for each core.
    """
    place, hosts = processes.place()
    results: list[np.ndarray] = []
    for result in in_threads(work, tasks[place::hosts], threads):
        tell(len(results) * hosts)
        results.append(result)
    if hosts == 1:
        return results
    parts = processes.gathered(results)
    return [parts[at % hosts][at // hosts] for at in range(len(tasks))]


def in_rounds(
    work: Callable[[_Task], np.ndarray],
    tasks: Sequence[_Task],
    stage: str,
    progress: Progress,
    at_once: int,
    sizes: Sequence[int] | None = None,
) -> Iterator[list[np.ndarray]]:
    """`across_hosts` on `at_once` tasks for each host at a time, which bounds the results held.

    Progress is told in the tasks' `sizes`, if they have any.
    """
    done = np.cumsum([0, *(sizes or [1] * len(tasks))]).tolist()
    at_once *= processes.place()[1]
    progress.advance(stage, 0, done[-1])
    for start in range(0, len(tasks), at_once):

        def tell(count: int, start: int = start) -> None:
            progress.advance(stage, done[start + count], done[-1])

        yield across_hosts(work, tasks[start : start + at_once], tell)
    progress.advance(stage, done[-1], done[-1])
