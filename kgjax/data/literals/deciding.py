"""Decides what the tails of each relation are: numbers, dates, categories, labels or text.

A tail that could be an entity's id stays one. How much it takes to read it otherwise depends on
where it stands: an RDF literal is never an entity, a table's cell rarely, and a bare tail usually.
"""

import dataclasses
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.literals import relation_names as names
from kgjax.data.literals.cells import Literal, is_literal, is_missing, unquote
from kgjax.data.literals.column import DATE_TYPES, form_shares, read_values
from kgjax.data.literals.kinds import ATTRIBUTES, CATEGORY, CELL, DATE, ENTITY, LABEL, NUMBER, TEXT
from kgjax.data.source import Source
from kgjax.errors import DataError

_SAMPLE = 200  # How many of a relation's distinct tails are looked at.
_NEARLY_ALL = 0.8  # Leaves room for the wrong values that an audit is to find.
_FEWEST_BARE_TAILS = 3
_FEW_CODES, _FEW_NAMES = 12, 25
_PROSE_WORDS, _PROSE_CHARACTERS = 8, 120
_MOST_NAMED = 8
_YEAR = re.compile(r"1\d{3}|20\d\d|2100")
_COMPACT_DAY = re.compile(r"(1[89]|20)\d\d[01]\d[0-3]\d")
_PADDED = re.compile(r"0\d+|\+\d{7,}")
_DOUBTFUL = "doubtful"  # Whole numbers that may be ids. They stay entities, with a note.


@dataclasses.dataclass(frozen=True)
class _Tails:
    """What is known of one relation.

    Attributes:
      sample: some of its distinct tails, without the missing ones.
      facts, heads, distinct: how many facts, distinct heads and distinct tails it has.
      described: the share of its distinct tails that are the head of some fact.
      are_quoted: whether most are RDF literals.
      has_numbered_heads: whether its heads are whole numbers, as in a graph of ids.
      is_property: whether it is among the source's properties, which are no entities yet.
    """

    relation: str
    sample: list[Literal]
    facts: int
    heads: int
    distinct: int
    described: float
    are_quoted: bool
    has_numbered_heads: bool
    is_property: bool

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        matches = sum(bool(pattern.fullmatch(literal.text)) for literal in self.sample)
        return matches >= _NEARLY_ALL * len(self.sample)

    @property
    def are_repeated(self) -> bool:
        return 2 * self.distinct <= self.facts

    @property
    def is_single_valued(self) -> bool:
        return self.heads >= _NEARLY_ALL * self.facts


def decide_kinds(source: Source, attributes: str | Iterable[str] | None = None) -> Source:
    """Returns `source` with the kind of each relation that is no plain link, and notes on them.

    Args:
      source: a graph whose `kinds` are those that its reader declares.
      attributes: the relations that have numbers or dates, by name or label, as a list or joined
        by commas. None detects them, and "none" leaves every fact a link.

    Raises:
      DataError: `attributes` names a relation that the graph lacks, or one that has no values.
    """
    if source.separated:
        return source
    profiles = list(_profile(source.splits.train, False))
    # A property that is called like a relation of the facts is more of that relation.
    taken = {tails.relation for tails in profiles}
    profiles += [t for t in _profile(source.properties.train, True) if t.relation not in taken]
    chosen = _chosen(attributes, [tails.relation for tails in profiles], source.labels)
    kinds: dict[str, str] = {}
    for tails in profiles:
        declared = source.kinds.get(tails.relation, CELL if tails.is_property else None)
        if chosen is not None and tails.relation in chosen:
            kind: str | None = _chosen_kind(tails, declared)
        elif chosen is not None and not chosen and not tails.is_property:
            kind = None
        else:
            kind = _detect(tails, declared)
            if chosen is not None and kind in (*ATTRIBUTES, _DOUBTFUL):
                kind = _category_or_label(tails) if tails.is_property else None
        if kind:
            kinds[tails.relation] = kind
    notes = [note for note in _notes(kinds, profiles, source.labels) if note not in source.notes]
    kinds = {relation: kind for relation, kind in sorted(kinds.items()) if kind != _DOUBTFUL}
    return dataclasses.replace(source, kinds=kinds, notes=(*source.notes, *notes))


