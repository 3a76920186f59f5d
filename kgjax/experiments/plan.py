"""The experiments behind docs/results.md, as data."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from kgjax.model.config import EMBEDDING_MODELS
from kgjax.text.encoder import EXAMPLE

_PAPERS_DATASETS = ("nell995", "amazon_beauty", "amazon_cellphones")
_OVER_SEEDS = ("hrrl", "hrrl_no_types", "hrrl_no_neighbors")
# The paper trains on NELL-995's dev facts too.
_PROTOCOL: dict[str, dict[str, Any]] = {"nell995": {"train_on_dev": True}}
# Neither the paper nor the methods beside ours read text, so only its own table does.
_NO_TEXT = {"text": "off"}
_INSTANT: dict[str, Any] = {"model": "instant"}
_UNADAPTED = _INSTANT | {"adapt": False}

_GRAIL = ("fb237_v1", "fb237_v2", "wn18rr_v1", "wn18rr_v2", "nell_v1", "nell_v2")
# The paper's tables, and the studies of its agent, rank by the agent's own probabilities.
_AGENT_ALONE: dict[str, Any] = {"ranker": False}

# Each row takes some of the defaults back to the paper's values.
_DEPARTURES: dict[str, dict[str, Any]] = {
    "none": {},
    "fitted_priors": {"fitted_priors": False},
    "route_counts": {"route_counts": False},
    "whole_ranking": dict.fromkeys(
        ("type_prior", "fitted_priors", "route_counts", "blend_embedding"), False
    ),
    "path_score": {"path_score": "best"},
    "exact_last_hop": {"exact_last_hop": False},
    "objective": {"objective": "reward"},
    "guidance": {"guidance": 0.0},
    "stratified": {"stratified": False},
    "mask_answers": {"mask_answers": True},
    "entity_embeddings": {"entity_embeddings": "trained"},
    "action_features": {"degree_features": False, "revisit_features": False},
    "reward_shaping": {"reward_shaping": 1.0},
    "entropy_and_dropout": {"entropy_weight": 0.05}
    | dict.fromkeys(("embedding_dropout", "hidden_dropout", "action_dropout"), 0.1),
}
# The studies that need many runs give each the same short schedule.
_BRIEF: dict[str, Any] = _AGENT_ALONE | {"epochs": 1, "max_epoch_steps": 200}
_LIGHT_PRETRAINING = {"embedding_dim": 128, "pretrain_dropout": 0.3, "pretrain_epochs": 25}


@dataclasses.dataclass(frozen=True)
class Experiment:
    """One row of a table.

    Attributes:
      table, dataset, name: where it stands.
      settings: what it changes in the dataset's defaults.
      seeds: how many it is run with.
      share: if set, the graph is this share of the dataset's entities, split anew, and the
        dataset's tuned values are not used.
      moved_to: if set, the dataset whose graph the trained model is moved to and scored on.
    """

    table: str
    dataset: str
    name: str
    settings: dict[str, Any]
    seeds: int = 1
    share: float | None = None
    moved_to: str | None = None

    @property
    def graph(self) -> str:
        return self.dataset if self.share is None else f"{self.dataset}-{self.share:g}"

    @property
    def key(self) -> str:
        """Its folder, and what `--only` matches."""
        return f"{self.table}/{self.graph}/{self.name}"


def experiments() -> list[Experiment]:
    """Every row of every table, in order."""
    return [
        dataclasses.replace(row, settings=_NO_TEXT | _PROTOCOL.get(row.graph, {}) | row.settings)
        for row in _rows()
    ]


def _rows() -> Iterator[Experiment]:
    for dataset in ("codex_s", "fb15k237", "wn18rr", "kinship", "umls"):
        for model in ("hrrl", "complex", "random_walk"):
            seeds = 3 if model == "hrrl" and dataset in ("codex_s", "wn18rr") else 1
            yield Experiment("benchmarks", dataset, model, {"model": model}, seeds)
        yield Experiment("benchmarks", dataset, "instant", _INSTANT)
        yield Experiment("benchmarks", dataset, "instant_noadapt", _UNADAPTED)
    for model in ("hrrl", "random_walk"):
        yield Experiment("benchmarks", "amazon_beauty_full", model, _AGENT_ALONE | {"model": model})
    for dataset in ("wn18rr_text", "fb15k237_text"):
        yield Experiment("text", dataset, "instant", _INSTANT | {"text": "words"})
    yield Experiment("text", "wn18rr_text", "hrrl_encoder", {"text": EXAMPLE})
    for dataset in _PAPERS_DATASETS:
        for model in _OVER_SEEDS:
            yield Experiment(
                "ranker", dataset, model, {"model": model}, 3 if model == "hrrl" else 1
            )
        yield Experiment("ranker", dataset, "instant", _INSTANT)
    for pair in _GRAIL:
        for name, settings in (("hrrl", {}), ("instant", _UNADAPTED)):
            graph = f"grail_{pair}"
            yield Experiment("new_entities", graph, name, settings, moved_to=f"{graph}_ind")
    for dataset in _PAPERS_DATASETS:
        for model in (*_OVER_SEEDS, "multihop", "minerva", *EMBEDDING_MODELS, "random_walk"):
            seeds = 3 if model in _OVER_SEEDS else 1
            yield Experiment("models", dataset, model, _AGENT_ALONE | {"model": model}, seeds)
    fresh = [("amazon_cellphones", 1.0), ("amazon_beauty_full", 0.1), ("amazon_beauty_full", 0.2)]
    for dataset, share in fresh:
        for model in ("hrrl", "random_walk"):
            yield Experiment(
                "untuned", dataset, model, _AGENT_ALONE | {"model": model}, share=share
            )
    for name, settings in _DEPARTURES.items():
        settings = _BRIEF | _LIGHT_PRETRAINING | settings
        yield Experiment("departures", "amazon_cellphones", name, settings)
    for dataset in ("nell995", "amazon_beauty_full"):
        for size in (8, 32, 256):
            for pruning in ("type", "pagerank", "random"):
                settings = _BRIEF | {"pruning": pruning, "max_actions": size, "beam": 64}
                yield Experiment("pruning", dataset, f"{pruning}-{size}", settings)
    schedule = {"preset": "paper", "pretrain_epochs": 100, "epochs": 12}
    yield Experiment("paper", "amazon_cellphones", "hrrl", schedule)
