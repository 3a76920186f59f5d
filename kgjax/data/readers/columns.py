"""What `--columns` and the words of a header say about a table's columns."""

import dataclasses
import re
import shlex
from collections.abc import Sequence

from kgjax.errors import DataError

Positions = tuple[int, int | None, int]  # The columns of head, relation (if any) and tail.

ROLES = ("head", "relation", "tail")
# Header words, surest first: beside `subject`, a `source` column is where a fact came from.
_WORDS = {
    "head": (
        "head subject headentity",
        "source from start entity1 node1",
        "src subj e1 h s",
        "sourcenode fromnode startnode headnode sourceentity xindex xid xname",
    ),
    "relation": (
        "relation predicate",
        "relationship property relationtype relationshiptype edgetype edge link verb",
        "type label rel pred r p",
        "metaedge interaction interactiontype reltype linktype labele kind",
    ),
    "tail": (
        "tail object tailentity",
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
# Neo4j, Gremlin and APOC mark the columns that count. Any other is a property, whatever its name.
_MARKED = (
    (r"[\w .-]*:START_ID(\([^()]*\))?", r"[\w .-]*:TYPE", r"[\w .-]*:END_ID(\([^()]*\))?"),
    ("~from", "~label", "~to"),
    ("_start", "_type", "_end"),
)
_ENDINGS = ("index", "id", "", "name", "label")  # From what identifies to what describes.
_TYPE_ENDING = re.compile(r"(.+?)(?:node|entity|vertex)?(?:type|kind|class|category)")


@dataclasses.dataclass(frozen=True)
class Columns:
    """A parsed `--columns`: either each column's role in order, or two or three header names."""

    names: tuple[str, ...]
    positions: Positions | None = None

    @classmethod
    def parse(cls, value: str | Sequence[str]) -> "Columns":
        """Reads `head,tail,relation`, `_,head,tail`, `person,verb,thing` or `user,movie`."""
        parts = value.split(",") if isinstance(value, str) else value
        names = tuple(str(part).strip().casefold() for part in parts)
        if names.count("head") == names.count("tail") == 1 and names.count("relation") <= 1:
            relation = names.index("relation") if "relation" in names else None
            # In `head,verb,tail`, the middle one is the header's name for the relations.
            if len(names) != 3 or names[1] in (*ROLES, "_"):
                return cls(names, (names.index("head"), relation, names.index("tail")))
        if len(names) == len(set(names)) in (2, 3) and all(names):
            return cls(names)
        raise DataError(
            f"--columns={','.join(names)} must list head, tail and any relation once each in the "
            "file's order, with _ for a column to skip,\nor give the header's names for the head, "
            "the relation (if there is one) and the tail."
        )

    def find(self, cells: Sequence[str]) -> Positions | None:
        """Where a header has the names, if it has them all."""
        folded = [cell.strip().casefold() for cell in cells]
        if (self.positions and self.names != ("head", "tail")) or set(self.names) - set(folded):
            return None
        head, *relation, tail = map(folded.index, self.names)
        return head, relation[0] if relation else None, tail


def squeeze(cell: str) -> str:
    """A header cell without case, spaces or punctuation."""
    return re.sub(r"[\s_#:?.()~-]", "", cell.casefold())


def header_word(cell: str) -> str:
    """A squeezed header cell without a closing "name", "id" or "label"."""
    return re.sub(r"(?<=..)(name|id|label)$", "", squeeze(cell))


def role_claims(cells: Sequence[str]) -> dict[str, list[list[int]]]:
    """For each role that these cells name, its columns in groups of equal claim, surest first."""
    for patterns in _MARKED:
        marked = {
            role: [[at] for at, cell in enumerate(cells) if re.fullmatch(pattern, cell)]
            for role, pattern in zip(ROLES, patterns, strict=True)
        }
        if marked["head"] and marked["tail"]:
            others = role_claims(["" if re.fullmatch(patterns[0], c) else c for c in cells])
            marked["relation"] = marked["relation"] or others.get("relation", [])
            return {role: groups for role, groups in marked.items() if groups}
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
    return {role: [found[rank] for rank in sorted(found)] for role, found in ranked.items()}


def header_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """For each role that these cells name, the columns with the best claim to it."""
    return {role: groups[0] for role, groups in role_claims(cells).items()}


def is_sure_relation(cell: str) -> bool:
    """Whether a header cell can mean nothing but the relation."""
    marked = any(re.fullmatch(patterns[1], cell) for patterns in _MARKED)
    return marked or _MEANING.get(header_word(cell)) == ("relation", 0)


def type_column(cells: Sequence[str], column: int, role: str) -> int | None:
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


def columns_flag(
    positions: Sequence[int | None], width: int = 0, header: Sequence[str] | None = None
) -> str:
    """The flags that read head, relation and tail from these columns of a table."""
    roles = {at: role for at, role in zip(positions, ROLES, strict=True) if at is not None}
    if header is not None:
        names = [header[at] if at < len(header) else "" for at in roles]
        folded = [cell.casefold() for cell in header]
        unique = all(
            name and "," not in name and folded.count(name.casefold()) == 1 for name in names
        )
        if unique and Columns.parse(names).find(header) == tuple(positions):
            return "--columns=" + shlex.quote(",".join(names))
    listed = ",".join(roles.get(at, "_") for at in range(max(width, max(roles) + 1)))
    return f"{'' if header is None else '--header=yes '}--columns={listed}"


def _split_ending(cell: str) -> tuple[str, str]:
    found = re.fullmatch(r"(?s)(.+?)(index|id|name|label|)", squeeze(cell))
    return (found[1], found[2]) if found else ("", "")
