"""What a `Run` is made of. The commands, the server and the report read it through `state_of`."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from kgjax.curation.calibration.first_opinions import Judges
from kgjax.curation.calibration.learner import LEAST_VERDICTS, Calibration, Learner
from kgjax.curation.constraints import Constraints, RuleFile
from kgjax.curation.duplicate_hints import with_duplicate_hints
from kgjax.curation.duplicates import Decided, Duplicate, find_duplicates, marked_new
from kgjax.curation.given_facts import has_values, read_facts, sorted_like
from kgjax.curation.reasoner import Reasoner
from kgjax.curation.update import Update
from kgjax.curation.value_reasoner import ValueReasoner
from kgjax.curation.verdicts.effect import Effect, effect_of
from kgjax.curation.verdicts.gather import Verdicts
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.data import Dataset
from kgjax.data.facts import Facts
from kgjax.data.origins import Origin
from kgjax.data.revising import Draft
from kgjax.data.writers.changes import Changes
from kgjax.evaluation.metrics import Evaluation
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import build_edges
from kgjax.inference import results
from kgjax.inference.answers import Fact
from kgjax.inference.questions.reader import NO_ALIASES, Aliases
from kgjax.lazy import cached_property
from kgjax.measurement import measure
from kgjax.model.config import Config
from kgjax.model.task import Task
from kgjax.model.text_evidence import with_text_only_entities
from kgjax.model.walked_graph import waiting_types, walked_graph, walked_splits
from kgjax.model.weights import Weights
from kgjax.progress import Progress
from kgjax.runs.contents import Contents


class GivenSource(NamedTuple):
    """What a graph was read from, and the keywords of `read_source` that it was read with."""

    source: Any
    reading: Mapping[str, Any]


class Review(NamedTuple):
    """A run's state `before` some verdicts, and the `effect` of those on its graph.

    `calibration` is what they teach the confidence, or None if they are too few.
    """

    before: "RunState"
    effect: Effect
    calibration: Calibration | None


class RunState:
    """A run's contents, and its one model on the two graphs that it is used on.

    Attributes:
      contents: the settings, the weights, the task of training, and the graph as it is now.
      source: what the graph was read from, if that is known and `update` has not changed it since.
      review: the verdicts that `contents` has taken in; None if none were given.
      rules: the owner's file of rules; None if none was given.
    """

    def __init__(
        self,
        contents: Contents,
        source: GivenSource | None = None,
        review: Review | None = None,
        rules: RuleFile | None = None,
    ) -> None:
        self.contents, self.source, self.review, self.rules = contents, source, review, rules

    def with_rules(self, rules: RuleFile) -> "RunState":
        """This state under a file of rules, in place of any earlier one."""
        if self.review:
            return self.review.before.with_rules(rules).with_verdicts(self.review.effect.verdicts)
        return RunState(self.contents, self.source, None, rules)

    @cached_property
    def constraints(self) -> Constraints:
        """Those of the graph as it is now, under the owner's rules."""
        return Constraints.of(self.contents.dataset, self.rules)

    def updated(self, update: Update, progress: Progress | None) -> Contents:
        """The contents once `update`, which began from this state, is finished."""
        before, dataset = self.contents, update.finish()
        contents = dataclasses.replace(before, dataset=dataset, stated_types=update.stated)
        if text := before.weights.text:
            text = text.updated(before.config.text, before.dataset, dataset, progress or Progress())
            weights = dataclasses.replace(before.weights, text=text)
            contents = dataclasses.replace(contents, weights=weights)
        return contents

    @cached_property
    def named_graph(self) -> NamedGraph:
        """The graph, as verdicts are measured against it."""
        return NamedGraph.of(self.contents.dataset)

    def with_verdicts(self, verdicts: Verdicts) -> "RunState":
        """This state as if the verdicts had been carried out, in place of any earlier ones."""
        if self.review:
            return self.review.before.with_verdicts(verdicts)
        before, effect = self.contents, effect_of(verdicts, self.named_graph)
        contents = before
        if effect.decided or effect.changes:
            update = Update(before.task, before.dataset, self.stated_types, {}, Progress())
            update.carry_out(effect)
            contents = self.updated(update, None)
        are_enough = len(effect.decided) >= LEAST_VERDICTS
        calibration = self._learner.calibration(verdicts) if are_enough else None
        return RunState(contents, self.source, Review(self, effect, calibration), self.rules)

    @cached_property
    def _learner(self) -> Learner:
        return Learner(self._given_facts, self._judges_after)

    def _judges_after(self, changes: Changes) -> Judges:
        state, before = self, self.contents
        if changes:
            update = Update(before.task, before.dataset, self.stated_types, {}, Progress())
            update.merge(changes)
            update.change(list(changes.added), list(changes.removed), None)
            state = RunState(self.updated(update, None), rules=self.rules)
        return Judges(
            of_missing=lambda: state.answering.confidence,
            of_present=lambda: state.auditing.confidence,
            of_values=lambda: state.values.findings,
        )

    @property
    def _calibration(self) -> Calibration | None:
        return self.review.calibration if self.review else None

    def evaluate(self, split: str, progress: Progress) -> Evaluation:
        """The metrics of a split's links, and of its values if it was given some."""
        ranked = measure.evaluate(self.measuring.model, split, progress)
        values = getattr(self.contents.dataset.properties, split) or ()
        return dataclasses.replace(ranked, attributes=self.values.metrics(values))

    def evaluate_facts(self, facts: Any, reading: dict[str, Any], progress: Progress) -> Evaluation:
        """The same for any source of facts, on the graph that answers walk."""
        dataset = self.contents.dataset
        source = read_facts("--facts", facts, dataset, reading, None)
        if has_values(self.contents.config, dataset):
            source = sorted_like(source, dataset, reading.get("attributes"))
        links = Facts.of(fact for fact in source.facts() if fact[1] not in self.values.relations)
        ranked = measure.evaluate_facts(self.answering.model, links, progress)
        every = itertools.chain(source.facts(), *source.properties.given())
        return dataclasses.replace(ranked, attributes=self.values.metrics(every))

    def duplicates(
        self, top: int | None, least: float | None, progress: Progress | None
    ) -> results.Results[Duplicate]:
        """What `Run.duplicates` lists."""
        dataset, text = self.contents.dataset, self.contents.weights.text
        found = find_duplicates(
            dataset,
            top=top,
            min_confidence=least,
            decided=self._decided,
            text=text,
            progress=progress,
        )
        found = marked_new(found, self.review.effect if self.review else None)
        return results.Results(found, "duplicates", results.Origin(dataset, None))

    @property
    def _decided(self) -> Decided:
        return Decided.of(self.review.effect) if self.review else Decided()

    def annotated(self, facts: list[Fact], reasoner: Reasoner) -> list[Fact]:
        """Findings with their rows, whether they are new, and the duplicates that explain them."""
        facts = with_duplicate_hints(facts, reasoner.task, self._decided)
        effect = self.review and self.review.effect

        def annotate(fact: Fact, source: Origin | None) -> Fact:
            is_new = effect.is_new((fact.head, fact.relation, fact.tail)) if effect else None
            return dataclasses.replace(fact, source=source, new=is_new)

        known = [(fact.head, fact.relation, fact.tail) for fact in facts if fact.known]
        sources = iter(self.contents.dataset.origins_of(known) if known else ())
        return [annotate(fact, next(sources) if fact.known else None) for fact in facts]

    @cached_property
    def stated_types(self) -> dict[str, list[str]]:
        """Those of the entities that training never saw."""
        stated = self.contents.stated_types
        return waiting_types(self.contents.task) if stated is None else stated

    @cached_property
    def answering(self) -> Reasoner:
        """On every fact that the user gave as one, also those that kgjax drew into dev and test.

        Its ids may differ from those of `measuring`. Each task has its own names.
        """
        config, trained, weights = self.contents.config, self.contents.task, self.contents.weights
        if config.has_paths:
            return self._on(self._given_facts)
        if self.contents.dataset is trained.dataset:
            return self._reasoner(config, trained, weights)
        # An embedding model's facts are in its vectors. Verdicts change only what it offers.
        draft, now = Draft(trained.dataset), self._given_facts
        known, rejected = (
            trained.questions(draft.number(Facts.named(facts, now.entities, now.relations))).facts
            for facts in (now.train, now.rejected)
        )
        task = Task(dataclasses.replace(trained.dataset, rejected=rejected), config, trained.held)
        answers = AnswerIndex(build_edges(known, task.num_entities, task.num_relations))
        return self._reasoner(config, task, weights, answers)

    @cached_property
    def measuring(self) -> Reasoner:
        """On the graph that dev and test are ranked on, which has none of their facts."""
        dataset = self.contents.dataset
        if self.review and not self.contents.config.has_paths:
            return self.review.before.measuring
        return self.answering if self.answering.task.dataset is dataset else self._on(dataset)

    @cached_property
    def auditing(self) -> Reasoner:
        """`answering`, or an untrained random walk on its graph if the model `has_memorized`."""
        config, trained = self.contents.config, self.contents.task
        if not has_memorized(config):
            return self.answering
        walk = dataclasses.replace(config, model="random_walk", ranker=False)
        task = Task(self._given_facts, walk, origin=trained)
        return self._reasoner(walk, task, Weights())

    @cached_property
    def browsing(self) -> Reasoner:
        """For looking up names and facts. It also has the entities that have values and no link."""
        # An embedding model's own task lacks the facts that were drawn into dev and test.
        reasoner = self.answering if self.contents.config.has_paths else self.auditing
        if not (dataset := reasoner.task.dataset).separated:
            return reasoner
        task = reasoner.task.with_entities(len(dataset.entities))
        return self._reasoner(reasoner.config, task, reasoner.weights)

    @cached_property
    def values(self) -> ValueReasoner:
        """On the numbers, dates and columns that the user gave as facts."""
        config, dataset = self.contents.config, self.contents.dataset
        if not has_values(config, dataset):
            dataset = dataclasses.replace(dataset, kinds={})
        splits = ["train"] if dataset.separated else walked_splits(config, dataset)
        return ValueReasoner(dataset, splits, self._aliases, self._calibration)

    @cached_property
    def _given_facts(self) -> Dataset:
        return walked_graph(self.contents.task, self.contents.dataset, self.stated_types)

    @property
    def _aliases(self) -> Aliases:
        if not self.review:
            return NO_ALIASES
        changes, labels = self.review.effect.changes, self.review.before.contents.dataset.labels
        relations = changes.merged_relations
        dropped = (*changes.merged_entities, *relations)
        return Aliases(
            entities=changes.merged_entities,
            relations={name: merge.kept for name, merge in relations.items()},
            inverted={name for name, merge in relations.items() if merge.inverted},
            labels={name: labels[name] for name in dropped if name in labels},
        )

    def _on(self, dataset: Dataset) -> Reasoner:
        config, task, weights = self.contents.config, self.contents.task, self.contents.weights
        if dataset is not task.dataset:
            task = Task(dataset, config, origin=task)
        return self._reasoner(config, with_text_only_entities(task, weights), weights)

    def _reasoner(
        self, config: Config, task: Task, weights: Weights, known: AnswerIndex | None = None
    ) -> Reasoner:
        return Reasoner(config, task, weights, self._aliases, known, self.rules, self._calibration)


def has_memorized(config: Config) -> bool:
    """Whether the model cannot rank without vectors that were fitted to each fact."""
    return not config.has_paths or (config.has_agent and config.entity_embeddings != "none")
