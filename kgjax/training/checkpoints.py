"""Orbax checkpoints of host arrays, with a checksum and a few JSON notes beside them.

Arrays are saved whole and restored as NumPy, so a checkpoint opens on any number of devices.
"""

import dataclasses
import errno
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

import jax
import numpy as np
import orbax.checkpoint as ocp
from flax import serialization, traverse_util

from kgjax.errors import RunError
from kgjax.training import files

_NOTES = "notes.json"
_ARRAYS = "arrays"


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

    def save(self, kind: str, step: int, tree: Any, notes: dict[str, Any]) -> None:
        """Adds a checkpoint unless that step has one, and then removes the older ones."""
        if step not in self._steps(kind):
            arrays = _flatten(tree)
            with files.staged(self._folder / f"{kind}-{step}") as scratch:
                scratch.mkdir()
                _write_arrays(scratch / _ARRAYS, arrays)
                header = {"run": self._run_id, "sha256": _digest(arrays, notes), "notes": notes}
                (scratch / _NOTES).write_text(json.dumps(header), encoding="utf-8")
        for older in self._steps(kind):
            if older < step:
                files.remove(self._folder / f"{kind}-{older}")

    def restore(self, kind: str) -> Checkpoint | None:
        """The newest checkpoint of this kind, checked against its checksum."""
        if (step := self.newest(kind)) is None:
            return None
        path = self._folder / f"{kind}-{step}"
        try:
            header = json.loads((path / _NOTES).read_bytes())
            owner, digest, notes = header["run"], header["sha256"], header["notes"]
            arrays = _read_arrays(path / _ARRAYS)
        except Exception as error:  # Orbax and TensorStore raise many kinds, and bare ones.
            raise _damaged(path, "it is cut short or unreadable") from error
        if owner != self._run_id:
            raise _damaged(path, "it belongs to another run")
        # Orbax can restore a part of a tree without a word.
        if digest != _digest(arrays, notes):
            raise _damaged(path, "its checksum differs")
        return Checkpoint(path, arrays, notes)


def _damaged(path: Path, cause: str) -> RunError:
    return RunError(
        f"Cannot use the checkpoint {path}: {cause}.\nRestore it from a copy, or move it away "
        "and run the same train command to make it again."
    )


def _flatten(tree: Any) -> dict[str, Any]:
    flat = traverse_util.flatten_dict(serialization.to_state_dict(tree), sep="/")
    return {name: leaf for name, leaf in flat.items() if leaf is not None}


def _digest(arrays: dict[str, np.ndarray], notes: dict[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(notes, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.name} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _checkpointer() -> ocp.Checkpointer:
    # Each process acts alone: one writes, and any may read.
    alone = jax.process_index()
    options = ocp.options.MultiprocessingOptions(primary_host=alone, active_processes={alone})
    handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=options)
    return ocp.Checkpointer(handler, multiprocessing_options=options)


def _write_arrays(path: Path, arrays: dict[str, np.ndarray]) -> None:
    try:
        with _checkpointer() as checkpointer:
            checkpointer.save(path.absolute(), traverse_util.unflatten_dict(arrays, sep="/"))
    except Exception as error:  # TensorStore reports a full disk as a ValueError.
        for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
            if os.strerror(code) in str(error):
                raise OSError(code, os.strerror(code)) from error
        raise


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with _checkpointer() as checkpointer:
        tree = checkpointer.restore(path.absolute())
    return {name: np.asarray(array) for name, array in _flatten(tree).items()}
