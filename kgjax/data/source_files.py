"""How each file of a source was read, in enough detail to write it again with changes."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kgjax.data.facts import Facts
from kgjax.data.locations import Location
from kgjax.data.origins import FileRows

# Each row's number and cells.
SheetRows = Iterable[tuple[int, list[str]]]


@dataclasses.dataclass(frozen=True)
class Place:
    """The file that a table was read from. The fields are those of `SourceFile`."""

    location: Location
    format: str
    unit: str = "line"
    sheet: str | None = None
    sheet_rows: SheetRows | None = dataclasses.field(default=None, compare=False, repr=False)


@dataclasses.dataclass(frozen=True)
class TableLayout:
    """Where a table keeps its facts. Columns count from 0, and rows from 1.

    Attributes:
      columns: each column's name; empty where it has none. For records, their flattened keys.
      header_row: the row that has those names; None if the file has no such row.
      delimiter: what separates the cells of a text file. A space stands for any run of them.
      head, relation, tail: the column of each. A wide table has only a head.
      only_relation: the relation of all rows, where no column holds it.
      describing: the further columns that were used, by what they say: "head type", "tail type",
        "head label", "tail label", "relation label", and "truth", "negation" or "direction"
        followed by the column's number.
      undirected: whether the format says that every row holds both ways.
      wide: whether each row is about one entity, and each further column is a relation.
      list_separators: what separates the items, in each column of a wide table that holds lists.
      frame: matches a line that has marks around its cells, such as a closing ` .`. Its one group
        is the text that was split into cells.
    """

    columns: tuple[str, ...]
    header_row: int | None
    delimiter: str | None
    head: int
    relation: int | None = None
    tail: int | None = None
    only_relation: str | None = None
    describing: Mapping[str, int] = dataclasses.field(default_factory=dict)
    undirected: bool = False
    wide: bool = False
    list_separators: Mapping[int, str] = dataclasses.field(default_factory=dict)
    frame: re.Pattern[str] | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class SourceFile(FileRows):
    """A file of facts as it was read. Its `facts` include duplicates and `rdf:type` statements.

    Attributes:
      location: where the file is: on disk, or in an archive.
      format: "text" for delimited text, or the format's name, such as "Turtle" or "Parquet".
      split: "train", "dev" or "test", or "graph" for a file of further facts to walk.
      unit: what `rows` count: "line", "row", "record", "edge" or "statement".
      layout: the columns, if the file was read as a table.
      spelled: `facts` as the file spells them, before an id space or a list of names renamed them.
      spaces: the id space or type of each head and tail, if the file gives any.
      mirrored: [N] whether a fact is the reverse of what its undirected row spells.
      rejected: the rows that the file marks as false.
      given_encoding: the value of `--encoding`, which `decoding.text_encoding` takes.
      sheet_rows: a sheet's cells, which are slow to read, and which a writer needs again.
    """

    location: Location
    format: str
    split: str
    unit: str
    layout: TableLayout | None
    spelled: Facts
    spaces: Facts | None
    mirrored: np.ndarray
    rejected: "SourceFile | None"
    given_encoding: str | None
    sheet_rows: SheetRows | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class NodeFile:
    """A table about entities as it was read: a node file, or the nodes that a graph's file lists.

    Attributes:
      place: its file. Nodes that a JSON or XML graph lists are counted in the unit "node".
      layout: its columns. The `head` is the one whose cells name the entities.
      names: [N] each row's entity, as the graph names it.
      rows: [N] int32, as in `FileRows`.
    """

    place: Place
    layout: TableLayout
    names: Sequence[str]
    rows: np.ndarray
