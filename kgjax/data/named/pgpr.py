"""The Amazon graphs in the files of PGPR (Xian et al., 2019).

An entity is its type and its index, `type_product_7`, as in the paper's shrunken graphs. The
names in the lists repeat, within a type and across types, so only their number is used.
"""

from pathlib import Path

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts
from kgjax.data.readers.io.decoding import excerpt, read_lines
from kgjax.errors import DataError

TYPES = StatedTypes("their names", lambda entity: (entity.split("_")[1],))

_LISTS = ("product", "related_product", "brand", "category")
# Line i of each file lists the tails of product i: file -> (relation, the tails' list).
_PRODUCT_FILES = {
    "also_bought_p_p": ("also_bought", "related_product"),
    "also_viewed_p_p": ("also_viewed", "related_product"),
    "bought_together_p_p": ("bought_together", "related_product"),
    "brand_p_b": ("produced_by", "brand"),
    "category_p_c": ("belongs_to", "category"),
}
# Each line is a user, then the products purchased.
_PURCHASE_FILES = ("train_labels", "test_labels")


def read_pgpr(folder: Path, notes: list[str]) -> Facts:
    """Reads every fact in a folder of `.txt` or `.txt.gz` files."""
    paths = _find_files(folder)
    # The lists are only counted, and Latin-1 decodes any bytes.
    entities = {
        kind: [
            f"type_{kind.replace('_', '')}_{index}"
            for index in range(len(read_lines(paths[kind], "latin-1", notes)))
        ]
        for kind in _LISTS
    }
    facts = Facts.of(())

    def add(head: str, relation: str, kind: str, indices: list[str], where: str) -> None:
        names = entities[kind]
        for index in indices:
            if not index.isdecimal() or len(index) > 18 or int(index) >= len(names):
                raise DataError(
                    f"{where}: {excerpt(index)} is not an index into the {len(names):,} lines of "
                    f"{paths[kind].name}. The files must come from one dataset."
                )
            facts.tails.append(names[int(index)])
        facts.heads.extend([head] * len(indices))
        facts.relations.extend([relation] * len(indices))

    for stem, (relation, kind) in _PRODUCT_FILES.items():
        lines = read_lines(paths[stem], None, notes)
        if len(lines) != len(entities["product"]):
            raise DataError(
                f"{paths[stem]} has {len(lines):,} lines for {len(entities['product']):,} "
                "products. It needs one line per product, empty where there is nothing to list."
            )
        for number, (product, line) in enumerate(zip(entities["product"], lines, strict=True), 1):
            add(product, relation, kind, line.split(), f"{paths[stem]}, line {number}")
    for stem in _PURCHASE_FILES:
        for number, line in enumerate(read_lines(paths[stem], None, notes), 1):
            if cells := line.split():
                where = f"{paths[stem]}, line {number}"
                if not cells[0].isdecimal():
                    raise DataError(f"{where}: {excerpt(cells[0])} is not a user's index.")
                add(f"type_user_{cells[0]}", "purchase", "product", cells[1:], where)
    return facts


def _find_files(folder: Path) -> dict[str, Path]:
    stems = (*_LISTS, *_PRODUCT_FILES, *_PURCHASE_FILES)
    paths = {
        stem: path
        for stem in stems
        for path in (folder / f"{stem}.txt", folder / f"{stem}.txt.gz")
        if path.is_file()
    }
    if missing := [stem for stem in stems if stem not in paths]:
        raise DataError(
            f"{folder} lacks these PGPR files, as .txt or .txt.gz: {', '.join(missing)}."
        )
    return paths
