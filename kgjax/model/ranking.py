"""Ranks a question's candidates by their counts, and by what other sources say. Host side."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from kgjax.agent.paths import Support
from kgjax.counts.counter import CANDIDATE_FEATURES, NOBODY, QUESTION_FEATURES, Counted, Counts
from kgjax.graph.view import View
from kgjax.model.blend import with_newcomers
from kgjax.model.config import Config
from kgjax.model.opinions import Opinion
from kgjax.ranker.features import QUESTION, Columns
from kgjax.ranker.perceptron import Inputs, Params, candidate_scores

_TRACE = np.float32(1e-30)
# The counts that are above zero only if a path leads to the candidate.
_PATH_COLUMNS = [
    CANDIDATE_FEATURES.index(name)
    for name in (*(f"length_{n}_paths" for n in range(1, 5)), "peer_any_trait", "kin_best")
]


def columns_of(config: Config, text: int = 0) -> Columns:
    """The inputs of a run's ranker. `text` is how many features the text has, if it reads any."""
    sources = ["counts"]
    if config.has_agent:
        sources += ["agent", "embedding"] if config.blend_embedding else ["agent"]
    return Columns(config.feature_version, sources, text)


def _proposals(opinions: dict[str, Opinion]) -> np.ndarray:
    return np.concatenate([NOBODY, *(opinion.proposals for opinion in opinions.values())])


