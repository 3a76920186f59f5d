"""What the confidence in an answer is computed from. Host side."""

import dataclasses

import numpy as np

from kgjax.evaluation.blend import EMBEDDING, EVIDENCE, PATHS, ROUTE_ROWS
from kgjax.graph.view import View
from kgjax.inference.outlook import COUNTS, Outlook
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

# `share` is the log of the answer's part in a softmax over the scores of the unknown answers. The
# next three let the fit bend that line. `rule` is the precision of the best rule that leads to the
# answer, and `support` is that of the model's paths. `embedding_share` is over known answers too.
OF_ANSWER = (
    "share",
    "share_if_fair",
    "share_if_high",
    "rest",
    "sure_rule",
    "rule_by_share",
    "rule_by_answers",
    "rule",
    "root_rule",
    "support",
    "first_steps",
    "last_steps",
    "embedding",
    "embedding_share",
)
OF_QUESTION = ("one", *COUNTS, "best_share")
SHARE = OF_ANSWER.index("share")

_FAIR, _HIGH = -7, -3
_LEAST_SUPPORT = 1e-5
_LEAST_REST = 0.01
# A thinned question keeps this many likely answers, and then ever fewer of the others.
_KEPT_WHOLE, _THINNING = 32, 1.25


@dataclasses.dataclass(frozen=True)
class Clues:
    """All that bears on C answers to one question.

    Attributes:
      query: as in `Evidence`.
      counts: [len(COUNTS)] from `Outlook.describe`.
      table: [len(EVIDENCE), C] as in `Evidence`.
      absolute: [., C] the clues of `OF_ANSWER` from "rule" on, which no blend changes.
      weight: [C] how many unknown answers each column stands for.
    """

    query: tuple[int, int, int]
    counts: np.ndarray
    table: np.ndarray
    absolute: np.ndarray
    weight: np.ndarray

    def thinned(self, first: np.ndarray) -> "Clues":
        """The columns `first` with no weight, then a weighted sample of the unknown answers."""
        rough = self.table[PATHS] + self.table[EVIDENCE.index("type")] + self.table[EMBEDDING] / 2
        unknown = np.flatnonzero(self.weight)
        order = unknown[np.argsort(-(rough + 5 * self.absolute[0])[unknown])]
        further = _KEPT_WHOLE * _THINNING ** np.arange(np.log(len(order) + 1) / np.log(_THINNING))
        ends = np.append(np.arange(_KEPT_WHOLE), further).astype(int)
        ends = np.append(ends[ends < len(order)], len(order))
        columns = np.append(first, order[(ends[:-1] + ends[1:]) // 2])
        weight = np.append(np.zeros(len(first)), np.diff(ends))
        table, absolute = self.table[:, columns], self.absolute[:, columns]
        return Clues(self.query, self.counts, table, absolute, weight)

    def weighed(self, weights: np.ndarray, everyone: bool = True) -> np.ndarray:
        """[C] scores, also for the answers that no path reached."""
        return np.einsum("f,fc->c", weights, self.table)

    def features(self, model: Model, paths_only: bool) -> tuple[np.ndarray, np.ndarray]:
        """[len(OF_QUESTION)] and [len(OF_ANSWER), C] under one of the model's two rankings."""
        scores = model.scores(self, paths_only)
        share = np.minimum(scores - _log_total(scores, self.weight), 0)
        bends = np.maximum(share - _FAIR, 0), np.maximum(share - _HIGH, 0)
        rest, rule = -np.log(1 + _LEAST_REST - np.exp(share)), self.absolute[0] ** 2
        by_rule = rule * rule, rule * bends[0], rule * self.counts[COUNTS.index("answers")]
        answers = np.vstack([share, *bends, rest, *by_rule, self.absolute])
        if paths_only:
            answers[OF_ANSWER.index("embedding") :] = 0
        best = share.max(where=self.weight > 0, initial=_FAIR)
        return np.concatenate([[1], self.counts, [best]]), answers


def gather_clues(model: Model, outlook: Outlook, evidence: Evidence) -> Clues:
    """The clues for every entity as an answer to the query that gave `evidence`."""
    (head, relation, hidden), table, graph = evidence.query, evidence.table, outlook.groups
    view = evidence.view or View(graph, model.task.hidden_edges(head, relation, hidden))
    heads = np.array([head])
    counts, links = outlook.describe(view, heads, relation)
    rule, weight = np.zeros(table.shape[1], np.float32), np.ones(table.shape[1], np.float32)
    rule[links.tail] = links.precision
    embedding_share = table[EMBEDDING] - _log_total(table[EMBEDDING], weight)
    weight[graph.target[view.members(graph.find(heads, relation)[1])]] = 0
    support = np.zeros_like(rule) if evidence.support is None else evidence.support
    absolute = [rule, np.sqrt(rule), np.log1p(support / _LEAST_SUPPORT), *table[ROUTE_ROWS]]
    absolute += [table[EMBEDDING], embedding_share * table[EMBEDDING].any()]
    return Clues(evidence.query, counts[0], table, np.array(absolute), weight)


def _log_total(scores: np.ndarray, weight: np.ndarray) -> float:
    """The log of the weighted sum of exp(scores); their largest if nothing has weight."""
    if not weight.any():
        return float(scores.max(initial=0))
    best = scores[weight > 0].max()
    return float(best + np.log((weight * np.exp(np.minimum(scores - best, 0))).sum()))
