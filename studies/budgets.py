"""Times whole `train` commands of several lengths, and draws accuracy against time.

    python -m studies.budgets runs/budgets docs/budgets.svg

Each command starts from an empty compilation cache, and its time includes ranking dev and test.
A finished one is not run again. Another program's points can be put in `peers.tsv` in the same
folder, as rows of graph, program, seconds and two-sided test MRR in percent.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib import rc_context, ticker
from matplotlib.figure import Figure

GRAPHS = {"codex_s": "CoDEx-S", "wn18rr": "WN18RR"}
_BRIEF = ["--pretrain_epochs=3", "--epochs=1", "--hops=3", "--beam=32"]
BUDGETS = {
    "ComplEx": [["--model=complex", "--epochs=4", "--negatives=512"], ["--model=complex"]],
    "agent alone": [[*_BRIEF, "--noranker", "--adagrad=coordinates", "--pretrain_dropout=0"]],
    "agent and ranker": [
        [*_BRIEF, "--ranker_examples=3000", "--ranker_epoch_steps=100", "--ranker_layers=1"],
        [],
    ],
}


class Point(NamedTuple):
    """One run: its seconds, and its two-sided test MRR in percent over every query."""

    graph: str
    program: str
    seconds: float
    mrr: float


def measure(graph: str, program: str, flags: list[str], folder: Path) -> Point:
    """Trains in `folder`, unless an earlier call has finished there."""
    timing, run = folder / "seconds.json", folder / "run"
    if not timing.exists():
        shutil.rmtree(run, ignore_errors=True)  # The time of a resumed run would be too short.
        command = [sys.executable, "launch/train.py", f"--dataset={graph}", f"--workdir={run}"]
        with tempfile.TemporaryDirectory() as cache:
            began, cold = time.perf_counter(), os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
            subprocess.run([*command, *flags], env=cold, check=True, stdout=subprocess.DEVNULL)
            timing.write_text(json.dumps(time.perf_counter() - began))
    both = json.loads((run / "metrics.json").read_text())["test"]["both_directions"]
    seconds = json.loads(timing.read_text())
    return Point(graph, program, seconds, 100 * both["with_discarded"]["mrr"])


def draw(points: list[Point], output: Path) -> None:
    """A panel for each graph, and a line for each program."""
    figure = Figure((8, 3.2), layout="constrained")
    for axes, (graph, title) in zip(figure.subplots(1, len(GRAPHS)), GRAPHS.items(), strict=True):
        programs = dict.fromkeys(point.program for point in points)
        for program, marker in zip(programs, "osD^vP", strict=False):
            own = sorted(point[2:] for point in points if point[:2] == (graph, program))
            axes.plot([x for x, _ in own], [y for _, y in own], marker=marker, label=program)
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel="two-sided test MRR, %")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "budgets"}):
        figure.savefig(output, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", type=Path)
    parser.add_argument("figure", type=Path)
    parser.add_argument("--graphs", nargs="+", default=list(GRAPHS), choices=list(GRAPHS))
    given, points = parser.parse_args(), []
    for graph in given.graphs:
        for program, budgets in BUDGETS.items():
            for number, flags in enumerate(budgets):
                folder = given.workdir / graph / f"{program.replace(' ', '_')}-{number}"
                points.append(point := measure(graph, program, flags, folder))
                print(f"{graph} {' '.join(flags)}: {point.seconds:.0f} s, {point.mrr:.1f}")
    if (peers := given.workdir / "peers.tsv").exists():
        for line in peers.read_text().splitlines():
            graph, program, seconds, mrr = line.split("\t")
            points.append(Point(graph, program, float(seconds), float(mrr)))
    draw(points, given.figure)


if __name__ == "__main__":
    main()
