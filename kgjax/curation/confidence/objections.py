"""Puts what speaks against a fact into words, with the facts of the graph that it rests on."""

from collections.abc import Iterator, Sequence

import numpy as np

from kgjax.counts.facts import FactCounts
from kgjax.counts.rule import ABSENT, Rule
from kgjax.curation.confidence.conflicts import NO_RULE, is_crowded, is_single
from kgjax.curation.confidence.estimate import Assessed, Confidence
from kgjax.curation.constraints import NO_CONSTRAINT
from kgjax.graph.view import View
from kgjax.inference.answers import Objection
from kgjax.inference.judgment import Judgment
from kgjax.model.evidence import Evidence

Edge = tuple[int, int, int]

_MOST_QUOTED, _MOST_TRIED = 3, 16
_NUMBERS = ("no", "one", "two", "three", "four", "five")
# Nothing is held against a fact that is likelier than this, except rejections.
_LIKELY, _UNLIKELY = 0.75, 0.25
# A confidence this far below a path's precision needs a reason.
_GAP = 0.25
_FEW_CASES = 10


def path_along(view: View, start: int, steps: Sequence[int], avoided: set[int]) -> list[Edge]:
    """The edges of one path with these steps that visits none of `avoided`, if one is found."""
    for entity in view.answers(start, steps[0])[:_MOST_TRIED].tolist():
        if entity != start and entity not in avoided:
            rest = path_along(view, entity, steps[1:], avoided | {start}) if steps[1:] else []
            if rest or not steps[1:]:
                return [(start, steps[0], entity), *rest]
    return []


def rival_path(counts: FactCounts, relation: int, ends: Sequence[int], rule: int) -> list[Edge]:
    """A path of a strong rule from an end that has room for one answer, to another than this."""
    known, view = counts.of_relation(relation), View(counts.groups)
    ways = [known.rules.sequence(rule, side) for side in range(2)]
    sides = np.flatnonzero(is_single(known)).tolist()
    paths = (path_along(view, ends[side], ways[side], {ends[1 - side]}) for side in sides)
    return next(filter(None, paths), [])


def judgment_of(
    confidence: Confidence, view: View, assessed: Assessed, asks_for_heads: bool = False
) -> Judgment:
    """Facts that were assessed in `view`, as the answers to one question."""
    task = confidence.model.task
    objections = Objections(confidence, view, assessed)

    def to(row: int, steps: tuple[int, ...]) -> list[Objection]:
        way = assessed.relation + asks_for_heads * task.num_relations
        return objections.to(row, Rule(way, steps))

    answers = assessed.counts.ends[:, 0 if asks_for_heads else 1]
    return Judgment(answers, assessed.chances, to, confidence.record)


def judge_answers(confidence: Confidence, evidence: Evidence, answers: np.ndarray) -> Judgment:
    """With a model's confidence bound, this is the `Judge` of its answers."""
    asks_for_heads = evidence.query[1] >= confidence.model.task.num_relations
    return judgment_of(confidence, evidence.view, confidence.of(evidence, answers), asks_for_heads)


