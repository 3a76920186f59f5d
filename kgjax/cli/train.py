"""Trains a model, or resumes one, and prints its dev and test metrics.

Example:
  kgjax train --dataset=facts.csv --workdir=runs/facts
"""

from kgjax.cli import hosts, metric_tables, progress, terminal, training_flags
from kgjax.cli.parsing import Flags


def define(flags: Flags) -> None:
    training_flags.define_dataset(flags)
    training_flags.define_output(flags, "run", "runs/<dataset>-<model>")
    training_flags.define_settings(flags)
    hosts.define(flags)


def run(flags: Flags) -> None:
    workdir, keywords = training_flags.workdir(flags), training_flags.keywords(flags)
    is_first = hosts.join(flags)
    with progress.watching(flags["tensorboard"] and is_first) as display:
        from kgjax.api.run import state_of
        from kgjax.training.train import train

        trained = train(flags["dataset"], workdir=workdir, progress=display, **keywords)
    if is_first:
        folder = state_of(trained).contents.folder
        assert folder is not None
        metrics = folder.read_metrics()
        terminal.show(*metric_tables.metrics_lines(metrics, trained.config.train_on_dev))
        terminal.tell(f"The run is in {trained.workdir}")
