"""Joins the processes of several hosts into one computation."""

import signal
from typing import Any

from kgjax.cli import terminal
from kgjax.cli.parsing import Flags
from kgjax.errors import SettingsError
from kgjax.training.stopping import handled_by

_NAMES = ("coordinator", "num_processes", "process_id")


def define(flags: Flags) -> None:
    """Declares the flags."""
    flags.section("Several hosts. Run the same command on each, on a folder that they share:")
    flags.add("coordinator", str, "The address that process 0 listens on.", form="HOST:PORT")
    flags.add("num_processes", int, "How many processes take part.")
    flags.add("process_id", int, "This process's number, from 0. Only process 0 prints results.")
    detection = (
        "Let JAX fill in the three flags above, and each process's GPUs, from SLURM, Open MPI, "
        "Kubernetes or a TPU pod."
    )
    flags.add("detect_cluster", bool, detection, False)


def join(flags: Flags) -> bool:
    """Connects to the others, if any, and returns whether this process is the one that prints.

    Must come before any other use of JAX.
    """
    given, detects = flags.given(*_NAMES), flags["detect_cluster"]
    if not (given or detects):
        return True
    _check(given, detects)
    address, count, index = map(given.get, _NAMES)

    import jax

    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    # That service would take SIGTERM for itself, and training would not stop to save.
    jax.config.update("jax_enable_preemption_service", False)
    if detects:
        terminal.tell("Looking for the cluster, and waiting for its other processes.")
    else:
        terminal.tell(f"Process {index} of {count}: waiting for the others at {address}.")
    # No Python handler runs during the wait, and there is nothing to save yet.
    with handled_by(signal.SIG_DFL):
        try:
            jax.distributed.initialize(
                coordinator_address=address,
                num_processes=count,
                process_id=index,
                coordinator_bind_address=address,  # Or it would listen on every interface.
                cluster_detection_method=None if detects else "deactivate",
            )
        except ValueError as error:
            raise SettingsError(
                f"--detect_cluster found no cluster: {str(error).splitlines()[0]}\nStart the "
                "command with srun or mpirun, or give --coordinator, --num_processes and "
                "--process_id in its place."
            ) from error
        except RuntimeError as error:
            where = f"--coordinator={address}" if address else "the cluster"
            raise SettingsError(
                f"Cannot join {where}: {str(error).splitlines()[0]}\n"
                "Give every process the same address, a free port of process 0's host."
            ) from error
    return (jax.process_index() if index is None else index) == 0


def _check(given: dict[str, Any], detects: bool) -> None:
    if not detects and (missing := [name for name in _NAMES if name not in given]):
        raise SettingsError(
            f"--{missing[0]} is missing. Several hosts need --coordinator, --num_processes and "
            "--process_id together, or --detect_cluster."
        )
    address, count, index = map(given.get, _NAMES)
    if address is not None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise SettingsError(f"--coordinator must be HOST:PORT, not {address!r}.")
    if index is not None and not 0 <= index < (index + 1 if count is None else count):
        limit = "" if count is None else f"={count}"
        raise SettingsError(
            f"--process_id must be at least 0 and below --num_processes{limit}, not {index}."
        )
