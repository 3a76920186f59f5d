"""The tables of docs/results.md, from whichever of the plan's runs are finished."""

import csv
import dataclasses
import functools
import importlib.resources
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from kgjax.api.run import Run
from kgjax.experiments.plan import Experiment
from kgjax.experiments.reproduce import folders_of, moved_folder
from kgjax.report.table_rows import Score, margin_of, score_of
from kgjax.runs.folder import RunFolder

_HITS = (1, 5, 10)


class _BothWays(NamedTuple):
    mrr: float
    paths_only: float | None
    hits: tuple[float, ...]
    with_path: float | None
    by_ends: tuple[float, ...]


@dataclasses.dataclass(frozen=True)
class _Row:
    """An experiment's test figures, and those of the first row on the same graph.

    Attributes:
      both: over both directions and with discarded queries as misses, the mean of the seeds;
        None unless all have them. For a moved model, over the other graph's dev and test.
    """

    experiment: Experiment
    score: Score
    first: Score
    discarded: int
    both: _BothWays | None


def result_lines(plan: Sequence[Experiment], workdir: Path) -> Iterator[str]:
    """A Markdown table for each table of the plan that has a finished run."""
    for table, experiments in itertools.groupby(plan, key=lambda row: row.table):
        graphs = itertools.groupby(experiments, key=lambda row: row.graph)
        rows = [row for _, together in graphs for row in _finished(list(together), workdir)]
        if rows:
            columns = _COLUMNS[table]
            yield from (f"### {table}", "", "For tail queries, unless a column says two-sided.", "")
            yield _line(["graph", "row", *columns])
            yield "|---|---|" + "--:|" * len(columns)
            for row in rows:
                cells = (_cell(row, column) for column in columns)
                yield _line([row.experiment.graph, row.experiment.name, *cells])
            yield ""


def _finished(experiments: list[Experiment], workdir: Path) -> Iterator[_Row]:
    first = None
    for experiment in experiments:
        paths = folders_of(experiment, workdir)
        if folders := [RunFolder.open(path) for path in paths if (path / "metrics.json").exists()]:
            score = score_of(folders, "test")
            first = first or score
            splits = [folder.read_metrics()["test"] for folder in folders]
            discarded = splits[0]["discarded"]
            if experiment.moved_to:
                moved = (Run(path) for path in map(moved_folder, paths) if path.exists())
                splits = [run.evaluate(name).to_json() for run in moved for name in ("dev", "test")]
            yield _Row(experiment, score, first, discarded, _both_ways(splits))


def _both_ways(splits: list[dict[str, Any]]) -> _BothWays | None:
    """Pools objects of metrics.json, query by query."""
    parts = [split.get("both_directions") or {"queries": 0} for split in splits]
    if not parts or not all(part["queries"] for part in parts):
        return None
    kept = sum(part["queries"] for part in parts)
    asked = kept + sum(part["discarded"] for part in parts)

    def total(read: Callable[[dict[str, Any]], float]) -> float:
        return sum(read(part) * part["queries"] for part in parts)

    ends = parts[0].get("breakdowns", {}).get("ends", {})
    walks = "paths_only" in parts[0]
    return _BothWays(
        mrr=total(operator.itemgetter("mrr")) / asked,
        paths_only=total(lambda part: part["paths_only"]["mrr"]) / asked if walks else None,
        hits=tuple(total(operator.itemgetter(f"hits@{k}")) / asked for k in _HITS),
        with_path=total(operator.itemgetter("first_has_path")) / kept if walks else None,
        by_ends=tuple(group["mrr"] for group in ends.values()),
    )


def _cell(row: _Row, column: str) -> str:
    if len(row.score.reciprocal_ranks) or column in _NEED_NO_QUERY:
        return _CELLS[column](row)
    return "no query" if column == "MRR" else ""


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.1f}"


@functools.cache
def _published() -> dict[tuple[str, str], dict[str, str]]:
    """Table 2 of Saebi et al., in percent."""
    text = importlib.resources.files(__package__).joinpath("published.tsv").read_text("utf-8")
    rows = csv.DictReader(text.splitlines(), delimiter="\t")
    return {(row["dataset"], row["model"]): row for row in rows}


def _paper(row: _Row, *names: str) -> str:
    figures = _published().get((row.experiment.graph, row.experiment.name))
    return " / ".join(figures[name] for name in names) if figures else ""


def _gap(row: _Row) -> str:
    if row.score is row.first:
        return ""
    gaps = row.score.reciprocal_ranks - row.first.reciprocal_ranks
    return f"{100 * gaps.mean():+.1f} ± {_percent(margin_of(gaps))}"


def _with_discarded(row: _Row) -> str:
    ranks = row.score.reciprocal_ranks
    return _percent(ranks.sum() / (len(ranks) + row.discarded))


def _seeds(row: _Row) -> str:
    return f"{100 * std:.2f} ({row.score.seeds})" if (std := row.score.seed_std) is not None else ""


def _budget(row: _Row) -> str:
    epochs = " + ".join(map(str, row.score.epochs.values()))
    return epochs and f"{epochs}, {sum(row.score.seconds.values()):.0f} s"


_CELLS: dict[str, Callable[[_Row], str]] = {
    "MRR": lambda row: f"{_percent(row.score.metrics.mrr)} ± {_percent(row.score.margin)}",
    "paper's MRR": lambda row: _paper(row, "mrr"),
    "seed std": _seeds,
    "gap": _gap,
    "paths only": lambda row: _percent(row.score.paths_only),
    "discarded as misses": _with_discarded,
    "Hits@1/5/10": lambda row: " / ".join(_percent(row.score.metrics.hits[k]) for k in _HITS),
    "paper's Hits": lambda row: _paper(row, *(f"hits@{k}" for k in _HITS)),
    "with a path": lambda row: _percent(row.score.first_has_path),
    "budget": _budget,
    "two-sided MRR": lambda row: _percent(row.both and row.both.mrr),
    "two-sided, paths only": lambda row: _percent(row.both and row.both.paths_only),
    "two-sided Hits@1/5/10": lambda row: " / ".join(
        map(_percent, row.both.hits if row.both else ())
    ),
    "two-sided, with a path": lambda row: _percent(row.both and row.both.with_path),
    "linked / edgeless, two-sided": lambda row: " / ".join(
        map(_percent, row.both.by_ends if row.both else ())
    ),
}
_NEED_NO_QUERY = ("paper's MRR", "paper's Hits", "budget")
_OWN = ("paths only", "with a path", "Hits@1/5/10")
_TWO_SIDED = tuple(name for name in _CELLS if name.startswith("two-sided"))
_COLUMNS = {
    "models": ("paper's MRR", "MRR", "seed std", "gap", *_OWN, "paper's Hits", "budget"),
    "ranker": ("paper's MRR", "MRR", "seed std", "gap", *_OWN),
    "benchmarks": (*_TWO_SIDED, "MRR", "discarded as misses"),
    "text": (*_TWO_SIDED, "linked / edgeless, two-sided"),
    "new_entities": _TWO_SIDED,
    "untuned": ("MRR", "gap", "paths only", "budget"),
    "departures": ("MRR", "gap", "paths only"),
    "pruning": ("MRR", "paths only"),
    "paper": ("paper's MRR", "MRR", "Hits@1/5/10", "paper's Hits", "budget"),
}
