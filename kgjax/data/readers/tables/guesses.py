"""What a column's values say about its role. Guesses choose a message, or rule a column out."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence, Set

from kgjax.data.facts import Facts
from kgjax.data.readers import release_3
from kgjax.data.readers.options import Positions
from kgjax.data.readers.tables.columns import is_sure, name_words, squeeze, word_set
from kgjax.data.readers.tables.rows import ITEM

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
_RELATION_WORD = re.compile("(?i)rela|predicate|verb")
_YEAR = re.compile(r"(1\d|20)\d\d")
_ID_NAME = re.compile(r"(?i:[\W_]ids?$)|[a-z]I[Dd]s?$")
# Words for where a row came from, and for how an edge is drawn.
_PROVENANCE_OR_LAYOUT = word_set(
    "source sources src origin provenance provider provided dataset database db file filename path",
    "doc document chunk page sheet section paragraph sentence passage context evidence reference",
    "ref citation publication pmid doi url author curator annotator creator by extractor method",
    "model tool version batch run split fold uuid guid hash lang language justification",
    "color colour style stroke width thickness shape arrow arrows arrowhead font dash dashes",
    "opacity curve handle port position layout",
)
# Colours, files, hashes, and numbered pieces of a text.
_PLACE_OR_COLOUR = re.compile(
    r"(?i)#[0-9a-f]{3,8}|rgba?\(.*\)|.+\.(pdf|txt|docx?|html?|csv|tsv|json|xml|xlsx?|md)"
    r"|(.*[-_:])?(?=[a-f]*\d)[0-9a-f]{12,}|(doc|document|chunk|page|file|batch)[-_ :#]?[\da-f]+"
)
_SIDE = re.compile(r"(?i)^(l|r|left|right)_|_(l|r|a|b|x|y|left|right)$|_?\d+$")
_SHARED_BY_CHANCE, _FEW_VALUES = 0.1, 3
_ROWS_TO_DOUBT, _ROWS_TO_TELL_IDS, _ROWS_TO_JUDGE = 8, 20, 50
_Columns = Mapping[int, list[str]]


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


def are_serial(values: Sequence[str]) -> bool:
    """Whether these number their rows."""
    return len(set(values)) == len(values) > 1 and all(re.search(r"\d", v) for v in values)


def are_linked(one: Collection[str], other: Collection[str]) -> bool:
    """Whether two columns share more of their values than chance would have them."""
    one, other = set(one) - {""}, set(other) - {""}
    return len(one & other) > _SHARED_BY_CHANCE * min(len(one), len(other))


def follows(values: Sequence[str], end: Sequence[str]) -> bool:
    """Whether a column is a function of another, in which values repeat."""
    return len(set(zip(end, values, strict=True))) == len(set(end)) < len(end)


def is_free(values: Sequence[str], *ends: Sequence[str]) -> bool:
    """Whether a column is no function of any of these ends."""
    return not any(follows(values, end) for end in ends)


def could_be_names(name: str, column: Sequence[str]) -> bool:
    """Whether a column may hold entities or relations: no scores, dates, lists or prose."""
    values = list(filter(None, column))
    if not values or are_measures(values) or are_directions(values) or values[0][0] == ITEM:
        return False
    return not is_attribute(name) or (squeeze(name) == "value" and not are_numbers(values))


def are_verbs(heads: list[str], keys: list[str], tails: list[str]) -> bool:
    """Whether the keys of a multigraph's edges are words for relations, and not their ids."""
    are_ids = all(h in key and t in key for h, key, t in zip(heads, keys, tails, strict=True))
    are_ids |= len(keys) >= 10 or any(map(str.isdigit, "".join(keys[:1])))
    are_ids &= len(set(keys)) == len(keys)
    return all(keys) and not are_numbers(keys) and not are_ids


def unbelied(columns: _Columns, names: list[str], between: range) -> list[int]:
    """Of the columns whose names claim the relation, those whose values do not belie it."""
    usable = {}
    for at, column in columns.items():
        filled = list(filter(None, column))
        is_truth = squeeze(names[at]) == "label" and are_truths(filled) and at not in between
        is_other = (
            is_truth or are_directions(filled) or are_measures(filled) or (column and not filled)
        )
        if is_sure(names[at], "relation") or not is_other:
            usable[at] = filled

    def is_row_id(at: int) -> bool:
        if is_sure(names[at], "relation") or at in between:
            return are_serial(usable[at]) and len(usable) > 1 and squeeze(names[at]).endswith("id")
        return are_serial(usable[at]) and (len(usable) > 1 or len(usable[at]) >= _ROWS_TO_TELL_IDS)

    return [at for at in usable if not is_row_id(at)] or list(usable) * (len(usable) > 1)


