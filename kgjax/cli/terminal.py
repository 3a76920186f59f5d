"""Writes text so that names come out as they are, and never act on the terminal."""

import codecs
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

from kgjax.errors import KgjaxError
from kgjax.escapes import json_line, printable


def prepare_streams() -> None:
    """Writes UTF-8, except to a terminal whose locale names another real character set."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() and codecs.lookup(stream.encoding).name != "ascii"
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def as_text(argument: str) -> str:
    """An argument read as UTF-8 if it is that, whatever the locale made of its bytes."""
    try:
        return os.fsencode(argument).decode("utf-8")
    except UnicodeError:
        return argument


def show(*lines: str) -> None:
    """Prints results."""
    _write("\n".join(map(printable, lines)))


def show_json(value: Any) -> None:
    """Prints one line of strict JSON."""
    _write(json_line(value))


def tell(*lines: str) -> None:
    """Prints progress or a complaint. Losing whoever reads these is no reason to stop."""
    with contextlib.suppress(OSError):
        print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Lines with the first `left` columns flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if at < left else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _write(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        discard_output()
        raise KgjaxError(f"Cannot write the results: {error.strerror}.") from error


def discard_output() -> None:
    """Python flushes standard output once more on its way out, and would complain again."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
