"""Settings of the ranker."""

import dataclasses

from kgjax.ranker.features import NEWEST_VERSION
from kgjax.settings import Settings, setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class RankerConfig(Settings):
    """How the ranker is trained. The first four sizes are those of the earlier subgraph ranker."""

    ranker_nodes: int = setting(192, "Entities in a query's subgraph.", least=2, below=2**16)
    ranker_edges: int = setting(1024, "Most edges in a query's subgraph.", least=1)
    ranker_layers: int = setting(2, "Rounds of message passing over the subgraph.", least=0)
    ranker_dim: int = setting(32, "Size of the ranker's node and relation vectors.", least=1)
    ranker_examples: int = setting(
        20_000, "Most queries that the ranker is trained on. All are held in memory.", least=1
    )
    ranker_epochs: int = setting(4, "Epochs of the ranker.", least=1)
    ranker_epoch_steps: int = setting(600, "Steps in an epoch of the ranker.", least=1)
    ranker_batch_size: int = setting(16, "Queries per step of the ranker.", least=1)
    ranker_learning_rate: float = setting(0.005, "The ranker's largest step size.", above=0)
    ranker_weight_decay: float = setting(0.01, "AdamW's weight decay for the ranker.", least=0)
    feature_version: int = setting(
        1,
        "Which version of the ranker's features the run reads. A new run takes the newest.",
        least=1,
        most=NEWEST_VERSION,
    )
