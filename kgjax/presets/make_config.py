"""Builds a `Config` from a preset, a dataset's tuned values, a model and the user's own."""

import dataclasses
import difflib
import importlib.resources
import json
from typing import Any

from kgjax import legacy
from kgjax.errors import SettingsError
from kgjax.model.config import AGENT_MODELS, EMBEDDING_MODELS, Config
from kgjax.ranker import features

# The paper gives no sizes; these are MultiHopKG's for NELL-995 (Lin et al., 2018).
_PAPER = {
    "embedding_dim": 100,
    "pretrain_loss": "bce",
    "pretrain_batch_size": 512,
    "pretrain_learning_rate": 0.003,
    "pretrain_dropout": 0.3,
    "pretrain_epochs": 1000,
    "pretrain_patience": 0,
    "relation_dim": 200,
    "feature_dim": 200,
    "history_dim": 200,
    "lstm_layers": 3,
    "hidden_dim": 400,
    "entity_embeddings": "trained",
    "degree_features": False,
    "revisit_features": False,
    "mask_answers": True,
    "batch_size": 128,
    "rollouts": 20,
    "objective": "reward",
    "guidance": 0.0,
    "stratified": False,
    "reward_shaping": 1.0,
    "learning_rate": 0.003,
    "rate_half_life": 0,
    "entropy_weight": 0.05,
    "embedding_dropout": 0.1,
    "hidden_dropout": 0.1,
    "action_dropout": 0.1,
    "epochs": 30,
    "patience": 0,
    "min_epoch_steps": 1,
    "max_epoch_steps": 0,
    "hold_out": False,
    "beam": 512,
    "exact_last_hop": False,
    "path_score": "best",
    "type_prior": False,
    "fitted_priors": False,
    "route_counts": False,
    "blend_embedding": False,
}

_COUNTS = {"ranker_kind": "counts", "ranker_batch_size": 32, "ranker_learning_rate": 0.0025}

_UNTYPED = {"type_embeddings": False, "pruning": "pagerank"}
_NO_FIT = dict.fromkeys(("fitted_priors", "route_counts", "blend_embedding"), False)
_MODELS: dict[str, dict[str, Any]] = {
    "hrrl": {},
    "hrrl_no_types": _UNTYPED,
    "hrrl_no_neighbors": {"neighbor_encoder": False},
    "multihop": _UNTYPED | {"neighbor_encoder": False},
    "minerva": _UNTYPED
    | {
        "neighbor_encoder": False,
        "entity_embeddings": "none",
        "degree_features": False,
        "revisit_features": False,
        "reward_shaping": 0.0,
        "action_dropout": 0.0,
        "standardize_returns": True,
        "lstm_layers": 1,
        "history_dim": 100,
        "blend_embedding": False,
    },
    "random_walk": _NO_FIT | {"type_prior": True, "hold_out": False},
    "instant": _NO_FIT | {"type_prior": False, "hold_out": False},
    **{name: _NO_FIT | {"scorer": name, "type_prior": False} for name in EMBEDDING_MODELS},
}


def make_config(dataset: str | None = None, **settings: Any) -> Config:
    """The config for a named `dataset`, or for any other graph if that is None.

    Later entries win: the declared defaults, the preset, the dataset's values for that preset,
    the model, the dataset's values for that model, and `settings`. A new run then replaces some
    of the declared defaults that remain with values that fit its graph.
    """
    config = _with_given(fixed_values(dataset, settings), settings)
    if not config.has_counts:
        return config
    implied: dict[str, Any] = {"feature_version": features.NEWEST_VERSION}
    if config.preset == "default":
        implied["text"] = "words"
    if "hops" in settings:
        implied["rule_depth"] = config.hops
    unset = {name: value for name, value in implied.items() if name not in settings}
    return dataclasses.replace(config, **unset)


def fixed_values(dataset: str | None, settings: dict[str, Any]) -> dict[str, Any]:
    """What the preset, the model and a named dataset set, beneath the user's `settings`."""
    _check_names(settings)
    chosen = Config(**{name: settings[name] for name in ("preset",) if name in settings})
    preset, model = chosen.preset, settings.get("model", chosen.model)
    tuned = json.loads(importlib.resources.files(__package__).joinpath("tuned.json").read_bytes())
    of_dataset = tuned.get(dataset, {})

    values = (
        {"walk_values": False}
        | of_dataset.get("all", {})
        | (_PAPER if preset == "paper" else {})
        | of_dataset.get(preset, {})
    )
    values |= _MODELS.get(model, {}) | of_dataset.get(f"{preset}/{model}", {})
    if preset == "paper" and (model in EMBEDDING_MODELS or not values.get("type_embeddings", True)):
        # With no type half, the entity's own vector has the full 200 dimensions.
        values["embedding_dim"] = 200
    if settings.get("scorer", values.get("scorer")) == "conve":
        values["conve_norm"] = "batch"
    ranker = settings.get("ranker", preset == "default" and model in AGENT_MODELS)
    if not ranker:
        return {"ranker": False} | of_dataset.get(f"{preset}/noranker", {}) | values
    if preset == "default" and settings.get("ranker_kind") != "subgraph":
        values = ({} if legacy.sizes_that_select_subgraphs(settings) else _COUNTS) | values
    return {"ranker": ranker} | values


def override(config: Config, settings: dict[str, Any]) -> Config:
    """`config` with the user's `settings` on top. No preset and no tuned value has a say."""
    _check_names(settings)
    return _with_given(dataclasses.asdict(config), settings)


def carry_over(earlier: Config, today: Config, new: Config, given: dict[str, Any]) -> Config:
    """`new`, made fit to compare with an earlier run of another model, preset or settings.

    Args:
      earlier: that run's settings. They replace each in which `today` and `new` agree.
      today: what `make_config` now gives for a run like that one.
      new: what it gives for the new run.
      given: the user's settings for the new run. They stay, like those that define its model.
    """
    defining = {"model", "preset", *_MODELS[new.model]}
    defining |= set(_PAPER if new.preset != earlier.preset else ())
    values = dataclasses.asdict(new)
    shared = [n for n, value in values.items() if value == getattr(today, n) and n not in defining]
    return _with_given(values | {name: getattr(earlier, name) for name in shared}, given)


def _check_names(settings: dict[str, Any]) -> None:
    names = [field.name for field in dataclasses.fields(Config)]
    for unknown in sorted(set(settings) - set(names)):
        close = difflib.get_close_matches(unknown, names, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise SettingsError(f"There is no setting {unknown!r}.{hint}")


def _with_given(values: dict[str, Any], settings: dict[str, Any]) -> Config:
    values = values | settings
    if values.get("model") in EMBEDDING_MODELS:
        # Pretraining is all the training there is, so either flag sets its length.
        length = settings.get("pretrain_epochs", settings.get("epochs"))
        length = values.get("pretrain_epochs", Config.pretrain_epochs) if length is None else length
        values |= {"pretrain_epochs": length, "epochs": length}
    config = Config(**values)
    if settings.get("text", "off") != "off" and not config.has_counts:
        raise SettingsError(
            f"--text={config.text} needs the ranker on the counts, and this run has none.\n"
            "Use the default model or --model=instant, or leave the flag out."
        )
    return config
