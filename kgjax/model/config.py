"""Every setting of a run, in one frozen dataclass."""

import dataclasses

from kgjax.agent.config import AgentConfig, SearchConfig
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.errors import SettingsError
from kgjax.ranker.config import RankerConfig
from kgjax.settings import setting

EMBEDDING_MODELS = ("distmult", "complex", "conve")
AGENT_MODELS = ("hrrl", "hrrl_no_types", "hrrl_no_neighbors", "multihop", "minerva")
MODELS = (*AGENT_MODELS, *EMBEDDING_MODELS, "random_walk", "instant")


@dataclasses.dataclass(frozen=True, kw_only=True)
class PretrainingConfig(EmbeddingConfig):
    """Every setting that the pretrained embeddings depend on. Runs that agree here share them."""

    seed: int = setting(0, "Decides every random draw of training.", least=0, below=2**32)

    train_on_dev: bool = setting(False, "Add the dev facts to the training graph.")
    directions: str = setting(
        "both", "Learn to answer for tails only, or for heads too.", choices=("tail", "both")
    )
    all_relations: bool = setting(False, "Train on every relation, not only the dataset's queries.")
    validation_size: int = setting(1000, "Most queries to validate on.", least=1)
    hold_out: bool = setting(True, "Top up a small dev split with up to 5% of the training facts.")
    hidden_edges: str = setting(
        "own",
        "What a fact of the graph hides from its own query: its own edge, also those of relations "
        "that repeat it, or every edge between its ends.",
        choices=("own", "twins", "parallel"),
    )

    pretrain_epochs: int = setting(30, "Most epochs of the embeddings.", least=0)
    pretrain_patience: int = setting(
        8, "Stop pretraining after this many epochs without a gain. 0: never.", least=0
    )
    pretrain_averaging: bool = setting(
        False, "Keep a running average of the epochs' embeddings, in which later ones weigh more."
    )
    pretrain_query_repeats: int = setting(
        1, "How often an epoch of the softmax loss covers the query relations.", least=1, most=100
    )
    min_epoch_steps: int = setting(50, "An epoch repeats a small graph to this length.", least=1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config(AgentConfig, SearchConfig, RankerConfig, PretrainingConfig):
    """The settings of a run. `make_config` fills them in from a model, a preset and a dataset."""

    model: str = setting("hrrl", "What to train.", choices=MODELS)
    preset: str = setting(
        "default", "default: tuned. paper: the method as published.", choices=("default", "paper")
    )

    epochs: int = setting(8, "Most epochs of the agent, or of an embedding model.", least=0)
    patience: int = setting(3, "Stop after this many epochs without a gain. 0: never.", least=0)
    batch_size: int = setting(32, "Queries per step of the agent.", least=1)
    max_epoch_steps: int = setting(
        200, "An agent's epoch ends after this many steps. 0: after all queries.", least=0
    )

    type_pooling: str = setting("mean", "How a type pools its entities.", choices=("mean", "max"))
    pruning: str = setting(
        "type", "What ranks an entity's edges.", choices=("type", "pagerank", "random")
    )
    max_actions: int = setting(256, "n: the edges that an entity keeps.", least=1, below=2**31)

    ranker: bool = setting(False, "Let a learned ranker decide among what the agent finds.")
    ranker_kind: str = setting(
        "subgraph",
        "counts: the ranker that reads counted rules. subgraph: the earlier ranker of release 2, "
        "which passes messages on a subgraph and reads no text.",
        choices=("counts", "subgraph"),
    )
    rule_depth: float = setting(
        0.0,
        "Steps of the longest rules that are searched for; a fraction gives the last step that "
        "share of the budget. A new run takes --hops if that is given, and else what its graph "
        "affords. 0: as in release 3, 5 or 3 by the density of each graph that is counted.",
        least=0,
        most=16,
    )
    walk_values: bool = setting(
        True, "Take numbers, dates, names and free text for entities, as release 3 did."
    )
    adapt: bool = setting(True, "Let the instant model take a few seconds of steps on this graph.")
    text: str = setting(
        "off",
        "Read the words of names, labels and descriptions. An encoder's name or folder adds its "
        "vectors.",
        choices=("words", "off"),
        other="ENCODER",
    )
    type_prior: bool = setting(True, "Weigh answers by how often their type answers the relation.")
    fitted_priors: bool = setting(
        True, "Fit weights for the paths, the type prior and an answer's popularity."
    )
    route_counts: bool = setting(True, "Favor answers that paths reach by many different ways.")
    blend_embedding: bool = setting(True, "Mix the scorer's opinion into the default ranking.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model in EMBEDDING_MODELS and self.scorer != self.model:
            raise SettingsError(f"--model={self.model} cannot use --scorer={self.scorer}.")
        if 0 < self.rule_depth < 1:
            raise SettingsError(f"--rule_depth must be at least 1, not {self.rule_depth}.")
        if self.ranker and not self.has_agent:
            raise SettingsError(
                f"--ranker needs an agent's paths, and --model={self.model} has none."
            )

    @property
    def has_agent(self) -> bool:
        return self.model in AGENT_MODELS

    @property
    def has_counts(self) -> bool:
        """Whether the ranker on the counts gives the answers."""
        return self.model == "instant" or (self.ranker and self.ranker_kind == "counts")

    @property
    def has_subgraphs(self) -> bool:
        """Whether the earlier ranker on subgraphs does. Kept because release 3 offered it."""
        return self.ranker and self.ranker_kind == "subgraph"

    @property
    def has_ranker(self) -> bool:
        """Whether either of those does."""
        return self.ranker or self.has_counts

    @property
    def needs_jax(self) -> bool:
        """Whether the model answers with compiled programs."""
        return self.has_agent or self.model in EMBEDDING_MODELS

    @property
    def has_paths(self) -> bool:
        return self.model not in EMBEDDING_MODELS

    @property
    def has_embeddings(self) -> bool:
        """Whether anything in this run reads a pretrained scorer."""
        readers = (
            self.type_embeddings,
            self.entity_embeddings != "none",
            self.neighbor_encoder,
            self.reward_shaping,
            self.pruning == "type",
            self.blend_embedding,
        )
        return self.model in EMBEDDING_MODELS or (self.has_agent and any(readers))
