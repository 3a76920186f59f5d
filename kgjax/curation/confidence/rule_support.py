"""How much the rules that link a pair can vouch for it, given that their cases come in groups."""

import numpy as np

from kgjax.counts import pairs
from kgjax.counts.counter import Counts
from kgjax.counts.facts import PairCounts, RelationCounts
from kgjax.counts.rule import ABSENT, PRESENT, Rule
from kgjax.counts.strong_rules import StrongRules
from kgjax.curation.constraints.record import independent_cases

# A rule starts with so many cases against it.
_PSEUDOCOUNT = 2
# The network also reads analogies and text, so weak rules take away at most half of its log odds.
_LEAST_SCALE = 0.5
# A rule of one step whose odds are so many times worse than its converse's gets a middling figure.
_LOPSIDED, _MIDDLING = 2.5, 0.7


def rule_odds(counts: Counts, relation: int, rules: StrongRules) -> np.ndarray:
    """[K] the odds that each rule is right of a further pair.

    Right cases whose paths share an entity, as the songs of one band do, count as fewer.
    """
    odds = np.zeros(len(rules.lengths))
    for at in range(len(odds)):
        walks, is_right = counts.cases(Rule(relation, rules.sequence(at)))
        if is_right.any():
            right = independent_cases(*walks[is_right].T)
            odds[at] = right / (right * (~is_right).sum() / is_right.sum() + _PSEUDOCOUNT)
    return odds


def tempered(chances: np.ndarray, is_linked: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Draws [N] chances over one half towards it, where no linking rule is likelier right than not.

    The network takes a gap in a graph for a fact that was lost at random. But where a rule fails
    more often than it holds, its gaps are as likely to be real: not each member of a band wrote
    each of its songs. So the best rule's odds, if they are under 1, scale the log odds.

    Args:
      is_linked: [N, K] whether each rule links each pair.
      odds: [K] from `rule_odds`.
    """
    best = np.where(is_linked.any(1), (is_linked * odds).max(1, initial=0), 1)
    scaled = (chances / (1 - chances).clip(min=1e-9)) ** best.clip(_LEAST_SCALE, 1)
    return np.minimum(chances, scaled / (1 + scaled))


def capped_if_lopsided(
    chances: np.ndarray, known: RelationCounts, counts: PairCounts
) -> np.ndarray:
    """Lowers [N] chances where the best rule has one step, and is far weaker than its converse.

    Facts lost at random weaken a true inverse alike in both directions. A rule that fails far more
    often than its converse probably has true exceptions: a desk may be kept for one who is away.
    """
    best, rules = counts.whole[:, pairs.BEST_RULE], known.rules
    if not len(rules.lengths):
        return chances
    head_has, tail_has = (counts.side("answers") > 0).T.astype(np.intp)
    tally, linked = rules.tally[best, head_has, tail_has], known.linked[best]
    odds = (tally[:, PRESENT] + 1) / (tally[:, ABSENT] + 1)
    converse = (linked + 1) / (known.sampled - linked + 2)
    is_lopsided = (best >= 0) & (rules.lengths[best] == 1) & (_LOPSIDED * odds < converse)
    return np.minimum(chances, np.where(is_lopsided, _MIDDLING, 1))
