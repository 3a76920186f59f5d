"""Counts the two commonest kinds of 3-hop path exactly, where a beam can only sample them.

For the query (head, r, ?), with a trait as in `kgjax.graph.view`:

    peers:    head -s-> x <-s- peer -r-> answer     what heads like this one have
    kin:      head -r-> known -s-> x <-s- answer    what is like the answers that it has

Both run through hubs, among whose edges a walk's probability is spread too thin. Host side.
"""

from collections.abc import Callable

import numpy as np

from kgjax.graph.view import View, best, distinct, owners, places_of

# Each step of a count reads about this many edges. It takes the most telling ones first.
_EDGES_READ = 20_000
_MOST_PEERS = 2000
_MOST_RULES = 64
# Added to the cases of a share, so that one of one counts for less than nine of ten.
_PSEUDOCOUNT = 3
PEER_FEATURES, KIN_FEATURES = 7, 6


def _within_budget(items: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The first items, for as long as their costs add up to the budget; at least one."""
    return items[: max(1, int(np.searchsorted(np.cumsum(costs), _EDGES_READ)))]


def _cheapest(items: np.ndarray, cost: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    items = items[np.argsort(cost(items), kind="stable")]
    return _within_budget(items, cost(items))


class Peers:
    """The entities that share a trait with the head and have the relation, and their answers.

    Attributes:
      entities, likeness: the peers, and how like the head each is.
      answers, votes: their answers, and [3, .] each one's share of the peers, weighted by
        likeness, by its fourth power, and by the rarity of the shared traits.
    """

    def __init__(self, view: View, head: int, relation: int, head_edges: np.ndarray) -> None:
        """`own` are the head's edges whose traits count."""
        graph, limit = view.groups, view.groups.num_entities
        traits = graph.trait[head_edges]
        traits = _cheapest(traits[view.size(traits) > 1], view.size)
        sizes = view.size(traits)
        trait = owners(sizes)
        sharers, sharer = distinct(graph.target[view.members(traits)], limit)

        found, groups = graph.find(sharers, relation)
        fan = view.size(groups)
        usable = (fan > 0) & (sharers[found] != head)
        found, groups, fan = found[usable], groups[usable], fan[usable]
        peer = places_of(found, len(sharers))[sharer] - 1
        trait, peer = trait[peer >= 0], peer[peer >= 0]

        degrees = view.degree(np.append(sharers[found], head)) + 2
        likeness = np.bincount(peer, np.log(limit / sizes)[trait], len(found))
        likeness = likeness / np.sqrt(degrees[:-1] * degrees[-1])
        rarity = np.bincount(peer, (1 / (np.bincount(trait) + 2))[trait], len(found)) / fan
        chosen = best(likeness, _MOST_PEERS)
        chosen = _within_budget(chosen, fan[chosen])
        self.entities, self.likeness = sharers[found[chosen]], likeness[chosen]

        self._voter = owners(fan[chosen])
        self.answers, self._voted = distinct(graph.target[view.members(groups[chosen])], limit)
        weights = (self.likeness, (self.likeness / self.likeness[:1]) ** 4, rarity[chosen])
        self.votes = np.array(
            [np.bincount(self._voted, w[self._voter]) / (w.sum() + 1e-9) for w in weights]
        )
        peer = places_of(chosen, len(found))[peer] - 1
        counts = (peer >= 0) & (trait < _MOST_RULES)
        self._has_trait = np.zeros((len(chosen), min(max(len(traits), 1), _MOST_RULES)), "f")
        self._has_trait[peer[counts], trait[counts]] = 1

    def features(self, node_of: np.ndarray, count: int) -> np.ndarray:
        """[PEER_FEATURES, count] for the nodes that `places_of` numbers.

        Each trait is a rule, "whoever has it has this answer", and the share of its peers that do
        is the rule's confidence. Four rows pool those confidences, and the rest are `votes`.
        """
        from scipy import sparse  # Slow to import, and not needed by runs without a ranker.

        node = node_of[self.answers] - 1
        votes = np.zeros((len(self.votes), count))
        votes[:, node[node >= 0]] = self.votes[:, node >= 0]
        node = node[self._voted]
        pairs = (node[node >= 0], self._voter[node >= 0])
        has_answer = sparse.coo_array(
            (np.ones(len(pairs[0]), "f"), pairs), shape=(count, len(self.entities))
        )
        rules = (has_answer @ self._has_trait).reshape(count, -1)
        rules /= self._has_trait.sum(0) + _PSEUDOCOUNT
        pooled = (rules.max(1), (rules * rules * rules).sum(1), rules.mean(1), (rules > 0).mean(1))
        return np.vstack([*pooled, votes])


class Kin:
    """The traits of the head's known answers, and the entities that share them.

    Attributes:
      answers, votes: those that have the most telling traits, and how strongly they do.
    """

    def __init__(self, view: View, asked: np.ndarray) -> None:
        """`asked` are the head's edges of the query's relation."""
        graph = view.groups
        self._view, self._known = view, _cheapest(graph.target[asked], view.degree)
        degrees = view.degree(self._known)
        traits = graph.trait[view.leaving(self._known)]
        weights = np.repeat(1 / np.sqrt(degrees), degrees)
        # Being a known answer is the one trait that says nothing.
        telling = traits != graph.group[asked[:1]]
        self._traits, trait = distinct(traits[telling], len(graph.sizes))
        shared, sizes = np.bincount(trait), view.size(self._traits)
        # The confidence of "whatever has this trait is an answer".
        self._confidence = shared / (sizes + _PSEUDOCOUNT)
        self._likeness = np.bincount(trait, weights[telling]) * np.log(graph.num_entities / sizes)

        chosen = best(self._confidence * (sizes > shared), _EDGES_READ // 4)
        chosen = _within_budget(chosen, sizes[chosen])
        sharers = graph.target[view.members(self._traits[chosen])]
        self.answers, sharer = distinct(sharers, graph.num_entities)
        votes = np.bincount(sharer, np.repeat(self._confidence[chosen] ** 2, sizes[chosen]))
        self.votes = votes / np.sqrt(view.degree(self.answers) + 2)

    def features(self, edges: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """[KIN_FEATURES, nodes] pooled over each node's traits, from all the nodes' edges."""
        graph, count = self._view.groups, len(degrees)
        if not len(self._traits):
            return np.zeros((KIN_FEATURES, count))
        trait = places_of(self._traits, len(graph.sizes))[graph.trait[edges]]
        shared = np.flatnonzero(trait > 0)
        node, trait = owners(degrees)[shared], trait[shared] - 1
        confidence, strongest = self._confidence[trait], np.zeros(count)
        np.maximum.at(strongest, node, confidence)
        total = np.bincount(node, confidence, count)
        likeness = np.bincount(node, self._likeness[trait], count) / (len(self._known) + 1)
        return np.array(
            [
                strongest,
                total,
                total / (degrees + 1),
                np.bincount(node, confidence * confidence * confidence, count),
                likeness / np.sqrt(degrees + 1),
                np.bincount(node, minlength=count) / (degrees + 1),
            ]
        )
