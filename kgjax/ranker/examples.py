"""What the ranker learns from: questions cut down to one answer and a sample of its rivals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgjax.ranker.perceptron import ROWS, Inputs, Params, batch_scores

# This share of the rows has the strongest rivals, and the rest a sample of the others.
_STRONGEST = 2 / 3
_ABSENT = -1e9
_SCORED_AT_ONCE = 32


class Examples(NamedTuple):
    """N examples of K rows each, or one without that axis.

    Attributes:
      features: [N, K, F] as in `Inputs`, in 16 bits. The answer comes first.
      context, relation: as in `Inputs`.
      offsets: [N, K] the log of how many candidates each row stands for.
    """

    features: Any
    context: Any
    relation: Any
    offsets: Any

    @classmethod
    def one(cls, inputs: Inputs, answer: int, rivals: np.ndarray, size: int = ROWS) -> "Examples":
        """`answer` and `rivals` are rows of one question's features, the strongest rival first."""
        offsets = np.where(np.arange(size) <= len(rivals), 0, _ABSENT).astype(np.float32)
        if len(rivals) >= size:
            # Ever longer stretches of the weaker rivals, each with its middle one as its sample.
            kept = int(_STRONGEST * size)
            stretch = (len(rivals) / kept) ** np.linspace(0, 1, size - kept)
            ends = np.maximum(np.rint(kept * stretch).astype(int), kept + np.arange(len(stretch)))
            offsets[kept + 1 :] = np.log(np.diff(ends))
            rivals = np.append(rivals[:kept], rivals[(ends[:-1] + ends[1:]) // 2])
        rows = np.resize(np.append(answer, rivals), size)
        return cls(inputs.features[rows].astype(np.float16), *inputs[1:], offsets)

    @classmethod
    def stacked(cls, examples: Sequence["Examples"]) -> "Examples":
        return cls(*map(np.stack, zip(*examples, strict=True)))

    def take(self, rows: Any) -> "Examples":
        return Examples(*(part[rows] for part in self))

    def without(self, columns: np.ndarray) -> "Examples":
        """As if the features that [F] `columns` marks were zero."""
        context = Inputs(self.features[:, :0], self.context, self.relation).without(columns).context
        return self._replace(features=self.features * ~columns, context=context)

    @property
    def size(self) -> int:
        return len(self.offsets)

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.features.astype(np.float32), self.context, self.relation)

    def judge(self, params: Params) -> tuple[np.ndarray, np.ndarray]:
        """[N] each answer's log-probability, and its rank among the candidates."""
        starts = range(0, self.size, _SCORED_AT_ONCE)
        parts = (self.take(slice(start, start + _SCORED_AT_ONCE)) for start in starts)
        scores = np.concatenate([batch_scores(params, part.inputs) for part in parts])
        leads = scores - scores[:, :1]
        ranks = 0.5 + (((leads > 0) + (leads == 0) / 2) * np.exp(self.offsets)).sum(1)
        return -np.logaddexp.reduce(leads + self.offsets, axis=1), ranks
