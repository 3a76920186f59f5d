"""Runs Orbax so that it leaves the host program's logging and asyncio loop as they were."""

import concurrent.futures
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
from absl.logging import get_absl_logger

from kgjax.runtime.jax_settings import own_jax_settings

_LOGGING_LOCK = threading.Lock()


def _is_news(record: logging.LogRecord) -> bool:
    """Orbax warns on every save that it has no OCDBT parts to merge."""
    return "Skipping merge of OCDBT" not in str(record.msg)


@contextlib.contextmanager
def _logging_as_found() -> Iterator[None]:
    """Orbax logs through absl, which configures the root logger whenever that has no handler."""
    root, absl = logging.getLogger(), get_absl_logger()
    with _LOGGING_LOCK, contextlib.ExitStack() as stack:
        if not root.handlers:
            # This is the handler that Python uses when there is none, so nothing prints otherwise.
            stand_in = logging.lastResort or logging.NullHandler()
            root.addHandler(stand_in)
            stack.callback(root.removeHandler, stand_in)
        absl.addFilter(_is_news)
        stack.callback(absl.removeFilter, _is_news)
        yield


with _logging_as_found():  # Orbax logs even while it is imported.
    import orbax.checkpoint as ocp


def _checkpointer() -> ocp.Checkpointer:
    # Each process acts alone: one writes, and any may read.
    alone = jax.process_index()
    options = ocp.options.MultiprocessingOptions(primary_host=alone, active_processes={alone})
    # OCDBT finds its parts by a glob, and so saves nothing usable under a path like "runs [1]".
    handler = ocp.PyTreeCheckpointHandler(
        use_ocdbt=False, use_zarr3=True, multiprocessing_options=options
    )
    return ocp.Checkpointer(handler, multiprocessing_options=options)


def with_checkpointer(work: Callable[[ocp.Checkpointer], Any]) -> Any:
    """Does `work` in a thread of its own, since Orbax unsets or patches its thread's loop."""

    def run() -> Any:
        with _logging_as_found(), own_jax_settings(), _checkpointer() as checkpointer:
            return work(checkpointer)

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()
