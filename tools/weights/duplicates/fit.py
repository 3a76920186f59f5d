"""Makes the weights of the search for duplicates: `python -m tools.weights.duplicates.fit`.

They learn from duplicates planted in generated worlds and in the training facts of NELL-995,
WN18RR, CoDEx-S, UMLS and Amazon Cellphones. Every draw is seeded.

What a round sees depends on the merges that the networks made in the rounds before. So the first
examples come from rounds in which a noisy oracle merges, and the last from the networks' own.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import jax
import numpy as np
import optax

from kgjax.curation.duplicates import networks as shipped
from kgjax.curation.duplicates.graph_evidence import ALIGNED_FEATURES, FIXED_FEATURES
from kgjax.curation.duplicates.networks import Network, Networks, as_matrix
from kgjax.curation.duplicates.relation_evidence import RELATION_FEATURES
from kgjax.curation.duplicates.rivals import HOPELESS, RIVAL_FEATURES, rival_features
from kgjax.curation.duplicates.rounds import Evidence, Features, Matcher
from kgjax.curation.duplicates.text_evidence import TEXT_FEATURES
from kgjax.progress import Progress
from kgjax.text.encoder import EXAMPLE, Encoder
from kgjax.text.wording import Wording
from tools.weights.duplicates import planting
from tools.weights.duplicates.clean_worlds import CLEAN_WORLDS, benchmark, wikidata
from tools.weights.duplicates.naming import Namer, Vocabulary
from tools.weights.duplicates.world import World

SCREEN_FEATURES = (*TEXT_FEATURES, *FIXED_FEATURES, *ALIGNED_FEATURES)
# For each kind of world: its size, and the share of its entities that get a copy. None stands for
# a second source.
_PLANS = (
    *((1500, 0.0), (2500, 0.005), (3000, 0.03), (2500, 0.06), (1500, 0.08), (800, 0.2)),
    *(
        (500, 0.0),
        (150, 0.0),
        (60, 0.05),
        (200, 0.05),
        (1000, None),
        (700, None),
        (100, None),
    ),
)
# Only one kind of world is dense, and it needs more examples to count as much as the sparse ones.
_DENSE_PLANS = ((2001, 0.04), (2002, 0.05), (2003, 0.06), (2004, 0.1))
_LARGEST_ENCODED = 800
_STEPS, _BATCH_SIZE, _RATE, _DECAY = 5000, 512, 0.01, 0.1
# The share of each feature's deviation that is added as noise, against learning one graph by heart.
_NOISE = 0.1
_ALIAS_WEIGHT = 10
_NO_PAIRS = np.zeros((0, 2), int)


class Examples(NamedTuple):
    """[N, 2] pairs of one graph and round, their features, and [N] which are duplicates."""

    pairs: np.ndarray
    features: Features
    is_same: np.ndarray


class Case:
    """A world with its evidence, which is gathered once."""

    def __init__(self, world: World, encoder: Encoder | None) -> None:
        records = world.records()
        if encoder:
            texts = Wording.of(records.entities, records.labels, records.descriptions).sentences()
            vectors = encoder.encode(texts, Progress()) * np.array([[bool(t)] for t in texts])
            records = dataclasses.replace(records, vectors=vectors)
        self.evidence = Evidence(records)
        self._things = np.array([entity.thing for entity in world.entities])
        meanings = [world.meaning(relation) for relation in world.relations()]
        ids = {original: at for at, (original, _) in enumerate(meanings)}
        forward = np.array([2 * ids[original] + is_inverted for original, is_inverted in meanings])
        self._meanings = np.column_stack([forward, forward ^ 1]).ravel()

    def same_entities(self, pairs: np.ndarray) -> np.ndarray:
        """[N] which pairs of entities are duplicates."""
        return np.equal(*self._things[pairs].T)

    def same_relations(self, pairs: np.ndarray) -> np.ndarray:
        """[N] which pairs of directed relations mean the same."""
        return np.equal(*self._meanings[pairs].T)


class Recorder(Matcher):
    """Runs the rounds and keeps what was judged. Without networks, a noisy oracle judges."""

    def __init__(self, case: Case, networks: Networks | None) -> None:
        super().__init__(case.evidence, networks, _NO_PAIRS, _NO_PAIRS)  # type: ignore[arg-type]
        self._case, self._rng = case, np.random.default_rng(0)
        self.entities: list[Examples] = []
        self.relations: list[Examples] = []

    def judge_alone(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        small = {name: own.astype(np.float16) for name, own in features.items()}
        self.entities.append(Examples(pairs, small, self._case.same_entities(pairs)))
        return super().judge_alone(pairs, features) if self.networks else np.zeros(len(pairs))

    def judge_entities(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        if self.networks:
            return super().judge_entities(pairs, features)
        likeness = features["edit_similarity"] + features["neighbor_cosine"]
        return np.where(self._case.same_entities(pairs) & (likeness > 0.8), 1.0, -1.0)

    def judge_relations(self, pairs: np.ndarray, features: Features) -> np.ndarray:
        is_same = self._case.same_relations(pairs)
        # A real graph may have synonyms and inverses of its own, which are not labelled.
        is_clear = is_same | (features["pair_cosine"] < 0.8) | (features["shared_pairs"] < 2)
        clear = {name: own[is_clear] for name, own in features.items()}
        self.relations.append(Examples(pairs[is_clear], clear, is_same[is_clear]))
        if self.networks:
            return super().judge_relations(pairs, features)
        return np.where(is_same & (features["shared_pairs"] > 1), 1.0, -1.0)


def worlds(seed: int) -> Iterator[World]:
    """Each kind of clean world under each plan."""
    vocabulary = Vocabulary.of(benchmark("nell995"))
    for number, make in enumerate(CLEAN_WORLDS):
        for size, share in _PLANS + _DENSE_PLANS * (make is wikidata):
            random = Random(f"{seed} {number} {size} {share}")
            namer = Namer(vocabulary, random)
            world = make(namer, random, size)
            world.states_types = random.random() < 0.35
            world.names_relations &= random.random() < 0.85
            if share != 0 and random.random() < 0.75:
                planting.split_relations(world, namer, random, random.choice([0.1, 0.25, 0.4]))
            if share is None:
                planting.add_second_source(world, namer, random)
            else:
                planting.split_entities(world, namer, random, share)
            if random.random() < 0.25:
                world.turn_values_into_entities()
            world.drop_unused_entities()
            yield world


def cases(seed: int) -> list[Case]:
    """Half of the small worlds get the vectors of the example encoder."""
    encoder = Encoder(EXAMPLE)
    return [
        Case(world, encoder if at % 2 and len(world.entities) < _LARGEST_ENCODED * 1.3 else None)
        for at, world in enumerate(worlds(seed))
    ]


def fit_networks(recorded: Sequence[Recorder]) -> Networks:
    """Fits the screen, then the network that reads the screen's verdicts, and that of relations."""
    screen = fit([own.entities for own in recorded], SCREEN_FEATURES, width=32, fits=1)
    among_rivals = [
        [_among_rivals(examples, screen, own.evidence) for examples in own.entities]
        for own in recorded
    ]
    return Networks(
        screen,
        fit(among_rivals, (*SCREEN_FEATURES, *RIVAL_FEATURES), width=32, fits=5),
        fit([own.relations for own in recorded], RELATION_FEATURES, width=16, fits=3),
    )


