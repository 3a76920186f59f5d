"""A finished run."""

import functools
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from kgjax.api.run_state import RunState, has_memorized
from kgjax.curation import findings
from kgjax.curation.apply import apply
from kgjax.curation.constraints import RuleFile, read_rules
from kgjax.curation.constraints.rule_book import RuleBook, rule_book
from kgjax.curation.duplicates import Duplicate
from kgjax.curation.limits import checked_limits
from kgjax.curation.update import DESCRIPTIONS, Update, check_updatable
from kgjax.curation.verdicts.gather import gather_verdicts
from kgjax.data import NAMED_DATASETS, Dataset
from kgjax.data.writers import Applied
from kgjax.errors import QueryError, SettingsError
from kgjax.evaluation.metrics import Evaluation
from kgjax.files import check_apart, local_path
from kgjax.inference.answers import Answer, Fact
from kgjax.inference.predictor import answered
from kgjax.inference.questions.batch import Asked, Options, query_rows
from kgjax.inference.results import Results
from kgjax.inference.short_names import ShortNames
from kgjax.model.config import Config
from kgjax.model.task import check_split
from kgjax.progress import Progress
from kgjax.runs.contents import Contents
from kgjax.runtime.jax_settings import own_jax_settings

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Method = Callable[Concatenate["Run", _Arguments], _Result]


