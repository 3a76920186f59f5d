"""Computes a run's metrics on one split, or on any facts.

Examples:
  kgjax evaluate --workdir=runs/facts --split=test
  kgjax evaluate --dataset=facts.csv
  kgjax evaluate --workdir=runs/facts --facts=checked.csv
"""

from kgjax.cli import hosts, metric_tables, progress, run_flags, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.data.readers.options import READING_FLAGS
from kgjax.errors import SettingsError


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("split", str, "The queries to rank.", "test", form="test|dev")
    facts = "Facts to rank in place of a split. With --workdir, the reading flags apply to them."
    flags.add("facts", str, facts, form="FILE")
    flags.add("json", bool, "Print the split's object of metrics.json, in fractions.", False)
    flags.add("analyses", bool, "With --json, add the report's analyses of the paths.", False)
    run_flags.define(flags)
    hosts.define(flags)


def run(flags: Flags) -> None:
    run_flags.check(flags, shared=tuple(READING_FLAGS))
    split = flags["split"]
    if flags["analyses"] and not flags["json"]:
        raise SettingsError("--analyses needs --json. For people, kgjax report shows them.")
    facts = flags["facts"]
    if facts is not None and (flags.given("split") or flags["analyses"]):
        raise SettingsError("--facts goes with neither --split nor --analyses. Leave one out.")
    is_first = hosts.join(flags)

    from kgjax.model.task import check_split

    check_split(split)
    reading = training_flags.reading(flags) if flags["workdir"] else {}
    with progress.watching(tensorboard=False) as display:
        restored = run_flags.open_run(flags, display)
        metrics = restored.evaluate(split, facts=facts, progress=display, **reading).to_json()
    if flags["analyses"]:
        from kgjax.report.analysis import analyze

        metrics["analyses"] = analyze(restored, split).to_json()
    if is_first and flags["json"]:
        terminal.show_json(metrics)
    elif is_first:
        name = split if facts is None else "facts"
        terminal.show(*metric_tables.metrics_lines({name: metrics}, restored.config.train_on_dev))
