"""Counts two kinds of 3-step path by the entities that they cross, where rules see relations.

For the question (head, r, ?), with a trait as in `kgjax.graph.view`:

    peers:    head -s-> x <-s- peer -r-> answer     what heads like this one have
    kin:      head -r-> known -s-> x <-s- answer    what is like the answers that it has
"""

import math

import numpy as np

from kgjax.counts.adjacency import NO_GROUP, Adjacency, find_group, least_within, shuffled, spaced
from kgjax.counts.kernels import inner, kernel
from kgjax.counts.scratch import (
    ANY_TRAIT,
    BEST_TRAIT,
    BY_KIN,
    CUBED_TRAITS,
    LIKE_VOTE,
    LIKENESS,
    MEAN_TRAIT,
    NEAREST_VOTE,
    RARE_VOTE,
    RARITY,
    TALLY,
    Scratch,
    add_to_group,
    visit,
)

# Each feature, with its unit. The peers' are columns of `Scratch.of_entity`.
PEER_FEATURES = dict.fromkeys(
    ("like_vote", "nearest_vote", "rare_vote", "best_trait", "cubed_traits", "mean_trait"), 1e-3
) | {"any_trait": 1e-2, "likeness": 1e-2}
KIN_FEATURES = dict.fromkeys(
    ("best", "summed", "mean", "cubed", "likeness", "shared", "typical", "most_typical"), 1e-3
)
# Each step of a count reads about this many edges.
_EDGES_READ = 24_000
_MOST_TRAITS, _MOST_ANSWERS, _MOST_KNOWN, _MOST_SOURCES = 256, 512, 256, 2048
_LEAST_SHARERS = 24
# Added to the cases of a share, so that one of one counts for less than nine of ten.
_PSEUDOCOUNT = 3


@inner
def _weigh_trait(
    graph: Adjacency, scratch: Scratch, head: int, relation: int, trait: int, budget: int
) -> bool:
    """Counts the rule "whoever has this trait has this answer". Returns whether it has a case."""
    table, size = scratch.of_entity, np.int64(graph.size[trait])
    peers, answers, work, read = 0, 0, 0, 0
    while read < size and (work < budget or read < _LEAST_SHARERS):
        peer = graph.target[shuffled(graph, trait, read)]
        group = find_group(graph, peer, relation)
        work, read = work + 1, read + 1
        if peer != head and group != NO_GROUP:
            taken = min(graph.size[group], _MOST_ANSWERS)
            peers, work = peers + 1, work + taken
            for place in range(taken):
                answer = graph.target[spaced(graph, group, place, taken, 0)]
                if table[answer, TALLY] == 0:
                    visit(scratch, answer)
                    scratch.items[answers] = answer
                    answers += 1
                table[answer, TALLY] += 1
    for at in range(answers):
        answer = scratch.items[at]
        share = table[answer, TALLY] / (peers + _PSEUDOCOUNT)
        table[answer, TALLY] = 0
        table[answer, BEST_TRAIT] = max(table[answer, BEST_TRAIT], share)
        table[answer, CUBED_TRAITS] += share * share * share
        table[answer, MEAN_TRAIT] += share
        table[answer, ANY_TRAIT] += 1
    return peers > 0


