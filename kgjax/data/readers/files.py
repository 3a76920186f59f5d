"""Reads one file of facts, in whichever format it has."""

from pathlib import Path

from kgjax.data.facts import Facts
from kgjax.data.readers.ntriples import looks_like_ntriples, read_ntriples
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.tables import read_table
from kgjax.data.readers.text import read_lines
from kgjax.errors import DataError

_MULTIHOP_SUFFIXES = (".triples", ".kb")  # These list head, tail, relation.
_UNREAD_SUFFIXES = (".ttl", ".n3", ".nq", ".rdf", ".owl", ".xml", ".json", ".jsonl", ".jsonld")


def plain_name(path: Path) -> Path:
    """A file's name in lower case and without `.gz`."""
    return Path(path.name.lower().removesuffix(".gz"))


def read_facts(
    path: Path, options: ReadOptions, notes: list[str], check_order: bool = True
) -> Facts:
    """Reads a table or N-Triples; a file with no facts is an error."""
    suffix = plain_name(path).suffix
    lines = read_lines(path, options.encoding, notes)
    if suffix == ".nt" or looks_like_ntriples(lines):
        options.refuse(f"{path}, which is N-Triples", "columns", "delimiter", "header")
        facts = read_ntriples(lines, path)
    elif suffix in _UNREAD_SUFFIXES:
        raise DataError(
            f"{path}: kgjax does not read {suffix} files. Convert it to N-Triples, CSV or TSV."
        )
    else:
        usual = (0, 2, 1) if suffix in _MULTIHOP_SUFFIXES else (0, 1, 2)
        facts = read_table(lines, path, options, notes, usual, check_order)
    if not facts:
        state = "holds no facts" if any(line.strip() for line in lines) else "is empty"
        raise DataError(f"{path} {state}. It needs one row of head, relation and tail per fact.")
    return facts
