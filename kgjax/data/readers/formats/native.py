"""Runs Oxigraph and Calamine in a child process, since a few bytes can make them abort.

The child runs this file as a script. It imports nothing of kgjax, and so starts in milliseconds.
"""

import array
import contextlib
import io
import itertools
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any


def isolated(parse: Callable[..., Any], data: bytes, *arguments: Any) -> Any:
    """Calls a parser of this file under limits that grow with `data`. Raises `SyntaxError`."""
    call = pickle.dumps((sys.path, parse.__name__, data, arguments))
    done = subprocess.run([sys.executable, "-P", __file__], input=call, capture_output=True)
    cause = "it is nested too deeply, or unpacks to far more than its size"
    result = cause if done.returncode else pickle.loads(done.stdout)
    if isinstance(result, str):
        raise SyntaxError(" ".join(result.split())[:200])
    return result


class _LineByLine(io.RawIOBase):
    """Hands a parser one line at a time, so that `number` is the line that it has reached."""

    def __init__(self, data: bytes) -> None:
        self._file, self._is_line_done, self.number = io.BytesIO(data), True, 0

    def read(self, size: int = -1) -> bytes:
        if text := self._file.readline(size):
            self.number += self._is_line_done
            self._is_line_done = text.endswith(b"\n")
        return text


def statements(data: bytes, form: str, base: str, most: int) -> tuple[list[str], Any, Any, bool]:
    """Parses RDF.

    Returns:
      Its terms, written as in N-Triples; three positions among them for each statement; the line
      on which each statement is complete; and whether any graph has a name.
    """
    import pyoxigraph as oxigraph

    terms, ids, lines = dict[str, int](), array.array("i"), array.array("i")
    file: Any = _LineByLine(data)
    quads = oxigraph.parse(file, getattr(oxigraph.RdfFormat, form), base_iri=base, lenient=True)
    has_graphs = False
    for quad in itertools.islice(quads, most + 1):
        for term in (quad.subject, quad.predicate, quad.object):
            text = f"<<( {term} )>>" if isinstance(term, oxigraph.Triple) else str(term)
            ids.append(terms.setdefault(text, len(terms)))
        lines.append(file.number)
        has_graphs = has_graphs or not isinstance(quad.graph_name, oxigraph.DefaultGraph)
    return list(terms), ids, lines, has_graphs


def sheets(data: bytes) -> list[tuple[str, bool, dict[int, list[Any]], list[Any]]]:
    """Each sheet's title, whether it is visible, its filled rows from 0, and its merged ranges."""
    import python_calamine as calamine

    book, found = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            values = enumerate(sheet.to_python(skip_empty_area=False))
            rows = {at: row for at, row in values if row.count("") < len(row)}
            is_visible = about.visible == calamine.SheetVisibleEnum.Visible
            merged = getattr(sheet, "merged_cell_ranges", None) or []
            found.append((about.name, is_visible, rows, merged))
    return found


def _serve() -> None:
    sys.path[:], name, data, arguments = pickle.load(sys.stdin.buffer)
    limits = {"CORE": 0, "CPU": 10 + len(data) // 20_000, "AS": 2**30 + 300 * len(data)}
    if sys.platform != "win32":
        import resource

        for kind, most in limits.items():
            with contextlib.suppress(ValueError):  # A lower limit is set.
                resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (most, most))
    try:
        result = globals()[name](data, *arguments)
    except Exception as error:
        result = getattr(error, "msg", None) or str(error) or "it unpacks to too much"
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
