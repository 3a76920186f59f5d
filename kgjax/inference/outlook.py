"""What counting says of a question before any search: whether it lacks an answer. Host side.

A model's scores share one unit of belief among a question's answers, even if it has none. Two
kinds of count say how much there is to share.

A *rate* is Good and Turing's estimate. Take the entities that play one of the head's roles and
have as many answers as the head. If one fact in N were missing, the facts that would bring an
entity down to that many answers, for each entity that is there already, are N times the answers
that such an entity lacks. A role is a relation that an entity has, or its type.

A *rule* is a sequence of one or two relations that often runs beside the question's relation.
"""

import collections
import functools
from typing import NamedTuple

import numpy as np

from kgjax.data.splits import random_keys
from kgjax.graph.view import Groups, View, owners, spans
from kgjax.inference.precision import Precisions
from kgjax.inference.reasons import short_paths

COUNTS = (
    "mean_rate",
    "least_rate",
    "most_rate",
    "type_rate",
    "answers",
    "no_answer",
    "degree",
    "best_rule",
    "root_best_rule",
    "all_rules",
)
MEAN_RATE, BEST_RULE = COUNTS.index("mean_rate"), COUNTS.index("best_rule")

# Numbers of answers that are pooled begin at these.
_BANDS = np.array([0, 1, 2, 3, 5, 9, 17, 33, 65])
# A role's rate starts from this part of that of all entities, with the weight of this many. So an
# entity of a kind of its own is not taken to lack what others have.
_BENEFIT, _DOUBT = 0.1, 2
_LEAST_RATE = 1e-4
_FACTS_READ = 48
_RULES_TRIED, _RULES_KEPT = 12, 6
_LEAST_PRECISION = 0.02
# A rule's second step is not taken through a hub with more edges of that relation.
_MOST_FAN = 256


class Links(NamedTuple):
    """The pairs that rules link, by row and then by tail, each with its best rule's precision."""

    row: np.ndarray
    tail: np.ndarray
    precision: np.ndarray
    known: np.ndarray


