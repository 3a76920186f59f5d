"""Orbax checkpoints of host arrays, with checksums and a few JSON notes beside them.

Arrays are saved whole and restored as NumPy, so a checkpoint opens on any number of devices.
Restoring reads their Zarr files with TensorStore, and so waits for neither Orbax nor JAX to import.
A *plain* checkpoint is one NumPy archive, for a model that answers sooner than TensorStore imports.
"""

import dataclasses
import errno
import functools
import hashlib
import json
import os
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from kgjax import files
from kgjax.errors import RunError
from kgjax.runs import disk

_MANIFEST = "manifest.json"
_NOTES = "notes.json"
_ARRAYS, _PLAIN_ARRAYS = "arrays", "arrays.npz"
_OVERHEAD_PER_ARRAY = 2**15


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    """A restored checkpoint.

    Attributes:
      path: where it lies.
      arrays: by their paths in the saved tree, such as "best/network/out/bias".
      notes: the JSON that was saved with them.
    """

    path: Path
    arrays: dict[str, np.ndarray]
    notes: dict[str, Any]

    def fill(self, template: Any) -> Any:
        """`template`, a tree of arrays or shapes, with the saved array in each place."""
        from flax import serialization, traverse_util

        wanted = _flatten(template)
        found = {name: array.shape for name, array in self.arrays.items()}
        if found != {name: tuple(leaf.shape) for name, leaf in wanted.items()}:
            raise _damaged(self.path, "its arrays do not fit the settings in run.json")
        state = serialization.to_state_dict(template)
        flat = traverse_util.flatten_dict(state, keep_empty_nodes=True, sep="/") | self.arrays
        return serialization.from_state_dict(template, traverse_util.unflatten_dict(flat, sep="/"))


class Checkpoints:
    """The checkpoints of one run: `<kind>-<step>/` folders, the newest of each kind."""

    def __init__(self, folder: Path, run_id: str) -> None:
        self._folder, self._run_id = folder, run_id

    def _steps(self, kind: str) -> list[int]:
        names = (path.name for path in self._folder.glob(f"{kind}-*"))
        return sorted(int(m[1]) for name in names if (m := re.fullmatch(rf"{kind}-(\d+)", name)))

    def newest(self, kind: str) -> int | None:
        """The step of the newest checkpoint of this kind, if there is one."""
        return max(self._steps(kind), default=None)

    def save(
        self, kind: str, step: int, tree: Any, notes: dict[str, Any], is_plain: bool = False
    ) -> None:
        """Adds a checkpoint unless that step has one, and then removes the older ones."""
        if step not in self._steps(kind):
            arrays = {name: np.asarray(leaf) for name, leaf in _flatten(tree).items()}
            with files.replacing(self._folder / f"{kind}-{step}") as scratch:
                scratch.mkdir()
                if is_plain:
                    np.savez(scratch / _PLAIN_ARRAYS, allow_pickle=False, **arrays)
                else:
                    _write_arrays(scratch / _ARRAYS, arrays)
                (scratch / _NOTES).write_text(json.dumps(notes), encoding="utf-8")
                written = sorted(path for path in scratch.rglob("*") if path.is_file())
                digests = {path.relative_to(scratch).as_posix(): _sha256(path) for path in written}
                manifest = {"run": self._run_id, "arrays": sorted(arrays), "sha256": digests}
                (scratch / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
        for older in self._steps(kind):
            if older < step:
                disk.remove(self._folder / f"{kind}-{older}")
        disk.remove_unfinished(self._folder)

    def remove(self, kind: str) -> None:
        """Removes every checkpoint of this kind. A kill leaves none half removed under its name."""
        for step in self._steps(kind):
            disk.discard(self._folder / f"{kind}-{step}")

    def restore(self, kind: str) -> Checkpoint | None:
        """The newest checkpoint of this kind. It is read only if every checksum holds."""
        if (step := self.newest(kind)) is None:
            return None
        path = self._folder / f"{kind}-{step}"
        try:
            manifest = json.loads((path / _MANIFEST).read_bytes())
            owner, names = manifest["run"], manifest["arrays"]
            changed = [n for n, digest in manifest["sha256"].items() if _sha256(path / n) != digest]
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise _damaged(path, "a file is missing, cut short or not kgjax's") from error
        if owner != self._run_id:
            raise _damaged(path, "it belongs to another run")
        if changed:
            raise _damaged(path, f"{changed[0]} is cut short or changed")
        try:
            arrays = _read_arrays(path, names)
        except (ValueError, TypeError, AttributeError, KeyError, zipfile.BadZipFile) as error:
            raise _damaged(path, "its manifest lists other arrays than it holds") from error
        return Checkpoint(path, arrays, json.loads((path / _NOTES).read_bytes()))


def nested(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The tree of dicts whose paths are the keys of `arrays`."""
    tree: dict[str, Any] = {}
    for name, array in arrays.items():
        *parents, leaf = name.split("/")
        functools.reduce(lambda node, key: node.setdefault(key, {}), parents, tree)[leaf] = array
    return tree


def _damaged(path: Path, cause: str) -> RunError:
    return RunError(
        f"Cannot use the checkpoint {path}: {cause}.\nRestore it from a copy, or move it away "
        "and run the same train command to make it again."
    )


def _flatten(tree: Any) -> dict[str, Any]:
    from flax import serialization, traverse_util

    flat = traverse_util.flatten_dict(serialization.to_state_dict(tree), sep="/")
    return {name: leaf for name, leaf in flat.items() if leaf is not None}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_arrays(path: Path, arrays: dict[str, np.ndarray]) -> None:
    from kgjax.runs.orbax_thread import with_checkpointer

    # Try the space first. After a failure Orbax's threads go on writing, and print tracebacks.
    size = sum(array.nbytes + _OVERHEAD_PER_ARRAY for array in arrays.values())
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(probe.fileno(), 0, size)
        else:
            probe.write(bytes(size))
    tree = nested(arrays)
    try:
        with_checkpointer(lambda checkpointer: checkpointer.save(path.absolute(), tree))
    except Exception as error:  # TensorStore reports a full disk as a ValueError.
        for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
            if os.strerror(code) in str(error):
                raise OSError(code, os.strerror(code)) from error
        raise
    for marker in path.glob("commit_success.txt"):
        marker.write_bytes(b"")  # It names the absolute path, which a shared run need not reveal.


def _read_arrays(checkpoint: Path, names: list[str]) -> dict[str, np.ndarray]:
    if (checkpoint / _PLAIN_ARRAYS).exists():
        with np.load(checkpoint / _PLAIN_ARRAYS, allow_pickle=False) as archive:
            return {name: archive[name] for name in names}
    return {name: _read_array(checkpoint / _ARRAYS / name.replace("/", ".")) for name in names}


def _read_array(path: Path) -> np.ndarray:
    import tensorstore

    spec = {"driver": "zarr3", "kvstore": {"driver": "file", "path": str(path.resolve())}}
    return np.asarray(tensorstore.open(spec, read=True).result().read().result())