class Objections:
    """Those to each of some assessed facts."""

    def __init__(self, confidence: Confidence, view: View, assessed: Assessed) -> None:
        self._confidence, self._view, self._assessed = confidence, view, assessed
        self._dataset, self._counts = confidence.model.task.dataset, confidence.counts
        self._relation, self._known = assessed.relation, self._counts.of_relation(assessed.relation)
        self._broken_rules = confidence.broken_rules(assessed)
        self._name = self._shown(self._dataset.relations[assessed.relation])

    def to(self, row: int, shown: Rule) -> list[Objection]:
        """The objections to one fact, whose first path follows `shown`, from either end."""
        chance, found = float(self._assessed.chances[row]), list[Objection]()
        if chance < _LIKELY:
            found += self._of_constraints(row)
            found += self._of_rules(row, is_explained=bool(found))
        if not found and chance < _UNLIKELY and self._assessed.counts.is_fact[row]:
            found += self._further_answers(row)
        if chance < 1:
            found += self._rejected(row)
        record = self._confidence.counterexamples.record(shown)
        if not found and chance < (record.precision or 0) - _GAP:
            found.append(Objection(self._weakness(row, shown)))
        return found

    def _of_constraints(self, row: int) -> list[Objection]:
        assessed, (head, tail) = self._assessed, self._assessed.counts.ends[row].tolist()
        if (broken := int(assessed.broken[row])) == NO_CONSTRAINT:
            return []
        fact = head, self._relation, tail
        reasons = (
            [one.reason for one in self._confidence.breaches.violations_of(*fact)]
            if (assessed.counts.is_fact[row])
            else []
        )
        reasons = reasons or [self._confidence.constraints.objection(fact, broken)]
        return [Objection(one.reason, one.facts) for one in reasons[:_MOST_QUOTED]]

    def _of_rules(self, row: int, is_explained: bool) -> Iterator[Objection]:
        counts, known, rule = self._assessed.counts, self._known, int(self._broken_rules[row])
        ends, is_fact = counts.ends[row].tolist(), counts.is_fact[row]
        if rule != NO_RULE and not is_explained:
            steps = ", then ".join(map(self._step, known.rules.sequence(rule)))
            usual = (
                f"{known.linked[rule]:,} of {known.applicable[rule]:,} such facts follow {steps}"
            )
            if path := rival_path(self._counts, self._relation, ends, rule):
                yield self._quoting(f"{usual}, which here leads elsewhere", path)
            elif is_fact:
                yield Objection(f"{usual}, and this one does not.")

    def _further_answers(self, row: int) -> Iterator[Objection]:
        counts = self._assessed.counts
        for side in np.flatnonzero(is_crowded(self._known, counts)[row]).tolist():
            way = self._relation + side * self._counts.groups.num_relations
            (end, other_end), fans = (
                counts.ends[row, [side, 1 - side]].tolist(),
                self._known.fans[side],
            )
            edges = [
                (end, way, at) for at in self._view.answers(end, way).tolist() if at != other_end
            ]
            usual = f"{fans.searchsorted(2):,} of {len(fans):,} {('heads', 'tails')[side]}"
            text = f"{self._entity(end)} has several {self._name!r} facts, and {usual} have one"
            yield self._quoting(text, edges)

    def _rejected(self, row: int) -> Iterator[Objection]:
        assessed = self._assessed
        head, tail = assessed.counts.ends[row].tolist()
        if (step := int(assessed.rejected_twin[row])) >= 0:
            yield self._quoting("It would come with a fact that was rejected", [(head, step, tail)])
        if (count := int(assessed.rejections[row])) and assessed.chances[row] > 0:
            facts = "one fact that was" if count == 1 else f"{count:,} facts that were"
            yield Objection(f"Its best rule also leads to {facts} rejected.")
        if assessed.reviewed is not None and assessed.reviewed[row, 0]:
            rejected, reviewed = assessed.reviewed[row].tolist()
            yield Objection(f"The verdicts reject {rejected:,} of {reviewed:,} findings like it.")

    def _weakness(self, row: int, shown: Rule) -> str:
        """Why the first path says less of this fact than its record suggests."""
        counts, record = self._assessed.counts, self._counts.record(shown)
        if (cases := record.cases) < _FEW_CASES:
            return f"Its first path has only {_number(cases)} case{'s' * (cases > 1)}."
        for side in np.flatnonzero(is_single(self._known)).tolist():
            if rivals := int(counts.side("new_ends")[row, side]):
                end = self._entity(counts.ends[row, side])
                return f"Its best rule gives {end} {rivals + 1:,} answers, where most have one."
        has_other = (counts.side("answers")[row] > 0).astype(int).tolist()
        start, end = has_other if shown.relation == self._relation else has_other[::-1]
        tally = record.tally[start, end]
        if tally[ABSENT] > 1:
            head, tail = ("another" if has else "no other" for has in has_other)
            return (
                f"Where, as here, the head has {head} {self._name!r} fact and the tail has "
                f"{tail}, the graph lacks the fact for {tally[ABSENT]:,.0f} of the "
                f"{tally.sum():,.0f} pairs that such a path links. They may be true exceptions."
            )
        return "Beside its first path, little in the graph speaks for it."

    def _quoting(self, text: str, edges: list[Edge]) -> Objection:
        entities, relations = self._dataset.entities, self._dataset.relations
        count, facts = self._counts.groups.num_relations, []
        for source, step, target in edges[:_MOST_QUOTED]:
            head, tail = (target, source) if step >= count else (source, target)
            facts.append((entities[head], relations[step % count], entities[tail]))
        quoted = ("{} -{}-> {}".format(*map(self._shown, fact)) for fact in facts)
        rest = "; ..." if len(edges) > _MOST_QUOTED else ""
        return Objection(f"{text}: {'; '.join(quoted)}{rest}", tuple(facts))

    def _step(self, step: int) -> str:
        is_inverse, relation = divmod(step, self._counts.groups.num_relations)
        return f"{self._shown(self._dataset.relations[relation])!r}{' backwards' * is_inverse}"

    def _entity(self, entity: int) -> str:
        return self._shown(self._dataset.entities[entity])

    def _shown(self, name: str) -> str:
        return self._dataset.labels.get(name, name)


def _number(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else f"{count:,}"
