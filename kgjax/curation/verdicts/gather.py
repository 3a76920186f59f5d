"""From whatever `--verdicts` names to the verdicts that stand."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from kgjax.curation.verdicts.log import VerdictLog, is_sqlite
from kgjax.curation.verdicts.table import Reviewed, read_records, read_table
from kgjax.curation.verdicts.verdict import Subject, Verdict, after
from kgjax.errors import DataError, SettingsError
from kgjax.files import local_path


@dataclasses.dataclass(frozen=True)
class Verdicts:
    """All that some logs and tables hold.

    Attributes:
      standing: the last verdict on each subject, the oldest first.
      seen: the subjects that they list, with a verdict or without.
      files: those that were read.
      notes: a sentence for each thing that the owner may not have meant.
    """

    standing: Mapping[Subject, Verdict]
    seen: frozenset[Subject] = frozenset()
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()


def gather_verdicts(given: Any) -> Verdicts:
    """Reads verdicts. Of two on one subject, the later stands.

    Args:
      given: the path of a log or of a table, a `VerdictLog`, a `Verdict`, a dict with its fields,
        or a data frame; or a list of any of those. None gives no verdicts.
    """
    if isinstance(given, Verdicts):
        return given
    read, files = Reviewed(), list[Path]()
    for part in _parts(given):
        if isinstance(part, VerdictLog | str | os.PathLike):
            files.append(
                part.path if isinstance(part, VerdictLog) else local_path(part, "--verdicts")
            )
        reviewed = _read(part)
        read.verdicts += reviewed.verdicts
        read.listed |= reviewed.listed
        read.restored |= reviewed.restored
    notes = (*_overruled(read.verdicts), *_restored(read.restored))
    return Verdicts(after({}, read.verdicts), frozenset(read.listed), tuple(files), notes)


def _parts(given: Any) -> Iterable[Any]:
    is_one = isinstance(given, str | os.PathLike | Mapping) or hasattr(given, "columns")
    return () if given is None else [given] if is_one or not isinstance(given, Iterable) else given


def _read(part: Any) -> Reviewed:
    if isinstance(part, str | os.PathLike):
        path = local_path(part, "--verdicts")
        if not path.is_file():
            raise DataError(
                f"--verdicts={part} is not a file.\n"
                "Name a table with a verdict column, or the file that kgjax serve keeps."
            )
        if not is_sqlite(path):
            return read_table(path)
        part = VerdictLog(path)
    if isinstance(part, VerdictLog):
        return Reviewed(part.current(), {verdict.subject for verdict in part.history()})
    if isinstance(part, Verdict):
        return Reviewed([part], {part.subject})
    if isinstance(part, Mapping):
        return read_records([part])
    if hasattr(part, "columns"):
        return read_records(
            part.to_dicts() if hasattr(part, "to_dicts") else part.to_dict("records")
        )
    raise SettingsError(
        f"A {type(part).__name__} holds no verdicts.\n"
        "Give a file, a VerdictLog, a data frame, or a list of Verdicts or of dicts."
    )


def _overruled(verdicts: list[Verdict]) -> Iterator[str]:
    last, changed = dict[Subject, Verdict](), list[Verdict]()
    for verdict in verdicts:
        earlier = last.get(verdict.subject, verdict)
        if earlier.verdict != verdict.verdict and verdict.expected is None:
            changed.append(verdict)
        last[verdict.subject] = verdict
    if changed:
        yield f"Verdicts that overrule an earlier one: {len(changed):,}, such as {changed[0]}."


def _restored(restored: Mapping[str, str]) -> Iterator[str]:
    if restored:
        name, cell = next(iter(restored.items()))
        yield (
            f"Names that a spreadsheet had changed, and that were put back: {len(restored):,}, "
            f"such as {name!r}, which had become {cell!r}."
        )
