"""What facts and values say about pairs of entities.

A *role* is one end of a relation: 2r is "head of r", and 2r + 1 is "tail of r". An entity's
*answers* in a role are the entities or values at the other end.
"""

import re
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from kgjax.curation.duplicates.records import UNSTATED, Alignment, Records
from kgjax.curation.duplicates.token_sets import (
    Pool,
    TokenSets,
    distinct_pairs,
    incidence,
    pair_keys,
    positions_in,
    shared_columns,
)
from kgjax.names import folded_words
from kgjax.text.vectors import Vectors

# These read the graph as it is given.
FIXED_FEATURES = (
    "linked",
    "linked_as_alias",
    "listed_together",
    "other_component",
    "no_common_role",
    "same_type",
    "other_type",
    "lower_degree",
    "higher_degree",
    "both_have_values",
    "equal_values",
    "value_rarity",
    "value_containment",
)
# These read it as the merges so far have left it.
ALIGNED_FEATURES = (
    "shared_neighbors",
    "neighbor_rarity",
    "neighbor_cosine",
    "neighbor_containment",
    "shared_facts",
    "fact_rarity",
    "fact_containment",
    "role_cosine",
    "role_containment",
    "kind_cosine",
    "context_cosine",
    "neighbors_in_context",
    "link_conflicts",
    "link_agreements",
    "value_conflicts",
    "value_agreements",
    "date_conflicts",
    "fewer_missing_roles",
    "more_missing_roles",
    "missing_roles_filled",
    "fewer_merged_neighbors",
    "more_merged_neighbors",
)
_BY_NEIGHBORS, _BY_VALUES, _BY_NAME_AND_ANSWER = 3, 2, 2
# The widths of the random projections that stand in for sets too large to compare exactly.
_KIND_WIDTH, _CONTEXT_WIDTH, _COLUMNS_AT_ONCE = 32, 192, 32
# One role implies another if this share of its players play that one too.
_IMPLYING_SHARE = 0.7
# Co-occurrence takes time quadratic in an entity's roles, and a hub's say little about kinds.
_MOST_ROLES = 100
# A role with a handful of players is single-valued by chance.
_PSEUDOCOUNT = 4
_ALIAS = re.compile(
    r"(?:is |was |has )?(?:the )?(?:same as|exact match|aka|alias(?: of)?|short for|stands for|"
    r"(?:also|formerly|originally|previously) (?:known as|called|named)|renamed(?: to| as)?|"
    r"abbreviat(?:ed as|ion(?: of| for)?))"
)


class Edges(NamedTuple):
    """Each link from both of its ends, then each value. A value's id is offset by E."""

    owner: np.ndarray
    role: np.ndarray
    answer: np.ndarray

    @classmethod
    def of(cls, records: Records, alignment: Alignment) -> "Edges":
        """With answers and roles renamed by the alignment, and no link within a merged pair."""
        merged = alignment.entity
        heads, relations, tails = records.facts[
            merged[records.facts[:, 0]] != merged[records.facts[:, 2]]
        ].T
        owners, attributes, values = records.values.T
        head_role = 2 * alignment.relation + alignment.is_inverted
        return cls(
            np.concatenate([heads, tails, owners]),
            np.concatenate([head_role[relations], head_role[relations] ^ 1, head_role[attributes]]),
            np.concatenate([merged[tails], merged[heads], values + len(merged)]),
        )

    def keys(self) -> np.ndarray:
        """An integer for each edge's role and answer."""
        return self.role.astype(np.int64) << 32 | self.answer


def single_valued_shares(edges: Edges, num_entities: int, num_roles: int) -> np.ndarray:
    """[2R] the share of a role's players that have one answer, shrunk where they are few."""
    keys, columns = np.unique(edges.keys(), return_inverse=True)
    answers = incidence(edges.owner, columns, num_entities)
    counts = answers @ incidence(np.arange(len(keys)), keys >> 32, answers.shape[1])
    singles = np.bincount(counts.indices[counts.data == 1], minlength=num_roles)
    return singles / (np.bincount(counts.indices, minlength=num_roles) + _PSEUDOCOUNT)


def alias_relations(records: Records) -> np.ndarray:
    """[R] whether a relation's name says that its two ends are one thing, as owl:sameAs does."""
    names = records.relation_texts()
    return np.array([bool(_ALIAS.fullmatch(" ".join(folded_words(name)))) for name in names], bool)


