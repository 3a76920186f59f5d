"""The cores and the memory that this process may use.

A container or a batch job sees all of its host's, but Linux holds it to the limits of its control
group (cgroup) and of every group above that one. Both versions of cgroups are read.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


class Memory(NamedTuple):
    """Bytes of memory, without swap."""

    total: int
    free: int


def cores() -> int:
    """How many threads can work at once: by the process's affinity and its CPU quota."""
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        allowed = os.cpu_count() or 1
    return min([allowed, *_cpu_quotas()])


def memory() -> Memory:
    """The host's memory, within the limits of a container or a job."""
    import psutil  # Slow to import, and reading a small file needs none of it.

    host = psutil.virtual_memory()
    limits = [Memory(host.total, host.available), *_memory_limits()]
    return Memory(min(limit.total for limit in limits), min(limit.free for limit in limits))


def most_bytes() -> int:
    """The most that this process could ever hold, with swap and with nothing else running."""
    import psutil

    host = psutil.virtual_memory().total
    # On Windows this raises if the performance counters are turned off.
    with contextlib.suppress(OSError, RuntimeError, psutil.Error):
        host += psutil.swap_memory().total
    limits = [host, *(limit.total for limit in _memory_limits())]
    with contextlib.suppress(AttributeError, OSError, psutil.Error):  # Not every system has it.
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _groups(controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of this process's group and of those above it, and whether each is version 2.

    A container's own group may be mounted as the root, so a folder need not exist.
    """
    try:
        lines = os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        is_version_2 = not controllers
        if is_version_2 or controller in controllers.split(","):
            root, own_group = (
                _GROUPS if is_version_2 else _GROUPS / controller,
                Path(path.lstrip("/")),
            )
            for group in (own_group, *own_group.parents):
                yield root / group, is_version_2


def _cpu_quotas() -> Iterator[int]:
    """Each group's quota in cores, rounded up. A group without one reads "max" or -1."""
    for folder, is_version_2 in _groups("cpu"):
        names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def _memory_limits() -> Iterator[Memory]:
    for folder, is_version_2 in _groups("memory"):
        name = "memory.max" if is_version_2 else "memory.limit_in_bytes"
        with contextlib.suppress(OSError, ValueError):  # A group without a limit reads "max".
            limit = int((folder / name).read_text())
            yield Memory(limit, limit - _in_use(folder, "anon" if is_version_2 else "total_rss"))


def _in_use(folder: Path, statistic: str) -> int:
    """A group's bytes without its cached files, which the kernel gives back."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        lines = (folder / "memory.stat").read_text().splitlines()
        return int(dict(map(str.split, lines))[statistic])
    return 0
