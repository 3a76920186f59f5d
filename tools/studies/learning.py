"""Measures what verdicts teach the confidence, for docs/verdicts.md.

  python -m tools.studies.learning worlds
  python -m tools.studies.learning amazon_beauty

A simulated owner decides the first 30 suggestions, asks again, and decides 70 more. After each
round the next 100 are compared with the truth, which for a named dataset is dev and test.
"""

import argparse
import collections
import itertools
from collections.abc import Callable, Collection, Iterable

import numpy as np

import kgjax
from tools.studies import spoiled
from tools.studies import worlds as invented
from tools.studies.completion import calibration_error
from tools.studies.spoiled import Fact

_ROUNDS, _NEXT = (30, 70), 100
# The calibration error of the next suggestions, and the share that are true, by method and round.
Figures = dict[tuple[str, int], tuple[float, float]]
Listed = list[tuple[Fact, float]]


def _listed(run: kgjax.Run, top: int) -> Listed:
    return [((f.head, f.relation, f.tail), f.confidence) for f in run.suggest(top=top, max_paths=0)]


def _measured(listed: Listed, true: Collection[Fact]) -> tuple[float, float]:
    chances, is_true = np.array([(chance, fact in true) for fact, chance in listed]).T
    return calibration_error(chances, is_true), float(is_true.mean())


def _learning(run: kgjax.Run, accepted: list[Fact], rejected: list[Fact]) -> kgjax.Run:
    verdicts = [kgjax.Verdict(*fact, "accepted", known=False) for fact in accepted]
    return run.with_verdicts(
        verdicts + [kgjax.Verdict(*f, "rejected", known=False) for f in rejected]
    )


def _updating(run: kgjax.Run, accepted: list[Fact], rejected: list[Fact]) -> kgjax.Run:
    return run.update(add=accepted, reject=rejected)


def review(run: kgjax.Run, first: Listed, true: Collection[Fact]) -> Figures:
    """Reads on down the `first` list, or asks again after an update or with verdicts."""
    figures: Figures = {}
    for count in itertools.accumulate(_ROUNDS):
        figures["the first list", count] = _measured(first[count : count + _NEXT], true)
    methods: dict[str, Callable[..., kgjax.Run]] = {"update": _updating, "verdicts": _learning}
    for name, method in methods.items():
        listed, decided = first, list[Fact]()
        for count in _ROUNDS:
            decided += [fact for fact, _ in listed[:count]]
            accepted = [fact for fact in decided if fact in true]
            rejected = [fact for fact in decided if fact not in true]
            listed = _listed(method(run, accepted, rejected), _NEXT)
            figures[name, len(decided)] = _measured(listed, true)
    return figures


def _show(title: str, graphs: Iterable[Figures]) -> None:
    every = list(graphs)
    print(f"{title} ({len(every)}):")
    for method, count in sorted(every[0], key=lambda key: key[1]):
        error, share = np.mean([figures[method, count] for figures in every], axis=0)
        print(f"  after {count:3}, {method:14}: calibration error {error:.3f}, true {share:.1%}")


def worlds() -> None:
    """One owner accepts all that is true. Another refuses the relation that is suggested most."""
    truthful, choosy = [], []
    for kind, is_sure in itertools.product(invented.KINDS, (False, True)):
        facts, true = invented.world(kind, 0, is_sure, hidden=0.4)
        run = kgjax.instant(facts, adapt=False)
        first = _listed(run, sum(_ROUNDS) + _NEXT)
        truthful.append(review(run, first, true))
        if not is_sure:
            [(unwanted, _)] = collections.Counter(fact[1] for fact, _ in first).most_common(1)
            choosy.append(review(run, first, {fact for fact in true if fact[1] != unwanted}))
    _show("An owner who accepts what is true", truthful)
    _show("An owner who refuses one relation", choosy)


def named(name: str) -> None:
    """On a dataset whose splits were given."""
    run = kgjax.instant(name)
    true = set(spoiled.named(run.dataset, run.dataset.dev, run.dataset.test))
    _show(name, [review(run, _listed(run, sum(_ROUNDS) + _NEXT), true)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("graph")
    graph = parser.parse_args().graph
    worlds() if graph == "worlds" else named(graph)
