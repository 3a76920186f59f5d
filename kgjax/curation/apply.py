"""`kgjax.apply`: writes a graph again with its verdicts carried out. It builds no model."""

import dataclasses
import os
from typing import Any

from kgjax.curation.verdicts.effect import (
    CARRIED_OUT,
    MEANINGS,
    REFUSED,
    SETTLED,
    STALE,
    Effect,
    effect_of,
)
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.data import read_source
from kgjax.data.literals import decide_kinds
from kgjax.data.writers import Applied, write_corrected
from kgjax.files import check_apart, local_path
from kgjax.progress import Progress


def apply(
    source: Any,
    verdicts: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    progress: Progress | None = None,
    **reading: Any,
) -> Applied:
    """Writes `source` with the verdicts carried out, whole or not at all, and never over an input.

    Args:
      source: whatever `load_dataset` takes.
      verdicts: the path of a log or of a table of verdicts, a `VerdictLog`, a data frame, or a list
        of those or of `Verdict`s. With None, the graph is only converted.
      output: a new file or folder. Its ending decides between the source's own format, another
        format, and a patch. With None, nothing is written, and the result is a summary.
      progress: receives notes.
      **reading: the keywords of `load_dataset` that say how the source is read.

    Raises:
      DataError: the source or the verdicts cannot be read, or this format cannot be written.
      RunError: `output` is taken, or is an input.
    """
    gathered, progress = gather_verdicts(verdicts), progress or Progress()
    if output is not None:
        for file in gathered.files:
            check_apart(local_path(output, "--output"), {"--verdicts": file})
    graph = read_source(source, progress=progress, **reading)
    with_kinds = decide_kinds(graph, reading.get("attributes")) if gathered.standing else graph
    effect = effect_of(gathered, NamedGraph.of(with_kinds))
    applied = write_corrected(
        source, effect.changes, output, progress=progress, already_read=graph, **reading
    )
    return _with_idle_verdicts(applied, effect)


def _with_idle_verdicts(applied: Applied, effect: Effect) -> Applied:
    """The writers know only of the changes, and not of the verdicts that ask for none."""
    idle = {status: effect.having(status) for status in (STALE, REFUSED, CARRIED_OUT, SETTLED)}
    not_done = [
        f"{MEANINGS[status]} ({verdict})" for status in (STALE, REFUSED) for verdict in idle[status]
    ]
    return dataclasses.replace(
        applied,
        already_done=len(idle[CARRIED_OUT]) + len(idle[SETTLED]),
        not_done=(*applied.not_done, *not_done),
        notes=(*effect.verdicts.notes, *applied.notes),
    )
