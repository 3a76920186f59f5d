"""What an owner's file of rules says, whatever its format."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from kgjax.curation.constraints.graph import FactGraph, Step
from kgjax.curation.constraints.requirements import Requirement


@dataclasses.dataclass
class Stated:
    """A file's entries, in the names of one graph.

    Attributes:
      requirements: those that it states.
      dropped: those that must not be used, be they learned or from the ontology.
      muted_rules: the relation and the steps of each path rule that must not be used.
      muted_groups: the names of groups of findings that the owner does not want to see.
      notes: a sentence for each part that was skipped.
    """

    requirements: list[Requirement] = dataclasses.field(default_factory=list)
    dropped: list[Requirement] = dataclasses.field(default_factory=list)
    muted_rules: list[tuple[str, tuple[Step, ...]]] = dataclasses.field(default_factory=list)
    muted_groups: list[str] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class RuleFile:
    """A file that has been parsed. Its names get their meaning from a graph.

    Attributes:
      stated_for: raises a `SettingsError` that gives the place of any mistake.
    """

    path: Path
    stated_for: Callable[[FactGraph], Stated] = dataclasses.field(repr=False)
