"""The default preset's settings for one graph, from its statistics and never from its name."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kgjax import legacy
from kgjax.counts.rule import affordable_depth
from kgjax.data import Dataset
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.training.graph_statistics import ParallelEdges, shares_within
from kgjax.training.ranker_examples import FEW_EXAMPLES, MOST_DRAWN, MOST_FOLDS

_LEAST_HOPS, _MOST_HOPS = 3, 5
# A further hop must bring this share of the validation answers within reach.
_GAIN_PER_HOP = 0.05
# The ranker's examples: so many, and more for each kind of query.
_COUNTED_EXAMPLES, _COUNTED_PER_KIND = 8000, 32
# A small graph gets more passes over them, to fill an epoch's least steps.
_PASSES, _MOST_PASSES, _LEAST_STEPS = 4, 10, 50
_FEW_QUERIES, _SMALL_GRAPH = 200, 5000
# So few steps of the agent take less time than optimizing them would.
BRIEF_EPOCH = 64
# Dev facts lack a kind of edge if they have under this part of what training facts have, and
# would otherwise have had this many.
_DEPLETED, _EXPECTED = 0.25, 10
_MOST_WIDE_ENTITIES = 100_000
_MANY_RELATIONS = 100
_CONVE = {"conve_channels": 8, "pretrain_dropout": 0.2, "pretrain_learning_rate": 0.1}


class Choice(NamedTuple):
    """Some settings, and the statistic behind them."""

    settings: dict[str, Any]
    reason: str


def choose(config: Config, dataset: Dataset) -> list[Choice]:
    """What to put in place of the declared defaults in `config`.

    An agent without a ranker keeps those, and is only kept from learning by a leak.
    """
    is_tuned = config.preset == "default" and config.model != "random_walk"
    if not (is_tuned or config.has_counts):
        return []
    task = Task(dataset, config)
    choices = list(_rule_depth(config, task))
    if not is_tuned:
        return choices
    choices += _hiding(config, task)
    if config.ranker:
        choices += _search_and_ranker(config, task)
    if config.has_embeddings and (config.ranker or not config.has_agent):
        choices += _embeddings(config, task)
    return choices


def _rule_depth(config: Config, task: Task) -> Iterator[Choice]:
    """Settled here, so that the ranker answers at the depth at which it was fitted."""
    if config.has_counts and not config.rule_depth:
        degrees = task.edges.degree
        reason = f"{degrees[degrees > 0].mean():.1f} edges for each entity"
        yield Choice({"rule_depth": affordable_depth(degrees)}, reason)


def _hiding(config: Config, task: Task) -> Iterator[Choice]:
    """Hides the edges that would leak a training answer, where real questions have no such edge."""
    parallel = ParallelEdges(task)

    def is_lacking(training: float, dev: float) -> bool:
        return training * parallel.dev >= _EXPECTED and dev < _DEPLETED * training

    def reason(shares: tuple[float, ...], what: str) -> str:
        dev = f", and {shares[1]:.0%} of dev facts" if parallel.dev else ""
        return f"{shares[0]:.0%} of training facts have {what} between their ends{dev}"

    # With no dev of its own, or a drawn one, a graph is validated as twins are split: together.
    is_drawn = task.dataset.auto_split or not parallel.dev
    if config.has_ranker and is_lacking(*parallel.others):
        yield Choice({"hidden_edges": "parallel"}, reason(parallel.others, "another edge"))
    elif parallel.twins[0] and (is_drawn or (config.has_ranker and is_lacking(*parallel.twins))):
        yield Choice({"hidden_edges": "twins"}, reason(parallel.twins, "a twin relation"))


def _search_and_ranker(config: Config, task: Task) -> Iterator[Choice]:
    within = shares_within(task.learned_edges, task.validation.facts, _MOST_HOPS)
    further = range(_LEAST_HOPS + 1, _MOST_HOPS + 1)
    worthwhile = (hops for hops in further if within[hops - 1] - within[hops - 2] >= _GAIN_PER_HOP)
    hops = max(worthwhile, default=_LEAST_HOPS)
    is_deep = hops > _LEAST_HOPS
    search = {"hops": hops, "beam": 128 if is_deep else 64}
    if earlier := legacy.subgraph_ranker(config):
        search |= earlier.layers(is_deep)
    yield Choice(search, f"{within[hops - 1]:.0%} of validation answers lie within {hops} hops")
    kinds, queries = len(np.unique(task.agent_queries[:, 1])), len(task.ranker_queries)
    if earlier:
        epochs, examples, passes = earlier.schedule(kinds, queries, is_deep)
    else:
        epochs, passes = 1, _PASSES
        ways = 1 + (config.directions == "both")
        offered = ways * (len(task.dev_facts) + task.held.sum()) + MOST_DRAWN * queries
        if not task.asked_relations.all():
            more = offered + (MOST_FOLDS - 1) * MOST_DRAWN * queries
            offered = max(offered, min(more, FEW_EXAMPLES))
        examples = int(max(min(offered, _COUNTED_EXAMPLES + _COUNTED_PER_KIND * kinds), 1))
        if len(task.facts) <= _SMALL_GRAPH:
            yield Choice({"max_epoch_steps": BRIEF_EPOCH}, f"{len(task.facts):,} facts")
    yield Choice({"epochs": epochs}, f"{kinds:,} kinds of query")
    steps = passes * examples / config.ranker_batch_size / Config.ranker_epochs
    steps = max(steps, min(_LEAST_STEPS, steps * _MOST_PASSES / passes), 1)
    if queries < _FEW_QUERIES:
        yield Choice({"min_epoch_steps": _LEAST_STEPS // 2}, f"{queries:,} training queries")
    yield Choice(
        {"ranker_examples": examples, "ranker_epoch_steps": round(steps)},
        f"{queries:,} training queries of {kinds:,} kinds",
    )


def _embeddings(config: Config, task: Task) -> Iterator[Choice]:
    """An agent's scorer only helps, so it is trained briefly. One that answers alone gets more."""
    if config.pretrain_loss != "softmax":
        return
    edges, entities = len(task.learned_edges.source), task.num_entities
    settings: dict[str, Any] = {"adagrad": "coordinates", "pretrain_learning_rate": 0.2}
    if config.has_agent:
        size, weight, epochs = 256, entities**0.5 / 4000, np.clip(3_500_000 // edges, 4, 20)
        if config.has_counts:
            size = size if entities <= _MOST_WIDE_ENTITIES else size // 2
            epochs = np.clip(2_000_000 // edges, np.clip(7_000_000 // edges, 1, 4), 15)
            settings["pretrain_averaging"] = True
            settings["relation_weight"] = 0.25 * (config.scorer != "conve")
    else:
        size = 512 if entities <= _MOST_WIDE_ENTITIES else 256
        weight, epochs = entities / 400_000, np.clip(5_000_000 // edges, 6, 30)
        # An epoch moves a vector once for each of its entity's edges, so a sparse graph needs more.
        epochs = max(epochs, min(-(-200 * entities // edges), 50))
        settings |= {"negatives": 2048, "pretrain_averaging": True}
        if task.num_relations >= _MANY_RELATIONS and config.scorer != "conve":
            settings["relation_weight"] = 0.25
    size = 128 if config.scorer == "conve" else size
    settings |= {
        "embedding_dim": size if edges > 10_000 else 64,
        "pretrain_dropout": 0.0,
        "n3_weight": float(f"{np.clip(weight, 0.01, 0.1):.1g}"),
        "pretrain_epochs": int(epochs),
    }
    if config.scorer == "conve":
        settings |= _CONVE
    yield Choice(settings, f"{edges // 2:,} facts about {entities:,} entities")
