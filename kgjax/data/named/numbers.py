"""FB15k-237 with the numbers that Bayram, García-Durán and West (2021) published with MrAP."""

import dataclasses
from pathlib import Path

from kgjax.data.facts import Facts, Splits
from kgjax.data.literals.kinds import NUMBER
from kgjax.data.readers.io.decoding import read_lines
from kgjax.data.source import Source


def with_numbers(graph: Source, folder: Path) -> Source:
    """Adds the values in `folder`, and keeps the facts between entities that have one.

    Dates are published as decimal years, and stay numbers.
    """

    def read(name: str) -> Facts:
        _header, *rows = (
            line.split(",") for line in read_lines(folder / name, "utf-8", []) if line
        )
        return Facts.of((f"/m/{entity}", attribute, value) for entity, attribute, value in rows)

    values = Splits(read("train_100"), read("dev"), read("test"))
    entities = set(Facts.pooled(values.given()).heads)
    train, dev, test = (
        facts.within(entities, set(facts.relations)) for facts in graph.splits.given()
    )
    kinds = dict.fromkeys(sorted(set(values.train.relations)), NUMBER)
    return dataclasses.replace(
        graph, splits=Splits(train, dev, test), properties=values, kinds=kinds, separated=True
    )
