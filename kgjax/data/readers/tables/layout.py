"""Works out, from a table's first rows, where its facts start and which columns hold them."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Sequence

from kgjax.data.readers import release_3
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ROLES, Positions, ReadOptions
from kgjax.data.readers.proposals import Doubt
from kgjax.data.readers.tables import columns as words
from kgjax.data.readers.tables import first_rows, guesses
from kgjax.data.readers.tables.columns import ENDS, columns_flag, role_claims
from kgjax.data.readers.tables.first_rows import columns_of, filled, values_in
from kgjax.data.readers.tables.rows import Row, Table
from kgjax.data.readers.tables.truth import TruthColumn
from kgjax.data.source_files import TableLayout
from kgjax.errors import DataError

_ROWS_TO_TELL, _ROWS_TO_GUESS = 10, 20_000
WIDE = {"--wide": "if each row is about the entity in its first cell"}


@dataclasses.dataclass
class Layout:
    """How to read a table's rows."""

    table: Table
    options: ReadOptions
    start: int  # How many rows come before the facts, the header included.
    header: Row | None
    names: list[str]  # What the header or --columns calls each column. No row may have more cells.
    positions: Positions
    assumed: bool = False  # Whether neither the header nor --columns gave the positions.
    open_ended: bool = False  # Whether rows go on with cells that are no part of their fact.

    def note(self, text: str) -> None:
        self.options.notes.append(f"{self.table.name}: {text}")

    def body(self, most: int = 0) -> list[Row]:
        """The first rows of facts: those of the sample, or up to `most`."""
        rows = self.table.having((), self.start, most) if most else self.table.sample[self.start :]
        body = [row for row in rows if not self.header or row[1] != self.header[1]]
        return [row for row in body if not first_rows.is_comment(row[1], 2)] or body

    def flag(self, positions: Sequence[int | None]) -> str:
        """The flags that read head, relation and tail from these columns."""
        return columns_flag(positions, len(self.names), self.header and self.header[1])

    def describing(self) -> dict[str, int]:
        """The columns that may describe a row, by what they would say, as in `TableLayout`."""
        found = words.describing_columns(self.names, self.positions)
        taken = {*self.positions, *found.values()}
        for at in (at for at in range(len(self.names)) if at not in taken):
            column, first = self.truth_column(at), values_in(self.body(), at)
            counts_rows = not column.name and at == 0 and first == ["0", "1"]
            # Parquet's sample shows a bulky column as empty.
            is_unseen = self.table.narrow and not (first or column.asks or column.denials)
            if column.may_tell(first) and not counts_rows and not is_unseen:
                found[f"{'truth' if column.asks == 'true' else 'negation'} {at}"] = at
        return found

    def truth_column(self, at: int) -> TruthColumn:
        """What a further column's name and place say about the rows that it could mark as false."""
        name, (head, relation, _) = self.names[at], self.positions
        is_graph = self.table.is_graph and words.squeeze(name) != "label"
        is_property = is_graph or words.is_marked(self.names[head])
        if not name and not is_property and (at == len(self.names) - 1 or not any(self.names)):
            return TruthColumn("", "true", frozenset())
        return TruthColumn.of(name, is_property, relation is not None)

    def marks_rows(self, at: int) -> bool:
        """Whether a column marks any of the first rows as false."""
        return bool(
            self.truth_column(at).false_values(values_in(self.body(), at), self.table.origin)
        )

    def described(self, used: Collection[int]) -> TableLayout:
        """This layout as a writer needs it, with those describing columns that were `used`."""
        head, relation, tail = self.positions
        return TableLayout(
            columns=tuple(self.names),
            header_row=(self.header[0] or None) if self.header else None,
            delimiter=self.table.delimiter,
            head=head,
            relation=relation,
            tail=tail,
            only_relation=self.options.only_relation() if relation is None else None,
            describing={what: at for what, at in self.describing().items() if at in used},
            undirected=self.table.undirected,
            frame=self.table.frame,
        )

    def placed(self, positions: Positions, width: int = 0, assumed: bool = False) -> "Layout":
        width = max(width, 1 + max(at or 0 for at in positions))
        names = self.names + [""] * (width - len(self.names))
        return dataclasses.replace(self, names=names, positions=positions, assumed=assumed)


