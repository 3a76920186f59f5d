"""Writes each epoch's figures where TensorBoard reads them."""

from pathlib import Path
from typing import Any

from kgjax.errors import SettingsError
from kgjax.files import explain_write_errors

_NO_FIGURES = ("epoch", "step", "validation", "curve")


class Boards:
    """A writer into `<run>/tensorboard` for each run, opened at the run's first epoch."""

    def __init__(self) -> None:
        try:
            import tensorboardX
        except ImportError as error:
            raise SettingsError(
                "--tensorboard needs tensorboardX, which is not installed.\n"
                "Install kgjax with its tensorboard extra: pip install '.[tensorboard]'"
            ) from error
        self._open = tensorboardX.SummaryWriter
        self._writers: dict[Path, Any] = {}

    def add(self, workdir: Path, stage: str, record: dict[str, Any]) -> None:
        """Writes an epoch's record as scalars named `<stage>/<figure>`."""
        for point in record.get("curve", ()):
            self.add(workdir, stage, point)
        figures = {f"validation_{name}": value for name, value in record["validation"].items()}
        figures |= {name: value for name, value in record.items() if name not in _NO_FIGURES}
        folder = workdir.absolute() / "tensorboard"
        with explain_write_errors(folder):
            if folder not in self._writers:
                self._writers[folder] = self._open(str(folder))
            for name, value in figures.items():
                tag = f"{stage}/{name.replace('@', '_at_')}"
                self._writers[folder].add_scalar(tag, value, record["step"])
            self._writers[folder].flush()

    def close(self) -> None:
        """Writes out what is left."""
        for writer in self._writers.values():
            writer.close()
