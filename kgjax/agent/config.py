"""Settings of the agent. Every model and ablation is one choice of these."""

import dataclasses

from kgjax.settings import Settings, setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class PolicyConfig(Settings):
    """What the policy network reads, and how large it is."""

    hops: int = setting(3, "Steps in a path.", least=1, most=16)
    relation_dim: int = setting(32, "Size of the policy's relation vectors.", least=1)
    feature_dim: int = setting(32, "Most pretrained dimensions that the policy reads.", least=1)
    history_dim: int = setting(64, "Size of the LSTM and of the neighbor encoding.", least=1)
    lstm_layers: int = setting(1, "Layers of the LSTM.", least=1)
    hidden_dim: int = setting(64, "Size of the policy's hidden layer.", least=1)
    type_embeddings: bool = setting(True, "Describe an entity by its pooled type vector.")
    entity_embeddings: str = setting(
        "none",
        "Describe an entity by its own pretrained vector too: not, frozen, or trained further.",
        choices=("none", "frozen", "trained"),
    )
    neighbor_encoder: bool = setting(True, "Encode the current entity from its neighbors.")
    degree_features: bool = setting(True, "Show the policy how many edges meet at each end.")
    revisit_features: bool = setting(True, "Show the policy which actions lead back.")
    mask_answers: bool = setting(False, "On the last hop, hide the other training answers.")


@dataclasses.dataclass(frozen=True, kw_only=True)
class AgentConfig(PolicyConfig):
    """The policy, and how one REINFORCE step trains it."""

    rollouts: int = setting(32, "Paths sampled per query.", least=1)
    objective: str = setting(
        "log_reward",
        "Maximize each query's expected reward, or its logarithm.",
        choices=("reward", "log_reward"),
    )
    guidance: float = setting(
        10.0,
        "On the last two hops, sample actions that keep the answer in reach exp(guidance) "
        "times as often, and undo that by importance weights. 0 samples from the policy.",
        least=0,
        most=20,
    )
    stratified: bool = setting(True, "Spread a query's rollouts evenly over its first actions.")
    standardize_returns: bool = setting(False, "Center and scale rewards over the batch.")
    reward_shaping: float = setting(
        0.0, "Weight of the scorer's probability as the reward of a miss.", least=0, most=1
    )
    learning_rate: float = setting(0.01, "Adam's step size.", above=0)
    rate_half_life: int = setting(
        100, "Steps until the step size has halved; it falls as 1/steps. 0: constant.", least=0
    )
    clip_norm: float = setting(5.0, "Largest norm of a gradient.", above=0)
    entropy_weight: float = setting(0.0, "Weight of the entropy bonus.", least=0)
    embedding_dropout: float = setting(0.0, "Dropout on the policy's inputs.", least=0, below=1)
    hidden_dropout: float = setting(0.0, "Dropout in the policy's MLP.", least=0, below=1)
    action_dropout: float = setting(0.0, "Share of actions hidden in sampling.", least=0, below=1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchConfig(PolicyConfig):
    """The policy, and how beam search ranks answers with it."""

    beam: int = setting(256, "Paths kept after each hop.", least=1)
    exact_last_hop: bool = setting(True, "Keep every action of the last hop, not only the beam.")
    path_score: str = setting(
        "sum", "Score an answer by all its paths or by its best one.", choices=("sum", "best")
    )
