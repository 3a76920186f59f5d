"""A rule, its record in a graph, and how long the rules are that a run looks for."""

import math
from typing import NamedTuple

import numpy as np

from kgjax.graph.edge_list import invert

# The last axis of `Record.tally`: whether the graph has the fact that the rule predicts.
ABSENT, PRESENT = 0, 1
# The depth of a sparse graph and of a dense one, and the edges per entity at which each begins.
_DEEPEST, _SHALLOWEST = 5, 3
_SPARSE_DEGREE, _DENSE_DEGREE = 12, 30


class Rule(NamedTuple):
    """Says that `relation` holds wherever `steps` lead from a head to a tail.

    All are relation ids below 2R, so any of them may run backwards. There may be any number of
    steps.
    """

    relation: int
    steps: tuple[int, ...]

    def reversed(self, num_relations: int) -> "Rule":
        """The same rule, read from the tail to the head."""
        steps = tuple(invert(step, num_relations) for step in reversed(self.steps))
        return Rule(invert(self.relation, num_relations), steps)


class Record(NamedTuple):
    """How a rule fares in a graph. Reasons, the confidence and the page all quote this one count.

    Each pair of entities that the rule links, by a path that visits no entity twice, is one of:

      right    the graph has the fact;
      wrong    it lacks the fact, and gives the head another answer;
      unknown  it gives the head no answer at all, and so cannot tell.

    The *cases* are the right and the wrong pairs, so `precision` is PCA confidence, as in AMIE.
    Where there are too many, they are those of a fixed sample of the heads, and the unknown pairs
    are estimated for a sample of that size.

    Attributes:
      tally: [2, 2, 2] the pairs by whether the head has another answer, whether the tail has
        another head, and `ABSENT` or `PRESENT`. A rule that is mostly right may never be right of
        a child that already has a mother.
    """

    tally: np.ndarray

    @property
    def right(self) -> int:
        return _total(self.tally[..., PRESENT])

    @property
    def wrong(self) -> int:
        return _total(self.tally[1, :, ABSENT])

    @property
    def unknown(self) -> int:
        return _total(self.tally[0, :, ABSENT])

    @property
    def cases(self) -> int:
        return self.right + self.wrong

    @property
    def precision(self) -> float | None:
        cases = self.cases
        return self.right / cases if cases else None


def _total(cells: np.ndarray) -> int:
    """Every reason reads a record, and on so few cells Python adds faster than NumPy."""
    return int(sum(cells.ravel().tolist()))


class Cases(NamedTuple):
    """The cases of a `Record` themselves, those of one head together.

    Attributes:
      walks: [N, steps + 1] for each case, the entities of one path from its head to its tail.
      is_right: [N] whether the graph has the relation between those two.
    """

    walks: np.ndarray
    is_right: np.ndarray


def affordable_depth(degrees: np.ndarray) -> float:
    """How many steps to search for rules, in a graph whose entities have these [E] `degrees`.

    A fraction is a share of the budget: at 4.3, paths of five steps get three tenths of the sample
    that each shorter length gets. The denser a graph, the smaller the part of its long paths that
    a sample can hold, so their share fades, and goes to the short ones.
    """
    degree = max(degrees.sum() / max(np.count_nonzero(degrees), 1), 1)
    bounds = math.log(_SPARSE_DEGREE), math.log(_DENSE_DEGREE)
    return round(float(np.interp(math.log(degree), bounds, (_DEEPEST, _SHALLOWEST))), 1)