class Outlook:
    """The rates and rules of one graph. A relation's are counted when it is first asked about.

    Attributes:
      groups: the graph.
      precisions: of sequences of relations in it.
    """

    def __init__(self, groups: Groups, type_of: np.ndarray) -> None:
        self.groups, self.precisions = groups, Precisions(groups)
        self._type_role = 2 * groups.num_relations + type_of.astype(np.intp)
        self._tallies = functools.cache(self._count_tallies)
        self._rules = functools.cache(self._find_rules)

    def describe(self, view: View, heads: np.ndarray, relation: int) -> tuple[np.ndarray, Links]:
        """[N, len(COUNTS)] for the questions of [N] heads, and where the rules lead from them."""
        answers, links = self.fan(view, heads, relation), self.links(view, heads, relation)
        row, precision = links.row[~links.known], links.precision[~links.known]
        best = np.zeros(len(heads))
        np.maximum.at(best, row, precision)
        columns = (
            *self.log_rates(view, heads, relation, answers),
            np.log1p(answers),
            answers == 0,
            np.log1p(view.degree(heads)),
            best,
            np.sqrt(best),
            np.log1p(np.bincount(row, precision, len(heads))),
        )
        return np.column_stack(columns), links

    def fan(self, view: View, heads: np.ndarray, relation: int) -> np.ndarray:
        """[N] how many answers each head has."""
        found, groups = self.groups.find(heads, relation)
        return np.bincount(found, view.size(groups), len(heads)).astype(np.intp)

    def log_rates(
        self, view: View, heads: np.ndarray, relation: int, answers: np.ndarray
    ) -> np.ndarray:
        """[4, N] the mean, least and most of each head's log rates, and that of its type.

        They are for heads with [N] `answers`. No head counts towards its own rates.
        """
        graph, count = self.groups, len(heads)
        sizes = graph.first_group[heads + 1] - graph.first_group[heads]
        groups = spans(graph.first_group[heads], sizes)
        plays = (view.size(groups) > 0) & (graph.relation_of[groups] != relation)
        row = np.append(np.arange(count), owners(sizes)[plays])
        role = np.append(self._type_role[heads], graph.relation_of[groups[plays]])

        band, whole = _band(answers), self.fan(View(graph), heads, relation)
        own_facts = whole * (graph.degrees[heads] > 1) * (_band(whole - 1) == band)
        own_place = _band(whole) == band
        facts, entities = self._tallies(relation)
        overall = (facts[-1, band] - own_facts + 0.1) / (entities[-1, band] - own_place + 1)
        rates = facts[role, band[row]] + (_BENEFIT * _DOUBT * overall - own_facts)[row]
        rates = np.log(rates / (entities[role, band[row]] - own_place[row] + _DOUBT) + _LEAST_RATE)
        least, most = rates[:count].copy(), rates[:count].copy()
        np.minimum.at(least, row, rates)
        np.maximum.at(most, row, rates)
        return np.array([np.bincount(row, rates) / np.bincount(row), least, most, rates[:count]])

    def _count_tallies(self, relation: int) -> np.ndarray:
        """[2, roles + 1, bands] the facts and the entities of each rate. The last role is any."""
        graph, everyone = self.groups, np.arange(self.groups.num_entities)
        answers = self.fan(View(graph), everyone, relation)
        # An entity's only fact cannot be missing: the graph would not know of the entity.
        spare = answers * (graph.degrees > 1)
        anyone = int(self._type_role.max()) + 1
        entity = np.concatenate([graph.entity_of, everyone, everyone])
        role = np.concatenate([graph.relation_of, self._type_role, np.full(len(everyone), anyone)])
        first, size = role * len(_BANDS), (anyone + 1) * len(_BANDS)
        facts = np.bincount(first + _band(answers - 1)[entity], spare[entity], size)
        entities = np.bincount(first + _band(answers)[entity], minlength=size)
        return np.array([facts, entities], np.float32).reshape(2, -1, len(_BANDS))

    def links(self, view: View, heads: np.ndarray, relation: int) -> Links:
        """Where the rules of a relation lead from [N] heads. None leads along the fact itself."""
        limit = self.groups.num_entities
        keys, values = [np.zeros(0, np.intp)], [np.zeros(0)]
        for precision, sequence in self._rules(relation):
            row, tail = self._step(view, heads, sequence[0])
            if sequence[1:]:
                row, middle = row[tail != heads[row]], tail[tail != heads[row]]
                walk, tail = self._step(view, middle, sequence[1], _MOST_FAN)
                row, tail = row[walk[tail != middle[walk]]], tail[tail != middle[walk]]
            keys.append((row * limit + tail)[tail != heads[row]])
            values.append(np.full(len(keys[-1]), precision))
        pairs, first = np.unique(np.concatenate(keys), return_index=True)
        row, tail = self._step(view, heads, relation)
        known = np.isin(pairs, row * limit + tail, assume_unique=True, kind="sort")
        return Links(pairs // limit, pairs % limit, np.concatenate(values)[first], known)

    def _step(
        self, view: View, starts: np.ndarray, relation: int, most: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each edge of `relation` that leaves one of `starts`: which one, and its target."""
        found, groups = self.groups.find(starts, relation)
        sizes = view.size(groups)
        kept = sizes <= most
        return np.repeat(found[kept], sizes[kept]), self.groups.target[view.members(groups[kept])]

    def _find_rules(self, relation: int) -> list[tuple[float, tuple[int, ...]]]:
        """The most precise of the sequences that run beside a sample of the facts, best first."""
        graph, view = self.groups, View(self.groups)
        edges = view.members(graph.of_relation(relation))
        keys = random_keys(0, graph.source[edges], graph.target[edges])
        seen: collections.Counter[tuple[int, ...]] = collections.Counter()
        for edge in edges[np.argsort(keys)[:_FACTS_READ]]:
            paths = short_paths(view, int(graph.source[edge]), int(graph.target[edge]), 2)
            seen.update({tuple(step for step, _ in path) for path, _ in paths} - {(relation,)})
        rules = []
        for sequence in sorted(seen, key=lambda own: (-seen[own] / len(own), own))[:_RULES_TRIED]:
            right, cases = self.precisions.of(relation, sequence)
            # The fact that suggested a rule is no evidence for it.
            rules.append(((right - 1) / (cases + _DOUBT), sequence))
        rules.sort(reverse=True)
        return [rule for rule in rules[:_RULES_KEPT] if rule[0] >= _LEAST_PRECISION]


def _band(answers: np.ndarray) -> np.ndarray:
    return np.searchsorted(_BANDS[1:], answers, "right")
