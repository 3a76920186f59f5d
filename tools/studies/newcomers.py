"""Measures whether entities that arrive by `update` compete fairly with those of training.

python -m tools.studies.newcomers codex_s runs/newcomers
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from kgjax.api.run import Run, state_of
from kgjax.data import Dataset, load_dataset
from kgjax.data.facts import Facts
from kgjax.data.splits import random_keys
from kgjax.evaluation.ranks import filtered_ranks
from kgjax.graph.edge_list import with_inverses
from kgjax.graph.edges import NO_ENTITY
from kgjax.model.evidence import Evidence
from kgjax.progress import Progress
from kgjax.runtime.jax_settings import own_jax_settings
from kgjax.training.train import train

_ONE_IN = 10
_DEV_FACTS = 250
_SHORT: dict[str, Any] = {
    "pretrain_epochs": 8,
    "embedding_dim": 128,
    "epochs": 1,
    "ranker_examples": 4000,
    "ranker_epochs": 2,
    "ranker_epoch_steps": 150,
    "validation_size": 2 * _DEV_FACTS,
}


def train_without(dataset: Dataset, absent: np.ndarray, workdir: Path, **settings: Any) -> Run:
    """Trains on no fact about the [E] `absent` entities, and then updates to the whole graph."""

    def others(facts: np.ndarray, most: int | None = None) -> Facts:
        facts = facts[~absent[facts[:, ::2]].any(1)]
        facts = facts[np.argsort(random_keys(0, *facts.T))[:most]]
        return Facts.named(facts, dataset.entities, dataset.relations)

    splits = others(dataset.train), others(dataset.dev, _DEV_FACTS), others(dataset.test, 1)
    run = train(Dataset.from_triples(*splits), workdir=workdir, **settings)
    return run.update(graph=dataset, progress=Progress())


@own_jax_settings()
def figures(run: Run, newcomers: set[str]) -> dict[str, float]:
    """Two-sided test MRR by where the newcomers stand, and their share of the answers."""
    model = state_of(run).measuring.model
    task = model.task
    head, relation, answer = with_inverses(task.split("test").facts, task.num_relations).T
    is_new, known = (
        np.array([name in newcomers for name in task.dataset.entities]),
        task.all_answers,
    )

    def read(at: int, evidence: Evidence) -> tuple[float, int]:
        mask, scores = known.mask(head[at, None], relation[at, None]), model.scores(evidence)
        mask[0, answer[at]] = False
        first = int(np.where(mask[0], -np.inf, scores).argmax())
        return 1 / filtered_ranks(scores[None], answer[at, None], mask)[0], first

    found = model.map(read, head, relation, np.full(len(head), NO_ENTITY))
    reciprocal, first = map(np.array, zip(*found, strict=True))
    return {
        "MRR, new head": reciprocal[is_new[head]].mean(),
        "MRR, new answer": reciprocal[is_new[answer]].mean(),
        "MRR, neither": reciprocal[~is_new[head] & ~is_new[answer]].mean(),
        "new among first answers": is_new[first].mean(),
        "new among true answers": is_new[answer].mean(),
    }


def compare(source: str, workdir: Path, **settings: Any) -> dict[str, dict[str, float]]:
    """`figures` with a tenth of the entities kept out of training, and with none kept out."""
    dataset = load_dataset(source)
    drawn = random_keys(0, np.arange(len(dataset.entities))) % _ONE_IN == 0
    newcomers = {dataset.entities[index] for index in np.flatnonzero(drawn)}
    return {
        name: figures(train_without(dataset, absent, workdir / name, **settings), newcomers)
        for name, absent in (("updated", drawn), ("trained", np.zeros_like(drawn)))
    }


if __name__ == "__main__":
    for row, values in compare(sys.argv[1], Path(sys.argv[2]), **_SHORT).items():
        print(f"{row}: " + "; ".join(f"{name} {100 * own:.1f}" for name, own in values.items()))
