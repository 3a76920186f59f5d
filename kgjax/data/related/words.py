"""What the names of tables and columns say about keys. The words are English."""

import enum
import functools
import re

Words = tuple[str, ...]

_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+")
_IRREGULAR = {"people": "person", "children": "child", "men": "man", "women": "woman"}
_TABLE_PREFIXES = frozenset({"tbl", "tb", "t", "dim", "fact", "lu"})
_ID_WORDS = frozenset({"id", "uuid", "guid", "uid", "pk", "fk", "key", "ref", "sk"})
_KEY_WORDS = _ID_WORDS | {"code", "cd", "no", "nr", "num", "number"}
_PREPOSITIONS = frozenset({"by", "to", "via", "of", "from"})
_MEASURES = frozenset(
    [
        "count",
        "total",
        "sum",
        "qty",
        "quantity",
        "amount",
        "price",
        "cost",
        "age",
        "year",
        "month",
        "day",
        "hour",
        "size",
        "length",
        "weight",
        "height",
        "score",
        "rating",
        "rank",
        "level",
        "percent",
        "rate",
        "max",
        "min",
        "avg",
        "per",
        "position",
        "unit",
    ]
)
_BOOKKEEPING = re.compile(
    r"(created?|updated?|inserted|modified)(at|on|date)|last(updated?|modified)(at)?"
)
# A row of the same table, where that fits. Else the superiors among them are staff.
_SAME_KIND = frozenset(
    [
        "parent",
        "report",
        "manager",
        "mgr",
        "supervisor",
        "boss",
        "mentor",
        "superior",
        "spouse",
        "father",
        "mother",
        "partner",
        "reply",
        "previous",
        "prev",
        "next",
        "predecessor",
        "successor",
        "referrer",
        "referred",
        "prerequisite",
        "duplicate",
    ]
)
_STAFF_ROLES = frozenset(
    [
        "manager",
        "mgr",
        "supervisor",
        "boss",
        "rep",
        "representative",
        "salesperson",
        "clerk",
        "agent",
        "head",
        "lead",
    ]
)
_PERSON_ROLES = _STAFF_ROLES | frozenset(
    [
        "by",
        "owner",
        "author",
        "creator",
        "editor",
        "assignee",
        "assigned",
        "reporter",
        "reviewer",
        "approver",
        "sender",
        "recipient",
        "receiver",
        "follower",
        "followee",
        "followed",
        "following",
        "friend",
        "buyer",
        "seller",
    ]
)
_STAFF = frozenset({"employee", "emp", "staff", "worker"})
_USERS = frozenset({"user", "person", "member", "account"})


class Match(enum.IntEnum):
    """How well a column's name points to a table."""

    NONE = 0
    PERSON = 1  # `created_by` and `employees`, or `rep_id` and `users`.
    ROLE = 2  # `rep_id` and `employees`, or `created_by` and `users`.
    SAME_TABLE = 3  # `parent_id`, `reportsTo`.
    STEM = 4  # `shipVia` and `shippers`, `dept_id` and `departments`.
    LAST_WORDS = 5  # `user_id` and `auth_user`.
    NAME = 6  # `customer_id` or `billing_customer` and `customers`.


@functools.lru_cache(maxsize=16_384)
def words_of(name: str) -> Words:
    """The words of a name in any style, in lower case and in the singular."""
    return tuple(_singular(word.casefold()) for word in _WORD.findall(name))


def table_words(name: str) -> Words:
    """The words of a table's name without its schema, and without a prefix such as `tbl`."""
    words = tuple(word for word in words_of(name.rpartition(".")[2]) if not word.isdecimal())
    return words[1:] if len(words) > 1 and words[0] in _TABLE_PREFIXES else words


def subject_of(column: str) -> Words:
    """A column's words without those that only call it a key: "customer" of `customer_id`."""
    words = [word for word in words_of(column) if not word.isdecimal()]
    if len(words) > 1 and words[0] in ("id", "fk", "pk"):
        return tuple(words[1:])
    while words and words[-1] in _KEY_WORDS:
        words.pop()
    return tuple(words)


