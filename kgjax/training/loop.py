"""The loop that trains embeddings or agents: epochs, validation, checkpoints and resuming.

Every lane has its own step count, and batches and keys follow from that count alone. So lanes
that were last saved at different steps resume side by side, and end as if never stopped.
"""

import copy
import dataclasses
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from kgjax.errors import NonFiniteError
from kgjax.model import devices
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.training.batches import Batches
from kgjax.training.lanes import Lanes
from kgjax.training.stopping import best_epoch, deferred_signals, should_stop

_SECONDS_BETWEEN_SAVES = 15.0
# The host waits for the devices only after a run of steps: this many, or this long.
_MOST_QUEUED_STEPS = 32
_QUEUED_SECONDS = 0.25


@dataclasses.dataclass(frozen=True)
class Stage:
    """One kind of training, for one run.

    Attributes:
      name: "pretrain", "agent" or "ranker".
      make_step: from a mesh to the function of (state, constants, batch, key).
      init: from the constants and a key to a state, which has `params`.
      constants: the step's second argument.
      batches: the examples.
      make_batch: from examples and their weights to the step's third argument.
      validate: from parameters to their figures, `mrr` among them.
      steps_per_epoch, epochs, patience: the schedule.
    """

    name: str
    make_step: Callable[[Mesh | None], Callable[..., Any]]
    init: Callable[[Any, np.ndarray], Any]
    constants: Any
    batches: Batches
    make_batch: Callable[[np.ndarray, np.ndarray], Any]
    validate: Callable[[Any], dict[str, Any]]
    steps_per_epoch: int
    epochs: int
    patience: int

    def start(self) -> Any:
        """The state before the first step."""
        return self.init(self.constants, self.batches.key(-1))

    def batch(self, step: int) -> Any:
        """The batch of a step."""
        return self.make_batch(*self.batches.at(step))


@dataclasses.dataclass
class Position:
    """How far a run has come in a stage. A checkpoint stores this beside its arrays.

    Attributes:
      step: steps taken.
      epochs: a log record for each finished epoch.
      sums: the step's metrics and the seconds, summed over the current epoch.
    """

    step: int = 0
    epochs: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    sums: dict[str, float] = dataclasses.field(default_factory=dict)

    @property
    def scores(self) -> list[float]:
        return [record["validation"]["mrr"] for record in self.epochs]


