"""The pretrained scorer's opinion of every entity."""

import jax
import numpy as np

from kgjax.embeddings.scorers import Embeddings, score_tails
from kgjax.model.task import Task
from kgjax.runtime.devices import pad_rows

_score_tails = jax.jit(score_tails)


class EmbeddingScores:
    """Embeddings on this process's first device. They give 0 where either end is new."""

    def __init__(self, embeddings: Embeddings, task: Task) -> None:
        self._embeddings, self._task = jax.device_put(embeddings), task

    def __call__(self, queries: np.ndarray, size: int) -> np.ndarray:
        """[B, E] for [B, 3] queries. The program is compiled for `size` of them."""
        rows, is_new = self._task.rows, self._task.rows < 0
        head, relation = pad_rows([rows[queries[:, 0]].clip(0).astype("i"), queries[:, 1]], size)
        scores = np.asarray(_score_tails(self._embeddings, head, relation))[: len(queries)]
        if self._task.origin:
            scores = scores[:, rows]
            scores[is_new[queries[:, 0]]] = scores[:, is_new] = 0
        return scores
