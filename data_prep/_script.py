"""What the scripts in this folder share: flags in, a folder of TSV files out."""

import io
import sys
from collections.abc import Callable
from typing import NoReturn

from absl import app, flags

from kgjax import files
from kgjax.data import Dataset, prepare
from kgjax.errors import KgjaxError
from kgjax.progress import Progress


class Notes(Progress):
    """Tells of downloads on standard error."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)


def run(build: Callable[[], Dataset], output: flags.FlagHolder, *needed: flags.FlagHolder) -> None:
    """Saves what `build` returns into `output`. A user's mistake exits 2 with a short message."""

    def parse(argv: list[str]) -> None:
        try:
            rest = flags.FLAGS(argv)[1:]
        except flags.Error as error:
            _stop(f"{error}\n--help lists the flags.")
        if rest:
            _stop(f"Unexpected argument {rest[0]!r}. Flags are written --name=value.")
        for flag in (*needed, output):
            if flag.value in (None, ""):
                _stop(f"--{flag.name} is required. {flags.FLAGS[flag.name].help}")

    def main(_: None) -> None:
        try:
            files.check_new(files.local_path(output.value, "--output"))
            dataset = build()
            prepare.write_tables(dataset, output.value)
        except KgjaxError as error:
            _stop(str(error))
        print(*dataset.summary.lines(), f"Saved. Train with --dataset={output.value}", sep="\n")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app.run(main, flags_parser=parse)


def _stop(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)