@kernel
def count_peers(graph: Adjacency, scratch: Scratch, head: int, relation: int) -> float:
    """Fills the `PEER_FEATURES` of the entities that peers point to. Returns the best likeness."""
    table, degree = scratch.of_entity, graph.degree[head]
    budget, traits = 2 * _EDGES_READ // min(max(degree, 1), _MOST_TRAITS), 0
    for group in range(graph.first_group[head], graph.first_group[head + 1]):
        taken = min(graph.size[group], 1 + graph.size[group] * _MOST_TRAITS // max(degree, 1))
        for place in range(taken):
            trait = graph.trait[spaced(graph, group, place, taken, 0)]
            size = graph.size[trait]
            traits += _weigh_trait(graph, scratch, head, relation, trait, budget)
            if size <= 4 * budget:
                weight = math.log(len(graph.degree) / size)
                for edge in range(graph.start[trait], graph.start[trait] + size):
                    visit(scratch, graph.target[edge])
                    table[graph.target[edge], LIKENESS] += weight
                    table[graph.target[edge], RARITY] += 1 / (size + 2)

    peers, most = 0, 0.0
    for at in range(scratch.used[0]):
        entity = scratch.entities[at]
        table[entity, MEAN_TRAIT] /= max(traits, 1)
        table[entity, ANY_TRAIT] /= max(traits, 1)
        if table[entity, LIKENESS] > 0:
            table[entity, LIKENESS] /= math.sqrt((graph.degree[entity] + 2.0) * (degree + 2.0))
            group = find_group(graph, entity, relation)
            if entity != head and group != NO_GROUP:
                scratch.items[peers], scratch.values[peers] = entity, table[entity, LIKENESS]
                scratch.costs[peers] = min(graph.size[group], _MOST_ANSWERS)
                peers, most = peers + 1, max(most, table[entity, LIKENESS])

    bar = least_within(scratch.values, scratch.costs, peers, _EDGES_READ, scratch.buckets)
    likes = nears = rares = 1e-9
    for at in range(peers):
        if scratch.values[at] > bar:
            likes, nears = likes + scratch.values[at], nears + (scratch.values[at] / most) ** 4
            rares += table[scratch.items[at], RARITY] / scratch.costs[at]
    for at in range(peers):
        if scratch.values[at] > bar:
            like, near = scratch.values[at] / likes, (scratch.values[at] / most) ** 4 / nears
            rare = table[scratch.items[at], RARITY] / scratch.costs[at] / rares
            group, taken = find_group(graph, scratch.items[at], relation), int(scratch.costs[at])
            for place in range(taken):
                answer = graph.target[spaced(graph, group, place, taken, 0)]
                visit(scratch, answer)
                table[answer, LIKE_VOTE] += like
                table[answer, NEAREST_VOTE] += near
                table[answer, RARE_VOTE] += rare
    return most


@kernel
def count_kin(graph: Adjacency, scratch: Scratch, head: int, relation: int) -> None:
    """Tallies the known answers' traits in `of_group`, and gives `BY_KIN` to their sharers."""
    answers = find_group(graph, head, relation)
    if answers == NO_GROUP:
        return
    known = min(graph.size[answers], _MOST_KNOWN)
    stands_for, budget = graph.size[answers] / known, 2 * _EDGES_READ // known
    for number in range(known):
        answer = graph.target[spaced(graph, answers, number, known, 0)]
        degree = graph.degree[answer]
        for group in range(graph.first_group[answer], graph.first_group[answer + 1]):
            taken = min(graph.size[group], 1 + np.int64(graph.size[group]) * budget // degree)
            for place in range(taken):
                trait = graph.trait[spaced(graph, group, place, taken, 0)]
                if trait != answers:  # Being a known answer is the one trait that says nothing.
                    add_to_group(scratch, trait, stands_for)
                    scratch.of_group[trait, 1] += stands_for / math.sqrt(degree)
    count = scratch.used[1]
    for at in range(count):
        shared, size = scratch.of_group[scratch.groups[at], 0], graph.size[scratch.groups[at]]
        scratch.values[at] = shared / (size + _PSEUDOCOUNT) * (size > shared)
        scratch.costs[at] = min(size, _MOST_SOURCES) * (size > shared)
    bar = least_within(scratch.values, scratch.costs, count, _EDGES_READ, scratch.buckets)
    for at in range(count):
        if scratch.values[at] > bar:
            taken = int(scratch.costs[at])
            for place in range(taken):
                entity = graph.target[spaced(graph, scratch.groups[at], place, taken, 0)]
                visit(scratch, entity)
                scratch.of_entity[entity, BY_KIN] += scratch.values[at] ** 2


@kernel
def pool_kin(
    graph: Adjacency, scratch: Scratch, known: int, candidates: np.ndarray, out: np.ndarray
) -> None:
    """Writes the [C, .] `KIN_FEATURES`, from what `count_kin` tallied of `known` answers."""
    for at in range(len(candidates) if known else 0):
        entity = candidates[at]
        degree = graph.degree[entity]
        best = summed = cubed = likeness = count = typical = most_typical = 0.0
        for group in range(graph.first_group[entity], graph.first_group[entity + 1]):
            size = np.int64(graph.size[group])
            taken = min(size, 1 + size * _MOST_SOURCES // max(degree, 1))
            for place in range(taken):
                trait = graph.trait[spaced(graph, group, place, taken, 0)]
                shared = scratch.of_group[trait, 0]
                if shared > 0:
                    # The precision of "whatever has this trait is an answer", and its recall.
                    share = min(shared / (graph.size[trait] + _PSEUDOCOUNT), 1.0)
                    recall, weight = shared / (known + 1), size / taken
                    best, most_typical = max(best, share), max(most_typical, share * recall)
                    summed, cubed = summed + weight * share, cubed + weight * share * share * share
                    rarity = math.log(len(graph.degree) / graph.size[trait])
                    likeness += weight * scratch.of_group[trait, 1] * rarity
                    count, typical = count + weight, typical + weight * recall * recall
        out[at, 0], out[at, 1], out[at, 2], out[at, 3] = best, summed, summed / (degree + 1), cubed
        out[at, 4] = likeness / (known + 1) / math.sqrt(degree + 1)
        out[at, 5], out[at, 6], out[at, 7] = count / (degree + 1), typical, most_typical
