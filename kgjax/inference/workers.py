"""Divides work among this host's cores, and among the hosts that run the same command."""

import concurrent.futures
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from kgjax.model import processes
from kgjax.progress import Progress

_Task = TypeVar("_Task")


def shared(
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
    pool = concurrent.futures.ThreadPoolExecutor(threads or processes.cores())
    try:
        for own in pool.map(work, tasks[place::hosts]):
            tell(len(results) * hosts)
            results.append(own)
    finally:
        pool.shutdown(cancel_futures=True)
    if hosts == 1:
        return results
    parts = processes.gathered(results)
    return [parts[at % hosts][at // hosts] for at in range(len(tasks))]


def divided(
    work: Callable[[_Task], np.ndarray],
    tasks: Sequence[_Task],
    stage: str,
    progress: Progress,
    at_once: int,
    sizes: Sequence[int] | None = None,
) -> Iterator[list[np.ndarray]]:
    """`shared`, for so many tasks a host at a time, so that the caller can keep the best alone.

    Progress is told in the tasks' `sizes`, if they have any.
    """
    done = np.cumsum([0, *(sizes or [1] * len(tasks))]).tolist()
    at_once *= processes.place()[1]
    progress.advance(stage, 0, done[-1])
    for start in range(0, len(tasks), at_once):

        def tell(count: int, start: int = start) -> None:
            progress.advance(stage, done[start + count], done[-1])

        yield shared(work, tasks[start : start + at_once], tell)
    progress.advance(stage, done[-1], done[-1])
