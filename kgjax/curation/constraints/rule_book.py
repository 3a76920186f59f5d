"""What `kgjax rules` shows and writes: a graph's constraints and its path rules."""

import collections
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence

from kgjax import files
from kgjax.counts.counter import Counts
from kgjax.counts.facts import FactCounts
from kgjax.counts.rule import Rule
from kgjax.curation.constraints.catalog import Constraints
from kgjax.curation.constraints.conditions import listed
from kgjax.curation.constraints.constraint import FILE, LEARNED, Constraint
from kgjax.curation.constraints.files.formats import TOML, output_path
from kgjax.curation.constraints.files.shacl_writing import shacl_text
from kgjax.curation.constraints.files.toml_writing import toml_text
from kgjax.curation.constraints.learning.values import learn_from_values
from kgjax.curation.constraints.path_rules import PathRule, numbered_rule
from kgjax.curation.constraints.record import independent_cases
from kgjax.data import Dataset
from kgjax.progress import Progress
from kgjax.values import ValueGraph

_RULES_PER_RELATION = 3
# A rule starts with so many wrong cases against it, so that a few right ones do not make it hold.
_PSEUDOCOUNT = 4


@dataclasses.dataclass(frozen=True)
class RuleBook:
    """What holds in a graph, the most telling first.

    Attributes:
      constraints: each has a `name`, a `sentence`, an `origin` and a `record`.
      rules: the path rules that are mostly right, and those that the owner has muted.
    """

    constraints: tuple[Constraint, ...]
    rules: tuple[PathRule, ...]
    _found: Constraints = dataclasses.field(repr=False)

    def write(
        self, output: str | os.PathLike[str], inputs: Mapping[str, object] | None = None
    ) -> list[str]:
        """Writes a new `.toml` file to edit, or SHACL shapes to a `.ttl` file.

        Args:
          inputs: by flag, the files and folders that it must stay clear of.

        Returns:
          Sentences that say what the file states, and what its format cannot express.
        """
        path, graph = output_path(output, inputs or {}), self._found.graph
        unstated = self._with_true_exceptions()
        if is_toml := path.suffix.lower() == TOML:
            text, skipped = toml_text(self._found, self.constraints, unstated, self.rules)
        else:
            text, skipped = shacl_text(graph, self.constraints, unstated)
        with files.creating(path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")
        unstated.difference_update(skipped)
        stated = len(self.constraints) - len(unstated) - len(skipped)
        notes = [f"Wrote {path}, which states {stated:,} constraint{'s' * (stated != 1)}."]
        if unstated:
            how = "commented out" if is_toml else "deactivated"
            notes.append(f"It has {len(unstated):,} more {how}, whose exceptions may be true.")
        left_out = [repr(each.name) for each in skipped]
        if not is_toml:
            stated_too = self._found.stated
            left_out += ["the path rules"] * bool(self.rules)
            left_out += ["what is dropped or muted"] * any(
                [stated_too.dropped, stated_too.muted_groups]
            )
        if left_out:
            form = "this TOML" if is_toml else "SHACL Core"
            notes.append(f"Skipped what {form} cannot express: {listed(left_out, 'and')}.")
        return notes

    def _with_true_exceptions(self) -> set[Constraint]:
        """Those that some fact breaks which the audit would not list, nor would it list a rival.

        So a fresh file fails `--strict` only where the audit has a finding.
        """
        found, graph = self._found, self._found.graph
        explained = {violation.fact for violation in found.violations()}
        explained.update(map(graph.named, graph.dataset.confirmed.tolist()))
        blamed = {breach.constraint for breach in found.blame.breaches}
        unexplained = {
            breach.constraint
            for breach in found.blame.breaches
            if explained.isdisjoint(map(graph.named, (breach.fact, *breach.conflict.rivals)))
        }
        # The others are about values, whose exceptions only the audit of values can judge.
        others = (each for each in self.constraints if each not in blamed)
        unexplained.update(each for each in others if each.requirement.count(graph).exceptions)
        return {each for each in unexplained if each.origin != FILE}


def rule_book(
    found: Constraints, counts: Counts, walked: Dataset, progress: Progress | None = None
) -> RuleBook:
    """Adds the orders and dependencies of values to a graph's constraints, and finds its rules.

    Args:
      counts: those of the graph that a model walks, whose names `walked` has.
    """
    graph, progress = found.graph, progress or Progress()
    of_values = learn_from_values(ValueGraph.of(graph.dataset)) if graph.dataset.kinds else ()
    learned = (Constraint.of(graph, each, LEARNED, record) for each, record in of_values)
    constraints = _most_telling_first([*found.all, *found.standing(learned)], found)

    relations, merits = range(counts.groups.num_relations), dict[Rule, float]()
    for relation in relations:
        merits.update(_rules_that_hold(counts, relation))
        progress.advance("counting rules", relation + 1, len(relations))
    names = set(walked.relations[: len(relations)])
    muted = [
        numbered_rule(walked, relation, steps)
        for relation, steps in found.stated.muted_rules
        if names >= {relation, *(step.relation for step in steps)}
    ]
    ordered = dict.fromkeys([*sorted(merits, key=lambda rule: (-merits[rule], rule)), *muted])
    rules = [PathRule.of(graph, walked, rule, counts.record(rule)) for rule in ordered]
    rules = [dataclasses.replace(rule, muted=found.is_muted(rule.name)) for rule in rules]
    return RuleBook(constraints, tuple(rules), found)


def _rules_that_hold(counts: Counts, relation: int) -> Iterator[tuple[Rule, float]]:
    """A relation's few best rules, each with its merit. A longer one must beat all shorter ones."""
    strong, scored = FactCounts(counts).of_relation(relation).rules, []
    for number in range(len(strong.lengths)):
        record = counts.record(rule := Rule(relation, strong.sequence(number)))
        if 2 * record.right > record.cases + _PSEUDOCOUNT:
            walks = counts.cases(rule).walks
            evidence = independent_cases(*walks.T)
            precision = record.right / record.cases * evidence / (evidence + _PSEUDOCOUNT)
            scored.append((precision, evidence, rule))
    kept = [
        (rule, precision**2 * evidence**0.5)
        for precision, evidence, rule in sorted(scored, reverse=True)
        if precision > 0.5
        and all(
            len(other.steps) >= len(rule.steps) or best < precision for best, _, other in scored
        )
    ]
    return iter(kept[:_RULES_PER_RELATION])


def _most_telling_first(
    constraints: Sequence[Constraint], found: Constraints
) -> tuple[Constraint, ...]:
    """Those with findings, then the stated ones, then the best of each kind in turn."""

    def evidence(constraint: Constraint) -> float:
        record = constraint.record
        if record.expected is None:
            return record.cases / (1 + record.exceptions)
        return record.expected * record.independent / record.cases / (1 + record.exceptions)

    with_findings = {violation.constraint for violation in found.violations()}
    seen, turns = collections.Counter[str](), {}
    for constraint in sorted(constraints, key=lambda each: (-evidence(each), each.name)):
        turns[constraint] = seen[constraint.kind]
        seen[constraint.kind] += 1
    return tuple(
        sorted(turns, key=lambda one: (one not in with_findings, one.origin == LEARNED, turns[one]))
    )
