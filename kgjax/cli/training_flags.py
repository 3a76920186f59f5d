"""The flags that `train` and `sweep` share: the data, the folder and every field of `Config`."""

import dataclasses
import functools
from typing import Any

from kgjax.cli import terminal
from kgjax.cli.parsing import Flags
from kgjax.data import NAMED_DATASETS, Dataset, load_dataset
from kgjax.data.readers.options import READING_FLAGS, SWITCHES, TEXTS
from kgjax.data.splits import SplitError
from kgjax.errors import SettingsError
from kgjax.legacy import SUBGRAPH_SIZES
from kgjax.model.config import Config
from kgjax.presets.make_config import make_config
from kgjax.progress import Progress

_MAIN = ("model", "preset", "seed", "epochs", "pretrain_epochs", "train_on_dev")
_FIELDS = {field.name: field for field in dataclasses.fields(Config)}
LOADING = (*READING_FLAGS, "split_seed", "query_relation")


def define_dataset(flags: Flags) -> None:
    """Declares `--dataset` and the keywords of `load_dataset`."""
    flags.section("Data:")
    sources = (
        "A file of facts, a folder of splits, related tables or a database's URL; or one of "
        f"{', '.join(NAMED_DATASETS)}."
    )
    flags.add("dataset", str, sources, "demo", form="NAME|PATH")
    define_loading(flags)


def define_loading(flags: Flags) -> None:
    """Declares the keywords of `load_dataset`."""
    define_reading(flags)
    flags.add("split_seed", int, "Decides the draw of the splits that the data lacks.", 0)
    only = "Learn, validate and draw splits for this relation only, and walk all. Repeatable."
    flags.add("query_relation", tuple, only, form="NAME")


def define_reading(flags: Flags) -> None:
    """Declares the flags that say how files of facts are read."""
    for name, (form, description) in READING_FLAGS.items():
        flags.add(name, bool if name in SWITCHES else str, description, form=form)


def define_settings(flags: Flags, without: tuple[str, ...] = ()) -> None:
    """Declares a flag for each field of `Config`."""
    flags.section(
        "Settings. Each default shown is the untuned one: the preset, the model and what "
        "fits the graph replace it, and a flag that you give replaces those."
    )
    for name in (*_MAIN, *sorted(_FIELDS.keys() - set(_MAIN))):
        if name not in (*without, *SUBGRAPH_SIZES):
            define_setting(flags, name)
    flags.section(
        "Settings of the earlier subgraph ranker. Giving one, even at the value shown, selects "
        "that ranker in place of the default one, and turns --text off."
    )
    for name in SUBGRAPH_SIZES:
        define_setting(flags, name)


def define_setting(flags: Flags, name: str) -> None:
    """Declares the flag of one field of `Config`."""
    field, usual = _FIELDS[name], getattr(_usual_config(), name)
    description, choices = field.metadata["description"], field.metadata["choices"]
    flags.add(name, type(field.default), description, usual, form="|".join(choices))


_usual_config = functools.cache(make_config)


def define_output(flags: Flags, what: str, default: str) -> None:
    """Declares where training writes."""
    flags.section("Output:")
    description = f"The folder of the {what}; by default {default}. One that exists is resumed."
    flags.add("workdir", str, description, form="FOLDER")
    flags.add("tensorboard", bool, "Also write each epoch's figures to <run>/tensorboard.", False)


def keywords(flags: Flags, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """What the user gave, as keywords of `kgjax.train`. Presets and tuned values fill the rest."""
    return loading(flags) | flags.given(*(name for name in _FIELDS if name not in without))


def loading(flags: Flags) -> dict[str, Any]:
    """What the user gave, as keywords of `load_dataset`."""
    given = reading(flags) | flags.given("split_seed")
    if flags["query_relation"]:
        given["query_relations"] = [terminal.as_text(name) for name in flags["query_relation"]]
    return given


def load_graph(flags: Flags, progress: Progress) -> Dataset:
    """`--dataset` as a new run has it, for a command that needs no model and so no splits."""
    try:
        return load_dataset(flags["dataset"], separated=True, progress=progress, **loading(flags))
    except SplitError as error:
        return error.unsplit


def reading(flags: Flags) -> dict[str, Any]:
    """The reading flags that the user gave, as keywords of `load_dataset` and `read_source`."""
    given = flags.given(*READING_FLAGS)
    return given | {name: terminal.as_text(given[name]) for name in TEXTS if name in given}


def workdir(flags: Flags) -> str | None:
    """The folder to train in; None for the default one."""
    if flags["workdir"] == "":
        raise SettingsError("--workdir is empty. Name a folder, or leave the flag out.")
    return flags["workdir"]
