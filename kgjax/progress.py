"""What training tells whoever is watching."""

from pathlib import Path
from typing import Any


class Progress:
    """Receives the events of training and ignores them. The commands show them instead."""

    def note(self, text: str) -> None:
        """A line for people."""

    def advance(self, stage: str, done: int, total: int) -> None:
        """`done` of at most `total` steps are taken. `done == total` ends the stage."""

    def epoch(self, workdir: Path, stage: str, record: dict[str, Any]) -> None:
        """An epoch ended. `record` is its line of log.jsonl, less the stage."""
