import dataclasses
import importlib.resources
import json

import pytest

from kgjax.data import NAMED_DATASETS
from kgjax.errors import SettingsError
from kgjax.model.config import MODELS
from kgjax.presets.make_config import make_config
from tests.helpers import ROOT


def differences(one, other):
    first, second = dataclasses.asdict(one), dataclasses.asdict(other)
    return {name for name in first if first[name] != second[name]}


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("dataset", [None, *NAMED_DATASETS])
def test_every_model_has_a_config_on_every_dataset(dataset, preset):
    assert [make_config(dataset, model=m, preset=preset).model for m in MODELS] == list(MODELS)


def test_tuned_values_name_real_datasets_and_models():
    tuned = json.loads(
        importlib.resources.files("kgjax.presets").joinpath("tuned.json").read_text()
    )
    presets = ("default", "paper")
    keys = {"all", *presets, *(f"{preset}/{model}" for preset in presets for model in MODELS)}
    keys.add("default/noranker")
    assert set(tuned) <= set(NAMED_DATASETS)
    assert {key for values in tuned.values() for key in values} <= keys


def test_the_paper_preset_follows_the_paper_on_each_dataset():
    beauty, nell = (make_config(name, preset="paper") for name in ("amazon_beauty", "nell995"))
    assert (beauty.scorer, beauty.type_pooling) == ("distmult", "mean")
    assert (nell.scorer, nell.type_pooling) == ("complex", "max")
    assert (nell.embedding_dim, nell.pretrain_epochs, nell.epochs) == (100, 1000, 30)


def test_ablations_differ_in_what_they_ablate():
    full = make_config()
    assert differences(full, make_config(model="hrrl_no_neighbors")) == {
        "model",
        "neighbor_encoder",
    }
    assert differences(full, make_config(model="hrrl_no_types")) == {
        "model",
        "type_embeddings",
        "pruning",
    }
    assert not make_config(model="minerva").has_embeddings


def test_the_method_page_lists_every_departure_from_the_paper():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    departures = differences(make_config(), make_config(preset="paper")) - {"preset"}
    assert [name for name in sorted(departures) if f"`--{name}`" not in page] == []


def test_the_users_value_beats_preset_and_dataset():
    config = make_config("nell995", preset="paper", beam=7, scorer="conve")
    assert (config.beam, config.scorer) == (7, "conve")


def test_epochs_sets_the_length_of_an_embedding_model():
    assert make_config(model="distmult", epochs=3).pretrain_epochs == 3
    assert make_config(model="hrrl", epochs=3).pretrain_epochs != 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learning_rat": 1}, "Did you mean learning_rate"),
        ({"model": "transe"}, "--model must be one of"),
        ({"preset": "fast"}, "--preset must be one of"),
        ({"learning_rate": float("nan")}, "--learning_rate must be finite"),
        ({"epochs": -1}, "--epochs must be at least 0"),
        ({"seed": 2**32}, "--seed must be below"),
        ({"model": "distmult", "scorer": "conve"}, "cannot use --scorer"),
    ],
)
def test_nonsense_is_refused_by_name(settings, message):
    with pytest.raises(SettingsError, match=message):
        make_config(**settings)
