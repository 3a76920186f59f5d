"""What the audit of values returns."""

import dataclasses

from kgjax.data.facts import Triple

INVALID_VALUE = "invalid_value"
OUTLIER = "outlier"
OUT_OF_ORDER = "out_of_order"
CONFLICT = "conflict"

_SUREST = 0.001  # The least chance. Beyond it, the models of mistakes are too rough to rank.
LEAST_ODDS = 30  # A value is an outlier if a mistake explains it so many times better.

# Of a column's values, at most this share is taken for mistakes, or two of them in a short column.
# Whatever is more common than that is how the data is.
_MISTAKES = 0.01
_FEWEST_MISTAKES = 2


@dataclasses.dataclass(frozen=True)
class Reason:
    """One sentence, and the (head, relation, tail) of each fact that it quotes."""

    reason: str
    facts: tuple[Triple, ...] = ()

    def __str__(self) -> str:
        return self.reason


@dataclasses.dataclass(frozen=True)
class Finding:
    """A fact whose tail is probably wrong.

    Attributes:
      fact: its head, relation and tail, named as in the dataset.
      problem: "invalid_value", "outlier", "out_of_order" or "conflict".
      odds: how many times better a mistake explains it than its being right.
      reasons: what speaks against it, the main thing first.
      instead: the tail that was probably meant, written as the others are; or None.
      group: a name that findings of one cause share.
    """

    fact: Triple
    problem: str
    odds: float
    reasons: tuple[Reason, ...]
    instead: str | None
    group: str

    @property
    def chance(self) -> float:
        """The chance that the fact is right, from even odds, as in the audit of links."""
        return max(1 / (1 + self.odds), _SUREST)


def tolerated(count: int) -> float:
    """How many of `count` values may be mistakes."""
    return max(_FEWEST_MISTAKES, _MISTAKES * count)


def natural_exceptions(exceptions: int, cases: int) -> float:
    """How many of a rule's exceptions to take for right: a quarter at least, plus a half."""
    return max(exceptions - tolerated(cases), exceptions / 4) + 0.5


def nearly_always(holds: int, cases: int) -> bool:
    """Whether a rule has so few exceptions that each is worth a look."""
    return cases >= 10 and cases - holds <= 1 + 0.03 * cases
