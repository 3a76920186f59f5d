"""Rules of the form "the value at the end of this path, plus an offset", and their votes."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgjax.values.graph import Attribute, Step, ValueGraph
from kgjax.values.grouped import Groups, evenly, find
from kgjax.values.paths import Neighbourhoods, Reached, path_steps

_FEWEST_CASES = 5
_PSEUDOCOUNT = 3  # Cases at the attribute's own spread, which keep a rare rule from looking exact.
_USEFUL = 0.9  # A rule must leave less than this share of the spread.
_MOST_CASES = 4000  # How many entities the rules of an attribute are measured on.
_MOST_SOURCES = 8
_CAPPED_QUANTILE = 0.95


@dataclasses.dataclass(frozen=True)
class ValueRule:
    """Estimates an attribute by the value of `source` at the end of `path`, plus `offset`.

    The rule without a source is the attribute's median.

    Attributes:
      offset, spread: the median difference, and the mean error that it left. Both are on the
        attribute's scale, so they are factors if that is logarithmic.
      cases: how many entities they were measured on.
      slope: multiplies the value first. It differs from 1 only for an empty path, as from height to
        weight.
    """

    source: str | None
    path: tuple[Step, ...]
    offset: float
    spread: float
    cases: int
    slope: float = 1


class Votes(NamedTuple):
    """What the rules say about some entities: a line for each entity and rule that applies.

    Attributes:
      asked: the entity's position among those asked.
      rule: the rule's position among the attribute's rules.
      value, spread: its estimate and the error to expect, on the attribute's scale.
      middle, row, support: as in `Reached`.
    """

    asked: np.ndarray
    rule: np.ndarray
    value: np.ndarray
    spread: np.ndarray
    middle: np.ndarray
    row: np.ndarray
    support: np.ndarray

    def select(self, lines: np.ndarray) -> "Votes":
        """These lines alone."""
        return Votes(*(field[lines] for field in self))


class RuleSet:
    """The rules for one attribute, learned from the entities that have it.

    Attributes:
      rules: the median first, then the others by source.
      sample, truth: the entities that they were measured on, and their scaled values.
      sample_votes: the votes on those, each made without the entity's own value.
    """

    def __init__(
        self, graph: ValueGraph, target: Attribute, around: Callable[[str], Neighbourhoods]
    ) -> None:
        self._graph, self._target, self._around = graph, target, around
        self.sample = evenly(target.entities, _MOST_CASES)
        self.truth = target.scale.forward(target.column.values[target.row_of(self.sample)])
        overall = _Fit.of(np.zeros(len(self.truth), np.int64), self.truth)
        typical = target.scale.backward(overall.medians)
        least = target.resolution * float(target.scale.slope(typical)[0]) / 2
        median, spread = float(overall.medians[0]), max(float(overall.spreads[0]), least)
        self.rules = [ValueRule(None, (), median, spread, len(target.entities))]
        self._offsets, self._spreads = np.array([median]), np.array([spread])
        self._slopes = np.ones(1)
        # For each source: its paths' codes, and the position of the first one's rule.
        self._paths: dict[str, tuple[np.ndarray, int]] = {}
        parts = [self._median_votes(len(self.sample))._replace(value=overall.medians_of_others)]
        for source, max_steps in _sources(graph, target):
            parts += self._learn(source, around(source.name).reach(self.sample, max_steps))
        self.sample_votes = _joined(parts)

    def votes(self, entities: np.ndarray) -> Votes:
        """The votes on `entities`, each made without the entity's own value."""
        parts = [self._votes_of(source, entities) for source in self._paths]
        return _joined([self._median_votes(len(entities)), *parts])

    def _learn(self, source: Attribute, reached: Reached) -> list[Votes]:
        """Adds the useful rules that end in `source`, and returns their votes on the sample."""
        codes, paths, counts = np.unique(reached.path, return_inverse=True, return_counts=True)
        is_possible = (counts >= _FEWEST_CASES) & ((codes > 0) | (source is not self._target))
        if not is_possible.any():
            return []
        codes, reached = codes[is_possible], Reached(*(f[is_possible[paths]] for f in reached))
        paths, truth = find(codes, reached.path), self.truth[reached.asked]
        found = self._target.scale.forward(source.column.values[reached.row])
        slopes = np.ones(len(codes))
        if codes[0] == 0:
            slopes[0] = _slope(found[paths == 0], truth[paths == 0])
        found = found * slopes[paths]
        fit, usual = _Fit.of(paths, truth - found), self.rules[0].spread
        totals, counts = fit.cases * fit.spreads + _PSEUDOCOUNT * usual, fit.cases + _PSEUDOCOUNT
        is_useful = totals / counts < _USEFUL * usual
        if source is not self._target:
            # Another attribute must explain something itself, not just single out similar entities.
            is_useful &= fit.spreads < _USEFUL * _Fit.of(paths, truth).spreads
        if not is_useful.any():
            return []

        rules = len(self.rules) - 1 + np.cumsum(is_useful)
        self._paths[source.name] = codes[is_useful], len(self.rules)
        self._offsets = np.concatenate([self._offsets, fit.medians[is_useful]])
        self._spreads = np.concatenate([self._spreads, (totals / counts)[is_useful]])
        self._slopes = np.concatenate([self._slopes, slopes[is_useful]])
        fields = (codes, fit.medians, fit.spreads, fit.cases, slopes)
        records = (field[is_useful].tolist() for field in fields)
        for code, *record in zip(*records, strict=True):
            path = tuple(self._graph.steps[step] for step in path_steps(self._graph, code))
            self.rules.append(ValueRule(source.name, path, *record))
        # Among thousands of rules some fit by luck. So each vote's record leaves out its own case.
        spreads = (totals[paths] - fit.errors) / (counts[paths] - 1)
        values = found + fit.medians_of_others
        votes = Votes(reached.asked, rules[paths], values, spreads, *reached[2:])
        return [votes.select(is_useful[paths])]

    def _median_votes(self, count: int) -> Votes:
        rules, nothing = np.zeros(count, np.int64), np.full(count, -1)
        values, spreads = self._offsets[rules], self._spreads[rules]
        return Votes(np.arange(count), rules, values, spreads, nothing, nothing, rules)

    def _votes_of(self, source: str, entities: np.ndarray) -> Votes:
        codes, first_rule = self._paths[source]
        reached = self._around(source).reach(entities, only=codes)
        rules = first_rule + find(codes, reached.path)
        found = self._graph.attributes[source].column.values[reached.row]
        values = self._target.scale.forward(found) * self._slopes[rules] + self._offsets[rules]
        return Votes(reached.asked, rules, values, self._spreads[rules], *reached[2:])