def _among_rivals(examples: Examples, screen: Network, evidence: Evidence) -> Examples:
    log_odds = screen.log_odds(examples.features)
    passes = log_odds > HOPELESS
    pairs, features = examples.pairs[passes], {k: v[passes] for k, v in examples.features.items()}
    features |= rival_features(pairs, log_odds[passes], features, evidence.num_pairable)
    return Examples(pairs, features, examples.is_same[passes])


def fit(by_case: Sequence[list[Examples]], names: Sequence[str], width: int, fits: int) -> Network:
    """Minimizes the cross-entropy. Several fits are averaged, which makes one wider network."""
    parts = [(examples, 1 / len(rounds)) for rounds in by_case for examples in rounds]
    inputs = np.concatenate([as_matrix(examples.features, names) for examples, _ in parts])
    labels = np.concatenate([examples.is_same for examples, _ in parts])
    # Each graph counts alike, however many rounds it took.
    weights = np.concatenate([np.full(len(examples.pairs), weight) for examples, weight in parts])
    if "equal_key" in names:
        # A well-connected entity under two spellings is rare, and matters most. A weight that
        # depends on the features alone leaves the calibration as it is.
        weights *= (
            1 + inputs[:, names.index("equal_key")] * inputs[:, names.index("lower_degree")] ** 2
        )
        weights *= 1 + _ALIAS_WEIGHT * inputs[:, names.index("linked_as_alias")]
    # Duplicates are rare, so they are drawn more often, and the bias is corrected afterwards.
    boost = np.sqrt(weights[~labels].sum() / weights[labels].sum())
    weights[labels] *= boost
    rng, mean, scale = np.random.default_rng(0), inputs.mean(0), inputs.std(0) + 0.1
    rows = rng.choice(len(labels), (_STEPS, _BATCH_SIZE), p=weights / weights.sum())
    hidden, hidden_bias, output, bias = _descend((inputs - mean) / scale, labels, rows, width, fits)
    hidden = hidden.reshape(len(names), -1) / scale[:, None]
    arrays = (
        *(inputs.min(0), inputs.max(0), hidden, hidden_bias.ravel() - mean @ hidden),
        *(output.ravel() / fits, bias.mean() - np.log(boost)),
    )
    return Network(np.array(names), *(np.asarray(array, np.float32) for array in arrays))