def find_layout(table: Table, options: ReadOptions, usual: Positions) -> Layout:
    """Lays out a table from its first rows; `usual` is the order when nothing says otherwise."""
    columns, sample = options.columns, table.sample
    header, start = None if table.header is None else (0, table.header), 0
    if header is None:
        at = first_rows.find_header(table, options)
        header = None if at is None else sample[at]
        start = first_rows.first_full(sample) if at is None else at + 1
    names = header[1][: max(filled(header[1]), default=0) + 1] if header else []
    layout = Layout(table, options, start, header, names, usual)
    if columns and (found := columns.find(names)):
        return layout.placed(found)
    if columns and columns.positions:
        if header and options.header is None:
            _check_agreement(table, header, columns.positions)
        # A column that --columns calls `weight` or `label` is that, whatever the header says.
        pairs = itertools.zip_longest(names, columns.names, fillvalue="")
        layout.names = [name if given in ("", "_", *ROLES) else given for name, given in pairs]
        layout.open_ended = not header and _rows_go_on(layout, len(columns.names))
        return layout.placed(columns.positions)
    number, cells = header or first_rows.common_row(sample[start:])
    if columns:
        cause = f"--columns={','.join(columns.names)} does not match the header"
        remedy = "Use its names, or list each column's role in order: head, relation, tail or _."
        raise DataError(f"{table.where(number)}: {cause} {excerpt(', '.join(cells))}.\n{remedy}")
    if header and (found := _by_words(layout, table.where(number))):
        return layout.placed(found)
    used = filled(cells) if table.header is None else tuple(range(len(cells)))
    last, roles = values_in(layout.body(), used[-1]) if used else [], words.header_roles(names)
    if not header and len(used) == 4 and guesses.are_truths(last):
        return layout.placed(_by_order(used[:3], {}, usual), used[3] + 1, assumed=True)
    if any(re.fullmatch(r".*:ID(\(.*\))?|~id", cell) for cell in (header or sample[start])[1]):
        raise DataError(f"{table.origin} is a node file. Pass it as --types, beside its edges.")
    is_judged = header and len(used) == 3 and not release_3.is_imitated()
    if is_judged and guesses.are_truths(last) and not roles.keys() & ENDS:
        judged = layout.placed((used[0], None, used[1]), assumed=True)
        if judged.truth_column(used[2]).asks:  # As in `left_id,right_id,label`.
            return judged
    is_weighted = header and len(used) == 3 and words.squeeze(cells[used[2]]) != "value"
    is_weighted = is_weighted and guesses.is_attribute(cells[used[2]]) and guesses.are_numbers(last)
    if len(used) > 3 or (is_weighted and "relation" not in roles):
        raise unclear(layout, (number, cells))
    if len(used) == 2 and "relation" not in roles:
        return layout.placed((used[0], None, used[1]), assumed=True)
    return layout.placed(usual if len(used) < 3 else _by_order(used, roles, usual), assumed=True)


def unclear(layout: Layout, first: Row) -> Doubt:
    """The error for columns whose roles nothing states, with the flags that fit their values."""
    (number, cells), body, is_header = first, layout.body(_ROWS_TO_GUESS), bool(layout.header)
    if not is_header and len(body) > 3 and first_rows.stands_apart(body, 0):
        below = [values_in(body[1:], at) for at in filled(body[0][1])]
        if any(
            guesses.are_numbers(column) or 2 * len(set(column)) < len(column) for column in below
        ):
            cells, body, is_header = body[0][1], body[1:], True
    if not is_header and len({len(filled(row)) for _, row in body}) > 1 and _rows_go_on(layout, 3):
        cells = cells[:3]
    columns = columns_of(body, filled(cells) if len(filled(cells)) > 1 else range(len(cells)))
    choices, is_graph, keys = {}, False, next(iter(columns.values()))
    if found := guesses.guess_positions(columns, cells if is_header else [""] * len(cells)):
        when = "if that fits" + ", and --relation_name to name the relation" * (found[1] is None)
        choices[columns_flag(found, len(cells), cells if is_header else None)] = when
        heads, tails = columns[found[0]], columns[found[2]]
        is_graph = heads is not keys and guesses.are_linked(heads, tails)
    if is_header and len(set(keys)) == len(keys):
        choices = choices | WIDE if is_graph else WIDE | choices
    count = max(len(columns), len(filled(first[1])))
    cause = f"{count} columns, and it is not clear which are head, relation and tail"
    return Doubt(f"{layout.table.where(number)}: {cause}.", choices)


def _rows_go_on(layout: Layout, width: int) -> bool:
    """Whether cells beyond `width` are by design, and not from a delimiter within a name.

    They are if all rows have some, or if they come in pairs, as qualifiers and their values do.
    """
    body = layout.body(_ROWS_TO_GUESS)
    further = [
        count for _, cells in body if (count := max(filled(cells), default=0) + 1 - width) > 0
    ]
    return len(further) > 1 and (len(further) == len(body) or not any(n % 2 for n in further))


