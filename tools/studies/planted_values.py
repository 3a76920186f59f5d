"""Plants wrong values in 0.1% of a graph's facts, and counts those that the audit finds.

python -m tools.studies.planted_values music.ttl.gz
python -m tools.studies.planted_values northwind --copied orders.shipCountry orders.shipCity

The kinds of error take turns. Each goes to a fact that is drawn evenly from those it applies to,
whether or not anything could give it away there. Twice as many findings are read as were planted.
"""

import argparse
import collections
import dataclasses
import itertools
import random
import time
from collections.abc import Callable, Sequence

import kgjax
from kgjax.data import Dataset, Source, read_source
from kgjax.data.assemble import assemble
from kgjax.data.facts import Facts, Triple
from kgjax.data.literals import dates, decide_kinds, read_values, separate_values
from kgjax.values import Order, ValueGraph, find_orders

_SHARE = 0.001
# From a true fact to a wrong tail for it, or to None where the error cannot be made.
Error = Callable[[Triple], str | None]


class Planter:
    """The kinds of error that a graph allows, each with the facts that it applies to."""

    def __init__(self, source: Source, copied: Sequence[str], rng: random.Random) -> None:
        self._rng, self._graph = rng, ValueGraph.of(assemble(Dataset, source, 0))
        self._facts: dict[str, list[Triple]] = collections.defaultdict(list)
        for fact in (*source.splits.train, *source.properties.train):
            self._facts[fact[1]].append(fact)
        numbers, days = (
            [name for name in self._graph.attributes if source.kinds[name] == kind]
            for kind in ("number", "date")
        )
        self._orders = {order.upper: order for order in find_orders(self._graph) if not order.link}
        kinds: dict[str, tuple[Sequence[str], Error]] = {
            "no such day": (days, self._no_such_day),
            "100 years": (days, self._changed(lambda x: _moved(x, rng.choice([-100, 100])))),
            "times 10": (numbers, self._changed(lambda x: 10 * x)),
            "times 60": (numbers, self._changed(lambda x: 60 * x)),
            "times 1,000": (numbers, self._changed(lambda x: 1000 * x)),
            "sign": (numbers, self._changed(lambda x: -x)),
            "day and month": (list(self._orders), self._changed(_exchanged)),
            "out of order": (list(self._orders), self._too_early),
            "another row's": (copied, lambda fact: rng.choice(self._facts[fact[1]])[2]),
        }
        self._kinds = {name: kind for name, kind in kinds.items() if kind[0]}

    def plant(self, count: int) -> dict[Triple, tuple[str, str]]:
        """For each of `count` facts, the kind of its error and its wrong tail."""
        planted: dict[Triple, tuple[str, str]] = {}
        for name, (relations, error) in itertools.islice(
            itertools.cycle(self._kinds.items()), count
        ):
            facts = [fact for relation in relations for fact in self._facts[relation]]
            for fact in self._rng.sample(facts, len(facts)):
                if fact not in planted and (tail := error(fact)) and tail != fact[2]:
                    planted[fact] = name, tail
                    break
        return planted

    def _changed(self, change: Callable[[float], float]) -> Error:
        def error(fact: Triple) -> str | None:
            column = self._graph.attributes[fact[1]].column
            value = read_values([fact[2]], column.kind).values[0]
            return column.spell(change(value), fact[2]) if value != change(value) else None

        return error

    def _no_such_day(self, fact: Triple) -> str | None:
        tail = self._changed(lambda _: dates.days_of(1997, 2, 28))(fact)
        return tail and tail.replace("28", "30")

    def _too_early(self, fact: Triple) -> str | None:
        order: Order = self._orders[fact[1]]
        lower = next((other[2] for other in self._facts[order.lower] if other[0] == fact[0]), None)
        early = self._changed(lambda x: x - self._rng.randint(1, 30))
        return lower and early((fact[0], order.lower, lower))


def _moved(value: float, years: int) -> float:
    year, moment = dates.moment_of(value)
    return dates.days_of(year + years, moment.month) + moment.day - 1


def _exchanged(value: float) -> float:
    year, moment = dates.moment_of(value)
    return dates.days_of(year, moment.day, moment.month) if moment.day <= 12 else value


def with_errors(source: Source, planted: dict[Triple, tuple[str, str]]) -> Dataset:
    """The dataset that has the wrong tails in place of the true ones."""

    def spoil(facts: Facts) -> Facts:
        return Facts.of(
            (*fact[:2], planted[fact][1]) if fact in planted else fact for fact in facts
        )

    splits, properties = (
        dataclasses.replace(part, train=spoil(part.train))
        for part in (source.splits, source.properties)
    )
    return assemble(Dataset, dataclasses.replace(source, splits=splits, properties=properties), 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset")
    parser.add_argument("--copied", nargs="*", default=[], help="columns that others determine")
    parser.add_argument("--seeds", nargs="*", type=int, default=range(100, 110))
    flags = parser.parse_args()
    source = separate_values(decide_kinds(read_source(flags.dataset)))
    count = round(_SHARE * (len(source.splits.train) + len(source.properties.train)))
    tally: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for seed in flags.seeds:
        planted = Planter(source, flags.copied, random.Random(seed)).plant(count)
        dataset, start = with_errors(source, planted), time.process_time()
        findings = kgjax.instant(dataset).audit(top=2 * count, max_paths=0)
        seconds = time.process_time() - start
        first = {(one.head, one.relation, one.tail): one for one in findings}
        hits = 0
        for fact, (kind, tail) in planted.items():
            finding = first.get((*fact[:2], tail))
            instead = finding and finding.instead and finding.instead.tail
            hits += bool(finding)
            for name in (kind, "all"):
                tally[name].update(planted=1, found=bool(finding), proposed=bool(instead))
                tally[name].update(right=instead == fact[2])
        print(f"seed {seed}: {hits} of {count} among {len(first)} findings, in {seconds:.2f} CPU s")
    print(f"{'error':16}planted  found  with a proposal  which is right")
    for kind, row in sorted(tally.items(), key=lambda item: item[0] == "all"):
        print(f"{kind:16}{row['planted']:7}{row['found']:7}{row['proposed']:17}{row['right']:16}")


if __name__ == "__main__":
    main()
