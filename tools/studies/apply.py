"""Compares the CPU time of applying changes to a file with that of loading it.

python -m tools.studies.apply --rows=1000000 .csv .jsonl .nt .parquet .csv:.ttl

`.csv` writes a CSV file back, and `.csv:.ttl` converts it.
"""

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl

from kgjax.data import load_dataset
from kgjax.data.facts import Triple
from kgjax.data.writers import Changes, write_corrected

_CHANGES = 1_000  # Of each kind, and a tenth as many merges.


def _random_facts(rows: int) -> list[Triple]:
    ids = np.random.default_rng(0).integers((rows // 10, 50, rows // 10), size=(rows, 3)).tolist()
    return [(f"x:entity{h}", f"x:relation{r}", f"x:entity{t}") for h, r, t in ids]


def _changes(facts: list[Triple]) -> Changes:
    some = facts[:: len(facts) // (3 * _CHANGES)]
    return Changes(
        added=tuple(fact[::-1] for fact in some[0::3]),
        removed=tuple(some[1::3]),
        replaced={fact: (*fact[:2], "x:entity1") for fact in some[2::3]},
        merged_entities={f"x:entity{2 * n}": f"x:entity{2 * n + 1}" for n in range(_CHANGES // 10)},
    )


def _save(facts: list[Triple], path: Path) -> None:
    if path.suffix != ".xlsx":
        write_corrected(facts, Changes(), path)
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("head", "relation", "tail"), *facts]:
        sheet.append(row)
    book.save(path)


def _cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    """Of this process and of the parsers that it starts."""
    before = sum(os.times()[:4])
    work(*arguments)
    return sum(os.times()[:4]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("formats", nargs="+")
    flags = parser.parse_args()
    facts = _random_facts(flags.rows)
    changes, cases = _changes(facts), [case.split(":") for case in flags.formats]
    with tempfile.TemporaryDirectory() as folder:
        sources = {case[0]: Path(folder, f"source{case[0]}") for case in cases}
        for path in sources.values():
            _save(facts, path)
        del facts
        loading = {suffix: _cpu_seconds(load_dataset, path) for suffix, path in sources.items()}
        for case in cases:
            output, load = Path(folder, f"output{case[-1]}"), loading[case[0]]
            apply = _cpu_seconds(write_corrected, sources[case[0]], changes, output)
            times = f"load {load:5.1f} s  apply {apply:5.1f} s"
            print(f"{' to '.join(case):18} {times}  ratio {apply / load:.2f}", flush=True)


if __name__ == "__main__":
    main()
