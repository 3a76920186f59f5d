"""MRR and Hits@k (Saebi et al., equations 8 and 9)."""

import dataclasses
from typing import Any

import numpy as np

from kgjax.errors import NonFiniteError

_CUTOFFS = (1, 3, 5, 10)


@dataclasses.dataclass(frozen=True)
class Metrics:
    """Fractions between 0 and 1; all 0 if there is no query.

    Attributes:
      mrr: the mean of 1 / rank.
      hits: for k of 1, 3, 5 and 10, the share of ranks that are at most k.
    """

    mrr: float
    hits: dict[int, float]

    def to_json(self) -> dict[str, Any]:
        """The fields as `metrics.json` names them."""
        return {"mrr": self.mrr} | {f"hits@{k}": share for k, share in self.hits.items()}


@dataclasses.dataclass(frozen=True)
class Group(Metrics):
    """The metrics of some of a split's queries.

    Attributes:
      queries, discarded: how many of them were ranked, and how many were not.
      share: their part of the split, with discarded queries counted on both sides.
    """

    queries: int
    discarded: int
    share: float

    def to_json(self) -> dict[str, Any]:
        counts = {"queries": self.queries, "discarded": self.discarded, "share": self.share}
        return super().to_json() | counts


@dataclasses.dataclass(frozen=True)
class ValueMetrics:
    """How well one attribute's values are estimated.

    Attributes:
      values: how many were estimated.
      mean_absolute_error: in the attribute's own unit, or in days.
      covered: the share of them that lies inside its 80% interval.
    """

    values: int
    mean_absolute_error: float
    covered: float


@dataclasses.dataclass(frozen=True)
class Evaluation(Metrics):
    """The metrics of one split, ranked as `predict` ranks by default.

    Attributes:
      queries: how many were ranked.
      discarded: how many were not, because the run cannot rank their head, relation or tail.
      with_discarded: the metrics with each discarded query counted as a miss.
      paths_only: the metrics with no embedding score and no text; None for an embedding model.
      first_has_path: the share of queries whose first answer has a path; None as well.
      breakdowns: the groups of queries by "seen", "cardinality", "relation" and "head_degree";
        and by "ends", if text let an entity with no edge be ranked.
      note: a sentence if the split has no query of its own, or facts that training learned from;
        else None. When `queries` is 0, the zeros in place of the figures measure nothing.
      direction: "tail" for queries that ask for tails, or "both" for those and the head queries.
      both_directions: the same over both kinds of query, with no breakdown but "ends"; None for
        a model that answers for tails only.
      hidden: of given facts, how many are in the graph and were hidden from their own query;
        None for a split.
      attributes: for the numbers and dates among the facts, which are estimated and not ranked.
    """

    queries: int
    discarded: int
    with_discarded: Metrics
    paths_only: Metrics | None
    first_has_path: float | None = None
    breakdowns: dict[str, dict[str, Group]] = dataclasses.field(default_factory=dict, repr=False)
    note: str | None = None
    direction: str = "tail"
    both_directions: "Evaluation | None" = None
    hidden: int | None = None
    attributes: dict[str, ValueMetrics] = dataclasses.field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        fields = super().to_json() | {"queries": self.queries, "discarded": self.discarded}
        fields["direction"] = self.direction
        if self.hidden is not None:
            fields["hidden"] = self.hidden
        if self.attributes:
            fields["attributes"] = {
                name: dict(vars(errors)) for name, errors in self.attributes.items()
            }
        if self.note:
            fields["note"] = self.note
        fields["with_discarded"] = self.with_discarded.to_json()
        if self.paths_only:
            fields["paths_only"] = self.paths_only.to_json()
            fields["first_has_path"] = self.first_has_path
        if self.both_directions:
            both = self.both_directions.to_json()
            fields["both_directions"] = {k: value for k, value in both.items() if value != {}}
        fields["breakdowns"] = {
            kind: {name: group.to_json() for name, group in groups.items()}
            for kind, groups in self.breakdowns.items()
        }
        return fields


def metrics_of(ranks: np.ndarray) -> Metrics:
    """Summarizes [N] ranks from `filtered_ranks`. Host side."""
    ranks = np.asarray(ranks, np.float64)
    if broken := np.isnan(ranks).sum():
        raise NonFiniteError(
            f"The model gives NaN or infinite scores for {broken} of {len(ranks)} queries. "
            "Train it again with a lower --learning_rate or --pretrain_learning_rate."
        )
    count = max(len(ranks), 1)
    hits = {k: float((ranks <= k).sum() / count) for k in _CUTOFFS}
    return Metrics(float((1 / ranks).sum() / count), hits)


def evaluation_of(ranks: np.ndarray, path_ranks: np.ndarray | None, discarded: int) -> Evaluation:
    """Summarizes a split from the ranks of its kept queries. Host side."""
    kept = metrics_of(ranks)
    return Evaluation(
        mrr=kept.mrr,
        hits=kept.hits,
        queries=len(ranks),
        discarded=discarded,
        with_discarded=metrics_of(np.append(ranks, np.full(discarded, np.inf))),
        paths_only=None if path_ranks is None else metrics_of(path_ranks),
    )