def _under_own_settings(method: _Method[_Arguments, _Result]) -> _Method[_Arguments, _Result]:
    @functools.wraps(method)
    def call(self: "Run", /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with own_jax_settings(self.config.needs_jax):
            return method(self, *arguments, **keywords)

    return call


class Run:
    """A model with its graph. `kgjax.instant`, `train` and `load` return one.

    Attributes:
      workdir: the run folder; None for a run that is only in memory.
      config: the settings that it was trained with.
      dataset: the graph and its splits.
    """

    def __init__(
        self, workdir: str | os.PathLike[str] | None, *, _contents: Contents | None = None
    ) -> None:
        """Reads `workdir`, unless the run's contents are given."""
        self.workdir: Path | None = None if workdir is None else local_path(workdir, "--workdir")
        if _contents is None:
            if self.workdir is None:
                raise SettingsError("--workdir must name the folder of a finished run.")
            _contents = Contents.read(self.workdir)
        self._state = RunState(_contents)
        self.config: Config = _contents.config
        self.dataset: Dataset = _contents.dataset

    def __repr__(self) -> str:
        where = "in memory" if self.workdir is None else repr(str(self.workdir))
        return f"Run({where}, {self.config.model} on {self.dataset.name})"

    @_under_own_settings
    def evaluate(
        self,
        split: Any = "test",
        *,
        facts: Any = None,
        progress: Progress | None = None,
        **reading: Any,
    ) -> Evaluation:
        """Ranks the facts of "test" or "dev", or any others, filtered by all that are known.

        Args:
          split: "test" or "dev". Anything else is taken for `facts`.
          facts: any source that `load_dataset` takes. They are ranked on the graph that `predict`
            walks, and one that is an edge of it is hidden from its own query. Numbers and dates
            are estimated instead.
          progress: is told how many queries are ranked.
          **reading: the keywords of `load_dataset` that say how `facts` are read.
        """
        if facts is None and _is_source(split):
            facts = split
        if facts is not None:
            return self._state.evaluate_facts(facts, reading, progress or Progress())
        check_split(split)
        if reading:
            raise SettingsError(f"--{min(reading)} applies to --facts, and not to a split.")
        return self._state.evaluate(split, progress or Progress())

    @_under_own_settings
    def update(
        self,
        add: Any = None,
        remove: Any = None,
        graph: Any = None,
        output: str | os.PathLike[str] | None = None,
        *,
        reject: Any = None,
        progress: Progress | None = None,
        **reading: Any,
    ) -> "Run":
        """This model on other facts, with no training. This run stays as it is.

        Args:
          add, remove: facts, from any source that `load_dataset` takes. Entities may be new,
            and for the instant model relations too.
          graph: facts to replace all others, before `add` and `remove` apply. Its dev and test,
            if it has them, become the splits.
          output: a new folder for the result, which is otherwise kept in memory.
          reject: facts that are false. They leave the graph, and are not offered again until
            `add` brings them back.
          progress: receives the notes that `dataset.summary` keeps. Without it, a removal that
            matches nothing and a likely misspelling are warnings.
          **reading: the keywords of `load_dataset` that say how files are read and described.

        Raises:
          DataError: a source cannot be read, or has a relation that training never saw.
          RunError: this kind of model cannot take these facts, or `output` is taken.
        """
        check_updatable(self.config)
        described = (reading.get(name) for name in DESCRIPTIONS)
        if all(given is None for given in (add, remove, reject, graph, *described)):
            raise SettingsError(
                "There is nothing to update. Give --add, --remove, --reject or --graph."
            )
        before = self._state.contents
        path = None if output is None else before.output_path(output)
        update = Update(before.task, self.dataset, self._state.stated_types, reading, progress)
        if graph is not None:
            update.replace(graph)
        update.change(add, remove, reject)
        contents = self._state.updated(update, progress)
        update.tell()
        return type(self)(path, _contents=contents.write_updated(path) if path else contents)

    @_under_own_settings
    def with_verdicts(self, verdicts: Any, *, progress: Progress | None = None) -> "Run":
        """This run in memory, as if the verdicts had been carried out. This run stays as it is.

        Accepted facts are in its graph and are never audited. Rejected ones are never offered. A
        name that was merged away still works in questions. These verdicts take the place of any
        that this run was made with.

        Args:
          verdicts: the path of a log or of a table of verdicts, a `VerdictLog`, a data frame, or a
            list of those or of `Verdict`s.
          progress: is told which verdicts the source has carried out, and which are stale.
        """
        state = self._state.with_verdicts(gather_verdicts(verdicts))
        assert state.review is not None
        for line in map(ShortNames.of(self.dataset), state.review.effect.lines()):
            (progress or Progress()).note(line)
        return run_of(state, type(self))

    def with_rules(
        self, rules: str | os.PathLike[str] | RuleFile, *, progress: Progress | None = None
    ) -> "Run":
        """This run in memory, under a TOML file of rules or SHACL shapes. This run stays as it is.

        `progress` is told which parts of the file were skipped.
        """
        state = self._state.with_rules(read_rules(rules))
        for note in state.constraints.notes:
            (progress or Progress()).note(note)
        return run_of(state, type(self))

    def rules(self, *, verdicts: Any = None, progress: Progress | None = None) -> RuleBook:
        """The constraints and the path rules that hold in the graph, each with its record."""
        state = self._under(verdicts, progress)
        task = state.auditing.task
        return rule_book(state.constraints, task.counts, task.graph_dataset, progress)

    def apply(
        self,
        verdicts: Any = None,
        output: str | os.PathLike[str] | None = None,
        *,
        progress: Progress | None = None,
    ) -> Applied:
        """As `kgjax.apply`, on the source that `instant` read, or else on this run's graph.

        Without `verdicts`, a run that `with_verdicts` made applies its own.
        """
        state = self._state
        if state.review:
            verdicts = state.review.effect.verdicts if verdicts is None else verdicts
            state = state.review.before
        if output is not None and (folder := state.contents.folder):
            check_apart(local_path(output, "--output"), {"--workdir": folder.path})
        source, reading = state.source or (state.contents.dataset, {})
        return apply(source, verdicts, output, progress=progress, **reading)

    def _under(self, verdicts: Any, progress: Progress | None = None) -> RunState:
        run = self if verdicts is None else self.with_verdicts(verdicts, progress=progress)
        return run._state

    @_under_own_settings
    def predict(
        self,
        head: str | None = None,
        relation: str | None = None,
        tail: str | None = None,
        *,
        top: int = 10,
        include_known: bool = False,
        paths_only: bool = False,
        max_paths: int = 3,
        candidates: Iterable[str] | str | os.PathLike[str] | None = None,
        answer_type: str | None = None,
        verdicts: Any = None,
    ) -> Results[Answer]:
        """Ranks the tails of a head, the heads of a tail, or the relations of both, best first.

        Given all three names it explains that fact: the list holds its tail alone, with its rank.
        For an attribute the list holds one estimate, with `value`, `low` and `high`.

        Args:
          head, relation, tail: names or labels. Leave out the one to ask for.
          top: most answers to return.
          include_known: whether the facts that the run already holds are ranked too.
          paths_only: whether to rank with no embedding score mixed in.
          max_paths: most paths to return for each answer.
          candidates: the only answers to rank, or a file with one on each line.
          answer_type: the only type of entity to rank.
          verdicts: as for `with_verdicts`, which is quicker for more than one call.

        Raises:
          QueryError: a name is unknown, or the run was not trained for such a question.
        """
        options = Options(top, include_known, paths_only, max_paths)
        [answers] = _ask(
            self._under(verdicts), [(head, relation, tail)], options, candidates, answer_type
        )
        if isinstance(answers, QueryError):
            raise answers
        return answers

    @_under_own_settings
    def predict_many(
        self,
        queries: Any,
        *,
        top: int = 10,
        include_known: bool = False,
        paths_only: bool = False,
        max_paths: int = 3,
        candidates: Iterable[str] | str | os.PathLike[str] | None = None,
        answer_type: str | None = None,
        verdicts: Any = None,
    ) -> Results[Results[Answer] | QueryError]:
        """Answers many questions in batches, with the keywords of `predict`.

        Args:
          queries: each is (head, relation), or (head, relation, tail) with at most one None, or a
            dict with those keys. Or a data frame with such columns.

        Returns:
          For each query in order, what `predict` would return or the `QueryError` that it would
          raise. So a bad query costs no other its answer.
        """
        options = Options(top, include_known, paths_only, max_paths)
        return _ask(self._under(verdicts), query_rows(queries), options, candidates, answer_type)

    @_under_own_settings
    def suggest(
        self,
        relation: str | None = None,
        *,
        top: int | None = None,
        min_confidence: float | None = None,
        max_paths: int = 3,
        verdicts: Any = None,
        progress: Progress | None = None,
    ) -> Results[Fact]:
        """The facts that the graph most likely lacks, the surest first.

        Args:
          relation: the only one to suggest facts of.
          top: most facts to return: 100, or all that reach `min_confidence` if that is given.
          min_confidence: the least confidence to return.
          max_paths: most paths to return for each fact.
          verdicts: as for `with_verdicts`.
          progress: is told how far the search has come.
        """
        limits = checked_limits(top, min_confidence, max_paths)
        state = self._under(verdicts, progress)
        reasoner, progress = state.answering, progress or Progress()
        if name := state.values.relation_named(relation):
            raise QueryError(
                f"{name!r} holds values, and only links are suggested.\n"
                "For a number or a date, ask predict with a head and this relation."
            )
        relations = findings.linking_relations(reasoner, state.values, relation)
        facts = findings.suggestions(reasoner, relations, *limits, max_paths, progress)
        return Results(state.annotated(facts, reasoner), "suggestions", reasoner.origin)

    @_under_own_settings
    def audit(
        self,
        relation: str | None = None,
        *,
        top: int | None = None,
        max_paths: int = 3,
        verdicts: Any = None,
        progress: Progress | None = None,
    ) -> Results[Fact]:
        """The facts that the rest of the graph contradicts, then those that it supports least.

        The list ends where the findings do, unless `top` asks for that many facts. The other
        arguments are as in `suggest`. A model that has a vector of each entity has memorized the
        facts, so an untrained random walk finds the paths in its place.
        """
        checked_limits(top, None, max_paths)
        state = self._under(verdicts, progress)
        reasoner, progress = state.auditing, progress or Progress()
        if has_memorized(self.config):
            progress.note("This model has memorized the facts, so a random walk finds their paths.")
        facts = findings.audit(reasoner, state.values, relation, top, max_paths, progress)
        return Results(state.annotated(facts, reasoner), "audit", reasoner.origin)

    def duplicates(
        self,
        *,
        top: int | None = None,
        min_confidence: float | None = None,
        verdicts: Any = None,
        progress: Progress | None = None,
    ) -> Results[Duplicate]:
        """The entities and relations that may be one thing under two names, the surest first.

        The arguments are as in `suggest`. It reads the graph and its text, and not the model.
        """
        return self._under(verdicts, progress).duplicates(top, min_confidence, progress)

    def embeddings(
        self, names: Iterable[str] | str | None = None, *, relations: bool = False
    ) -> dict[str, np.ndarray]:
        """The pretrained vectors of some entities, or of all that training saw, by their names.

        Args:
          names: names or labels.
          relations: whether they are relations.

        Raises:
          QueryError: the model has no embeddings, or training never saw such a name.
        """
        if (scorer := self._state.contents.weights.embeddings) is None:
            raise QueryError(
                f"This {self.config.model} run has no embeddings.\n"
                "Train --model=hrrl or an embedding model."
            )
        table = np.asarray(scorer.relations if relations else scorer.entities)
        trained = self._state.contents.task.graph_dataset
        known = trained.relations if relations else trained.entities
        rows = {name: row for row, name in enumerate(known)}
        if names is not None:
            wanted = [names] if isinstance(names, str) else names
            known = tuple(self._state.answering.reader.id_of(name, relations) for name in wanted)
        if new := [name for name in known if name not in rows]:
            raise QueryError(f"{new[0]!r} came after training, so it has no vector.\nTrain again.")
        return {name: table[rows[name]].copy() for name in known}


def run_of(state: RunState, kind: type[Run] = Run) -> Run:
    """A run in memory with this state. It is no part of the public API."""
    run = kind(None, _contents=state.contents)
    run._state = state
    return run


def state_of(run: Run) -> RunState:
    """What is behind a run, for the other packages of kgjax. It is no part of the public API."""
    return run._state


def _ask(
    state: RunState, queries: Iterable[Any], options: Options, candidates: Any, kind: str | None
) -> Results[Results[Answer] | QueryError]:
    reasoner = state.answering
    options.check(reasoner.config)
    asked = Asked.of(queries, reasoner.reader, state.values.answer, options, candidates, kind)
    return answered(asked, lambda: reasoner.predictor, reasoner.origin)


def _is_source(given: Any) -> bool:
    """A bare word that names nothing is more likely a mistaken split."""
    if not isinstance(given, str):
        return given is not None
    is_named = given in NAMED_DATASETS or not given.isalpha() or Path(given).exists()
    return given not in ("test", "dev", "") and is_named


def load(workdir: str | os.PathLike[str]) -> Run:
    """Opens a run folder. It needs nothing outside the folder, and never writes to it."""
    return Run(workdir)