def _profile(facts: Facts, is_property: bool) -> Iterator[_Tails]:
    if not len(facts):
        return
    ids, entities = facts.numbered.ids, facts.numbered.entities
    is_head = np.zeros(len(entities), bool)
    is_head[ids[:, 0]] = True
    order = np.argsort(ids[:, 1], kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(ids[:, 1]))[:-1])
    for relation, rows in zip(facts.numbered.relations, parts, strict=True):
        heads, (tails, uses) = np.unique(ids[rows, 0]), np.unique(ids[rows, 2], return_counts=True)
        described = float(is_head[tails].mean())
        if described == 1 and not is_property and not entities[tails[0]][:1].isdigit():
            spellings = [entities[tails[0]]]  # Links, beyond doubt.
        else:  # Sorted, so that the order of the rows decides nothing.
            spellings = sorted(entities[tail] for tail in tails.tolist())
            spellings = spellings[:: -(-len(spellings) // _SAMPLE)]
        commonest = entities[tails[uses.argmax()]]
        yield _Tails(
            relation,
            sample=[cell for cell in map(unquote, spellings) if not is_missing(cell.text, True)],
            facts=len(rows) - int(uses.max()) * is_missing(commonest),
            heads=len(heads),
            distinct=len(tails) - is_missing(commonest),
            described=described,
            are_quoted=2 * sum(map(is_literal, spellings)) > len(spellings),
            has_numbered_heads=all(entities[head].isdigit() for head in heads[:_SAMPLE].tolist()),
            is_property=is_property,
        )


def _detect(tails: _Tails, declared: str | None) -> str | None:
    """The kind of a relation; None for a plain link."""
    if declared not in (None, CELL, NUMBER):
        return declared
    if not tails.sample:
        return declared and _category_or_label(tails)
    is_bare = declared is None and not tails.are_quoted
    shares = form_shares(tails.sample)
    is_numeric = declared == NUMBER or shares[NUMBER] >= _NEARLY_ALL
    # A measurement may equal an id by chance, as an age does where people are numbered.
    is_measure = is_numeric and tails.is_single_valued and names.names_measure(tails.relation)
    if tails.described > 0.5 and not (tails.is_property or is_measure):
        return declared and ENTITY
    if is_bare and tails.facts < _FEWEST_BARE_TAILS:
        return None
    is_typed_date = tails.sample[0].datatype in DATE_TYPES
    is_identifier = names.names_identifier(tails.relation) and not is_typed_date
    if shares[DATE] >= _NEARLY_ALL and not is_identifier:
        return DATE
    if is_numeric and not is_identifier:
        return _numeric_kind(tails, is_bare, declared == NUMBER or bool(tails.sample[0].datatype))
    return _word_kind(tails, is_bare)


def _numeric_kind(tails: _Tails, is_bare: bool, is_typed: bool) -> str | None:
    texts = [literal.text for literal in tails.sample]
    is_measure = names.names_measure(tails.relation)
    if _are_dates_in_digits(tails):
        return DATE
    if 10 * sum(bool(_PADDED.fullmatch(text)) for text in texts) > len(texts) and not is_measure:
        return _word_kind(tails, is_bare)
    whole = sorted(int(text) for text in texts if text.isdecimal() and len(text) < 20)
    if len(whole) < _NEARLY_ALL * len(texts):
        return NUMBER
    if is_bare and not (is_measure and tails.is_single_valued):
        if tails.has_numbered_heads or not tails.is_single_valued:
            return None
        return DATE if tails.mostly(_YEAR) and whole[0] > 1500 else _DOUBTFUL
    # A type says that numbers were meant, unless they are the two values of a flag.
    are_consecutive = whole[-1] - whole[0] < len(whole) <= (2 if is_typed else _FEW_CODES)
    if are_consecutive and tails.are_repeated and not is_measure:
        return CATEGORY
    return NUMBER


def _are_dates_in_digits(tails: _Tails) -> bool:
    is_time = names.names_time(tails.relation) and not names.names_measure(tails.relation)
    return is_time and (tails.mostly(_YEAR) or tails.mostly(_COMPACT_DAY))


def _word_kind(tails: _Tails, is_bare: bool) -> str | None:
    texts = [literal.text for literal in tails.sample]
    words = np.mean([text.count(" ") + 1 for text in texts])
    is_long = words >= _PROSE_WORDS or np.mean(list(map(len, texts))) >= _PROSE_CHARACTERS
    is_prose = names.names_prose(tails.relation) and words > 3
    is_open = tails.is_property or tails.are_quoted  # Such tails were never meant as entities.
    if is_prose or (is_long and (is_open or (not is_bare and not tails.are_repeated))):
        return TEXT
    if is_open:
        return _category_or_label(tails)
    is_name = names.label_rank(tails.relation) in (0, 2, 4) or (
        not is_bare and names.label_rank(tails.relation) is not None
    )
    if is_name and tails.is_single_valued and tails.distinct >= _NEARLY_ALL * tails.facts:
        return LABEL
    return None if is_bare else CATEGORY if tails.are_repeated else ENTITY


def _category_or_label(tails: _Tails) -> str:
    rank, are_few = names.label_rank(tails.relation), tails.distinct <= _FEW_NAMES
    if rank == 0 or names.names_contact(tails.relation) or (rank == 1 and not are_few):
        return LABEL
    return (
        CATEGORY
        if tails.are_repeated or (are_few and tails.distinct < 0.7 * tails.facts)
        else LABEL
    )


def _chosen(
    attributes: str | Iterable[str] | None, relations: Sequence[str], labels: Mapping[str, str]
) -> set[str] | None:
    """The relations that the flag names. A name may leave out its namespace or its table."""
    if attributes is None:
        return None
    if isinstance(attributes, str):
        attributes = [attributes] if attributes in relations else attributes.split(",")
    wanted = [name.strip() for name in attributes if name.strip()]
    if [name.lower() for name in wanted] == ["none"]:
        return set()
    chosen: set[str] = set()
    for name in wanted:
        endings = tuple(mark + name for mark in "/#.:")
        found = [r for r in relations if labels.get(r) == name or r.endswith(endings)]
        if name not in relations and not found:
            close = difflib.get_close_matches(name, relations) or sorted(relations)[:5]
            raise DataError(
                f"--attributes names {name!r}, which is no relation of the graph.\n"
                f"Choose among those such as {', '.join(map(repr, close))}, or write none."
            )
        chosen.update([name] if name in relations else found)
    return chosen


def _chosen_kind(tails: _Tails, declared: str | None) -> str:
    shares = form_shares(tails.sample)
    if tails.sample and max(shares.values()) < 0.5:
        raise DataError(
            f"--attributes names {tails.relation!r}, whose tails are neither numbers nor dates: "
            f"{tails.sample[0].text[:60]!r} for one.\nLeave it out."
        )
    is_date = declared == DATE or shares[DATE] > shares[NUMBER] or _are_dates_in_digits(tails)
    return DATE if is_date else NUMBER


def _notes(
    kinds: Mapping[str, str], profiles: Sequence[_Tails], labels: Mapping[str, str]
) -> Iterator[str]:
    def listed(kind: str) -> str:
        found = [labels.get(name, name) for name in sorted(kinds) if kinds[name] == kind]
        more = f" and {len(found) - _MOST_NAMED:,} more" if len(found) > _MOST_NAMED else ""
        return ", ".join(found[:_MOST_NAMED]) + more

    for kind in ATTRIBUTES:
        if listed(kind):
            yield f"Read as {kind}s: {listed(kind)}. --attributes decides otherwise."
    for kind, what in ((LABEL, "names or codes"), (TEXT, "free text")):
        if listed(kind):
            yield f"Read as {what}: {listed(kind)}."
    if listed(_DOUBTFUL):
        yield (
            f"The whole numbers of {listed(_DOUBTFUL)} may be ids, so they stay entities. If they "
            "are measurements, list them in --attributes."
        )
    for tails in profiles:
        if kinds.get(tails.relation) in ATTRIBUTES:
            texts = [literal.text for literal in tails.sample if not literal.datatype]
            if doubt := read_values(texts, kinds[tails.relation]).doubt:
                yield f"{tails.relation}: {doubt}"
