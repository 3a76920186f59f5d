"""Scores a model on the validation queries after each epoch."""

from typing import Any

from kgjax.evaluation.metrics import metrics_of
from kgjax.model.model import Model
from kgjax.model.scoring import rank_and_count


def validate(model: Model) -> dict[str, Any]:
    """The `validation` field of a log line. Its `mrr` chooses between epochs."""
    task, has_agent = model.task, model.config.has_agent
    outcomes, paths = rank_and_count(model, task.validation, task.validation_answers, has_agent)
    record = metrics_of(outcomes["rank"]).to_json()
    return record | {"unique_paths": paths} if has_agent else record
