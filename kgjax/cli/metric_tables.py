"""Metrics as tables for people, in percent."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kgjax.cli import terminal

if TYPE_CHECKING:
    from kgjax.experiments.spreads import Spread, Sweep, SweepPoint

_FIGURES = {"mrr": "MRR"} | {f"hits@{k}": f"Hits@{k}" for k in (1, 3, 5, 10)}


def metrics_lines(splits: dict[str, Any], train_on_dev: bool) -> list[str]:
    """Describes the content of metrics.json, or some of its splits."""
    rows = [["percent", *_FIGURES.values()]]
    for label, figures in _rankings(splits):
        rows.append([label, *(_percent(figures[name]) for name in _FIGURES)])
    lines = [*(terminal.table(rows) if rows[1:] else []), *_counts(splits, train_on_dev)]
    rows = [["attribute", "values", "mean absolute error", "in the 80% interval"]]
    for split in splits.values():
        for name, errors in split.get("attributes", {}).items():
            error, covered = errors["mean_absolute_error"], _percent(errors["covered"])
            rows.append([name, f"{errors['values']:,}", f"{error:.4g}", covered])
    return [*lines, *(terminal.table(rows) if rows[1:] else [])]


def sweep_lines(sweep: "Sweep", train_on_dev: bool) -> list[str]:
    """Describes a sweep: its grid if it has one, the winner over its seeds, and what failed."""
    best, lines = sweep.best, []
    if best.settings:
        rows = [["settings", "seeds", "dev MRR, tails", "std", "95% interval"]]
        for point in sweep.points:
            dev = _spread(point.metrics["dev"]["mrr"]) if point.metrics else ["-"] * 3
            rows.append([_as_flags(point), str(len(point.runs) - len(point.failures)), *dev])
        lines += [*terminal.table(rows), f"Best on dev: {_as_flags(best)}", ""]

    rows = [["percent", "", "mean", "std", "95% interval"]]
    for label, figures in _rankings(best.metrics):
        for at, (name, title) in enumerate(_FIGURES.items()):
            rows.append(["" if at else label, title, *_spread(figures[name])])
    seeds = ", ".join(str(seed) for seed in best.runs if seed not in best.failures)
    lines += [*terminal.table(rows, left=2), *_counts(best.metrics, train_on_dev)]
    lines.append(f"Seeds: {seeds}.")
    for point in sweep.points:
        for seed, why in point.failures.items():
            where = f" of {_as_flags(point)}" if point.settings else ""
            lines.append(f"Seed {seed}{where} failed and is left out: {' '.join(why.splitlines())}")
    return lines


def _rankings(splits: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for split, figures in splits.items():
        if not figures["queries"]:
            continue
        for direction, of_direction in (
            ("tails", figures),
            ("both ways", figures.get("both_directions")),
        ):
            if of_direction is None:
                continue
            yield f"{split}, {direction}", of_direction
            if "paths_only" in of_direction:
                yield f"{split}, {direction}, paths only", of_direction["paths_only"]
            if ends := of_direction.get("breakdowns", {}).get("ends"):
                yield f"{split}, {direction}, both ends have edges", ends["linked"]
                yield f"{split}, {direction}, an end has none", ends["edgeless"]
            if of_direction["discarded"]:
                yield f"{split}, {direction}, discarded as misses", of_direction["with_discarded"]


def _counts(splits: dict[str, Any], train_on_dev: bool) -> list[str]:
    lines = []
    for split, figures in splits.items():
        kept, discarded = figures["queries"], figures["discarded"]
        if kept:
            lines.append(f"{split}: {kept:,} queries kept, {discarded:,} discarded.")
            if hidden := figures.get("hidden"):
                lines.append(f"In the graph, and so hidden from their own query: {hidden:,}.")
            lines += [figures["note"]] if "note" in figures else []
        else:
            lines.append(f"{split}: no query, so no figures; {discarded:,} discarded.")
    if train_on_dev and "dev" in splits:
        lines.append("With --train_on_dev, dev means training facts that were held out.")
    return lines


def _spread(spread: "Spread") -> list[str]:
    if spread.std is None or spread.interval is None:
        return [_percent(spread.mean), "-", "-"]
    interval = " to ".join(map(_percent, spread.interval))
    return [_percent(spread.mean), _percent(spread.std), interval]


def _as_flags(point: "SweepPoint") -> str:
    return " ".join(f"--{name}={str(value).lower()}" for name, value in point.settings.items())


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}"
