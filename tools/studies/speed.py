"""Times what a user waits for on one graph, in turns with another checkout if one is given.

    python -m tools.studies.speed codex_s runs/speed --other=../earlier-checkout

JAX's compilation cache starts empty. The counting loops compile once on a machine, so that is timed
apart. A checkout with no instant model needs its training before the first suggestion.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import kgjax
from tools.studies.spoiled import named
from tools.studies.timing import ROOT, Cost, timed

_REPEATS, _QUESTIONS = 3, 200


def _questions(dataset: kgjax.Dataset) -> list[tuple[str, str]]:
    facts = named(dataset, dataset.train[:: max(len(dataset.train) // _QUESTIONS, 1)])
    relations = {fact[1] for fact in named(dataset, dataset.test)}
    return [(head, relation) for head, relation, _ in facts if relation in relations]


def of_commands(
    checkout: Path, graph: str, folder: Path, flags: Sequence[str]
) -> Iterator[tuple[str, Cost]]:
    """Training in a new `folder`, suggestions, and the median question once it has compiled."""
    head, relation = _questions(kgjax.load_dataset(graph))[0]
    folder.mkdir(parents=True)  # A resumed run's time would be too short.
    with tempfile.TemporaryDirectory() as cache:

        def launch(name: str, *own: str) -> Cost:
            line = f"launch/{name}.py", f"--workdir={folder.absolute()}", *own
            return timed(*line, checkout=checkout, env={"JAX_COMPILATION_CACHE_DIR": cache})

        yield "train", launch("train", f"--dataset={graph}", *flags)
        yield "suggest", launch("suggest")
        asked = (launch("predict", f"--head={head}", f"--relation={relation}") for _ in range(4))
        yield "predict", sorted(asked)[1]


def of_instant(graph: str) -> Iterator[tuple[str, str]]:
    """From the file to printed suggestions, with and without compiling; and a warm question."""
    line = "launch/suggest.py", f"--dataset={graph}"
    with tempfile.TemporaryDirectory() as cache:
        first, *rest = (timed(*line, env={"NUMBA_CACHE_DIR": cache}) for _ in range(1 + _REPEATS))
    yield "suggest --dataset, first on a machine", str(first)
    yield "suggest --dataset", str(sorted(rest)[_REPEATS // 2])
    run, seconds = kgjax.instant(graph), []
    for question in 2 * (questions := _questions(run.dataset)):
        began = time.perf_counter()
        run.predict(*question)
        seconds.append(time.perf_counter() - began)
    yield "predict in Python", f"{1000 * statistics.median(seconds[len(questions) :]):.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("graph", help="a named dataset")
    parser.add_argument("workdir", type=Path, help="a folder for new runs")
    parser.add_argument("--other", type=Path, help="a checkout to compare with")
    parser.add_argument("--models", nargs="*", default=["instant", "hrrl"])
    given = parser.parse_args()
    for what, figure in of_instant(given.graph) if "instant" in given.models else ():
        print(f"instant, {what}: {figure}", flush=True)
    turns = {model: (ROOT, [f"--model={model}"]) for model in given.models}
    turns |= {"other": (given.other.absolute(), [])} if given.other else {}
    for name, (checkout, flags) in turns.items():
        folder = given.workdir / given.graph / name
        for what, cost in of_commands(checkout, given.graph, folder, flags):
            print(f"{name}, {what}: {cost}", flush=True)


if __name__ == "__main__":
    main()
