"""Turns a fact into the cells of a row, as one file spells its names."""

from kgjax.data.facts import Triple
from kgjax.data.readers.tables.guesses import FALSE
from kgjax.data.source_files import SourceFile, TableLayout
from kgjax.data.writers.editors.base import Copy, Unwritable
from kgjax.data.writers.lookup import fact_at
from kgjax.data.writers.plan import Plan

_ROLES = ("head", "relation", "tail")
# RDF is edited as a table of its statements.
STATEMENTS = TableLayout(("subject", "predicate", "object"), None, None, 0, 1, 2)


def layout_of(file: SourceFile) -> TableLayout:
    """The columns of a file of facts."""
    return file.layout or STATEMENTS


def fact_columns(layout: TableLayout) -> list[tuple[int, int]]:
    """Each place in a fact that a column holds, with that column."""
    columns = enumerate((layout.head, layout.relation, layout.tail))
    return [(place, column) for place, column in columns if column is not None]


class Spelling:
    """A name in the graph may have an id space in front, or stand for a number in the file."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._numbers: dict[bool, dict[str, str]] = {}  # Of relations, and of entities.

    def cells(
        self, file: SourceFile, position: int, fact: Triple, like: list[str], is_new: bool
    ) -> dict[int, str]:
        """The cells that make a row state `fact`, with the types and labels of its names.

        Args:
          file, position: the fact that the row states now, or that a new row is modelled on.
          like: the cells of that row.
          is_new: whether cells are wanted also for the names that are the same.
        """
        layout, old = layout_of(file), fact_at(file.facts, position)
        if layout.relation is None and fact[1] != old[1]:
            raise Unwritable(f"{file.name} has no column of relations, and holds only {old[1]!r}")
        cells = {}
        for place, column in fact_columns(layout):
            name, role = fact[place], _ROLES[place]
            if name == old[place] and not is_new:
                continue
            typed, labelled = (
                layout.describing.get(f"{role} {aspect}") for aspect in ("type", "label")
            )
            space, cells[column] = self.split(file, position, place, name, typed is not None)
            types = self._plan.types_of(name) if place != 1 else []
            if typed is not None:
                is_alike = like[typed] in types or not (types or is_new)
                cells[typed] = space or (like[typed] if is_alike else next(iter(types), ""))
            if labelled is not None:
                # To some tools a label is a type.
                is_type = typed is None and like[labelled] in self._plan.source.types_of(old[place])
                texts = types if is_type else [self._plan.labels.get(name, "")]
                cells[labelled] = next(iter(texts), "")
        return cells

    def split(
        self, file: SourceFile, position: int, place: int, name: str, has_column: bool = False
    ) -> tuple[str, str]:
        """A name's id space, if it has one, and its cell. `has_column` holds any id space."""
        old, spelled = fact_at(file.facts, position)[place], fact_at(file.spelled, position)[place]
        if old == spelled:
            return "", name
        if not old.endswith(f":{spelled}"):
            return "", self._number(place == 1, name)
        spaces = [old.removesuffix(f":{spelled}")]
        if has_column:
            spaces = [*self._plan.types_of(name), *spaces, name.partition(":")[0]]
        for space in spaces:
            if name.startswith(f"{space}:") and name != f"{space}:":
                return space, name.removeprefix(f"{space}:")
        raise Unwritable(f"its {_ROLES[place]} would have to be named like {old!r} in {file.name}")

    def _number(self, is_relation: bool, name: str) -> str:
        if is_relation not in self._numbers:
            numbers = self._numbers[is_relation] = {}
            for file in self._plan.source.files:
                for column in ("relations",) if is_relation else ("heads", "tails"):
                    pair = (getattr(facts, column) for facts in (file.facts, file.spelled))
                    numbers.update(zip(*pair, strict=True))
        if name not in self._numbers[is_relation]:
            raise Unwritable(f"the facts are numbers, and no fact has a number for {name!r}")
        return self._numbers[is_relation][name]


def truth_cells(layout: TableLayout, row: int, cells: list[str]) -> dict[int, str | Copy]:
    """The cells that say what those of a true row say: that it holds."""
    marks: dict[int, str | Copy] = {}
    for what, column in layout.describing.items():
        if what.startswith("truth"):
            marks[column] = Copy(row)
        elif what.startswith("negation"):  # Any other qualifier is that row's own.
            marks[column] = Copy(row) if cells[column].casefold() in FALSE else ""
    return marks
