"""The last stage of the default model: one fit of the ranker to the counts and all other evidence.

It takes seconds and follows from the stages before it, so it has no checkpoint.
"""

import time
from typing import Any

import numpy as np

from kgjax.errors import NonFiniteError
from kgjax.evaluation.metrics import metrics_of
from kgjax.model.model import Model
from kgjax.progress import Progress
from kgjax.ranker.adapting import adapt, draw_batches
from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import Params, widened
from kgjax.runs.folder import RunFolder
from kgjax.training.adaptation import adapted
from kgjax.training.ranker_examples import FEW_EXAMPLES, MOST_FOLDS, Gathered, gather

RANKER = "ranker"
# Few examples cannot teach how far to trust the agent and the embedding. So their first features,
# the probabilities, then start with these weights on the logit.
_FIRST_TRUST = {"agent": 0.5, "embedding": 1.0}


def _validation(examples: Gathered, params: Params) -> dict[str, Any]:
    """The `validation` field of a log line. An answer that is no candidate is a miss."""
    ranks = examples.checking.judge(params)[1] if examples.checking else np.zeros(0)
    ranks = np.append(ranks, np.full(examples.missed or int(not len(ranks)), np.inf))
    return metrics_of(ranks).to_json() | {"recall": float(np.isfinite(ranks).mean())}


def fit_ranker(
    model: Model, folder: RunFolder, progress: Progress
) -> tuple[Params, Examples | None]:
    """From the pretrained weights that `model` has, with new ones for each relation.

    If the facts set aside are ranked better by the instant model's way, the result is that.
    Their examples are returned with it.
    """
    config, first, log = model.config, model.weights.ranker, list[dict[str, Any]]()
    assert first is not None
    folds = 1 if model.task.asked_relations.all() else MOST_FOLDS
    examples = gather(model, config.ranker_examples, np.inf, progress, folds)
    if examples.training is None:
        return first, None
    steps, losses, began = config.ranker_epochs * config.ranker_epoch_steps, [], time.perf_counter()

    def on_step(step: int, loss: float, params: Params) -> None:
        nonlocal began
        if not np.isfinite(loss):
            raise NonFiniteError(
                f"The loss is not finite at ranker step {step}.\n"
                "Train in another --workdir with a lower --ranker_learning_rate."
            )
        losses.append(loss)
        if not step % config.ranker_epoch_steps:
            ended, validation = time.perf_counter(), _validation(examples, params)
            seconds = {"seconds": ended - began, "validation_seconds": time.perf_counter() - ended}
            log.append({"epoch": len(log) + 1, "step": step})
            log[-1] |= {name: round(value, 3) for name, value in seconds.items()}
            log[-1] |= {"loss": float(np.mean(losses)), "validation": validation}
            progress.epoch(folder.path, RANKER, log[-1])
            losses.clear()
            began = time.perf_counter()
        progress.advance(RANKER, step, steps)

    start = widened(first, len(first["features"]), 2 * model.task.num_relations)
    if config.ranker_examples <= FEW_EXAMPLES:
        start["direct"] = start.get("direct", np.zeros(len(first["features"]), np.float32)).copy()
        for source, trust in _FIRST_TRUST.items():
            start["direct"][np.flatnonzero(model.columns.by(source))[:1]] = trust
    optional, size = model.columns.pathless, config.ranker_batch_size
    batches = draw_batches(examples.training, config.seed, optional, size)
    rates = config.ranker_learning_rate, config.ranker_weight_decay
    fitted = adapt(start, batches, steps, *rates, on_step)
    folder.write_log(RANKER, log)
    trained = model.columns.by("agent", "embedding")
    rivals = fitted, adapted(model, examples.without(trained)) or first
    return max(rivals, key=lambda params: _validation(examples, params)["mrr"]), examples.checking
