"""What the words of a header say about the columns of a table of facts."""

import functools
import re
import shlex
from collections.abc import Sequence

from kgjax.data.readers import release_3
from kgjax.data.readers.options import ROLES, Columns, Positions

ENDS = frozenset({"head", "tail"})
# Header words, surest first: beside `subject`, a `source` column is where a fact came from.
_WORDS = {
    "head": (
        "head subject headentity subjekt sujet sujeto sujeito soggetto 主语 头实体",
        "source from start entity1 node1",
        "src subj e1 h s",
        "sourcenode fromnode startnode headnode sourceentity xindex xid xname",
    ),
    "relation": (
        "relation predicate prädikat prédicat predicado predicato relación 谓语 关系",
        "relationship property relationtype relationshiptype edgetype edge link verb",
        "type label rel pred r p",
        "metaedge interaction interactiontype reltype linktype kind",
    ),
    "tail": (
        "tail object tailentity objekt objet objeto oggetto 宾语 尾实体",
        "target destination to end entity2 node2",
        "dst obj e2 t o",
        "targetnode tonode endnode tailnode targetentity yindex yid yname",
    ),
}
_MEANING = {
    word: (role, rank)
    for role, ranks in _WORDS.items()
    for rank, words in enumerate(ranks)
    for word in words.split()
}
# Graph databases mark the columns that count. Any other is a property, whatever its name.
_MARKS = {
    "head": re.compile(r"[\w .-]*:START_ID(\([^()]*\))?|~from|_start(:id)?|outV"),
    "relation": re.compile(r"[\w .-]*:TYPE|~label|_type(:label)?|labelE"),
    "tail": re.compile(r"[\w .-]*:END_ID(\([^()]*\))?|~to|_end(:id)?|inV"),
}
_ENDINGS = ("index", "id", "", "name", "label")  # From what identifies to what describes.
_TYPE_ENDING = re.compile(r"(.+?)(?:node|entity|vertex)?(?:type|kind|class|category)")


def word_set(*texts: str) -> frozenset[str]:
    """The words of some texts."""
    return frozenset(" ".join(texts).split())


def squeeze(cell: str) -> str:
    """A header cell without case, spaces or punctuation."""
    if not release_3.is_imitated():
        cell = cell.strip("*`")  # Markdown's emphasis.
    return re.sub(r"[\s_#:?.()~-]", "", cell.casefold())


