"""Says which findings are alike, by names that stay the same when the graph changes."""

from typing import NamedTuple

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.rule import Rule
from kgjax.curation.calibration.correction import Profile
from kgjax.curation.confidence.conflicts import NO_RULE
from kgjax.curation.confidence.estimate import Assessed, Confidence
from kgjax.curation.constraints import NO_CONSTRAINT, rule_name
from kgjax.values import Finding

_GAPS = ("first at both ends", "head has others", "tail has others", "both have others")


class Profiled(NamedTuple):
    """The distinct `profiles` of N facts, and [N] the place of each fact's among them."""

    profiles: list[Profile]
    profile_of: np.ndarray


def of_missing(confidence: Confidence, assessed: Assessed) -> Profiled:
    """The cause of a suggestion is which of its ends have such facts already."""
    has_others = assessed.counts.side("answers") > 0
    return _profiled(confidence, assessed, _GAPS, has_others @ [1, 2])


def of_present(confidence: Confidence, assessed: Assessed) -> Profiled:
    """The cause of a doubt is whether the fact breaks a rule that nearly all others follow."""
    breaks_rule = confidence.broken_rules(assessed) != NO_RULE
    return _profiled(confidence, assessed, ("little support", "broken rule"), breaks_rule)


def of_value(finding: Finding) -> Profile:
    """That of a doubt about a number, a date or a column."""
    return Profile(finding.fact[1], finding.problem, finding.group)


def _profiled(
    confidence: Confidence, assessed: Assessed, causes: tuple[str, ...], cause_of: np.ndarray
) -> Profiled:
    """From [N] places among the `causes`. A broken constraint stands for both cause and rule."""
    dataset, relation = confidence.model.task.dataset, assessed.relation
    rules = confidence.counts.of_relation(relation).rules

    def profile(broken: int, cause: int, rule: int) -> Profile:
        name = dataset.relations[relation]
        if broken != NO_CONSTRAINT:
            constraint = confidence.constraints.all[broken]
            return Profile(name, type(constraint.requirement).__name__, constraint.name)
        path = rule_name(dataset, Rule(relation, rules.sequence(rule))) if rule >= 0 else "no path"
        return Profile(name, causes[cause], path)

    keys = np.column_stack([assessed.broken, cause_of, assessed.counts.whole[:, pairs.BEST_RULE]])
    distinct, profile_of = np.unique(keys, axis=0, return_inverse=True)
    return Profiled([profile(*key) for key in distinct.tolist()], profile_of.ravel())
