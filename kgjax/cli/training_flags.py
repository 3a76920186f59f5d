"""The flags that `train` and `sweep` share: the data, the folder and every field of `Config`."""

import dataclasses
from typing import Any

from kgjax.cli import terminal
from kgjax.cli.parsing import Flags
from kgjax.data import NAMED_DATASETS
from kgjax.data.readers.options import READING_FLAGS
from kgjax.errors import SettingsError
from kgjax.model.config import Config

# These are matched against the files' text, so the locale must not garble them.
_TEXTS = ("type_pattern", "columns", "delimiter")
_MAIN = ("model", "preset", "seed", "epochs", "pretrain_epochs", "train_on_dev")


def define_dataset(flags: Flags) -> None:
    """Declares `--dataset` and the keywords of `load_dataset`."""
    flags.section("Data:")
    sources = f"A file of facts, a folder of splits, or one of {', '.join(NAMED_DATASETS)}."
    flags.add("dataset", str, sources, "demo", form="NAME|PATH")
    for name, (form, description) in READING_FLAGS.items():
        flags.add(name, str, description, form=form)
    flags.add("split_seed", int, "Decides the draw of the splits that the data lacks.", 0)


def define_settings(flags: Flags, without: tuple[str, ...] = ()) -> None:
    """Declares a flag for each field of `Config`."""
    fields = {f.name: f for f in dataclasses.fields(Config) if f.name not in without}
    flags.section(
        "Settings. Each default shown is the untuned one: the preset, the model and a named "
        "dataset's tuned values replace it, and a flag that you give replaces those."
    )
    for name in [name for name in _MAIN if name in fields] + sorted(set(fields) - set(_MAIN)):
        field = fields[name]
        description, choices = field.metadata["description"], field.metadata["choices"]
        flags.add(name, type(field.default), description, field.default, form="|".join(choices))


def define_output(flags: Flags, what: str, default: str) -> None:
    """Declares where training writes."""
    flags.section("Output:")
    description = f"The folder of the {what}; by default {default}. One that exists is resumed."
    flags.add("workdir", str, description, form="FOLDER")
    flags.add("tensorboard", bool, "Also write each epoch's figures to <run>/tensorboard.", False)


def keywords(flags: Flags, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """What the user gave, as keywords of `kgjax.train`. Presets and tuned values fill the rest."""
    settings = [field.name for field in dataclasses.fields(Config) if field.name not in without]
    given = flags.given(*READING_FLAGS, "split_seed", *settings)
    return given | {name: terminal.as_text(given[name]) for name in _TEXTS if name in given}


def workdir(flags: Flags) -> str | None:
    """The folder to train in; None for the default one."""
    if flags["workdir"] == "":
        raise SettingsError("--workdir is empty. Name a folder, or leave the flag out.")
    return flags["workdir"]
