"""What a column's values say about its role. Guesses choose a message, or rule a column out."""

import itertools
import re
from collections.abc import Collection, Sequence, Set

from kgjax.data.facts import Facts
from kgjax.data.readers.columns import Positions, squeeze

TRUE = frozenset({"1", "+1", "1.0", "true", "t", "yes", "y", "positive", "pos"})
FALSE = frozenset({"0", "-1", "0.0", "-1.0", "false", "f", "no", "n", "negative", "neg"})
UNDIRECTED = frozenset({"undirected", "mutual"})

_TRUTHS = TRUE | FALSE
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")
# Fractions, negative numbers, seconds since 1970, dates, and attributes as JSON.
_MEASURE = re.compile(
    r"(?s)[-+]?\d*[.,]\d+([eE][-+]?\d+)?|-\d+|1\d{9}(\d{3})?|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*|\{.*\}"
)
_ATTRIBUTE = re.compile(
    r".*(weight|score|rating|count|confidence|probability|timestamp|distance|strength|amount)s?"
    r"|id|key|index|value|w|time|date|year|since|sign|cost|length|description|url"
    r"|(note|comment|remark)s?"
)
_SHARED_BY_CHANCE = 0.1
_ROWS_TO_JUDGE = 50


def are_numbers(values: Collection[str]) -> bool:
    """Whether there are values, and all are numbers."""
    return bool(values) and all(map(_NUMBER.fullmatch, values))


def are_measures(values: Collection[str]) -> bool:
    """Whether these are weights, times or the like, which no id or relation looks like."""
    measured = [value for value in values if not value.isdecimal() or _MEASURE.fullmatch(value)]
    return bool(measured) and all(map(_MEASURE.fullmatch, measured))


def are_truths(values: Collection[str]) -> bool:
    """Whether every value says true or false."""
    return bool(values) and {value.casefold() for value in values} <= _TRUTHS


def are_mostly_truths(values: Sequence[str]) -> bool:
    """Whether so many values say true or false that the others are more likely mistakes."""
    return sum(value.casefold() in _TRUTHS for value in values) >= 0.8 * len(values)


def are_directions(values: Collection[str]) -> bool:
    """Whether these are the kinds of edges that Gephi writes in its column `Type`."""
    return bool(values) and {value.casefold() for value in values} <= UNDIRECTED | {"directed"}


def is_attribute(name: str) -> bool:
    """Whether a header cell names something about an edge, such as its weight."""
    return bool(_ATTRIBUTE.fullmatch(squeeze(name.partition(":")[0])))


def could_be_relations(name: str, values: Sequence[str], is_between: bool = False) -> bool:
    """Whether a column that no word claims may hold relations. Most repeat, or join the ends."""
    if not values or is_attribute(name) or are_measures(values) or are_directions(values):
        return False
    return is_between or len(values) < 10 or len(set(values)) < 0.8 * len(values)


def guess_positions(columns: dict[int, list[str]], header: Sequence[str] | None) -> Positions:
    """The likeliest roles of two or more columns, given some values of each."""
    sets = {at: set(values) for at, values in columns.items()}

    def shared(one: int, other: int) -> float:
        return len(sets[one] & sets[other]) / max(1, min(len(sets[one]), len(sets[other])))

    def name(at: int) -> str:
        return header[at] if header and at < len(header) else ""

    left = [at for at in columns if not are_measures(sets[at]) and not is_attribute(name(at))]
    left = left if len(left) > 1 else list(columns)
    first = left[0]
    is_counter = are_numbers(sets[first]) and not any(are_numbers(sets[at]) for at in left[1:3])
    is_serial = all(re.search(r"\d", value) for value in sets[first]) and len(left) > 3
    if len(sets[first]) == len(columns[first]) and len(left) > 2 and (is_counter or is_serial):
        left = left[1:]
    if all(are_numbers(sets[at]) for at in left[:3]):
        # Ids overlap by accident. A third number is a rating more often than a relation.
        is_between = len(left) > 2 and len(sets[left[1]]) < min(len(sets[at]) for at in left[:3:2])
        return (left[0], left[1], left[2]) if is_between else (left[0], None, left[1])
    worded = [at for at in left if not are_numbers(sets[at])]
    pairs = list(itertools.combinations(left[:12], 2))
    linked = max(pairs, key=lambda pair: len(sets[pair[0]] & sets[pair[1]]))
    ends = linked if shared(*linked) > _SHARED_BY_CHANCE else ()
    rest = [at for at in worded if at not in ends and could_be_relations(name(at), columns[at])]
    rest = [at for at in rest if len(columns[at]) >= len(columns[first])]
    rest = [at for at in rest if len(sets[at]) > 1] or rest
    relation = min(rest, key=lambda at: len(sets[at])) if rest and len(left) > 2 else None
    head, tail = ends or [at for at in left if at != relation][:2]
    return head, relation, tail


def likelier_positions(
    facts: Facts, positions: tuple[int, int, int], known: Set[str] | None = None
) -> Positions | None:
    """The columns to read instead, if the relations look more like entities than relations.

    Relations are few, and unlike entities they do not turn up in the other columns. Where
    the facts may be a handful, the `known` relations of their graph decide instead.
    """
    heads, relations, tails = facts.distinct()
    head, relation, tail = positions
    rivals = [(tails, heads, (head, tail, relation)), (heads, tails, (relation, head, tail))]
    if known is not None:
        if not known.isdisjoint(relations):
            return None
        swap = next((order for rival, _, order in rivals if rival and rival <= known), None)
        if swap or len(facts) < _ROWS_TO_JUDGE:
            return swap
    for rival, other, swapped in sorted(rivals, key=lambda entry: len(entry[0])):
        relations_are_entities = 2 * len(relations & other) > min(len(relations), len(other))
        if are_numbers(relations) and are_numbers(rival) and not are_measures(rival):
            # Ids overlap by accident, so only their number and a close likeness tell.
            likeness = [len(own & other) / len(own | other) for own in (relations, rival)]
            is_end = rival is tails and likeness[0] > max(0.5, 2 * likeness[1])
            if is_end or 2 * len(rival) <= min(len(relations), len(other)):
                return swapped
            continue
        if relations_are_entities and (are_numbers(rival) or are_measures(rival)):
            return swapped[0], None, swapped[2]
        if len(rival & (other | relations)) > _SHARED_BY_CHANCE * len(rival):
            continue
        if len(rival) < len(relations) or (relations_are_entities and len(rival) <= len(other)):
            is_weight = are_measures(rival) or (are_numbers(rival) and not are_numbers(other))
            return (swapped[0], None, swapped[2]) if is_weight else swapped
    return None
