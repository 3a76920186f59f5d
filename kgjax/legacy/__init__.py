"""What only the runs and flags of earlier releases need.

This module is the one way in: nothing outside this package imports the modules below it. It is
quick to import, and loads the subgraph ranker only for a run that has one.
"""

from collections.abc import Collection
from typing import TYPE_CHECKING

from kgjax.legacy.run_folders import (
    FITTED_CONFIDENCE,
    common_fields,
    ignored_stated_types,
    release_3_rule_depth,
    scored_an_empty_dev,
)

if TYPE_CHECKING:
    from kgjax.legacy.subgraph.ranker import SubgraphRanker
    from kgjax.model.config import Config

__all__ = [
    "FITTED_CONFIDENCE",
    "SUBGRAPH_SIZES",
    "common_fields",
    "ignored_stated_types",
    "release_3_rule_depth",
    "scored_an_empty_dev",
    "sizes_that_select_subgraphs",
    "subgraph_ranker",
]

# The settings that only the subgraph ranker reads.
SUBGRAPH_SIZES = ("ranker_nodes", "ranker_edges", "ranker_layers", "ranker_dim")


def sizes_that_select_subgraphs(settings: Collection[str]) -> list[str]:
    """Those of a user's settings that select the subgraph ranker without naming it.

    Release 2 had no `--ranker_kind`, so a command that gives one of its sizes means its ranker.
    """
    return [name for name in SUBGRAPH_SIZES if name in settings and "ranker_kind" not in settings]


def subgraph_ranker(config: "Config") -> "SubgraphRanker | None":
    """Release 2's ranker, if these settings ask for it."""
    if not (config.ranker and config.ranker_kind == "subgraph"):
        return None
    from kgjax.legacy.subgraph.ranker import SubgraphRanker

    return SubgraphRanker(config)
