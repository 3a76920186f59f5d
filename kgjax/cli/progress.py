"""Shows progress on standard error: bars on a terminal, plain lines elsewhere."""

import contextlib
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich import progress as bars
from rich.console import Console

from kgjax.cli import terminal
from kgjax.cli.tensorboard import Boards
from kgjax.escapes import printable
from kgjax.progress import Progress

_LONGEST_SILENCE_SECONDS = 60
# The stages that have no epochs, and what they count.
_UNITS = {"counting": "relations", "asking": "questions", "judging": "facts", "explaining": "facts"}
_UNITS |= {
    "graphs": "graphs",
    "encoding": "texts",
    "examples": "questions",
    "preparing": "questions",
    "subgraphs": "questions",
    "evaluating": "questions",
}
_SECONDS_BETWEEN_COUNTS, _SECONDS_TO_SIGN_OF_LIFE = 5, 8


class Lines(Progress):
    """A line for each epoch. Pretraining may have 1,000, and gets a selection."""

    def __init__(self, name_runs: bool, boards: Boards | None = None) -> None:
        self._name_runs, self._boards = name_runs, boards
        self._unshown: dict[Path, str] = {}
        self._shown_at: dict[Path, float] = {}
        self._began_at = self._spoke_at = time.monotonic()

    def note(self, text: str) -> None:
        terminal.tell(text)
        self._spoke_at = time.monotonic()

    def advance(self, stage: str, done: int, total: int) -> None:
        while done == total and self._unshown:
            self.note(self._unshown.pop(next(iter(self._unshown))))
        if 0 < done < total:
            self._count(stage, done, total)

    def _count(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() - self._spoke_at > _SECONDS_BETWEEN_COUNTS:
            self.note(f"{stage}: {done:,} of at most {total:,} {_UNITS.get(stage, 'steps')}")

    def break_silence(self) -> None:
        """Reading a file and compiling have no steps to count."""
        if (now := time.monotonic()) - self._spoke_at > _SECONDS_TO_SIGN_OF_LIFE:
            self.note(f"Still working, after {now - self._began_at:.0f} s.")

    def epoch(self, workdir: Path, stage: str, record: dict[str, Any]) -> None:
        if self._boards:
            self._boards.add(workdir, stage, record)
        figures = [f"{name} {record[name]:.4f}" for name in ("loss", "reward") if name in record]
        self._unshown[workdir] = (
            f"{f'{workdir}: ' if self._name_runs else ''}{stage} epoch {record['epoch']}: "
            f"{', '.join(figures)}, validation MRR {100 * record['validation']['mrr']:.1f} "
            f"({record['seconds']:.1f} s)"
        )
        now = time.monotonic()
        silent = now - self._shown_at.setdefault(workdir, now) > _LONGEST_SILENCE_SECONDS
        is_round = str(record["epoch"]).rstrip("0") in ("1", "2", "5")
        if stage != "pretrain" or is_round or silent:
            self.note(self._unshown.pop(workdir))
            self._shown_at[workdir] = now

    def close(self) -> None:
        """Leaves the terminal as it was."""


class Bars(Lines):
    """The same lines, above a bar for the current stage."""

    def __init__(self, console: Console, name_runs: bool, boards: Boards | None = None) -> None:
        super().__init__(name_runs, boards)
        self._console = console
        self._bar: bars.Progress | None = None

    def note(self, text: str) -> None:
        self._console.out(printable(text), highlight=False)
        self._spoke_at = time.monotonic()

    def break_silence(self) -> None:
        if self._bar is None:  # A bar has a clock.
            super().break_silence()

    def advance(self, stage: str, done: int, total: int) -> None:
        self._spoke_at = time.monotonic()
        if done == total:
            self.close()
        elif self._bar is None:
            count = "{task.completed:,} of at most {task.total:,}"
            self._bar = bars.Progress(
                bars.TextColumn(stage),
                bars.BarColumn(),
                bars.TextColumn(f"{count} {_UNITS[stage]}" if stage in _UNITS else f"step {count}"),
                bars.TimeElapsedColumn(),
                console=self._console,
                refresh_per_second=4,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(stage, total=total, completed=done)
            self._bar.start()
        else:
            self._bar.update(self._bar.task_ids[0], completed=done)
        super().advance(stage, done, total)

    def _count(self, stage: str, done: int, total: int) -> None:
        """The bar shows it."""

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


@contextlib.contextmanager
def watching(tensorboard: bool, name_runs: bool = False) -> Iterator[Progress]:
    """The display that suits standard error.

    Args:
      tensorboard: whether to write TensorBoard's files too.
      name_runs: whether each line is to say which run it is about.
    """
    with contextlib.ExitStack() as stack:
        boards = stack.enter_context(contextlib.closing(Boards())) if tensorboard else None
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        animate = console.file.isatty() and console.is_interactive
        display = Bars(console, name_runs, boards) if animate else Lines(name_runs, boards)
        stack.enter_context(contextlib.closing(display))
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(0.5):
                display.break_silence()

        threading.Thread(target=watch, daemon=True).start()
        stack.callback(ended.set)
        yield display
