"""How much memory this process may use, on the host and on each accelerator."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import jax
import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# By a line's controller: the folder, and the files of the limit and of the use, in both versions.
_FILES = {
    "": ("", "memory.max", "anon"),
    "memory": ("memory", "memory.limit_in_bytes", "total_rss"),
}


def host_bytes() -> tuple[int, int]:
    """The host's memory and the free part of it, within the limits of a container or a job."""
    memory = psutil.virtual_memory()
    limits = [(memory.total, memory.available), *_group_limits()]
    return min(total for total, _ in limits), min(free for _, free in limits)


def _group_limits() -> Iterator[tuple[int, int]]:
    """Those of this process's control groups and of the groups above them. Only Linux has any."""
    try:
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in lines:
        for kind in _FILES.keys() & set(controllers.split(",")):
            (root, limit_file, use), own = _FILES[kind], Path(path.lstrip("/"))
            for folder in (_GROUPS / root / group for group in (own, *own.parents)):
                with contextlib.suppress(OSError, ValueError):  # No limit reads "max".
                    limit = int((folder / limit_file).read_text())
                    yield limit, limit - _in_use(folder, use)


def _in_use(folder: Path, name: str) -> int:
    """Without the cached files, which the kernel gives back."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        return int(dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))[name])
    return 0


def device_bytes() -> int | None:
    """The memory of the smallest local accelerator; None for CPUs, which share the host's."""
    limits = [(device.memory_stats() or {}).get("bytes_limit") for device in jax.local_devices()]
    return min(filter(None, limits), default=None)
