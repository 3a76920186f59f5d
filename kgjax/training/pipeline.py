"""Takes one run, or a group that shares its shapes, from a dataset to a finished folder."""

import contextlib
import dataclasses
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kgjax import legacy
from kgjax.agent.base import Graph
from kgjax.agent.config import AgentConfig
from kgjax.agent.step import RATES
from kgjax.data import Dataset
from kgjax.measurement.measure import rank_both_ways
from kgjax.model.action_space import agent_graph, prune
from kgjax.model.config import Config, PretrainingConfig
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.text_evidence import with_text_only_entities
from kgjax.model.weights import Weights
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.runtime import processes
from kgjax.training import stages
from kgjax.training.adaptation import instant_weights, starting_weights
from kgjax.training.fit_blend import fit_blend
from kgjax.training.loop import Lane, checked_lane, fit
from kgjax.training.memory_needs import check_fits
from kgjax.training.ranker_fit import RANKER, fit_ranker
from kgjax.training.text_stage import fit_with_text


@dataclasses.dataclass
class _Member:
    """One run of a group, and what it has so far."""

    folder: RunFolder
    weights: Weights = dataclasses.field(default_factory=Weights)
    graph: Graph | None = None
    last: Lane | None = None
    ranking: Lane | None = None

    @property
    def failure(self) -> str | None:
        lanes = (self.last, self.ranking)
        return next((lane.failure for lane in lanes if lane and lane.failure), None)


def train_group(
    dataset: Dataset,
    runs: Sequence[tuple[Path, Config]],
    progress: Progress,
    pretrained: dict[PretrainingConfig, RunFolder] | None = None,
    chosen: dict[Config, dict[str, str]] | None = None,
) -> list[str | None]:
    """Trains, or resumes, runs whose configs differ only in `seed` and `RATES`.

    Args:
      dataset: the data.
      runs: each run's folder and settings.
      progress: receives the events.
      pretrained: the runs of earlier groups, to copy embeddings from. This adds its own.
      chosen: by their settings, what new runs are to record; see `RunFolder.claim`.

    Returns:
      For each run, None, or the message that says where its numbers stopped being finite.
    """
    config = runs[0][1]
    task = Task(dataset, config)
    check_fits(config, task)
    with contextlib.ExitStack() as claims:
        members = [
            _Member(
                claims.enter_context(
                    RunFolder.claim(path, settings, dataset, (chosen or {}).get(settings))
                )
            )
            for path, settings in runs
        ]
        if config.has_embeddings:
            _pretrain(members, task, progress, {} if pretrained is None else pretrained)
        if config.has_agent:
            _train_agents([member for member in members if not member.failure], task, progress)
        _train_earlier_rankers(list(filter(_has_model, members)), task, progress)
        for member in filter(_has_model, members):
            _finish(member, task, progress)
    processes.barrier()  # No process goes on to read a folder before the writer is done with it.
    return [member.failure for member in members]


def _pretrain(
    members: list[_Member],
    task: Task,
    progress: Progress,
    homes: dict[PretrainingConfig, RunFolder],
) -> None:
    """Trains each distinct scorer in the first folder that needs it, and copies it to the rest."""
    keys = [member.folder.config.part(PretrainingConfig) for member in members]
    lanes: dict[PretrainingConfig, Lane] = {}
    for key, member in zip(keys, members, strict=True):
        if key not in lanes:
            home = homes.setdefault(key, member.folder)
            lanes[key] = checked_lane(stages.pretraining_stage(home.config, task), home)
    fit(list(lanes.values()), progress)
    for key, member in zip(keys, members, strict=True):
        lanes[key].save(member.folder)
        member.last, member.weights = lanes[key], Weights(embeddings=lanes[key].best)


def _train_agents(members: list[_Member], task: Task, progress: Progress) -> None:
    if not members:
        return
    configs = [member.folder.config for member in members]
    # The step reads each lane's rates from its state, and compiles a dropout that any lane uses.
    rates: dict[str, Any] = {n: 0.5 * any(getattr(config, n) for config in configs) for n in RATES}
    shared = dataclasses.replace(configs[0].part(AgentConfig), **rates)
    lanes = []
    for member, config in zip(members, configs, strict=True):
        scorer = member.weights.embeddings
        member.weights = Weights(embeddings=scorer, kept=prune(config, task, scorer))
        calibration = stages.calibrate(config, task, scorer)
        member.graph = agent_graph(config, task, member.weights, calibration)
        member.last = checked_lane(
            stages.agent_stage(config, task, member.graph, shared), member.folder
        )
        lanes.append(member.last)
        if config.ranker and member.last.active:
            member.folder.forget(RANKER)  # It was trained on the paths of the agent as it was.
    fit(lanes, progress)
    for member, lane in zip(members, lanes, strict=True):
        member.weights = dataclasses.replace(member.weights, policy=lane.best)


def _train_earlier_rankers(members: list[_Member], task: Task, progress: Progress) -> None:
    if not (earlier := legacy.subgraph_ranker(task.config)):
        return
    processes.barrier()  # No process restores a checkpoint that the writer has yet to forget.
    agents = []
    for member in members:
        config = dataclasses.replace(member.folder.config, route_counts=False)
        agent = Model(config, task, Weights(policy=member.weights.policy), member.graph)
        agents.append((agent, member.folder))
    for member, lane in zip(members, earlier.train(agents, progress), strict=True):
        member.ranking = lane
        member.weights = dataclasses.replace(member.weights, ranker=lane.best)


def _with_ranker(member: _Member, task: Task, progress: Progress) -> Weights:
    config = member.folder.config
    start = dataclasses.replace(member.weights, ranker=starting_weights(config))
    fit_one = functools.partial(fit_ranker, folder=member.folder, progress=progress)
    return fit_with_text(Model(config, task, start, member.graph), fit_one, progress)


def _has_model(member: _Member) -> bool:
    """A run that failed keeps its best epoch, if the agent or the embedding model had one."""
    lane = member.last
    if not (lane and lane.failure):
        return True
    reached_agent = member.graph is not None or not member.folder.config.has_agent
    return reached_agent and bool(lane.settled.epochs)


def _finish(member: _Member, task: Task, progress: Progress) -> None:
    """Fits the blend, scores the best epoch and saves it."""
    folder, lane = member.folder, member.last
    step = lane.settled.step if lane else 0
    if processes.largest(not folder.is_finished_at(step))[0]:
        if folder.config.model == "instant":
            member.weights = instant_weights(folder.config, task, progress)
        elif folder.config.has_counts:
            member.weights = _with_ranker(member, task, progress)
        progress.note(f"Evaluating {folder.path}")
        weights = member.weights
        if not folder.config.has_counts:
            weights = fit_blend(Model(folder.config, task, weights, member.graph))
        ranked = with_text_only_entities(task, weights)
        model = Model(folder.config, ranked, weights, member.graph if ranked is task else None)
        ranks = rank_both_ways(model, "dev", progress) | rank_both_ways(model, "test", progress)
        folder.write_model(step, ranked, weights, ranks)