def is_id_name(column: str) -> bool:
    """Whether a column is called like a key: `id`, `customerID`, `order_no`."""
    words = tuple(word for word in words_of(column) if not word.isdecimal())
    return subject_of(column) != words


def is_measure_name(column: str) -> bool:
    """Whether a column is called like something that is counted or measured."""
    words = words_of(column)
    is_count = len(words) > 1 and words[0] in ("n", "num", "number", "no")
    return is_count or (not is_id_name(column) and not _MEASURES.isdisjoint(words))


def is_reference_name(column: str) -> bool:
    """Whether a column is called like a reference to something: `x_id`, `shipVia`, `manager`."""
    words = words_of(column)
    if not subject_of(column) or is_measure_name(column):
        return False
    is_role = words[-1] in _PREPOSITIONS | _SAME_KIND | _PERSON_ROLES and not _is_plural(column)
    return is_role or not _ID_WORDS.isdisjoint((words[0], words[-1]))


def is_bookkeeping_name(column: str) -> bool:
    """Whether a column only records when its row was written, as `created_at` does."""
    return _BOOKKEEPING.fullmatch("".join(words_of(column))) is not None


def is_own_key_name(column: str, table: str) -> bool:
    """Whether a column is called like this table's key: `id`, or `order_id` in `orders`."""
    if not subject_of(column):
        return bool(words_of(column)) and is_id_name(column)
    return "".join(table_words(table)) in _subjects(column)


def match(column: str, table: str, is_same_table: bool) -> Match:
    """How well a column's name points to a table, which may be the column's own."""
    subject, named = subject_of(column), table_words(table)
    if not subject or not named or is_measure_name(column):
        return Match.NONE
    endings = {ending for at in range(len(subject)) for ending in _subjects(column, at)}
    if not _is_plural(column):  # A column `orders` counts them.
        if "".join(named) in endings:
            return Match.NAME
        if is_id_name(column) and any("".join(named[at:]) in endings for at in range(len(named))):
            return Match.LAST_WORDS
    if is_id_name(column) or is_reference_name(column):
        last = next((word for word in reversed(subject) if word not in _PREPOSITIONS), "")
        if not is_same_table and _abbreviates(last, named[-1]):
            return Match.STEM
    return (
        _role_match(subject, named[-1], is_same_table) if is_reference_name(column) else Match.NONE
    )


def _role_match(subject: Words, table: str, is_same_table: bool) -> Match:
    roles = (
        {subject[-1], subject[-2]}
        if subject[1:] and subject[-1] in _PREPOSITIONS
        else {subject[-1]}
    )
    if is_same_table and roles & _SAME_KIND:
        return Match.SAME_TABLE
    if not roles & _PERSON_ROLES or table not in _STAFF | _USERS:
        return Match.NONE
    return Match.ROLE if bool(roles & _STAFF_ROLES) == (table in _STAFF) else Match.PERSON


def _subjects(column: str, start: int = 0) -> set[str]:
    """What a column may be named after, from its word `start` on. `customerid` has no break."""
    joined = "".join(subject_of(column)[start:])
    return {joined, _singular(re.sub(r"(?<=...)(id|key|no|code)$", "", joined))}


def _abbreviates(word: str, table: str) -> bool:
    """Whether a word is the start of a table's name, has its stem, or is as `dept` is."""
    stem = re.sub("(?<=....)(ed|ing)$", "", word)
    if len(stem) < 3 or stem in _STAFF_ROLES:
        return False
    is_contraction = len(stem) == 4 and table.startswith(stem[:3]) and table.endswith(stem[3])
    return table.startswith(stem) or is_contraction


def _is_plural(column: str) -> bool:
    last = _WORD.findall(column)[-1].casefold()
    return _singular(last) != last


def _singular(word: str) -> str:
    """Good enough to compare two names: `movies` and `movie` both become "movy"."""
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    word = re.sub(r"(?<=..)ies?$", "y", word)
    word = re.sub(r"(ss|x|ch|sh|tus|pus|bus)es$", r"\1", word)
    return re.sub(r"(?<=[^sui])s$", "", word) if len(word) > 2 else word
