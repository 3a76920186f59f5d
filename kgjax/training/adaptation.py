"""The instant model's weights: the shipped ones, after a few steps on its graph if those help."""

from kgjax.model.config import Config
from kgjax.model.model import Model
from kgjax.model.ranking import columns_of
from kgjax.model.task import Task
from kgjax.model.weights import Weights
from kgjax.progress import Progress
from kgjax.ranker.adapting import BATCH_SIZE, adapt, draw_batches
from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import Params, widened
from kgjax.ranker.pretrained import shipped_weights
from kgjax.training.ranker_examples import Gathered, gather
from kgjax.training.text_stage import fit_with_text

_QUERIES, _RELATIONS = 1500, 48
# A large graph that has many relations gets twice as much of both.
_MANY_RELATIONS, _MANY_FACTS = 100, 100_000
_PASSES, _RATE = 4, 0.002
# The layers' weights for the text start from zero, and so need more of everything.
_TEXT_QUERIES, _TEXT_PASSES, _TEXT_RATE = 6000, 8, 0.005
# On a graph of so many facts a question is several times as slow, so half of those are asked.
_SLOW_FACTS = 500_000
# Fewer could show no gain that is more than luck.
_LEAST_CHECKED = 20


def starting_weights(config: Config) -> Params:
    """The shipped weights, and zeros for the features that only this run has."""
    columns = columns_of(config)
    return widened(shipped_weights(), len(columns.names), questions=len(columns.question))


def adapted(model: Model, examples: Gathered) -> Params | None:
    """The model's ranker after a few steps; None unless the facts set aside find it better."""
    start, training, checking = model.weights.ranker, examples.training, examples.checking
    if start is None or training is None or checking is None or checking.size < _LEAST_CHECKED:
        return None
    batches = draw_batches(training, model.config.seed, model.columns.pathless)
    passes, rate = (_TEXT_PASSES, _TEXT_RATE) if model.text else (_PASSES, _RATE)
    params = adapt(start, batches, passes * training.size // BATCH_SIZE, rate)
    return params if checking.judge(params)[0].mean() > checking.judge(start)[0].mean() else None


def instant_weights(config: Config, task: Task, progress: Progress) -> Weights:
    """Reads train and dev, and never test."""

    def fit(model: Model) -> tuple[Params, Examples | None]:
        assert model.weights.ranker is not None
        if not config.adapt:
            return model.weights.ranker, None
        is_large = task.asked_relations.sum() > _MANY_RELATIONS and len(task.facts) > _MANY_FACTS
        scale = 2 if is_large else 1
        with_text = _TEXT_QUERIES // 2 if len(task.facts) > _SLOW_FACTS else _TEXT_QUERIES
        queries = with_text if model.text else scale * _QUERIES
        examples = gather(model, int(queries), float(scale * _RELATIONS), progress)
        params = adapted(model, examples)
        progress.note(
            "Adapted the shipped weights to held-out facts."
            if params
            else "Kept the shipped weights, since held-out facts show no gain from adapting."
        )
        return params or model.weights.ranker, examples.checking

    return fit_with_text(
        Model(config, task, Weights(ranker=starting_weights(config))), fit, progress
    )