class Ranking:
    """One question's candidates, and the ranker's probability of each. Scores are its logarithm.

    Attributes:
      candidates: [C] entities that are no known answer.
      known: the answers that the question sees in the graph.
      columns, inputs: the names of what the network reads, and its values.
      has_path: [C] whether a path leads to each.
      opinions: by the names that `columns` has; a source that is missing has nothing to say.
    """

    def __init__(
        self,
        counts: Counts,
        params: Params,
        columns: Columns,
        view: View,
        query: Sequence[int],
        opinions: dict[str, Opinion],
        is_new: np.ndarray | None = None,
        counted: Counted | None = None,
    ) -> None:
        """[E] `is_new` marks the entities that the embedding does not know.

        `counted` spares counting, if the caller has the candidates of these very opinions.
        """
        self._params, self.columns, self._is_new = params, columns, is_new
        self._count, self._head = functools.partial(counts.of, view, query[0], query[1]), query[0]
        self._with_opinions = functools.partial(Ranking, counts, params, columns, view, query)
        self.opinions, self._logits = opinions, dict[bytes, np.ndarray]()
        if counted is None:
            proposed = _proposals(opinions)
            # The counts list the head themselves, where the relation has loops.
            counted = self._count(proposed[proposed != self._head])
        self._counted = counted
        self.candidates, self.known = counted.candidates, counted.known
        features = self._features(counted)
        self._most = features.max(0, initial=0)
        question = columns.pick(QUESTION, QUESTION_FEATURES, counted.question)
        self.inputs = Inputs.of(features, question, query[1])
        self.has_path = self._has_path(counted, features) & (self.candidates != query[0])

    def without(self, source: str) -> "Ranking":
        """As if one source had nothing to say: with neither its features nor its candidates."""
        rest = {name: opinion for name, opinion in self.opinions.items() if name != source}
        stays = np.isin(self.candidates, np.append(_proposals(rest), self._head))
        stays[: self._counted.chosen] = True
        counted = dataclasses.replace(
            self._counted, candidates=self.candidates[stays], features=self._counted.features[stays]
        )
        return self._with_opinions(rest, self._is_new, counted)

    def _features(self, counted: Counted) -> np.ndarray:
        """[N, F] those of the counted candidates."""
        columns = self.columns
        by_counts = columns.pick("counts", CANDIDATE_FEATURES, counted.features)
        if len(columns.names) == by_counts.shape[1]:
            return by_counts
        features = np.zeros((len(by_counts), len(columns.names)), np.float32)
        features[:, columns.sources == "counts"] = by_counts
        for source, opinion in self.opinions.items():
            described = columns.pick(source, opinion.features, opinion.describe(counted.candidates))
            features[:, columns.sources == source] = described
        return features

    def _has_path(self, counted: Counted, features: np.ndarray) -> np.ndarray:
        by_agent = features[:, self.columns.sources == "agent"]
        return counted.features[:, _PATH_COLUMNS].sum(1) + by_agent.sum(1) > 0

    def _judge(self, inputs: Inputs, left_out: np.ndarray | None) -> np.ndarray:
        if left_out is not None and left_out.any():
            inputs = inputs.without(left_out)
        return candidate_scores(self._params, inputs)

    def _candidate_logits(self, left_out: np.ndarray | None) -> np.ndarray:
        key = left_out.tobytes() if left_out is not None and left_out.any() else b""
        if key not in self._logits:
            self._logits[key] = self._judge(self.inputs, left_out)
        return self._logits[key]

    def _scores(self, paths_only: bool, others: np.ndarray, inputs: Inputs | None) -> np.ndarray:
        """Those of the candidates, and then of `others`, which take no probability from them."""

        def logits(left_out: np.ndarray | None) -> np.ndarray:
            listed = self._candidate_logits(left_out)
            return listed if inputs is None else np.append(listed, self._judge(inputs, left_out))

        found, count = logits(self.columns.pathless if paths_only else None), len(self.candidates)
        if self._is_new is not None and "embedding" in self.opinions and not paths_only:
            is_new = self._is_new[np.append(self.candidates, others)]
            if is_new.any():
                by_rest = logits(self.columns.by("embedding"))
                found = with_newcomers(found, by_rest, is_new, np.arange(len(found)) < count)
        return found - np.logaddexp.reduce(found[:count] if count else found)

    def scores(self, paths_only: bool = False) -> np.ndarray:
        """[C] those of the candidates."""
        return self._scores(paths_only, self.candidates[:0], None)

    def scores_of(self, entities: np.ndarray, paths_only: bool = False) -> np.ndarray:
        """[N] those of any entities, on the candidates' scale. A known answer has 0."""
        listed = np.append(self.known, self.candidates)
        others, inputs = np.setdiff1d(entities, listed), None
        if len(others):
            features = self._features(self._count(others, 0))
            inputs = self.inputs._replace(features=features - self._most)
        scores = self._scores(paths_only, others, inputs).clip(max=0)
        if self._head in others:
            scores[len(self.candidates) + np.searchsorted(others, self._head)] = scores.min() - 1
        scores, listed = np.pad(scores, (len(self.known), 0)), np.append(listed, others)
        order = np.argsort(listed)
        return scores[order[np.searchsorted(listed, entities, sorter=order)]]

    def gains(
        self, entities: Sequence[int], source: str, masks: np.ndarray
    ) -> tuple[list[int], np.ndarray, np.ndarray]:
        """What parts of one source's features add to logits, beyond the candidates' medians.

        Returns:
          Those N of the entities that are no known answer, their [N, S] features of that source,
          and [N, K] gains for the [K, S] `masks`.
        """
        counted, is_varied = self._count(np.array(entities, np.int32), 0), self.columns.by(source)
        features = self._features(counted)
        varied = np.repeat((features - self._most)[:, None], 1 + len(masks), axis=1)
        usual = np.median(self.inputs.features[:, is_varied], axis=0)
        varied[:, 1:, is_varied] = np.where(masks, usual, varied[:, 1:, is_varied])
        inputs = self.inputs._replace(features=varied.reshape(-1, len(is_varied)))
        logits = self._judge(inputs, None).reshape(varied.shape[:2])
        return counted.candidates.tolist(), features[:, is_varied], logits[:, :1] - logits[:, 1:]

    def of_everyone(self, count: int, paths_only: bool, rest: np.ndarray | None) -> np.ndarray:
        """[count] every entity's. Those that are no candidates follow in the order of `rest`."""
        if paths_only and "text" in self.opinions:
            return self.without("text").of_everyone(count, paths_only, rest)
        listed = self.scores(paths_only)
        if rest is None or paths_only:
            scores = np.full(count, -np.inf, np.float32)
        else:
            scores = rest + np.float32(listed.min(initial=0) - rest.max() - 1)
        scores[self.candidates] = np.where(self.has_path, listed, -np.inf) if paths_only else listed
        scores[self.known] = 0
        return scores

    def support(self) -> Support:
        """The same as a search's result."""
        belief = np.append(np.exp(self.scores()), np.ones(len(self.known), np.float32))
        has_path = np.append(self.has_path, np.ones(len(self.known), bool))
        return Support(np.append(self.candidates, self.known), has_path * (belief + _TRACE), belief)

    def by_strength(self) -> np.ndarray:
        """[C] places among the candidates: in turns, the best by the network and by each source."""
        places = np.argsort(np.argsort(-self.scores(), kind="stable"))
        order = np.argsort(self.candidates)
        for opinion in self.opinions.values():
            proposals = opinion.proposals[np.isin(opinion.proposals, self.candidates)]
            at = order[np.searchsorted(self.candidates, proposals, sorter=order)]
            places[at] = np.minimum(places[at], np.arange(len(at)))
        return np.argsort(places, kind="stable")