class Lane:
    """One run's passage through a stage.

    Attributes:
      stage, folder: what it trains, and where.
      position: how far it has come.
      state, best, settled: the last state known to be finite, the parameters of the best epoch,
        and the position that both belong to. These are what a checkpoint holds.
      failure: why it stopped, if its numbers stopped being finite.
    """

    def __init__(self, stage: Stage, folder: RunFolder) -> None:
        self.stage, self.folder = stage, folder
        self.failure: str | None = None
        if saved := folder.checkpoints.restore(stage.name):
            shapes = jax.eval_shape(stage.init, stage.constants, stage.batches.key(-1))
            tree = saved.fill({"state": shapes, "best": shapes.params})
            self.state, self.best = tree["state"], tree["best"]
            self.position = Position(**saved.notes)
        else:
            self.state = devices.fetch(stage.start())
            self.best, self.position = self.state.params, Position()
        self.settled = copy.deepcopy(self.position)
        folder.write_log(stage.name, self.position.epochs)

    @property
    def active(self) -> bool:
        done = should_stop(self.position.scores, self.stage.epochs, self.stage.patience)
        return not done and self.failure is None

    @property
    def steps_left_in_epoch(self) -> int:
        return (len(self.position.epochs) + 1) * self.stage.steps_per_epoch - self.position.step

    def _fail(self, what: str) -> None:
        flag = (
            "--learning_rate"
            if self.stage.name == "agent"
            else f"--{self.stage.name}_learning_rate"
        )
        self.failure = (
            f"{what} at {self.stage.name} step {self.position.step}; {self.folder.path} keeps its "
            f"last good checkpoint, of step {self.settled.step}.\n"
            f"Train in another --workdir with a lower {flag}."
        )

    def count(self, metrics: dict[str, np.ndarray], seconds: float) -> None:
        """Books one step."""
        self.position.step += 1
        if not np.isfinite(list(metrics.values())).all():
            return self._fail("The loss or its gradient is not finite")
        for name, value in (metrics | {"seconds": seconds}).items():
            self.position.sums[name] = self.position.sums.get(name, 0.0) + float(value)

    def settle(self, state: Any, progress: Progress) -> None:
        """Takes the current state from the devices, and ends the epoch if it is due."""
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state)):
            return self._fail("The weights are not finite")
        position = self.position
        if not self.steps_left_in_epoch:
            began = time.perf_counter()
            try:
                validation = self.stage.validate(state.params)
            except NonFiniteError:
                return self._fail("The scores are not finite")
            record: dict[str, Any] = {"epoch": len(position.epochs) + 1, "step": position.step}
            record["seconds"] = round(position.sums.pop("seconds"), 3)
            record["validation_seconds"] = round(time.perf_counter() - began, 3)
            record |= {k: sum_ / self.stage.steps_per_epoch for k, sum_ in position.sums.items()}
            position.epochs.append(record | {"validation": validation})
            position.sums = {}
            if best_epoch(position.scores) == len(position.epochs):
                self.best = state.params
            self.folder.write_log(self.stage.name, position.epochs)
            progress.epoch(self.folder.path, self.stage.name, position.epochs[-1])
        # A finished epoch's record never changes, so the copy may share it.
        self.state = state
        self.settled = Position(position.step, list(position.epochs), dict(position.sums))

    def save(self, folder: RunFolder | None = None) -> None:
        """Writes the last settled state to this run's folder, or to that of a twin."""
        if devices.is_writer():
            folder, tree = folder or self.folder, {"state": self.state, "best": self.best}
            folder.checkpoints.save(self.stage.name, self.settled.step, tree, vars(self.settled))
            folder.write_log(self.stage.name, self.settled.epochs)


def fit(lanes: Sequence[Lane], progress: Progress) -> None:
    """Trains lanes of one kind of stage with the first one's step, until all have stopped."""
    if not any(lane.active for lane in lanes):
        return
    stage = lanes[0].stage
    total = stage.epochs * stage.steps_per_epoch
    states, constants = [lane.state for lane in lanes], [lane.stage.constants for lane in lanes]
    running = Lanes(stage.make_step, states, constants)
    last_save, queue = time.monotonic(), 1
    with deferred_signals() as signals:
        while active := [lane for lane in lanes if lane.active]:
            progress.advance(stage.name, min(lane.position.step for lane in active), total)
            steps = min(queue, *(lane.steps_left_in_epoch for lane in active))
            seconds = _take_steps(running, lanes, steps)
            slow = time.monotonic() - last_save > _SECONDS_BETWEEN_SAVES
            wanted = min(int(_QUEUED_SECONDS / seconds) + 1, _MOST_QUEUED_STEPS)
            queue, due, told = devices.largest(wanted, slow, max(signals, default=0))
            if due or told or any(not lane.steps_left_in_epoch for lane in active):
                for lane, state in zip(lanes, running.states(), strict=True):
                    if lane.active:
                        lane.settle(state, progress)
            for lane in active:
                if due or told or not lane.active:
                    lane.save()
            if told:
                signals[:] = [told]
                break
            if due:
                last_save = time.monotonic()
    progress.advance(stage.name, total, total)


def _take_steps(running: Lanes, lanes: Sequence[Lane], steps: int) -> float:
    """Advances every lane, books the steps of the active ones, and returns seconds per step."""
    began, queued = time.perf_counter(), []
    for ahead in range(steps):
        places = [(lane.stage, lane.position.step + ahead) for lane in lanes]
        batches = [stage.batch(step) for stage, step in places]
        queued.append(running.advance(batches, [stage.batches.key(at) for stage, at in places]))
    results = running.unstack(queued)
    seconds = (time.perf_counter() - began) / steps
    for lane, history in zip(lanes, results, strict=True):
        for metrics in history if lane.active else []:
            if lane.failure is None:
                lane.count(metrics, seconds)
    return seconds
