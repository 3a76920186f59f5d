"""Which column holds the heads, which the relations and which the tails."""

import dataclasses
import re
from collections.abc import Sequence, Set

from kgjax.data.facts import Facts
from kgjax.errors import DataError

Positions = tuple[int, int, int]  # The columns of head, relation and tail.

ROLES = ("head", "relation", "tail")
# Header words, surest first: beside `subject`, a `source` column is where a fact came from.
_WORDS = {
    "head": ("head subject headentity", "source from start entity1 node1", "src subj e1 h s"),
    "relation": (
        "relation predicate",
        "relationship property relationtype relationshiptype edgetype edge link verb",
        "type label rel pred r p",
    ),
    "tail": ("tail object tailentity", "target destination to end entity2 node2", "dst obj e2 t o"),
}
_MEANING = {
    word: (role, rank)
    for role, ranks in _WORDS.items()
    for rank, words in enumerate(ranks)
    for word in words.split()
}
_SHARED_BY_CHANCE = 0.1
_ROWS_TO_JUDGE = 50


@dataclasses.dataclass(frozen=True)
class Columns:
    """A parsed `--columns`: either each column's role in order, or three header names."""

    positions: Positions | None = None
    width: int = 3
    names: tuple[str, ...] | None = None

    @classmethod
    def parse(cls, value: str | Sequence[str]) -> "Columns":
        """Reads `head,tail,relation`, `_,head,relation,tail` or `person,verb,thing`."""
        parts = value.split(",") if isinstance(value, str) else value
        names = [str(part).strip().casefold() for part in parts]
        if all(names.count(role) == 1 for role in ROLES):
            head, relation, tail = map(names.index, ROLES)
            return cls(positions=(head, relation, tail), width=len(names))
        if len(names) == len(set(names)) == 3 and all(names):
            return cls(names=tuple(names))
        raise DataError(
            f"--columns={','.join(names)} must list head, relation and tail once each in the "
            "file's order, with _ for a column to skip,\nor give the header's three names for "
            "the head, the relation and the tail."
        )

    def find(self, cells: Sequence[str]) -> Positions | None:
        """Where a header has the three names, if it has them all."""
        folded = [cell.strip().casefold() for cell in cells]
        if self.names is None or not set(self.names) <= set(folded):
            return None
        head, relation, tail = map(folded.index, self.names)
        return head, relation, tail


def header_word(cell: str) -> str:
    """A header cell without case, punctuation or a closing "name" or "id"."""
    word = re.sub(r"[\s_#:?.()-]", "", cell.casefold())
    return re.sub(r"(?<=..)(name|id|label)$", "", word)


def header_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """For each role that these cells name, the columns with the best claim to it."""
    claims: dict[str, list[tuple[int, int]]] = {}
    for position, cell in enumerate(cells):
        if meaning := _MEANING.get(header_word(cell)):
            claims.setdefault(meaning[0], []).append((meaning[1], position))
    best = {role: min(found)[0] for role, found in claims.items()}
    return {
        role: [position for rank, position in found if rank == best[role]]
        for role, found in claims.items()
    }


def header_positions(cells: Sequence[str], where: str) -> Positions | None:
    """The columns that a header names; None unless it names all three roles."""
    roles = header_roles(cells)
    if len(roles) < len(ROLES):
        return None
    for role, positions in roles.items():
        if len(positions) > 1:
            rivals = " and ".join(repr(cells[position]) for position in positions[:2])
            raise DataError(
                f"{where}: {rivals} could each be the {role}.\nChoose with --columns: the "
                "header's names for the head, the relation and the tail."
            )
    return roles["head"][0], roles["relation"][0], roles["tail"][0]


def columns_flag(positions: Sequence[int]) -> str:
    """The flag that reads head, relation and tail from these columns."""
    roles = dict(zip(positions, ROLES, strict=True))
    return "--columns=" + ",".join(roles.get(column, "_") for column in range(max(positions) + 1))


def likelier_positions(
    facts: Facts, positions: Positions, known: Set[str] | None = None
) -> Positions | None:
    """The columns to read instead, if the heads or the tails look more like the relations.

    Relations are few, and unlike entities they do not turn up in the other columns. Where
    the facts may be a handful, the `known` relations of their graph decide instead.
    """
    heads, relations, tails = set(facts.heads), set(facts.relations), set(facts.tails)
    head, relation, tail = positions
    rivals = [(tails, heads, (head, tail, relation)), (heads, tails, (relation, head, tail))]
    if known is not None:
        if not known.isdisjoint(relations):
            return None
        swap = next((order for rival, _, order in rivals if rival and rival <= known), None)
        if swap or len(facts) < _ROWS_TO_JUDGE:
            return swap
    for rival, other, swapped in sorted(rivals, key=lambda entry: len(entry[0])):
        if len(rival & (other | relations)) > _SHARED_BY_CHANCE * len(rival):
            continue
        relations_are_entities = 2 * len(relations & other) > min(len(relations), len(other))
        if len(rival) < len(relations) or (relations_are_entities and len(rival) <= len(other)):
            return swapped
    return None
