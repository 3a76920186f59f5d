"""Decides whether a graph's text is evidence, and fits the ranker with it or without."""

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np

from kgjax.data import Dataset
from kgjax.model.model import Model
from kgjax.model.text_evidence import with_text_inputs
from kgjax.model.weights import Weights
from kgjax.progress import Progress
from kgjax.ranker.examples import Examples
from kgjax.ranker.perceptron import Params
from kgjax.runs.folder import RunFolder
from kgjax.text.encoder import Encoder
from kgjax.text.source import OFF, WORDS, TextSource

# From a model with starting weights to fitted ones, and the examples that were set aside.
Fit = Callable[[Model], tuple[Params, Examples | None]]

# In standard errors. Several comparisons are tried, and noise passes about one time in a hundred.
_LEAST_SIGNAL = 3.0
# With fewer facts that have a described end, no test could show that descriptions help.
_LEAST_DESCRIBED = 100
_LEAST_CHECKED = 40


def check_encoder(setting: str) -> None:
    """Raises if `--text` names an encoder that cannot be used."""
    if setting not in (OFF, WORDS):
        Encoder(setting).check()


def with_earlier_text(dataset: Dataset, runs: Iterable[RunFolder], progress: Progress) -> Dataset:
    """With the descriptions of an earlier run that reads text, and its labels if none are given."""
    readers = [run for run in runs if run.config.text != OFF and run.has_dataset]
    if not readers or readers[0].fingerprint != dataset.fingerprint():
        return dataset
    saved = readers[0].read_dataset()
    for what in ("labels", "descriptions"):
        if getattr(dataset, what) and getattr(dataset, what) != getattr(saved, what):
            progress.note(
                f"The {what} differ from those of {readers[0].path}, and change none of its "
                f"answers. To have them read, use kgjax update --{what}, or another --workdir."
            )
    labels = dataset.labels or saved.labels
    return dataclasses.replace(dataset, labels=labels, descriptions=saved.descriptions)


def fit_with_text(model: Model, fit: Fit, progress: Progress) -> Weights:
    """The weights of `model`, which reads no text yet, with the ranker that `fit` gives.

    Text must pass two tests: linked entities' texts are more alike than chance has it, and then
    the facts set aside are likelier with it. Otherwise the ranker is that of `--text=off`.
    """
    config, task, start = model.config, model.task, model.weights
    if config.text == OFF:
        return dataclasses.replace(start, ranker=fit(model)[0])
    assert start.ranker is not None
    text = TextSource.of(config.text, task.dataset, progress)
    # The entities that only test has stay unknown, so that they change no weight.
    seen = task.with_entities(max(task.num_entities, task.dataset.dev[:, ::2].max(initial=0) + 1))
    wording = text.wording(task.dataset, seen.num_entities)
    named, described = (np.array(list(map(bool, texts))) for texts in wording)
    sizes = {"names": named.sum(), "descriptions": described.sum()}
    what = " and ".join(f"the {kind} of {size:,} entities" for kind, size in sizes.items() if size)
    is_untestable = 0 < described[task.facts[:, ::2]].any(1).sum() < _LEAST_DESCRIBED
    if not (named.any() or described.any()):
        cause = "the names are ids, and nothing has a label or a description"
    elif not is_untestable and text.reader(task.dataset, seen.groups).signal() < _LEAST_SIGNAL:
        cause = f"{what} say nothing about which are linked"
    else:
        progress.note(f"Text: reading {what}{f', also with {config.text}' * bool(text.encoder)}.")
        first = dataclasses.replace(start, ranker=with_text_inputs(start.ranker, text), text=text)
        reading = Model(config, seen, first, model.graph if seen is task else None)
        ranker, checking = fit(reading)
        if not _harms(checking, ranker, reading.columns.by("text")):
            if edgeless := len(task.dataset.entities) - task.num_entities:
                progress.note(f"The {edgeless:,} entities that train lacks are ranked by it too.")
            return dataclasses.replace(first, ranker=ranker)
        cause = "held-out facts show no gain from it"
    progress.note(f"Text: left out, since {cause}.")
    idle = dataclasses.replace(text, is_evidence=False, _indexes=[])
    return dataclasses.replace(start, ranker=fit(model)[0], text=idle)


def _harms(checking: Examples | None, ranker: Params, columns: np.ndarray) -> bool:
    if checking is None or checking.size < _LEAST_CHECKED:
        return False
    return checking.judge(ranker)[0].mean() < checking.without(columns).judge(ranker)[0].mean()
