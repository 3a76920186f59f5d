"""Folders of facts as ids, beside lists of names: OpenKE's, PyKEEN's, DGL-KE's and LibKGE's."""

from collections.abc import Collection, Mapping

from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.locations import Location
from kgjax.data.readers.formats.delimited import split_cells
from kgjax.data.readers.input_files import node_table
from kgjax.data.readers.io.decoding import excerpt, read_lines
from kgjax.data.readers.tables.id_spaces import Part
from kgjax.data.source_files import Place
from kgjax.errors import DataError

OPENKE_FILES = tuple(f"{stem}2id.txt" for stem in ("entity", "relation", "train", "valid", "test"))
PYKEEN_FILES = ("entity_to_id.tsv.gz", "relation_to_id.tsv.gz", "numeric_triples.tsv.gz")
_LIST = r"({0}|(id_?(2|to)_?)?({1}|{2})(_?(2|to)?_?ids?)?|{2}_map)(\.(dict|txt|tsv|csv|del|json))?"
_WORDS = (("entities", "ent", "entity"), ("relations", "rel", "relation"))
NAME_LISTS = {words[0]: _LIST.format(*words) for words in _WORDS}  # What their files are called.


def read_openke(folder: Location, encoding: str | None, notes: list[str]) -> dict[str, Part]:
    """Reads `entity2id.txt`, `relation2id.txt` and the `head tail relation` ids of each split."""

    def rows(path: Location) -> dict[int, str]:
        found = _rows(path, encoding, notes)
        if found and (count := found[first := min(found)]).isdecimal():
            del found[first]
            if count.lstrip("0") != str(len(found)).lstrip("0"):
                cause = f"{path}, line {first}: announces {count} rows, but {len(found)} follow."
                raise DataError(f"{cause} Copy the file again, or correct the count.")
        return found

    paths = [folder / file for file in OPENKE_FILES]
    lists = {p: {n: row.rsplit(None, 1)[::-1] for n, row in rows(p).items()} for p in paths[:2]}
    names = list(map(_names, lists, lists.values()))
    splits = zip(("train", "dev", "test"), paths[2:], strict=True)
    given = {split: path for split, path in splits if path.exists()}
    return {split: _part(path, rows(path), names, "OpenKE") for split, path in given.items()}


def splits_of(parts: Mapping[str, Part]) -> Splits:
    """The facts of the parts that `read_openke` returns."""
    dev, test = (parts[split].facts if split in parts else None for split in ("dev", "test"))
    return Splits(parts["train"].facts, dev, test)


def read_pykeen(folder: Location, encoding: str | None, notes: list[str]) -> Part:
    """Reads a folder that `TriplesFactory.to_path_binary` wrote. Each file has a header."""
    *lists, facts = ((p := folder / file, _rows(p, encoding, notes, 1)) for file in PYKEEN_FILES)
    names = [_names(p, {n: split_cells(row, "\t") for n, row in rows.items()}) for p, rows in lists]
    return _part(*facts, names, "PyKEEN")


def read_name_list(path: Location, ids: set[str], encoding: str | None) -> dict[str, str]:
    """Names by id; none if the file is no such list, or if `ids` are already the names in it."""
    try:
        rows = [cells for _, cells in node_table(path, encoding, []).rows]
    except DataError:
        return {}
    if rows and (len(rows[0]) == 1 or not any(map(str.isdecimal, rows[0]))):
        rows = rows[1:]  # A count, or a header.
    if not rows or any(len(cells) != 2 for cells in rows):
        return {}
    first, second = zip(*rows, strict=True)
    for keys, names in ((first, second), (second, first)):
        if not all(map(str.isdecimal, keys)) or len(set(keys)) < len(keys):
            continue
        # WordNet's names are numbers too, but its ids are the ones that count up.
        is_named = len(ids - set(names)) <= len(ids - set(keys))
        if all(map(str.isdecimal, names)) and (is_named or not counts_up(keys)):
            continue
        if counts_up(keys) and (missing := ids - set(keys)):
            raise DataError(
                f"{path} has no name for the id {excerpt(min(missing))} in the facts.\nCheck the "
                "order of their columns (--columns), or move the file away if it is not theirs."
            )
        return dict(zip(keys, names, strict=True))
    return {}


def counts_up(ids: Collection[str]) -> bool:
    """Whether these number their list, from 0 or 1."""
    return set(ids) <= set(map(str, range(len(ids) + 1)))


def _rows(path: Location, encoding: str | None, notes: list[str], skip: int = 0) -> dict[int, str]:
    lines = map(str.strip, read_lines(path, encoding, notes))
    return dict([(number, line) for number, line in enumerate(lines, 1) if line][skip:])


def _names(path: Location, rows: Mapping[int, list[str]]) -> dict[str, str]:
    names, taken = dict[str, str](), set()
    for number, (key, *name) in rows.items():
        if len(name) != 1 or not key.isdecimal() or key in names or name[0] in taken:
            raise DataError(f"{path}, line {number}: needs a name and a number, and neither twice.")
        taken.add(names.setdefault(key, name[0]))
    return names


def _part(path: Location, rows: Mapping[int, str], names: list[dict], form: str) -> Part:
    if not rows:
        raise DataError(f"{path} holds no facts. Fill it or remove it.")
    entities, relations = names
    relation_at = 2 if form == "OpenKE" else 1
    order = "head, tail, relation" if relation_at == 2 else "head, relation, tail"

    def fact(number: int, line: str) -> Triple:
        if len(ids := line.split()) != 3:
            raise DataError(f"{path}, line {number}: {excerpt(line)} is not three ids ({order}).")
        try:
            return entities[ids[0]], relations[ids[relation_at]], entities[ids[3 - relation_at]]
        except KeyError as error:
            cause = f"the id {error.args[0]} has no name in this folder's lists"
            raise DataError(f"{path}, line {number}: {cause}. The order is {order}.") from error

    return Part(Facts.of(map(fact, rows, rows.values())), list(rows), place=Place(path, form))
