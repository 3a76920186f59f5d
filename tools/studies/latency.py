"""Compares the CPU time of a question for heads with that of one for tails.

  python -m tools.studies.latency RUN

A RUN is a run's folder, or a dataset's name for its instant model.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import kgjax
from tools.studies.spoiled import named

_QUESTIONS, _RELATIONS = 20, 4


def _milliseconds(run: kgjax.Run, questions: list[dict[str, str]], top: int) -> float:
    start = time.process_time()
    for question in questions:
        run.predict_many([question], top=top)
    return 1000 * (time.process_time() - start) / len(questions)


def compare(run: kgjax.Run) -> None:
    """Asks for both ends of facts of the commonest relations, whose rules are counted first."""
    facts, dice = run.dataset.train, np.random.default_rng(0)
    commonest = np.argsort(-np.bincount(facts[:, 1]), kind="stable")[:_RELATIONS]
    facts = dice.permutation(facts[np.isin(facts[:, 1], commonest)])
    for top, part in zip((None, 10, 100), np.split(facts[: 3 * _QUESTIONS], 3), strict=True):
        names = named(run.dataset, part)
        for_tails = [{"head": head, "relation": relation} for head, relation, _ in names]
        for_heads = [{"relation": relation, "tail": tail} for _, relation, tail in names]
        tails, heads = (_milliseconds(run, asked, top or 10) for asked in (for_tails, for_heads))
        if top:
            print(
                f"top {top}: tails {tails:.1f} ms, heads {heads:.1f} ms, {heads / tails:.1f} times"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("run", type=Path)
    given = parser.parse_args().run
    compare(kgjax.load(given) if (given / "run.json").exists() else kgjax.instant(str(given)))
