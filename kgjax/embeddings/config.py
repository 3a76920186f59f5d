"""Settings of the pretrained embeddings."""

import dataclasses

from kgjax.errors import SettingsError
from kgjax.settings import Settings, setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class EmbeddingConfig(Settings):
    """What the scorer is and how one step trains it."""

    scorer: str = setting(
        "complex", "The embedding model to pretrain.", choices=("distmult", "complex", "conve")
    )
    embedding_dim: int = setting(128, "Real numbers per pretrained vector.", least=2)
    pretrain_loss: str = setting(
        "softmax",
        "softmax: sampled softmax with Adagrad on the rows in use. "
        "bce: 1-N binary cross-entropy with Adam.",
        choices=("softmax", "bce"),
    )
    adagrad: str = setting(
        "rows",
        "Under the softmax loss, Adagrad keeps a step size for each entity or for each coordinate.",
        choices=("rows", "coordinates"),
    )
    pretrain_batch_size: int = setting(512, "Examples per pretraining step.", least=1)
    pretrain_learning_rate: float = setting(0.1, "Step size of pretraining.", above=0)
    pretrain_dropout: float = setting(0.4, "Dropout on the scorer's vectors.", least=0, below=1)
    negatives: int = setting(512, "Entities sampled per step for the softmax loss.", least=2)
    n3_weight: float = setting(0.002, "Weight of the N3 penalty in the softmax loss.", least=0)
    l2_weight: float = setting(0.0, "Weight of its penalty on squared entity vectors.", least=0)
    relation_weight: float = setting(
        0.0, "Under the softmax loss, weight of predicting the relation. Not for ConvE.", least=0
    )
    label_smoothing: float = setting(0.1, "Label smoothing of the bce loss.", least=0, below=1)
    conve_norm: str = setting(
        "layer", "ConvE's normalization. The published one is batch.", choices=("layer", "batch")
    )
    conve_channels: int = setting(32, "ConvE's feature maps.", least=1, most=1024)
    conve_map_dropout: float = setting(
        0.2, "With batch norm, dropout on ConvE's whole feature maps.", least=0, below=1
    )
    conve_hidden_dropout: float = setting(
        0.3, "With batch norm, dropout on ConvE's hidden layer.", least=0, below=1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scorer == "complex" and self.embedding_dim % 2:
            raise SettingsError(
                f"--embedding_dim must be even for ComplEx, not {self.embedding_dim}."
            )
