"""The sizes past which input is refused."""

from kgjax.errors import DataError

MAX_FILE_BYTES = 2 * 1024**3  # After decompression.
MAX_LINE_CHARACTERS = 1_000_000
MAX_FACTS = 50_000_000
# A fact is packed into one int64, so MAX_ENTITIES**2 * MAX_RELATIONS must stay below 2**63.
MAX_ENTITIES = 10_000_000
MAX_RELATIONS = 50_000


def check_count(count: int, limit: int, what: str, where: str) -> None:
    """Refuses a graph with more than `limit` of something."""
    if count > limit:
        raise DataError(
            f"{where} has more than {limit:,} {what}, the most that kgjax reads. "
            "Check that the columns are the intended ones (--columns), or use a part of the graph."
        )