def _check_agreement(table: Table, header: Row, positions: Positions) -> None:
    (number, cells), claims = header, role_claims(header[1])
    if not set(claims) >= ENDS or (table.in_memory and not set(ROLES) <= set(cells)):
        return
    for role, column in zip(ROLES, positions, strict=True):
        if column is not None and role in claims and not any(column in g for g in claims[role]):
            raise DataError(
                f"{table.where(number)}: the header {excerpt(', '.join(cells))} disagrees with "
                f"{columns_flag(positions)}.\nLeave that out, or add --header=yes to overrule it."
            )


def _by_words(layout: Layout, where: str) -> Positions | None:
    """The columns that a header names; None unless it names the head and the tail."""
    table, cells, body = layout.table, layout.names, layout.body()
    claims = role_claims(cells)
    if table.is_graph and {"source", "target"} <= set(cells):
        claims |= {"head": [[cells.index("source")]], "tail": [[cells.index("target")]]}
    if not set(claims) >= ENDS:
        return None
    head, tail = claims["head"][0][0], claims["tail"][0][0]
    claimed = [at for group in claims.get("relation", ()) for at in group]
    usable = guesses.unbelied(columns_of(body, claimed), cells, range(head + 1, tail))
    groups = ([at for at in group if at in usable] for group in claims.get("relation", ()))
    best = [claims["head"][0], next(filter(None, groups), []), claims["tail"][0]]
    if len(best[1]) == 1 and len(body) >= _ROWS_TO_TELL:
        # A `type` that one end settles may be that end's, if another column has a claim too.
        found, (first,) = columns_of(body, (head, tail, *usable)), best[1]
        settling = [found[end] for end in (head, tail) if guesses.follows(found[first], found[end])]
        if settling and not words.is_sure(cells[first], "relation"):
            best[1][:0] = [at for at in usable if guesses.is_free(found[at], *settling)][:1]
    relation = next(iter(best[1]), None)

    def doubt(cause: str, place: int, *rivals: Sequence[int | None]) -> Doubt:
        names = ("none" if (at := rival[place]) is None else repr(cells[at]) for rival in rivals)
        whens = (f"if the {ROLES[place]} is {name}" for name in names)
        return Doubt(f"{where}: {cause}.", dict(zip(map(layout.flag, rivals), whens, strict=True)))

    named = (head, relation, tail)
    for at, group in enumerate(best):
        if len(group) > 1:
            cause = f"{cells[group[0]]!r} and {cells[group[1]]!r} could each be the {ROLES[at]}"
            raise doubt(
                cause, at, *((*named[:at], candidate, *named[at + 1 :]) for candidate in group[:2])
            )
    placed = layout.placed(named)
    taken = {*claimed, *words.describing_columns(placed.names, named).values()}
    taken |= {at for at in filled(cells) if at not in named and placed.truth_column(at).asks}
    taken |= {at for at in placed.describing().values() if placed.marks_rows(at)}
    # Neo4j's typed properties, such as `since:int`, raise no doubt.
    rest = [at for at in filled(cells) if at not in taken and not re.search(r":\w", cells[at])]
    columns = columns_of(body, sorted({*rest, head, tail}))
    is_loose = not (words.is_sure(cells[head], "head") or table.is_graph)
    if is_loose and (ends := guesses.likelier_ends(columns, cells, head, tail)):
        others = {at: column for at, column in columns.items() if at in ends or at not in named}
        verbs = [*best[1], *guesses.relation_candidates(others, cells, ends), None]
        cause = f"{cells[ends[0]]!r} looks more like the head than {cells[head]!r}"
        raise doubt(cause, 0, (ends[0], verbs[0], ends[1]), named)
    if relation is not None or layout.options.relation_name:
        return named
    key = cells.index("key") if "key" in cells else head
    if key != head and guesses.are_verbs(*columns_of(body, (head, key, tail)).values()):
        return head, key, tail
    if not (rest := guesses.relation_candidates(columns, cells, (head, tail))):
        return named
    guess, is_between = (head, rest[0], tail), head < rest[0] < tail
    is_told = layout.options.header or (table.in_memory and is_between)
    is_usual = table.is_graph and cells[rest[0]] in ("value", "name")
    if is_usual or (is_told and len(filled(cells)) == 3):
        return guess
    is_property = not guesses.is_free(columns[rest[0]], columns[head], columns[tail])
    cause = f"no column is called the relation, but {cells[rest[0]]!r} could be it"
    raise doubt(cause, 1, *((named, guess) if is_property and not is_between else (guess, named)))


def _by_order(used: Sequence[int], roles: dict[str, list[int]], usual: Positions) -> Positions:
    """Gives three columns the `roles` that are known, and the rest by `usual`."""
    found = {role: positions[0] for role, positions in roles.items() if len(positions) == 1}
    free = [column for column in used if column not in found.values()]
    left = [role for _, role in sorted(zip(usual, ROLES, strict=True)) if role not in found]
    found |= dict(zip(left, free, strict=False))
    return found["head"], found["relation"], found["tail"]
