"""What training leaves behind."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from kgjax.embeddings.scorers import Embeddings
    from kgjax.text.source import TextSource


@dataclasses.dataclass(frozen=True)
class Weights:
    """All that a run has learned. What a model lacks is None.

    Attributes:
      embeddings: the pretrained scorer.
      kept: [M] the edges that pruning kept.
      policy: the agent's parameters.
      ranker: the ranker's.
      blend: [2R, len(EVIDENCE)] each relation's weights for the default ranking.
      paths_blend: the same with no embedding score mixed in.
      text: what it takes to read the entities' text; None under `--text=off`.
    """

    embeddings: "Embeddings | None" = None
    kept: np.ndarray | None = None
    policy: dict[str, Any] | None = None
    blend: np.ndarray | None = None
    paths_blend: np.ndarray | None = None
    ranker: dict[str, Any] | None = None
    text: "TextSource | None" = None
