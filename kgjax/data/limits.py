"""The sizes past which input is refused."""

from kgjax.errors import DataError
from kgjax.machine import most_bytes

MAX_FILE_BYTES = 2 * 1024**3  # After decompression.
MAX_LINE_CHARACTERS = 1_000_000
MAX_FACTS = 50_000_000
# A fact is packed into one int64, so MAX_ENTITIES**2 * MAX_RELATIONS must stay below 2**63.
MAX_ENTITIES = 10_000_000
MAX_RELATIONS = 50_000
# The least that parsing takes.
_COPIES_OF_TEXT, _BYTES_PER_ITEM = 3, 60
_ALWAYS_FITS = 2**28


def check_bytes(size: int, where: str) -> None:
    """Refuses a file that unpacks to more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"{where} holds more than {MAX_FILE_BYTES:,} bytes, the most that kgjax reads from a "
            "file. Use a part of the graph."
        )


def check_memory(size: int, items: int, where: str) -> None:
    """Refuses a text of so many bytes and lines or values if this process could never parse it."""
    needed = _COPIES_OF_TEXT * size + _BYTES_PER_ITEM * items
    if needed > _ALWAYS_FITS and needed > most_bytes():
        raise out_of_memory(where)


def out_of_memory(where: str) -> DataError:
    """The error for a source that takes more memory to read than there is."""
    return DataError(
        f"{where} is too large or too deeply nested to read in {most_bytes() / 2**30:.1f} GiB of "
        "memory. Use a part of the graph, or save its facts as CSV."
    )


def long_line(where: str, number: int) -> DataError:
    """The error for a line past `MAX_LINE_CHARACTERS`."""
    return DataError(
        f"{where}, line {number}: longer than {MAX_LINE_CHARACTERS:,} characters, the most that "
        "kgjax reads. Put each fact on a line of its own."
    )


def check_graph(facts: int, entities: int, relations: int, where: str) -> None:
    """Refuses a graph, or as much of it as is read, if it is past a limit."""
    check_count(facts, MAX_FACTS, "facts", where)
    check_count(entities, MAX_ENTITIES, "entities", where)
    check_count(relations, MAX_RELATIONS, "relations", where)


def check_count(count: int, limit: int, what: str, where: str) -> None:
    """Refuses a graph with more than `limit` of something."""
    if count > limit:
        raise DataError(
            f"{where} has more than {limit:,} {what}, the most that kgjax reads. "
            "Check that the columns are the intended ones (--columns), or use a part of the graph."
        )
