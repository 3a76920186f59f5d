"""Restores a run and computes its metrics on one split, or on any facts.

Examples:
  kgjax evaluate --workdir=runs/facts --split=test
  kgjax evaluate --workdir=runs/facts --facts=checked.csv
"""

from kgjax.cli import hosts, tables, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.errors import SettingsError


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("split", str, "The queries to rank.", "test", form="test|dev")
    flags.add("facts", str, "Facts to rank in place of a split.", form="FILE")
    flags.add("json", bool, "Print the split's object of metrics.json, in fractions.", False)
    flags.add("analyses", bool, "With --json, add the report's analyses of the paths.", False)
    flags.section("Reading --facts:")
    training_flags.define_reading(flags)
    hosts.define(flags)


def run(flags: Flags) -> None:
    workdir, split = flags.required("workdir"), flags["split"]
    if flags["analyses"] and not flags["json"]:
        raise SettingsError("--analyses needs --json. For people, kgjax report shows them.")
    facts = flags["facts"]
    if facts is not None and (flags.given("split") or flags["analyses"]):
        raise SettingsError("--facts goes with neither --split nor --analyses. Leave one out.")
    is_first = hosts.join(flags)

    from kgjax.inference.run import load
    from kgjax.model.task import check_split
    from kgjax.report.analysis import analyze

    check_split(split)
    restored = load(workdir)
    metrics = restored.evaluate(split, facts=facts, **training_flags.reading(flags)).to_json()
    if flags["analyses"]:
        metrics["analyses"] = analyze(restored, split).to_json()
    if is_first and flags["json"]:
        terminal.show_json(metrics)
    elif is_first:
        name = split if facts is None else "facts"
        terminal.show(*tables.metrics_lines({name: metrics}, restored.config.train_on_dev))