def likelier_ends(columns: _Columns, names: list[str], head: int, tail: int) -> tuple | None:
    """Other ends, if `from` and `to` are times, or a `source` is where each fact came from."""
    heads, tails = columns[head], columns[tail]
    rest = {at: cells for at, cells in columns.items() if at not in (head, tail)}
    rest = {at: cells for at, cells in rest.items() if could_be_names(names[at], cells)}
    rest = {
        at: cells for at, cells in rest.items() if not (are_numbers(cells) or are_serial(cells))
    }
    times = {*heads, *tails} - {""}
    are_years = times and all(map(_YEAR.fullmatch, times))
    if (are_years or are_measures(times)) and re.match("(?i)from|start", names[head]):
        is_ordered = not are_years or all(a <= (b or a) for a, b in zip(heads, tails, strict=True))
        found = guess_positions(rest, names) if is_ordered else None
        return found[::2] if found and len(set(rest[found[0]])) > _FEW_VALUES else None
    are_apart = len(heads) >= _ROWS_TO_DOUBT and not are_linked(heads, tails)
    for at, column in rest.items() if are_apart else ():
        is_end = (at < tail < head or are_linked(column, tails)) and not follows(column, tails)
        if is_end and len(set(column)) >= 2 * len(set(heads)):
            return at, tail
    return None


def is_about_the_row(name: str, values: Collection[str], names: Sequence[str]) -> bool:
    """Whether a column tells a row's provenance or layout, or is one of a pair about its ends."""
    if release_3.is_imitated() or _RELATION_WORD.search(name):
        return False
    stem = _SIDE.sub("", name)
    is_paired = stem != name and sum(_SIDE.sub("", other) == stem for other in names) == 2
    is_named = not _PROVENANCE_OR_LAYOUT.isdisjoint(name_words(name))
    return is_paired or is_named or all(map(_PLACE_OR_COLOUR.fullmatch, values))


def relation_candidates(columns: _Columns, names: list[str], ends: Collection[int]) -> list[int]:
    """The columns beside the ends that may hold relations, the likeliest first."""
    ranks = {}
    for at, column in columns.items():
        name, values = names[at], list(filter(None, column))
        is_between = bool(ends) and min(ends) < at < max(ends)
        repeats = len(values) < 10 or len(set(values)) < 0.8 * len(values)
        if at in ends or not could_be_names(name, column) or not (repeats or is_between):
            continue
        is_middle_of_three = is_between and len(names) == 3
        if not is_middle_of_three and is_about_the_row(name, set(values), names):
            continue
        followed = [end for end in ends if follows(column, columns[end])]
        is_about_end = any(
            _ID_NAME.search(name)
            or (len(names[end]) > 2 and name.startswith(names[end].lstrip("#")))
            or _FEW_VALUES < len(set(columns[end])) == len(set(column))
            for end in followed
        )
        if not is_about_end and (is_between or not are_numbers(values)):
            has_word = bool(_RELATION_WORD.search(name))
            kinds, has_gaps = len(set(values)), len(values) < len(column)
            ranks[at] = (not has_word, kinds == 1, has_gaps, bool(followed), not is_between, kinds)
    return sorted(ranks, key=ranks.__getitem__)


def guess_positions(columns: _Columns, names: list[str]) -> Positions | None:
    """The likeliest roles of some columns, by their cells; None if no two could be the ends."""
    sets = {at: set(column) - {""} for at, column in columns.items()}
    left = [at for at in columns if could_be_names(names[at], columns[at])][:12]
    left = [at for at in left if 2 * columns[at].count("") < len(columns[at])]
    worded = [at for at in left if not are_numbers(sets[at])]
    if len(worded) > 1:
        left = [at for at in left if not all(map(_YEAR.fullmatch, sets[at]))]
    for at in [at for at in left if are_serial(columns[at])]:
        is_apart = not any(are_linked(sets[at], sets[other]) for other in worded if other != at)
        left = [other for other in left if other != at or len(left) < 3 or not is_apart]
    if len(left) < 2:
        return None
    if not set(left[:3]) & set(worded):
        # Ids overlap by accident. A third number is a rating more often than a relation.
        is_between = len(left) > 2 and len(sets[left[1]]) < min(len(sets[at]) for at in left[:3:2])
        return (left[0], left[1], left[2]) if is_between else (left[0], None, left[1])
    pairs = [(a, b) for a, b in itertools.combinations(left, 2) if are_linked(sets[a], sets[b])]
    shared = {(a, b): len(sets[a] & sets[b]) for a, b in pairs if columns[a] != columns[b]}
    ends = max(shared, key=lambda pair: shared[pair] * (1 + (pair[0] in worded)), default=())
    # A column of one value is no end, and neither is one of provenance, if two others could be.
    likely = [at for at in left if len(sets[at]) > 1]
    if not ends and len(likely) > 2:
        likely = [at for at in likely if not is_about_the_row("", sets[at], ())]
    if not ends and len(likely) == 2:
        ends = (likely[0], likely[1])
    relations = relation_candidates({at: columns[at] for at in left}, names, ends)
    relation = relations[0] if relations and len(left) > 2 else None
    head, tail = ends or [at for at in left if at != relation][:2]
    is_list = all(len(sets[at]) == len(columns[at]) >= 10 for at in (head, tail))
    return None if is_list and not shared and relation is None else (head, relation, tail)


def likelier_positions(facts: Facts, order: tuple, known: Set | None = None) -> Positions | None:
    """The columns to read instead, if the relations look more like entities than relations.

    Relations are few, and unlike entities they do not turn up in the other columns. Where
    the facts may be a handful, the `known` relations of their graph decide instead.
    """
    heads, relations, tails = facts.distinct()
    head, relation, tail = order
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
            likeness = [len(names & other) / len(names | other) for names in (relations, rival)]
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
