"""Picks the command, and turns whatever ends it into a message and an exit code."""

import atexit
import contextlib
import gc
import importlib
import logging
import sys
from collections.abc import Iterator, Sequence

from kgjax.cli import signals, terminal
from kgjax.errors import KgjaxError, RulesBroken, SettingsError, explaining_lack_of_memory
from kgjax.training.stopping import Interrupted

# Each names a module of this package.
_COMMANDS = (
    "train",
    "evaluate",
    "predict",
    "suggest",
    "audit",
    "duplicates",
    "rules",
    "apply",
    "update",
    "serve",
    "sweep",
    "report",
    "results",
    "benchmark",
)
_RESUMABLE = ("train", "sweep", "results")

_OBJECTS_PER_COLLECTION = 100_000
_RULES_BROKEN = 1
_MISTAKE = 2
_BROKEN_PIPE = signals.SIGNALLED + 13


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs `kgjax <command> <flags>` and returns its exit code."""
    terminal.prepare_streams()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    resumes = arguments and arguments[0] in _RESUMABLE
    farewell = "Stopped. Run the same command again to resume." if resumes else "Stopped."
    try:
        with signals.interruptible(farewell), explaining_lack_of_memory(), _collecting_rarely():
            _dispatch(arguments)
    except KgjaxError as error:
        terminal.tell(*str(error).split("\n"))
        return _MISTAKE
    except RulesBroken as failure:
        terminal.tell(str(failure))
        return _RULES_BROKEN
    except Interrupted as stop:
        terminal.tell(farewell)
        return signals.SIGNALLED + stop.signal_number
    except BrokenPipeError:
        terminal.discard_output()
        return _BROKEN_PIPE
    except OSError as error:
        if error.filename is None:
            raise
        terminal.tell(f"Cannot use {error.filename}: {error.strerror}.")
        return _MISTAKE
    return 0


def _dispatch(arguments: list[str]) -> None:
    from kgjax.cli import cache, parsing  # Only now that signals are handled.

    name = arguments[0] if arguments else "--help"
    if name in (*parsing.HELP, "help"):
        return terminal.show(*_overview())
    if name not in _COMMANDS:
        raise SettingsError(f"There is no command {name!r}. Choose from {', '.join(_COMMANDS)}.")
    command = importlib.import_module(f"kgjax.cli.{name}")
    if (flags := parsing.parse(name, command, arguments[1:])) is not None:
        logging.getLogger("absl").addFilter(_is_error)  # Orbax narrates through this logger.
        cache.use_compilation_cache()
        with cache.replacing_damaged_entries():
            command.run(flags)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Importing JAX makes many objects that last, and the collector would walk them often."""
    atexit.register(gc.freeze)  # At exit it would walk them all once more.
    earlier = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*earlier)


def _is_error(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR


def _overview() -> list[str]:
    lines = ["Usage: kgjax <command> [--flag=value ...]", ""]
    for name in _COMMANDS:
        summary = str(importlib.import_module(f"kgjax.cli.{name}").__doc__).split("\n")[0]
        lines.append(f"  {name:<10} {summary}")
    return [*lines, "", "kgjax <command> --help shows its flags and an example."]
