"""The ranker's stage: its examples, cut from a trained agent's searches, and its validation."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from kgjax.evaluation.metrics import metrics_of
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.legacy.subgraph.cut import Cut, SearchSummary, cut_subgraph
from kgjax.legacy.subgraph.search import score_nodes
from kgjax.legacy.subgraph.step import RankerBatch, RankerState, init_ranker_state, make_ranker_step
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.progress import Progress
from kgjax.ranker.config import RankerConfig
from kgjax.runs.folder import RunFolder
from kgjax.training.batches import Batches
from kgjax.training.compiling import is_tiny
from kgjax.training.loop import Lane, Stage, checked_lane, fit
from kgjax.training.ranker_fit import RANKER

_STREAM = 2
_CUT_AT_ONCE = 1024


class Examples:
    """The subgraphs that one ranker learns from and is validated on. They are cut once, and kept.

    Each is a function of the agent, the graph and the seed, so a resumed run cuts the same again.
    """

    def __init__(self, agent: Model) -> None:
        self._agent, config, task = agent, agent.config, agent.task
        facts = task.ranker_queries
        order = np.random.RandomState([config.seed, _STREAM]).permutation(len(facts))
        self._facts = facts[order[: config.ranker_examples]]
        self._training: list[RankerBatch] = []
        self._validation: list[Cut] = []

    def cut(self, progress: Progress) -> None:
        """Does the work. An example whose answer is not among its nodes teaches nothing."""
        for start in range(0, len(self._facts), _CUT_AT_ONCE):
            progress.advance("subgraphs", start, len(self._facts))
            facts = self._facts[start : start + _CUT_AT_ONCE]
            for cut, answer in zip(self._cuts(facts, facts[:, 2]), facts[:, 2], strict=True):
                found = cut.entity == answer
                node, weight = np.int32(found.argmax()), np.float32(found.any())
                if weight or not self._training:  # A batch needs one, whatever its weight.
                    self._training.append(RankerBatch(cut.subgraph, node, weight))
        progress.advance("subgraphs", len(self._facts), len(self._facts))
        validation = self._agent.task.validation
        self._validation = self._cuts(validation.facts, validation.hidden)

    def _cuts(self, facts: np.ndarray, hidden: np.ndarray) -> list[Cut]:
        def read(_: int, evidence: Evidence) -> Cut:
            assert evidence.paths and evidence.found
            head, relation, _hidden = evidence.query
            summary = SearchSummary.of(evidence.paths, evidence.found)
            return cut_subgraph(self._agent.config, evidence.view, head, relation, summary)

        return self._agent.map(read, facts[:, 0], facts[:, 1], hidden)

    def batch(self, numbers: np.ndarray, weight: np.ndarray) -> RankerBatch:
        """The examples with these numbers, which wrap around."""
        chosen = [self._training[number % len(self._training)] for number in numbers]
        batch = jax.tree.map(lambda *parts: np.stack(parts), *chosen)
        return batch.replace(weight=batch.weight * weight)

    def validate(self, config: RankerConfig, params: dict[str, Any]) -> dict[str, Any]:
        """The `validation` field of a log line. An answer outside its subgraph is a miss."""
        task, params, ranks = self._agent.task, jax.device_put(params), []
        for cut, fact in zip(self._validation, task.validation.facts, strict=True):
            if not len(node := np.flatnonzero(cut.entity == fact[2])):
                ranks.append(np.inf)
                continue
            scores = np.asarray(score_nodes(config, params, cut.subgraph))
            known = task.validation_answers.mask(fact[:1], fact[1:2])[:, cut.entity]
            ranks.append(filtered_ranks(scores[None], node, known | ~cut.subgraph.candidate)[0])
        return metrics_of(np.array(ranks)).to_json() | {"recall": float(np.isfinite(ranks).mean())}


def _init(config: RankerConfig, num_relations: int, _: None, key: jax.Array) -> RankerState:
    return init_ranker_state(config, num_relations, key)


def ranker_stage(agent: Model, examples: Examples) -> Stage:
    """Trains the ranker. `examples` must be cut before the first step."""
    config, sizes = agent.config, agent.config.part(RankerConfig)
    # One shuffled pass over all the steps' numbers, which wrap around the examples that are of use.
    count = sizes.ranker_epochs * sizes.ranker_epoch_steps * sizes.ranker_batch_size
    return Stage(
        name=RANKER,
        make_step=functools.partial(make_ranker_step, sizes),
        init=functools.partial(_init, sizes, agent.task.num_relations),
        constants=None,
        batches=Batches(np.arange(count), sizes.ranker_batch_size, config.seed, _STREAM),
        make_batch=examples.batch,
        validate=functools.partial(examples.validate, sizes),
        steps_per_epoch=sizes.ranker_epoch_steps,
        epochs=sizes.ranker_epochs,
        patience=0,
        fast_compile=is_tiny(agent.task),
    )


def train_rankers(agents: Sequence[tuple[Model, RunFolder]], progress: Progress) -> list[Lane]:
    """Trains the rankers of a group of runs side by side."""
    examples = [Examples(agent) for agent, _ in agents]
    lanes = [
        checked_lane(ranker_stage(agent, its_examples), folder)
        for (agent, folder), its_examples in zip(agents, examples, strict=True)
    ]
    if any(lane.active for lane in lanes):  # A finished lane takes batches while another goes on.
        for (_, folder), its_examples in zip(agents, examples, strict=True):
            progress.note(f"Cutting the ranker's subgraphs for {folder.path}")
            its_examples.cut(progress)
    fit(lanes, progress)
    return lanes
