"""Writes one HTML page about a run, a sweep, or a folder of runs to compare.

Example:
  kgjax report --workdir=runs/facts --output=report.html --figures=figures
"""

from kgjax.cli import progress, terminal
from kgjax.cli.parsing import Flags

_OPTIONS = ("output", "figures", "split", "max_runs", "max_queries")


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("workdir", str, "A run, a sweep, or a folder that holds some.", form="FOLDER")
    flags.add("output", str, "The page; by default report.html in --workdir.", form="FILE.html")
    flags.add("figures", str, "Also write each figure here, as SVG and PDF.", form="FOLDER")
    flags.add("split", str, "The queries whose paths are analyzed.", "test", form="test|dev")
    flags.add("max_runs", int, "Most runs whose paths are analyzed. Tables have all.", 4)
    flags.add("max_queries", int, "Most queries to analyze for each of those.", 3000)


def run(flags: Flags) -> None:
    workdir = flags.required("workdir")

    from kgjax.report.writing import write_report

    with progress.watching(tensorboard=False) as display:
        path = write_report(workdir, progress=display, **flags.given(*_OPTIONS))
    terminal.show(str(path))