def name_words(cell: str) -> set[str]:
    """The words of a header cell, in lower case: `is` and `negated` for `isNegated`."""
    return {word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+", cell)}


def header_word(cell: str) -> str:
    """A squeezed header cell without a closing "name", "id" or "label"."""
    return re.sub(r"(?<=..)(name|id|label)$", "", squeeze(cell))


def role_claims(cells: Sequence[str]) -> dict[str, list[list[int]]]:
    """For each role that these cells name, its columns in groups of equal claim, surest first."""
    marked = {r: [[at] for at, c in enumerate(cells) if _MARKS[r].fullmatch(c)] for r in ROLES}
    ranked: dict[str, dict[tuple[int, int], list[int]]] = {}
    words = list(map(header_word, cells))
    for position, word in enumerate(words):
        if word in _MEANING:
            role, rank = _MEANING[word]
            # `head_id` goes before `head_name`, and KGX's `predicate` before its `relation`.
            stem, ending = _split_ending(cells[position])
            alone = sum(_split_ending(cell)[0] == stem for cell in cells) == 1
            minor = _ENDINGS.index("" if alone else ending)
            minor += len(_ENDINGS) * (word == "relation" and "predicate" in words)
            ranked.setdefault(role, {}).setdefault((rank, minor), []).append(position)
    claims = {role: [found[rank] for rank in sorted(found)] for role, found in ranked.items()}
    if (marked["head"] and marked["tail"]) or "labelE" in cells:
        return claims | {role: groups for role, groups in marked.items() if groups}
    if list(claims) == ["relation"] and any(re.match("relation|predicate", word) for word in words):
        # Beside a word that no fact has, `tree_1` and `tree_2` name the ends.
        for at, cell in enumerate(cells):
            if re.search(r"\D1(\D|$)", cell) and (other := cell.replace("1", "2")) in cells:
                return claims | {"head": [[at]], "tail": [[cells.index(other)]]}
    return claims


def header_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """For each role that these cells name, the columns with the best claim to it."""
    return {role: groups[0] for role, groups in role_claims(cells).items()}


@functools.lru_cache(maxsize=4_096)
def roles_of(*keys: str) -> frozenset[str]:
    """The roles that a record's keys name."""
    return frozenset(role_claims(keys))


def is_sure(cell: str, role: str) -> bool:
    """Whether a header cell can mean nothing but this role."""
    return bool(_MARKS[role].fullmatch(cell)) or _MEANING.get(header_word(cell)) == (role, 0)


def is_marked(cell: str) -> bool:
    """Whether a graph database marks this column as that of the heads."""
    return bool(_MARKS["head"].fullmatch(cell))


def describing_columns(names: list[str], positions: Positions) -> dict[str, int]:
    """The columns that may give a row's types, labels or direction. Their values confirm it."""
    head, relation, tail = positions
    found = {"relation label": None if relation is None else label_column(names, relation)}
    for role, column in (("head", head), ("tail", tail)):
        found[f"{role} type"] = _type_column(names, column, role)
        found[f"{role} label"] = label_column(names, column)
    for at in [at for at in range(len(names)) if at not in found.values()]:
        word = squeeze(re.sub(r"(?<=.):.*", "", names[at]))
        is_gephi = word == "type" and not is_marked(names[head])
        if is_gephi or word in ("direction", "directed", "edgetype"):
            found[f"direction {at}"] = at
    return {what: at for what, at in found.items() if at is not None and at not in positions}


def _type_column(cells: Sequence[str], column: int, role: str) -> int | None:
    """The column with the types of the heads or tails in `column`, such as `head_type`."""
    stem = _split_ending(cells[column])[0]
    for at, cell in enumerate(cells):
        found = _TYPE_ENDING.fullmatch(squeeze(cell))
        if found and (found[1] == stem or (found[1] == role and role not in map(squeeze, cells))):
            return at
        if found and stem.startswith(found[1]) and _MEANING.get(found[1], ("",))[0] == role:
            return at
    return None


def label_column(cells: Sequence[str], column: int) -> int | None:
    """The column that spells out the ids in `column`, as `head_name` does for `head_id`."""
    stem, ending = _split_ending(cells[column])
    parts = list(map(_split_ending, cells))
    later = _ENDINGS[max(2, _ENDINGS.index(ending) + 1) :]
    return next((parts.index((stem, end)) for end in later if (stem, end) in parts), None)


def columns_flag(positions: Sequence, width: int = 0, header: list[str] | None = None) -> str:
    """The flags that read head, relation and tail from these columns of a table."""
    roles = {at: role for at, role in zip(positions, ROLES, strict=True) if at is not None}
    if header is not None:
        names = [header[at] if at < len(header) else "" for at in roles]
        folded = [cell.casefold() for cell in header]
        unique = all(n and "," not in n and folded.count(n.casefold()) == 1 for n in names)
        if unique and Columns.parse(names).find(header) == tuple(positions):
            return "--columns=" + shlex.quote(",".join(names))
    listed = ",".join(roles.get(at, "_") for at in range(max(width, max(roles) + 1)))
    return f"{'' if header is None else '--header=yes '}--columns={listed}"


def _split_ending(cell: str) -> tuple[str, str]:
    found = re.fullmatch(r"(?s)(.+?)(index|id|name|label|)", squeeze(cell))
    return (found[1], found[2]) if found else ("", "")