class FixedEvidence:
    """What no merge changes.

    Attributes:
      degrees: [E] how many facts and values each entity has.
      component: [E] the connected component of each. Two sources often form two.
    """

    def __init__(self, records: Records) -> None:
        size, links = len(records.entities), records.facts[:, [0, 2]]
        edges = Edges.of(records, Alignment.identity(records))
        is_alias = alias_relations(records)[records.facts[:, 1]]
        self._links = pair_keys(distinct_pairs(links[~is_alias]))
        self._aliases, self._type_of = distinct_pairs(links[is_alias]), records.type_of
        self._roles = TokenSets(edges.owner, edges.role, size)
        self._values = TokenSets(records.values[:, 0], records.values[:, 2], size)
        self._listers = TokenSets(records.facts[:, 2], records.facts[:, 0], size)
        self.degrees = np.bincount(edges.owner, minlength=size)
        graph = sparse.coo_array((np.ones(len(links), bool), tuple(links.T)), (size, size))
        self.component = csgraph.connected_components(graph, directed=False)[1]

    def candidates(self) -> np.ndarray:
        """[N, 2] pairs that share rare values, or that the graph itself calls aliases."""
        return distinct_pairs(self._values.candidates(_BY_VALUES), self._aliases)

    def features(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `FIXED_FEATURES`, as [N], for [N, 2] pairs."""
        values, types = self._values.compare(pairs), self._type_of[pairs]
        both_typed = (types != UNSTATED).all(1)
        return {
            "linked": positions_in(self._links, pair_keys(pairs)) >= 0,
            "linked_as_alias": positions_in(pair_keys(self._aliases), pair_keys(pairs)) >= 0,
            # What names both, as a song names its two writers, usually means two things.
            "listed_together": np.log1p(self._listers.compare(pairs).size),
            "other_component": np.not_equal(*self.component[pairs].T),
            "no_common_role": self._roles.compare(pairs).size == 0,
            "same_type": both_typed & np.equal(*types.T),
            "other_type": both_typed & np.not_equal(*types.T),
            "lower_degree": np.log1p(self.degrees[pairs].min(1)),
            "higher_degree": np.log1p(self.degrees[pairs].max(1)),
            "both_have_values": self._values.sizes[pairs].all(1),
            "equal_values": np.log1p(values.size),
            "value_rarity": np.sqrt(values.rarity),
            "value_containment": values.containment,
        }


class AlignedEvidence:
    """The entities' surroundings, in which whatever the alignment merges counts as one.

    Attributes:
      kinds: a direction for each entity, alike for those whose roles tend to go together.
    """

    def __init__(self, records: Records, alignment: Alignment) -> None:
        size, num_roles = len(records.entities), 2 * len(records.relations)
        self._edges = edges = Edges.of(records, alignment)
        is_link = edges.answer < size
        owners, neighbors = edges.owner[is_link], edges.answer[is_link]
        self._neighbors = TokenSets(owners, neighbors, size)
        self._facts = TokenSets(owners, edges.keys()[is_link], size)
        self._roles = TokenSets(edges.owner, edges.role, size)
        self._conflicts = _Conflicts(records, edges)

        roles = incidence(edges.owner, edges.role, size)
        roles.resize(size, num_roles)
        pooling = incidence(alignment.entity, np.arange(size), size)
        together = _role_cooccurrence(pooling @ roles)
        self.kinds = _kinds(roles, together)
        self._plays, self._missing = roles, _missing_roles(roles, _role_cooccurrence(roles))

        adjacency = incidence(owners, neighbors, size)
        adjacency.resize(size, size)
        self._near, self._context = _contexts(adjacency, pooling)
        self._merged_share = adjacency @ alignment.is_merged() / np.maximum(adjacency.sum(1), 1)

    def candidates(self, pool: Pool) -> np.ndarray:
        """[N, 2] pairs of a pool that share rare neighbors."""
        return self._neighbors.candidates(_BY_NEIGHBORS, pool)

    def namesake_candidates(self, name_key: np.ndarray, pool: Pool) -> np.ndarray:
        """[N, 2] pairs that have one [E] `name_key` and share an answer, though each be common."""
        owner, _, answer = self._edges
        has_namesake = np.bincount(name_key)[name_key[owner]] > 1
        tokens = (name_key[owner] << 32 | answer)[has_namesake]
        namesakes = TokenSets(owner[has_namesake], tokens, len(name_key))
        return namesakes.candidates(_BY_NAME_AND_ANSWER, pool)

    def features(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `ALIGNED_FEATURES`, as [N], for [N, 2] pairs."""
        neighbors, facts = self._neighbors.compare(pairs), self._facts.compare(pairs)
        roles, (first, second) = self._roles.compare(pairs), pairs.T
        contexts = self._context.of(first), self._context.of(second)
        across = np.vecdot(self._near.of(first), contexts[1])
        across += np.vecdot(self._near.of(second), contexts[0])
        missing = self._missing.sum(1)[pairs]
        filled = self._missing[first].multiply(self._plays[second]).sum(1)
        filled += self._missing[second].multiply(self._plays[first]).sum(1)
        return self._conflicts.features(pairs) | {
            "shared_neighbors": np.log1p(neighbors.size),
            "neighbor_rarity": np.log1p(np.sqrt(neighbors.rarity)),
            "neighbor_cosine": neighbors.cosine,
            "neighbor_containment": neighbors.containment,
            "shared_facts": np.log1p(facts.size),
            "fact_rarity": np.log1p(np.sqrt(facts.rarity)),
            "fact_containment": facts.containment,
            "role_cosine": roles.cosine,
            "role_containment": roles.containment,
            "kind_cosine": self.kinds.compare_pairs(first, second),
            "context_cosine": np.vecdot(*contexts),
            "neighbors_in_context": across / 2,
            "fewer_missing_roles": np.log1p(missing.min(1)),
            "more_missing_roles": np.log1p(missing.max(1)),
            "missing_roles_filled": filled / (missing.sum(1) + 1),
            "fewer_merged_neighbors": self._merged_share[pairs].min(1),
            "more_merged_neighbors": self._merged_share[pairs].max(1),
        }


class _Conflicts:
    """Compares answers in the roles in which most players have only one."""

    def __init__(self, records: Records, edges: Edges) -> None:
        size, num_roles = len(records.entities), 2 * len(records.relations)
        shares = single_valued_shares(edges, size, num_roles)
        edges = Edges(*(column[shares[edges.role] > 0.5] for column in edges))
        keys, columns = np.unique(edges.keys(), return_inverse=True)
        self._answers = incidence(edges.owner, columns, size)
        self._roles = incidence(edges.owner, edges.role, size)
        self._roles.resize(size, num_roles)
        self._role_of = incidence(np.arange(len(keys)), keys >> 32, self._answers.shape[1])
        self._role_of.resize(self._answers.shape[1], num_roles)
        holds_values = np.bincount(edges.role[edges.answer >= size], minlength=num_roles) > 0
        kinds = np.column_stack([~holds_values, holds_values, np.repeat(records.is_date, 2)])
        # The surprise, in nats, of finding one entity with a second answer.
        self._surprise = kinds * -np.log1p(-shares)[:, None]

    def features(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        both = [roles @ self._surprise for _, roles in shared_columns(self._roles, pairs)]
        agreed = [
            (answers @ self._role_of).sign() @ self._surprise
            for _, answers in shared_columns(self._answers, pairs)
        ]
        agreements = np.concatenate(agreed)
        links, values, dates = np.log1p(np.concatenate(both) - agreements).T
        return {
            "link_conflicts": links,
            "value_conflicts": values,
            "date_conflicts": dates,
            "link_agreements": np.log1p(agreements[:, 0]),
            "value_agreements": np.log1p(agreements[:, 1]),
        }


def _role_cooccurrence(roles: sparse.csr_array) -> sparse.csr_array:
    """[2R, 2R] the share of the row's players that also play the column, shrunk for rare roles."""
    roles = roles[np.diff(roles.indptr) <= _MOST_ROLES].sign()
    return (sparse.diags_array(1 / (roles.sum(0) + 2)) @ (roles.T @ roles)).tocsr()


def _missing_roles(roles: sparse.csr_array, together: sparse.csr_array) -> sparse.csr_array:
    """[E, 2R] 1 for each role that an entity lacks although another of its roles implies it."""
    implied = (roles @ (together >= _IMPLYING_SHARE).astype(np.float32)).sign()
    return implied - implied.multiply(roles)


def _kinds(roles: sparse.csr_array, together: sparse.csr_array) -> Vectors:
    signs = _random_signs(np.random.default_rng(0), roles.shape[1], _KIND_WIDTH)
    of_roles = together @ signs
    of_roles /= np.linalg.norm(of_roles, axis=1, keepdims=True) + 1e-9
    return Vectors(_quantized(roles @ of_roles.astype(np.float32)))


def _contexts(adjacency: sparse.csr_array, pooling: sparse.csr_array) -> tuple[Vectors, Vectors]:
    """Random projections of what is one step from each entity, and of what is two (as in FastRP).

    Each step is weighted down by the root of its end's degree, so that hubs do not dominate.
    """
    size, rng = adjacency.shape[0], np.random.default_rng(0)
    pooled = (pooling @ adjacency).sign()
    damping = (np.maximum(pooled.sum(1), 1) ** -0.5).astype(np.float32)[:, None]
    near, context = np.zeros((2, size, _CONTEXT_WIDTH), np.int8)
    for start in range(0, _CONTEXT_WIDTH, _COLUMNS_AT_ONCE):
        columns = slice(start, start + _COLUMNS_AT_ONCE)
        signs = _random_signs(rng, size, _COLUMNS_AT_ONCE) * damping
        near[:, columns] = _quantized(adjacency @ signs)
        context[:, columns] = _quantized(adjacency @ (pooled @ signs * damping))
    return Vectors(near), Vectors(context)


def _random_signs(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    return (2 * rng.integers(0, 2, (rows, columns), np.int8) - 1).astype(np.float32)


def _quantized(rows: np.ndarray) -> np.ndarray:
    """Each row scaled to a length of 127, in 8 bits."""
    lengths = np.sqrt(np.vecdot(rows, rows))[:, None]
    return np.rint(rows * (127 / (lengths + 1e-12))).astype(np.int8)
