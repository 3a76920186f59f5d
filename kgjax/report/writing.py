"""`kgjax.write_report`: from a folder of runs to the page and the figure files."""

import os
import re
from pathlib import Path

from kgjax import files
from kgjax.errors import RunError, SettingsError
from kgjax.model.task import check_split
from kgjax.progress import Progress
from kgjax.report.analysis import MOST_QUERIES
from kgjax.report.collection import collect
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.settings import check_count


@own_jax_settings()
def write_report(
    workdir: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    figures: str | os.PathLike[str] | None = None,
    split: str = "test",
    max_runs: int = 4,
    max_queries: int = MOST_QUERIES,
    progress: Progress | None = None,
) -> Path:
    """Writes one self-contained HTML page, and returns its path. Needs the `report` extra.

    Args:
      workdir: a run, a sweep, or a folder that holds some.
      output: the page; `report.html` in `workdir` by default.
      figures: a folder to write each figure to, as SVG and PDF.
      split: the queries whose paths are analyzed, "test" or "dev".
      max_runs: most runs whose paths are analyzed. The tables have every run.
      max_queries: as in `analyze`.
      progress: receives a note for each run that is analyzed.
    """
    try:
        from kgjax.report import figures as drawing
        from kgjax.report import page
    except ModuleNotFoundError as error:
        raise SettingsError(
            f"A report needs {error.name}, which is not installed.\n"
            "Install the report extra: pip install '.[report]' in a clone of kgjax."
        ) from error
    check_count("max_runs", max_runs, 0)
    check_count("max_queries", max_queries, 1)
    check_split(split)
    folder = files.local_path(workdir, "--workdir")
    path = folder / "report.html" if output is None else files.local_path(output, "--output")
    gallery = files.local_path(figures or ".", "--figures")
    _refuse_foreign(path, drawing.CREATOR, "--output")

    comparisons, problems = collect(folder)
    sections = page.build_sections(
        comparisons, split, max_runs, max_queries, Progress() if progress is None else progress
    )
    written = {path: page.render(folder.resolve().name, sections, split, problems).encode()}
    stems = [re.sub(r"\W+", "_", Path(comparison.dataset).name)[:60] for comparison in comparisons]
    for at, section in enumerate(sections if figures is not None else []):
        stem = stems[at] if stems.count(stems[at]) == 1 else f"{stems[at]}_{at + 1}"
        for name, figure in section.figures.items():
            for suffix, draw in (("svg", drawing.as_svg), ("pdf", drawing.as_pdf)):
                target = gallery / f"{stem}-{name}.{suffix}"
                _refuse_foreign(target, drawing.CREATOR, "--figures")
                written[target] = draw(figure)
    for target, content in written.items():
        with files.replacing(target) as scratch:
            scratch.write_bytes(content)
    return path


def _refuse_foreign(path: Path, creator: str, flag: str) -> None:
    """An earlier report is written over, and nothing else is."""
    marks = (f'"generator" content="{creator}"', f"<dc:title>{creator}<", f"/Creator ({creator})")
    with files.explain_write_errors(path):
        old = path.read_bytes() if path.is_file() else b""
        if path.exists() and not any(mark.encode() in old for mark in marks):
            raise RunError(f"{path} exists, and no report wrote it.\nChoose another {flag}.")
