"""The loop that trains embeddings or agents: epochs, validation, checkpoints and resuming.

Every lane has its own step count, and batches and keys follow from that count alone. So lanes
that were last saved at different steps resume side by side, and end as if never stopped.
"""

import copy
import dataclasses
import functools
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from kgjax.errors import NonFiniteError
from kgjax.progress import Progress
from kgjax.runs.folder import RunFolder
from kgjax.runs.header import HEADER, edited
from kgjax.runtime import devices, processes
from kgjax.training import compiling
from kgjax.training.batches import Batches
from kgjax.training.lanes import Lanes
from kgjax.training.stopping import best_epoch, deferred_signals, should_stop

# Saves are further apart if they would take more than this share of the time, or write faster.
_SECONDS_BETWEEN_SAVES, _SAVING_SHARE, _SAVED_BYTES_PER_SECOND = 15.0, 0.05, 1e6
# The host waits for the devices only after a run of steps: this many, or this long.
_MOST_QUEUED_STEPS = 32
_QUEUED_SECONDS = 0.25
# An agent learns most in its first steps, so a curve has points at these shares of the first epoch.
_CURVE = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2)
# Epoch n has this over n + 2 of the weight in the average, however many epochs follow.
_LATEST = 3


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
      averages: whether an epoch's parameters are a running average of those at each epoch's end.
      has_curve: whether it is also validated before and during the first epoch, for the log alone.
      split_state, fast_compile: as in `Lanes`.
      own_state: fields of the first state that differ between runs that share `init`.
    """

    name: str
    make_step: Callable[[Mesh | None], Callable[..., Any]]
    init: functools.partial[Any]
    constants: Any
    batches: Batches
    make_batch: Callable[[np.ndarray, np.ndarray], Any]
    validate: Callable[[Any], dict[str, Any]]
    steps_per_epoch: int
    epochs: int
    patience: int
    averages: bool = False
    has_curve: bool = False
    split_state: Callable[[Any], Any] | None = None
    fast_compile: bool = False
    own_state: dict[str, Any] = dataclasses.field(default_factory=dict)

    def start(self) -> Any:
        """The state before the first step."""
        state = compiling.call(self.fast_compile, self.init, self.constants, self.batches.key(-1))
        return dataclasses.replace(state, **self.own_state)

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
      curve: the validations of the current epoch so far.
    """

    step: int = 0
    epochs: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    sums: dict[str, float] = dataclasses.field(default_factory=dict)
    curve: list[dict[str, Any]] = dataclasses.field(default_factory=list)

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
      average: the running average, if the stage keeps one. A checkpoint holds that too.
      failure: why it stopped, if its numbers stopped being finite.
    """

    def __init__(self, stage: Stage, folder: RunFolder) -> None:
        self.stage, self.folder = stage, folder
        self.failure: str | None = None
        if saved := folder.checkpoints.restore(stage.name):
            shapes = jax.eval_shape(stage.init, stage.constants, stage.batches.key(-1))
            average = shapes.params if stage.averages else None
            tree = saved.fill({"state": shapes, "best": shapes.params, "average": average})
            self.state, self.best, self.average = tree["state"], tree["best"], tree["average"]
            self.position = Position(**saved.notes)
        else:
            self.state = devices.fetch(stage.start())
            self.best, self.position = self.state.params, Position()
            self.average = self.best if stage.averages else None
        self.settled = copy.deepcopy(self.position)
        folder.write_log(stage.name, self.position.epochs)

    @property
    def active(self) -> bool:
        done = should_stop(self.position.scores, self.stage.epochs, self.stage.patience)
        return not done and self.failure is None

    @property
    def steps_left_in_epoch(self) -> int:
        return (len(self.position.epochs) + 1) * self.stage.steps_per_epoch - self.position.step

    @property
    def steps_to_validation(self) -> int:
        """0 if one is due, at the end of an epoch or for the curve."""
        position, stage = self.position, self.stage
        taken = {point["step"] for point in position.curve}
        points = {int(share * stage.steps_per_epoch) for share in _CURVE if stage.has_curve} - taken
        ahead = (step - position.step for step in points if step >= position.step)
        return min([self.steps_left_in_epoch, *ahead])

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
        """Takes the current state from the devices, and validates it if that is due."""
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state)):
            return self._fail("The weights are not finite")
        position = self.position
        try:
            if not self.steps_left_in_epoch:
                self._end_epoch(state.params, progress)
            elif not self.steps_to_validation:
                validation = self.stage.validate(state.params)
                position.curve.append({"step": position.step, "validation": validation})
        except NonFiniteError:
            return self._fail("The scores are not finite")
        # A record never changes once it is made, so the copy may share it.
        self.state = state
        self.settled = Position(*map(copy.copy, vars(position).values()))

    def _end_epoch(self, params: Any, progress: Progress) -> None:
        position, began = self.position, time.perf_counter()
        epoch = len(position.epochs) + 1
        if self.stage.averages:
            share = np.float32(_LATEST / (epoch + _LATEST - 1))
            params = jax.tree.map(lambda old, new: old + share * (new - old), self.average, params)
        validation = self.stage.validate(params)
        record: dict[str, Any] = {"epoch": epoch, "step": position.step}
        record["seconds"] = round(position.sums.pop("seconds"), 3)
        record["validation_seconds"] = round(time.perf_counter() - began, 3)
        record |= {k: sum_ / self.stage.steps_per_epoch for k, sum_ in position.sums.items()}
        record |= {"validation": validation} | ({"curve": position.curve} if position.curve else {})
        position.epochs.append(record)
        position.sums, position.curve = {}, []
        if self.stage.averages:
            self.average = params
        if best_epoch(position.scores) == epoch:
            self.best = params
        self.folder.write_log(self.stage.name, position.epochs)
        progress.epoch(self.folder.path, self.stage.name, record)

    def save(self, folder: RunFolder | None = None) -> None:
        """Writes the last settled state to this run's folder, or to that of a twin."""
        if processes.is_writer():
            folder = folder or self.folder
            tree = {"state": self.state, "best": self.best, "average": self.average}
            folder.checkpoints.save(self.stage.name, self.settled.step, tree, vars(self.settled))
            folder.write_log(self.stage.name, self.settled.epochs)