def _joined(parts: Sequence[Votes]) -> Votes:
    return Votes(*map(np.concatenate, zip(*parts, strict=True)))


class _Fit(NamedTuple):
    """Each group's median and mean absolute error. A few wrong values change neither.

    Attributes:
      medians, spreads, cases: [G].
      medians_of_others, errors: [N] each row's median without it, and its capped error from that.
    """

    medians: np.ndarray
    spreads: np.ndarray
    cases: np.ndarray
    medians_of_others: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, values: np.ndarray) -> "_Fit":
        """[N] keys number the groups from 0, with no gap."""
        groups = Groups.of(keys, values)
        of_others = groups.median_of_others(values)
        errors = np.abs(values - of_others)
        errors = np.minimum(errors, errors[Groups.of(keys, errors).row_at(_CAPPED_QUANTILE)][keys])
        spreads = np.bincount(keys, errors) / groups.sizes
        return cls(groups.median(values), spreads, groups.sizes, of_others, errors)


def _slope(found: np.ndarray, truth: np.ndarray) -> float:
    """Theil's slope between the lower and upper half of `found`; 1 if that is nearly as good."""
    order, half = np.argsort(found, kind="stable"), len(found) // 2
    runs, rises = (side[order[-half:]] - side[order[:half]] for side in (found, truth))
    if not runs.any():
        return 1
    slope, keys = float(np.median(rises[runs > 0] / runs[runs > 0])), np.zeros(len(found), np.int64)
    fitted, plain = (_Fit.of(keys, truth - factor * found).spreads[0] for factor in (slope, 1))
    return slope if fitted < _USEFUL * plain else 1


def _sources(graph: ValueGraph, target: Attribute) -> Iterator[tuple[Attribute, int]]:
    """The attributes that are most like the target, and how many steps away to look for each.

    Paths of two steps are many, so they are followed only to values in the target's own range.
    """

    def deciles(attribute: Attribute) -> np.ndarray:
        values = attribute.column.values[evenly(attribute.rows, _MOST_CASES)]
        return target.scale.forward(np.quantile(values, [0.1, 0.9]))

    ours = deciles(target)
    distances = {
        other.name: float(np.abs(deciles(other) - ours).max()) if other is not target else -1
        for other in graph.attributes.values()
        if other.column.kind == target.column.kind and len(other.rows) >= _FEWEST_CASES
    }
    for name in sorted(distances, key=distances.__getitem__)[:_MOST_SOURCES]:
        yield graph.attributes[name], 2 if distances[name] <= ours[1] - ours[0] else 1
