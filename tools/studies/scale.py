"""Generates large or awkward graphs, and shows the time and memory that the commands take on them.

python -m tools.studies.scale hubs 10000000 runs/scale --train
python -m tools.studies.scale relations 5000 runs/scale
python -m tools.studies.scale star 1000000 runs/scale
python -m tools.studies.scale names 1000000 runs/scale
"""

import argparse
import concurrent.futures
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tools.studies.timing import timed

Rows = Iterator[tuple[str, str, str]]

_HELD_OUT = 300


def _skewed(rng: np.random.Generator, among: int, count: int) -> np.ndarray:
    """Ids below `among`, each about as often as one over its rank."""
    return (among ** rng.random(count)).astype(int) - 1


def _rows(head: str, heads: np.ndarray, relation: str, tail: str, tails: np.ndarray) -> Rows:
    pairs = zip(heads.tolist(), tails.tolist(), strict=True)
    return ((f"{head}{one}", relation, f"{tail}{other}") for one, other in pairs)


def hubs(facts: int, rng: np.random.Generator) -> Rows:
    """A shop with about so many facts. Most purchases are from the buyer's favorite maker."""
    users, items, makers = facts // 12, facts // 25, facts // 500
    maker, favorite = np.arange(items) % makers, _skewed(rng, makers, users)
    buyer = rng.integers(users, size=int(0.72 * facts))
    loyal = favorite[buyer] + makers * rng.integers(items // makers, size=len(buyer))
    bought = np.where(rng.random(len(buyer)) < 0.6, loyal, _skewed(rng, items, len(buyer)))
    yield from _rows("user", buyer, "bought", "item", bought)
    yield from _rows("item", np.arange(items), "made_by", "maker", maker)
    yield from _rows("item", np.arange(items), "listed_in", "shelf", _skewed(rng, 200, items))
    yield from _rows("user", np.arange(users), "likes", "maker", favorite)
    yield from _rows("user", np.arange(users), "lives_in", "town", _skewed(rng, 1000, users))
    yield from _rows("user", np.arange(users), "follows", "user", _skewed(rng, users, users))


def relations(count: int, rng: np.random.Generator) -> Rows:
    """As if extracted from text: 20 facts to a relation, most relations rare, half a paraphrase."""
    heads, tails = _skewed(rng, 4 * count, 10 * count), rng.integers(4 * count, size=10 * count)
    kinds = np.append(np.arange(count // 2), _skewed(rng, count // 2, 10 * count - count // 2))
    for head, kind, tail in np.column_stack([heads, kinds, tails]).tolist():
        yield from ((f"e{head}", f"{verb}{kind}", f"e{tail}") for verb in ("says", "means"))


def star(edges: int, rng: np.random.Generator) -> Rows:
    """One hub with so many edges. A tenth of its members have a team, and mostly its town."""
    team, some = rng.integers(edges // 500, size=edges // 10), np.arange(edges // 10)
    yield from _rows("member", np.arange(edges), "belongs_to", "hub", np.zeros(edges, int))
    yield from _rows("member", some, "plays_for", "team", team)
    yield from _rows("member", some[some % 5 > 0], "lives_in", "town", team[some % 5 > 0] % 50)


def names(entities: int, rng: np.random.Generator) -> Rows:
    """So many entities, named with three words. Each shares its last with what it is a kind of."""
    words = ["".join(own) for own in rng.choice(list("aeioubdgklmnprst"), (entities // 20, 7))]
    for first, second, last in rng.integers(len(words), size=(entities, 3)).tolist():
        yield f"{words[first]} {words[second]} {words[last]}", "kind_of", words[last]


GRAPHS = {graph.__name__: graph for graph in (hubs, relations, star, names)}


def write_splits(rows: Rows, folder: Path) -> None:
    """Dev and test are equally small at every size, so that ranking them does not hide the rest."""
    lines = ["\t".join(row) + "\n" for row in rows]
    stride = max(len(lines) // _HELD_OUT, 10)
    splits = {"dev": lines[1::stride], "test": lines[2::stride]}
    splits["train"] = [line for at, line in enumerate(lines) if at % stride not in (1, 2)]
    folder.mkdir(parents=True)
    for name, own in splits.items():
        (folder / f"{name}.tsv").write_text("head\trelation\ttail\n" + "".join(own))


def _generate(kind: str, size: int, folder: Path) -> None:
    write_splits(GRAPHS[kind](size, np.random.default_rng(0)), folder)


def measure(kind: str, size: int, folder: Path, trains: bool) -> Iterator[str]:
    """A line for each command. `folder` must be new."""
    graph = folder.absolute() / "graph"
    # A child's peak memory starts from its parent's, so another process makes the graph.
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        pool.submit(_generate, kind, size, graph).result()
    load = "import sys, kgjax; print(len(kgjax.load_dataset(sys.argv[1]).train))"
    cost = timed("-c", load, str(graph))
    yield f"loading {int(cost.output):,} training facts: {cost}"
    for model in ("instant", "hrrl")[: 1 + trains]:
        run = graph.with_name(model)
        cost = timed(
            "launch/train.py", f"--dataset={graph}", f"--model={model}", f"--workdir={run}"
        )
        test = json.loads((run / "metrics.json").read_text())["test"]["both_directions"]
        yield f"train --model={model}: {cost}; two-sided test MRR {100 * test['mrr']:.1f}"
    yield f"suggest --dataset: {timed('launch/suggest.py', f'--dataset={graph}')}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("kind", choices=GRAPHS)
    parser.add_argument("size", type=int)
    parser.add_argument("workdir", type=Path)
    parser.add_argument("--train", action="store_true", help="also train the default model")
    given = parser.parse_args()
    folder = given.workdir / f"{given.kind}-{given.size}"
    for line in measure(given.kind, given.size, folder, given.train):
        print(line, flush=True)
