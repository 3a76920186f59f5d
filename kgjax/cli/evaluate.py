"""Restores a run and computes its metrics on one split.

Example:
  kgjax evaluate --workdir=runs/facts --split=test
"""

from kgjax.cli import hosts, tables, terminal
from kgjax.cli.parsing import Flags
from kgjax.errors import SettingsError


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("workdir", str, "The folder of a finished run.", form="FOLDER")
    flags.add("split", str, "The queries to rank.", "test", form="test|dev")
    flags.add("json", bool, "Print the split's object of metrics.json, in fractions.", False)
    flags.add("analyses", bool, "With --json, add the report's analyses of the paths.", False)
    hosts.define(flags)


def run(flags: Flags) -> None:
    workdir, split = flags.required("workdir"), flags["split"]
    if flags["analyses"] and not flags["json"]:
        raise SettingsError("--analyses needs --json. For people, kgjax report shows them.")
    is_first = hosts.join(flags)

    from kgjax.inference.run import load
    from kgjax.report.analysis import analyze

    restored = load(workdir)
    metrics = restored.evaluate(split).to_json()
    if flags["analyses"]:
        metrics["analyses"] = analyze(restored, split).to_json()
    if is_first and flags["json"]:
        terminal.show_json(metrics)
    elif is_first:
        terminal.show(*tables.metrics_lines({split: metrics}, restored.config.train_on_dev))
