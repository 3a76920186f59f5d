"""Fits the weights that the text's features start from, and prints `_PRIOR` of text/source.py.

They add to the logits of the shipped ranker, which stays as it is. Only training splits are read.
"""

import dataclasses

import numpy as np
from scipy import optimize, special

from kgjax.data import Dataset, load_dataset
from kgjax.model.model import Model
from kgjax.model.task import Task
from kgjax.model.text_evidence import with_text_inputs
from kgjax.model.weights import Weights
from kgjax.presets.make_config import make_config
from kgjax.progress import Progress
from kgjax.ranker.perceptron import batch_scores
from kgjax.text.by_vectors import VECTOR_FEATURES
from kgjax.text.by_words import WORD_FEATURES
from kgjax.text.encoder import EXAMPLE
from kgjax.text.source import TextSource
from kgjax.training.adaptation import starting_weights
from kgjax.training.ranker_examples import gather

_QUERIES, _RELATIONS, _PENALTY = 900, 12, 1e-4
_NAMES = np.array([*WORD_FEATURES, *VECTOR_FEATURES])
# Only these fade by themselves where text is noise.
_FITTED = np.array(["trusted" in name for name in _NAMES])


def products() -> Dataset:
    """A generated catalog. Most descriptions name the maker, and some name another maker too."""
    rng = np.random.RandomState(0)
    words = ["".join(rng.choice(list("aeioubdgklmnprst"), 7)) for _ in range(700)]
    facts, texts = [], {}
    for item in (f"item{at}" for at in range(2000)):
        maker, shop = words[rng.randint(100)], f"shop{rng.randint(50)}"
        facts += [(item, "made_by", maker), (item, "sold_in", shop)]
        said = [maker] * (rng.random() < 0.8) + rng.choice(words[70:], 8).tolist()
        texts[item] = " ".join(rng.permutation(said))
    return load_dataset(facts, descriptions=texts)


def examples(dataset: Dataset, text: str) -> tuple[np.ndarray, np.ndarray]:
    """[N, K] logits without text, of which the answer's comes first, and [N, K, .] features."""
    dataset = dataclasses.replace(dataset, dev=dataset.dev[:0], query_relations=None)
    config = make_config(model="instant", text=text)
    source = TextSource.of(text, dataset, Progress())
    ranker = with_text_inputs(starting_weights(config), source)
    model = Model(config, Task(dataset, config), Weights(ranker=ranker, text=source))
    found = gather(model, _QUERIES, _RELATIONS, Progress()).training
    assert found is not None
    logits = batch_scores(ranker | {"direct": 0 * ranker["direct"]}, found.inputs) + found.offsets
    features = found.inputs.features[..., model.columns.by("text")]
    missing = len(_NAMES) - features.shape[-1]
    return logits, np.pad(features, ((0, 0), (0, 0), (0, missing)))[..., _FITTED]


def main() -> None:
    wordnet = load_dataset("wn18rr_text")
    graphs = [wordnet, load_dataset("fb15k237_text"), load_dataset("nell995"), products()]
    parts = [*(examples(graph, "words") for graph in graphs), examples(wordnet, EXAMPLE)]
    logits, features = map(np.concatenate, zip(*parts, strict=True))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logs = special.log_softmax(logits + features @ weights, axis=1)
        slope = np.einsum("nk,nkf->f", np.exp(logs), features) / len(logs) - features[:, 0].mean(0)
        return _PENALTY * weights @ weights - logs[:, 0].mean(), slope + 2 * _PENALTY * weights

    start = np.zeros(_FITTED.sum())
    weights = optimize.minimize(loss, start, jac=True, bounds=[(0, None)] * len(start)).x
    for name, weight in zip(_NAMES[_FITTED], weights.round(1), strict=True):
        if weight:
            print(f'    "{name}": {weight},')


if __name__ == "__main__":
    main()