def seconds_between_saves(size: int, seconds: float) -> float:
    """For states of `size` bytes, whose last save took so many `seconds`."""
    return max(_SECONDS_BETWEEN_SAVES, seconds / _SAVING_SHARE, size / _SAVED_BYTES_PER_SECOND)


def fit(lanes: Sequence[Lane], progress: Progress) -> None:
    """Trains lanes of one kind of stage with the first one's step, until all have stopped."""
    if not any(lane.active for lane in lanes):
        return
    stage = lanes[0].stage
    total = stage.epochs * stage.steps_per_epoch
    states, constants = [lane.state for lane in lanes], [lane.stage.constants for lane in lanes]
    running = Lanes(stage.make_step, states, constants, stage.split_state, stage.fast_compile)
    size = sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(states))
    last_save, queue, pause = time.monotonic(), 1, seconds_between_saves(size, 0.0)
    with deferred_signals() as signals:
        for lane in lanes:
            if lane.active and not lane.steps_to_validation:
                lane.settle(lane.state, progress)
        while active := [lane for lane in lanes if lane.active]:
            progress.advance(stage.name, min(lane.position.step for lane in active), total)
            steps = min(queue, *(lane.steps_to_validation for lane in active))
            seconds = _take_steps(running, lanes, steps)
            slow = time.monotonic() - last_save > pause
            wanted = min(int(_QUEUED_SECONDS / seconds) + 1, _MOST_QUEUED_STEPS)
            queue, due, told = processes.largest(wanted, slow, max(signals, default=0))
            if due or told or any(not lane.steps_to_validation for lane in active):
                for lane, state in zip(lanes, running.states(), strict=True):
                    if lane.active:
                        lane.settle(state, progress)
            began = time.monotonic()
            for lane in active:
                if due or told or not lane.active:
                    lane.save()
            if told:
                signals[:] = [told]
                break
            if due:
                last_save = time.monotonic()
                pause = seconds_between_saves(size, last_save - began)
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


def checked_lane(stage: Stage, folder: RunFolder) -> Lane:
    """The lane of a run. Raises if its checkpoint was made with epochs of another length."""
    lane = Lane(stage, folder)
    if not 0 < lane.steps_left_in_epoch <= stage.steps_per_epoch:
        raise edited(folder.path / HEADER, f"its {stage.name} epochs had another length")
    return lane