def _descend(
    inputs: np.ndarray, labels: np.ndarray, rows: np.ndarray, width: int, fits: int
) -> list[np.ndarray]:
    """[F, M, H] hidden weights, [M, H] biases and outputs, and [M] biases, of M fits at once."""
    rng, size = np.random.default_rng(1), inputs.shape[1]
    hidden = rng.normal(size=(size, fits, width)) / size**0.5
    params = [
        hidden,
        np.zeros((fits, width)),
        rng.normal(size=(fits, width)) / width,
        np.zeros(fits),
    ]
    optimizer = optax.adamw(optax.cosine_decay_schedule(_RATE, _STEPS), weight_decay=_DECAY)

    def loss(params: list[jax.Array], batch: jax.Array, is_same: jax.Array) -> jax.Array:
        units = jax.nn.relu(jax.numpy.tensordot(batch, params[0], 1) + params[1])
        log_odds = (units * params[2]).sum(-1) + params[3]
        return optax.sigmoid_binary_cross_entropy(log_odds, is_same[:, None]).mean()

    @jax.jit
    def step(params: list, state: optax.OptState, *batch: jax.Array) -> tuple:
        updates, state = optimizer.update(jax.grad(loss)(params, *batch), state, params)
        return optax.apply_updates(params, updates), state

    state = optimizer.init(params)
    noise = (_NOISE * rng.normal(size=(2**14, size))).astype(np.float32)
    for batch in rows:
        noisy = inputs[batch] + noise[rng.integers(2**13) :][: len(batch)]
        params, state = step(params, state, noisy, labels[batch])
    return [np.asarray(array) for array in params]


def record(all_cases: Sequence[Case], networks: Networks | None) -> list[Recorder]:
    """Runs the rounds on each case."""
    recorders = [Recorder(case, networks) for case in all_cases]
    for recorder in recorders:
        recorder.run(Progress())
    return recorders


def main() -> None:
    all_cases = cases(seed=0)
    first = fit_networks(record(all_cases[1::2], None))
    fit_networks(record(all_cases, first)).save(Path(shipped.__file__).with_name(shipped.FILE))


if __name__ == "__main__":
    main()
