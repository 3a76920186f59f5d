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


class Detail(str):
    """A note on how the model is made, such as on its splits. It has no bearing on any finding."""


class _Passing(Progress):
    """Passes notes and steps on to another `Progress`."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def advance(self, stage: str, done: int, total: int) -> None:
        self._progress.advance(stage, done, total)


class AsDetails(_Passing):
    """Marks every note as a `Detail`."""

    def note(self, text: str) -> None:
        self._progress.note(Detail(text))


class WithoutDetails(_Passing):
    """For those who ask about a graph, and do not train: it leaves out how the model is made."""

    def note(self, text: str) -> None:
        if not isinstance(text, Detail):
            self._progress.note(text)

    def advance(self, stage: str, done: int, total: int) -> None:
        super().advance("preparing" if stage == "examples" else stage, done, total)
