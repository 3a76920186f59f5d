"""What loading found, for people to read."""

import dataclasses

from kgjax.progress import Detail


@dataclasses.dataclass(frozen=True)
class Summary:
    """Counts and notes from loading a dataset.

    Attributes:
      entities, relations, types: sizes of the vocabularies, over all splits.
      train, dev, test: facts that each split keeps.
      duplicates: rows dropped because their split already held them.
      self_loops: facts, kept, whose head is their tail.
      shared_with_train: facts dropped from dev or test because train holds them.
      shared_with_dev: facts dropped from test because dev holds them.
      dev_discarded, test_discarded: facts with an entity or relation that train lacks. They stay
        in their split, and evaluation sets them aside.
      notes: a sentence for each choice that loading made on its own.
    """

    entities: int
    relations: int
    types: int
    train: int
    dev: int
    test: int
    duplicates: int
    self_loops: int
    shared_with_train: int
    shared_with_dev: int
    dev_discarded: int
    test_discarded: int
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        """The summary as plain text. Names in it are the user's: print them without markup."""
        counts = [
            f"Entities: {self.entities:,}; types: {self.types:,}; relations: {self.relations:,}.",
            f"Facts: {self.train:,} train, {self.dev:,} dev, {self.test:,} test.",
            f"Duplicates dropped: {self.duplicates:,}; self-loops kept: {self.self_loops:,}; "
            f"facts shared between splits: {self.shared_with_train + self.shared_with_dev:,}"
            f"{self._shared_detail()}.",
            "Queries discarded for an entity or relation that train lacks: "
            f"{self.dev_discarded:,} dev, {self.test_discarded:,} test.",
        ]
        return [*map(Detail, counts), *self.notes]

    def _shared_detail(self) -> str:
        if not self.shared_with_train + self.shared_with_dev:
            return ""
        return (
            f" ({self.shared_with_train:,} kept in train only, "
            f"{self.shared_with_dev:,} kept in dev only)"
        )
