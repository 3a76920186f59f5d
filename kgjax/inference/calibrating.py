"""Fits the confidence to the validation facts. Host side.

The validation facts are a sample of the missing facts, and a sample of all questions stands for
everything that could be missing. The confidence at some clues is the ratio of the two densities
there. It is fitted as the intensity of a Poisson process, so no fact is ever labelled false, and
of the test split only the size is read.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgjax.data.splits import random_keys
from kgjax.errors import NonFiniteError
from kgjax.graph.edges import NO_ENTITY
from kgjax.graph.view import View, owners
from kgjax.inference.clues import OF_ANSWER, OF_QUESTION, SHARE, Clues, gather_clues
from kgjax.inference.confidence import Calibration, Line, chances_of
from kgjax.inference.outlook import BEST_RULE, MEAN_RATE, Outlook
from kgjax.model.carrying import Trained
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model

# Questions are drawn from a pool of about this many, which is counted a part at a time.
_POOL, _HEADS_AT_ONCE = 500_000, 512
# This part of the draws ignores the counts, so that hopeless questions are seen too.
_BLIND = 0.1
_LEAST_DRAWN = 200
# On the squared distance of each weight from its start, in units of one fact's log-likelihood.
_PENALTY, _RELATION_PENALTY = 0.5, 1.0
_MOST_ITERATIONS = 150
# A run that has no fit of its own is fitted while its user waits, on this many validation queries.
_QUERIES_IN_HASTE = 300


class Example(NamedTuple):
    """One searched question: thinned clues, whose first `missing` columns are validation facts."""

    clues: Clues
    missing: int


class Survey:
    """Draws questions, more often those that look like lacking an answer.

    Attributes:
      missing_share: as in `Calibration`.
      questions: [N, 2] the heads and relations drawn; the surest to be drawn may repeat.
    """

    def __init__(self, model: Model, outlook: Outlook, count: int, seed: int = 0) -> None:
        task, view = model.task, View(outlook.groups)
        asked = np.flatnonzero(task.asked_relations)
        self.missing_share = missing_facts(model) / task.asked_relations[task.facts[:, 1]].sum()
        if model.config.directions == "both":
            asked = np.append(asked, asked + task.num_relations)
        everyone, pool, hopes = np.arange(task.num_entities), [], []
        for relation in asked.tolist():
            shuffled = np.argsort(random_keys(2 * relation + seed, everyone))
            heads = shuffled[: _POOL // len(asked) + 1]
            pool.append(np.column_stack([heads, np.full(len(heads), relation)]))
            for start in range(0, len(heads), _HEADS_AT_ONCE):
                part = heads[start : start + _HEADS_AT_ONCE]
                hopes.append(self._hope(outlook.describe(view, part, relation)[0]))
        hope = np.concatenate(hopes)
        self._mean_hope, self._mean_draws = hope.mean(), count / len(asked) / task.num_entities
        # Evenly spaced through the sorted pool, which varies less than independent draws do.
        order = np.argsort(hope, kind="stable")
        ends = np.cumsum(self._lift(hope[order]))
        drawn = order[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])]
        self.questions = np.concatenate(pool)[drawn]

    def _hope(self, counts: np.ndarray) -> np.ndarray:
        lacking = np.minimum(self.missing_share * np.exp(counts[..., MEAN_RATE]), 1)
        return lacking + 2 * counts[..., BEST_RULE] ** 2

    def _lift(self, hope: np.ndarray) -> np.ndarray:
        return _BLIND + (1 - _BLIND) * hope / self._mean_hope

    def expected_draws(self, counts: np.ndarray) -> float:
        """How often a question with these counts is drawn, on average."""
        return float(self._mean_draws * self._lift(self._hope(counts)))


def missing_facts(model: Model) -> float:
    """How many facts the graph is taken to lack: those of dev and test, or else those held out."""
    task = model.task
    dev, usable = len(task.dataset.dev), _dev_count(model)
    test = len(task.dataset.test) * (usable / dev if usable else 1)
    return max(usable + test, usable + int(task.held.sum()))


def _dev_count(model: Model) -> int:
    return int((model.task.split("dev").hidden == NO_ENTITY).sum())


class Calibrator:
    """Gathers examples for one model, whose blend need not be fitted until `fit`."""

    def __init__(self, model: Model, most: int | None = None) -> None:
        task = model.task
        self._model, self._outlook = model, Outlook(task.groups, task.type_of)
        facts, hidden = task.validation.facts[:most], task.validation.hidden[:most]
        self._validation = np.column_stack([facts[:, :2], hidden])
        self._examples: list[Example | None] = [None] * len(facts)

    def see(self, index: int, evidence: Evidence) -> None:
        """Takes the evidence for a validation query from whoever has searched it anyway."""
        self._examples[index] = self._example(evidence)

    def _example(self, evidence: Evidence) -> Example:
        clues, query = gather_clues(self._model, self._outlook, evidence), np.array(evidence.query)
        missing = query[2:]
        if query[2] == NO_ENTITY:
            answers = self._model.task.validation_answers.mask(query[:1], query[1:2])[0]
            missing = np.flatnonzero(answers & (clues.weight > 0))
        return Example(clues.thinned(missing), len(missing))

    def _search(self, queries: np.ndarray) -> list[Example]:
        distinct, place = np.unique(queries, axis=0, return_inverse=True)
        found = self._model.map(lambda _, evidence: self._example(evidence), *distinct.T)
        return [found[at] for at in place]

    def gather(self) -> tuple[list[Example], Survey]:
        """The validation queries, then questions drawn from all that there are."""
        seen = [example for example in self._examples if example]
        survey = Survey(self._model, self._outlook, max(len(self._validation), _LEAST_DRAWN))
        drawn = np.column_stack([survey.questions, np.full(len(survey.questions), NO_ENTITY)])
        unseen = self._validation[[example is None for example in self._examples]]
        return seen + self._search(np.concatenate([unseen, drawn])), survey

    def fit(self, model: Model) -> Calibration:
        """Fits to the scores of `model`, which is the first one with its final blend."""
        return fit_examples(model, *self.gather())


def restored_or_fitted(trained: Trained, saved: dict[str, Any] | None) -> Calibration:
    """The fit that training saved; or if there is none to use, a smaller one made now."""
    restored = Calibration.from_json(saved or {}, trained.task.num_relations)
    return restored or Calibrator(trained.model, _QUERIES_IN_HASTE).fit(trained.model)


def fit_examples(model: Model, examples: Sequence[Example], survey: Survey) -> Calibration:
    """Weighs what `Calibrator.gather` found by how likely each was to be found, and fits it."""
    task, asked = model.task, len(examples) - len(survey.questions)
    facts = _dev_count(model) + int(task.held.sum())
    # The chance that a given validation fact is among the queries, in a given direction.
    chance = asked / facts / (1 + (model.config.directions == "both"))
    # Weights are in units of one validation query, which stands for this many missing facts.
    unit = missing_facts(model) / facts / chance
    found, exposed = [], []
    _, relation, hidden = np.array([example.clues.query for example in examples]).T
    for (clues, missing), is_open in zip(examples, hidden == NO_ENTITY, strict=True):
        draws = missing * chance + is_open * survey.expected_draws(clues.counts)
        found.append((np.arange(len(clues.weight)) < missing) * chance / draws)
        exposed.append(clues.weight * is_open / draws / unit)

    row = owners(np.array([len(own) for own in found]))
    seen = _Seen(row, relation, np.concatenate(found), np.concatenate(exposed))
    # Unfitted, an answer's chance is its share of the answers that the rates expect to be missing.
    start = Line(*map(np.zeros, (len(OF_QUESTION), len(OF_ANSWER), 2 * task.num_relations)))
    start.question[[0, 1 + MEAN_RATE]] = np.log(survey.missing_share), 1
    start.answer[SHARE] = 1

    def fit_ranking(paths_only: bool) -> tuple[Line, np.ndarray, np.ndarray]:
        features = [example.clues.features(model, paths_only) for example in examples]
        questions, answers = np.array([q for q, _ in features]), np.hstack([a for _, a in features])
        return *_fit_line(start, questions, answers, seen), questions

    default, chances, questions = fit_ranking(False)
    is_mixed = model.config.has_paths and model.weights.embeddings is not None
    best, weight = np.zeros(len(examples)), (hidden == NO_ENTITY).astype(float)
    np.maximum.at(best, row, chances)
    questions[:, -1] = 0
    by_question = _Seen(np.arange(len(best)), relation, best * weight, weight)
    promise = _fit_line(start, questions, np.zeros((len(OF_ANSWER), len(best))), by_question)[0]
    paths_only = fit_ranking(True)[0] if is_mixed else default
    return Calibration(default, paths_only, promise, float(survey.missing_share))


@dataclasses.dataclass(frozen=True)
class _Seen:
    """C answers to Q questions.

    Attributes:
      row: [C] each answer's question.
      relation: [Q] each question's relation.
      found, exposed: [C] how many missing facts each stands for, and how many possible facts.
    """

    row: np.ndarray
    relation: np.ndarray
    found: np.ndarray
    exposed: np.ndarray


def _fit_line(
    start: Line, questions: np.ndarray, answers: np.ndarray, seen: _Seen
) -> tuple[Line, np.ndarray]:
    """The likeliest line near `start` for [Q, .] and [., C] features, and its [C] chances."""
    from scipy import optimize  # Slow to import.

    row, relation, answers = seen.row, seen.relation, answers.astype(float)
    if not np.isfinite(answers).all():
        raise NonFiniteError(
            "The model gives NaN or infinite scores.\nTrain it again with a lower --learning_rate "
            "or --pretrain_learning_rate."
        )
    first = np.concatenate(start)
    cuts = np.cumsum([len(part) for part in start])[:-1]
    penalty = np.where(np.arange(len(first)) < cuts[1], _PENALTY, _RELATION_PENALTY)
    # The clues repeat each other, so the search runs in coordinates in which they do not.
    typical = np.hstack([questions[row[seen.found > 0]], answers.T[seen.found > 0]])
    spread, axes = np.linalg.eigh(typical.T @ typical / 4)
    whitening = axes / np.sqrt(np.abs(spread) + 1)
    scale = (np.bincount(relation[row], seen.found, len(start.relation)) / 4 + 2) ** -0.5

    def change_of(point: np.ndarray) -> np.ndarray:
        return np.append(whitening @ point[: cuts[1]], scale * point[cuts[1] :])

    def logits_of(line: Line) -> np.ndarray:
        return (questions @ line.question + line.relation[relation])[row] + line.answer @ answers

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        change = change_of(point)
        chances, slope = chances_of(logits_of(Line(*np.split(first + change, cuts))))
        slope *= seen.exposed * chances - seen.found
        summed = np.bincount(row, slope, len(questions))
        parts = summed @ questions, answers @ slope, np.bincount(relation, summed, len(scale))
        gradient = np.concatenate(parts) + 2 * penalty * change
        loss = seen.exposed @ chances - seen.found @ np.log(chances) + penalty @ change**2
        return loss, np.append(gradient[: cuts[1]] @ whitening, scale * gradient[cuts[1] :])

    options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-7}
    result = optimize.minimize(objective, 0 * first, jac=True, method="L-BFGS-B", options=options)
    line = Line(*np.split(first + change_of(result.x), cuts))
    return line, chances_of(logits_of(line))[0]
