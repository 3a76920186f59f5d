"""An answer's score as a weighted sum of evidence, and the fit of those weights. Host side."""

import dataclasses
from typing import Any

import numpy as np

from kgjax.agent.paths import ROUTES
from kgjax.model.priors import PRIORS

# The rows of a query's evidence. "head" is 1 for the query's own head. A run folder stores its
# weights in this order.
EVIDENCE = ("paths", "embedding", "head", *ROUTES, *PRIORS)
PATHS, EMBEDDING, HEAD = 0, 1, 2
ROUTE_ROWS = [EVIDENCE.index(name) for name in ROUTES]

# Support below this counts as this, so that an answer without a path can still be ranked.
_SUPPORT_FLOOR = 1e-7
_CANDIDATES = 100
# Penalties on the squared distance of the shared weights from their start, and of each
# relation's weights from the shared ones, in units of one query's log-likelihood.
_SHARED_PENALTY = 0.5
_RELATION_PENALTY = 5.0
_SCALES = (0.1, 1.0)


@dataclasses.dataclass(frozen=True)
class Shortlist:
    """One validation query, cut down to its answer and the strongest rivals.

    Attributes:
      relation: the query's relation id.
      evidence: [len(EVIDENCE), C] a column per candidate, the answer first.
      reached: [C] whether a path reached the candidate.
    """

    relation: int
    evidence: np.ndarray
    reached: np.ndarray


def log_belief(belief: Any) -> Any:
    """The term "paths". Takes NumPy or JAX arrays."""
    return belief.__array_namespace__().log(belief + np.float32(_SUPPORT_FLOOR))


def stack_evidence(
    head: int,
    priors: np.ndarray,
    support: np.ndarray | None,
    embedding: np.ndarray | None,
    routes: np.ndarray | None = None,
) -> np.ndarray:
    """[len(EVIDENCE), E] from the relation's priors, [E] support and scores, and [2, E] routes."""
    evidence = np.zeros((len(EVIDENCE), priors.shape[1]), np.float32)
    if support is not None:
        evidence[PATHS] = log_belief(support)
    if embedding is not None:
        evidence[EMBEDDING] = embedding
    if routes is not None:
        evidence[ROUTE_ROWS] = routes
    evidence[HEAD, head] = 1
    evidence[-len(PRIORS) :] = priors
    return evidence


def with_newcomers(
    scores: np.ndarray, by_paths: np.ndarray, is_new: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """[E] `scores`, in which each new entity has the probability that `by_paths` gives it.

    Both are logits of a softmax over the [E] entities that are open: no known answer.
    """
    rivals = is_open & ~is_new
    if not rivals.any():
        return by_paths

    def total(logits: np.ndarray) -> np.ndarray:
        return logits.max() + np.log(np.exp(logits - logits.max()).sum())

    return np.where(is_new, by_paths + total(scores[rivals]) - total(by_paths[rivals]), scores)


def shortlist(
    relation: int, evidence: np.ndarray, support: np.ndarray, answer: int, known: np.ndarray
) -> Shortlist | None:
    """Keeps the best candidates by paths and by embedding; None if the answer is not one."""
    allowed = np.flatnonzero(~known | (np.arange(len(known)) == answer))
    by_paths = evidence[PATHS] + evidence[EVIDENCE.index("type")]
    count = min(_CANDIDATES, len(allowed))
    best = [np.argpartition(-row[allowed], count - 1)[:count] for row in (by_paths, evidence[1])]
    candidates = allowed[np.union1d(*best)]
    if answer not in candidates:
        return None
    candidates = np.append(answer, candidates[candidates != answer])
    return Shortlist(relation, evidence[:, candidates], support[candidates] > 0)


def fit_weights(
    shortlists: list[Shortlist],
    start: np.ndarray,
    free: np.ndarray,
    num_relations: int,
    for_top_ranks: bool = False,
) -> np.ndarray:
    """Maximizes the likelihood of the answers under a softmax over their shortlists.

    Args:
      shortlists: validation queries.
      start: [len(EVIDENCE)] the weights to stay near.
      free: [len(EVIDENCE)] true for the weights to fit.
      num_relations: how many relation ids there are, inverses included.
      for_top_ranks: whether to maximize the sum of the roots of the answers' probabilities
        instead. Likelihood spends the weights on hopeless queries, which MRR all but ignores.
        The result is then scaled so that its softmax is as likely as it can be.

    Returns:
      [num_relations, len(EVIDENCE)] shared weights plus each relation's own correction.
    """
    from scipy import optimize, special  # Slow to import, and not needed to answer questions.

    paths_only = not free[EMBEDDING]
    shortlists = [item for item in shortlists if item.reached[0] or not paths_only]
    if not shortlists or not free.any():
        return np.tile(start, (num_relations, 1))
    evidence = np.zeros((len(shortlists), len(start), 2 * _CANDIDATES))
    excluded = np.full((len(shortlists), 2 * _CANDIDATES), -np.inf)
    for index, item in enumerate(shortlists):
        evidence[index, :, : len(item.reached)] = item.evidence
        excluded[index, np.flatnonzero(item.reached | (not paths_only))] = 0
    relations, relation_of = np.unique([item.relation for item in shortlists], return_inverse=True)
    penalty = np.append(_SHARED_PENALTY, np.full(len(relations), _RELATION_PENALTY))[:, None]

    def log_chances(weights: np.ndarray) -> np.ndarray:
        return special.log_softmax(np.einsum("qf,qfc->qc", weights, evidence) + excluded, axis=1)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        changes = flat.reshape(-1, len(start))
        log_p = log_chances(start + changes[0] + changes[1:][relation_of])
        slope = np.einsum("qc,qfc->qf", np.exp(log_p), evidence) - evidence[:, :, 0]
        gain = log_p[:, 0]
        if for_top_ranks:
            gain = 2 * np.exp(gain / 2)
            slope *= gain[:, None] / 2
        gradient = 2 * penalty * changes
        gradient[0] += slope.sum(0)
        np.add.at(gradient, 1 + relation_of, slope)
        return (penalty * changes**2).sum() - gain.sum(), (gradient * free).ravel()

    zeros = np.zeros(len(penalty) * len(start))
    result = optimize.minimize(objective, zeros, jac=True, method="L-BFGS-B", tol=1e-7)
    changes = result.x.reshape(-1, len(start))
    weights = np.tile(start + changes[0], (num_relations, 1))
    weights[relations] += changes[1:]
    if for_top_ranks:
        per_query = weights[relations][relation_of]
        fitted = optimize.minimize_scalar(
            lambda scale: -log_chances(scale * per_query)[:, 0].sum(), bounds=_SCALES
        )
        weights = weights * fitted.x
    return weights.astype(np.float32)
