"""Times a model's train step and its search, beside a plain matrix product.

Example:
  kgjax benchmark --dataset=amazon_beauty --model=multihop --preset=paper --json
"""

import dataclasses

from kgjax.cli import terminal, training_flags
from kgjax.cli.cache import without_compilation_cache
from kgjax.cli.parsing import Flags
from kgjax.settings import check_count

_COUNTS = {"steps": ("Train steps to time.", 30), "queries": ("Queries to search for.", 256)}


def define(flags: Flags) -> None:
    training_flags.define_dataset(flags)
    flags.section("Measuring:")
    for name, (description, default) in _COUNTS.items():
        flags.add(name, int, description, default)
    flags.add("json", bool, "Print one JSON object.", False)
    training_flags.define_settings(flags)


def run(flags: Flags) -> None:
    for name in _COUNTS:
        check_count(name, flags[name], 1)

    from kgjax.experiments.benchmark import benchmark
    from kgjax.training.request import Request

    request = Request(flags["dataset"], training_flags.keywords(flags), None)
    config = request.config()
    with without_compilation_cache():
        result = benchmark(request.dataset, config, flags["steps"], flags["queries"])
    figures = dataclasses.asdict(result)
    if flags["json"]:
        return terminal.show_json(figures)
    sizes = figures.pop("sizes")
    rows = [
        [name, f"{value:.4g}" if isinstance(value, float) else str(value)]
        for name, value in (figures | sizes).items()
        if value is not None
    ]
    terminal.show(*terminal.table(rows))
