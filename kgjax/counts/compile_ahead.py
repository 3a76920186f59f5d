"""A helper process of `first_use`: it compiles the kernels that a command comes to last."""

import gc
from typing import Any

import numba
import numpy as np

from kgjax.counts import analogies, candidates, kernels, pairs, paths, records, rule_features
from kgjax.counts.ends import EndCounts, describe_ends
from kgjax.counts.first_use import is_compiled, turn_to_compile
from kgjax.counts.index import GraphIndex
from kgjax.counts.path_statistics import PathStatistics
from kgjax.counts.strong_rules import StrongRules, best_new_links
from kgjax.graph.edge_list import build_edges
from kgjax.graph.view import Groups


def signatures() -> dict[Any, tuple[Any, ...]]:
    """Kernels with the types of their arguments. The one that a command needs last is first."""
    index = GraphIndex(Groups(build_edges(np.array([[0, 0, 1]], np.int32), 2, 1)), 2)
    space, heads = index.workspace, np.zeros(1, np.int32)
    graph, scratch, prefixes, endings = map(
        numba.typeof, (index.graph, space.scratch, space.prefixes, space.endings)
    )
    table, rules = map(numba.typeof, (PathStatistics.empty(2), StrongRules.of([], [], 1)))
    sample = numba.typeof(records.Sample(heads, True, 0))
    integer, real, single, short = numba.int64, numba.float64, numba.float32, numba.int32
    entities, integers, singles = short[::1], integer[:, ::1], single[:, ::1]
    end_counts = numba.types.NamedTuple((singles, singles, single[::1]), EndCounts)
    return {
        paths.list_paths: (
            *(graph, prefixes, integer, endings, table, entities),
            *(short[:, :, ::1], singles),
        ),
        pairs.describe_pairs: (
            *(graph, scratch, integers, integer, rules, singles),
            *(real[:, ::1], integers, integers, real[:, :, ::1]),
        ),
        pairs.link_pairs: (graph, scratch, integers, rules, integers, real[:, ::1]),
        records.tally_pairs: (
            *(graph, scratch, sample, integer, integer, integer[::1]),
            *(integers, real[:, :, ::1], integers),
        ),
        best_new_links: (graph, scratch, entities, integer, integer, rules, integers, real[::1]),
        describe_ends: (graph, end_counts, integer, entities, singles),
        rule_features.pool_rules: (
            *(graph, scratch, prefixes, integer, endings, table),
            *(entities, singles),
        ),
        analogies.pool_kin: (graph, scratch, integer, entities, singles),
        candidates.vote: (graph, scratch, integer, integer, integer, entities, real),
        analogies.count_kin: (graph, scratch, integer, integer),
        analogies.count_peers: (graph, scratch, integer, integer),
        rule_features.follow_rules: (graph, scratch, prefixes, integer, integer, table),
    }


def compile_ahead() -> None:
    """Compiles those kernels that are not in the cache, and that no other process is at."""
    if (folder := kernels.cache_folder()) is None:
        return
    gc.disable()
    for kernel, signature in signatures().items():
        with turn_to_compile(folder, kernel.__name__, wait_seconds=0) as has_lock:
            if has_lock and not is_compiled(folder, kernel.__name__):
                type(kernel).compile(kernel, signature)  # Numba's own, which starts no helper.


if __name__ == "__main__":
    compile_ahead()
