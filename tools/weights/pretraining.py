"""Makes the ranker's shipped weights, from named and generated graphs.

An example is a fact that was taken out of its graph before anything was counted. Only training
splits are read, and `codex_s`, `umls` and `amazon_beauty` not at all, so that they can test it.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from kgjax import legacy
from kgjax.counts.counter import CANDIDATE_FEATURES, QUESTION_FEATURES, Counts
from kgjax.data import hold_out, load_dataset
from kgjax.graph.answer_index import AnswerIndex
from kgjax.graph.edge_list import build_edges, with_inverses
from kgjax.graph.view import Groups, View
from kgjax.progress import Progress
from kgjax.ranker.adapting import BATCH_SIZE
from kgjax.ranker.examples import Examples
from kgjax.ranker.features import QUESTION
from kgjax.ranker.perceptron import Inputs, Params, batch_scores, init_params
from kgjax.ranker.pretrained import SHIPPED_COLUMNS
from kgjax.runtime.workers import in_threads
from tools.weights.generated import loose_graph

_RATE, _DECAY, _STEPS = 0.004, 0.05, 45_000
_GENERATED = 800


class Draw(NamedTuple):
    """One graph's examples.

    Attributes:
      graph: a named dataset, or the seed of a generated graph.
      kept: the share of its facts that is used at all, so that sparse graphs are seen too.
      held: the share of those that is taken out to be asked.
      is_apart: whether every other edge between the ends of such a fact goes too.
      relations, questions: how many of each are asked about, at most.
    """

    graph: str | int
    kept: float
    held: float
    is_apart: bool
    relations: int
    questions: int


_NAMED = (
    Draw("fb15k237", 1.0, 0.08, False, 60, 9600),
    Draw("fb15k237", 1.0, 0.05, True, 30, 3200),
    Draw("fb15k237", 0.15, 0.1, False, 80, 4800),
    Draw("fb15k237", 0.04, 0.1, False, 237, 4800),
    Draw("wn18rr", 1.0, 0.04, False, 11, 8000),
    Draw("wn18rr", 0.7, 0.04, True, 11, 3200),
    Draw("nell995", 1.0, 0.05, False, 40, 4800),
    Draw("nell995", 0.3, 0.1, False, 60, 4000),
    Draw("kinship", 1.0, 0.1, False, 25, 4800),
    Draw("kinship", 0.3, 0.1, False, 8, 1200),
    Draw("amazon_cellphones", 1.0, 0.05, False, 6, 4000),
)


def draws(share: float = 1.0) -> Iterator[Draw]:
    """The mix of graphs, with this share of its questions."""
    for draw in _NAMED:
        yield draw._replace(questions=round(share * draw.questions))
    for seed in range(round(share * _GENERATED)):
        yield Draw(seed, 1.0, (0.03, 0.1, 0.1, 0.3)[seed % 4], seed % 5 == 0, 3, 36)


def examples_of(draw: Draw, seed: int, data_dir: str | None = None) -> list[Examples]:
    """Those whose answer is among the candidates."""
    rng = np.random.RandomState(seed)
    if isinstance(draw.graph, str):
        whole = load_dataset(draw.graph, data_dir=data_dir).train
    else:
        whole = loose_graph(draw.graph)
    entities, relations = int(whole[:, ::2].max()) + 1, int(whole[:, 1].max()) + 1
    facts = whole[rng.random(len(whole)) < draw.kept]
    gone = held = hold_out(facts, int(draw.held * len(facts)) + 1, seed)
    if draw.is_apart:
        pairs = np.sort(facts[:, ::2].astype(np.int64), axis=1) @ [entities, 1]
        gone = np.isin(pairs, pairs[held])
    groups = Groups(build_edges(facts[~gone], entities, relations))
    # Each graph is counted at one end of the range of depths or the other.
    counts = Counts(groups, legacy.release_3_rule_depth(groups.degrees))
    true = AnswerIndex(build_edges(whole, entities, relations))

    asked = facts[held & groups.degrees[facts[:, ::2]].all(1)]
    asked = asked[np.isin(asked[:, 1], rng.permutation(np.unique(asked[:, 1]))[: draw.relations])]
    asked = rng.permutation(with_inverses(asked, relations))[: draw.questions]
    examples = []
    for head, relation, tail in asked[np.argsort(asked[:, 1], kind="stable")].tolist():
        found = counts.of(View(groups), head, relation)
        if len(answer := np.flatnonzero(found.candidates == tail)):
            rivals = np.flatnonzero(~np.isin(found.candidates, true.of(head, relation)))
            features = SHIPPED_COLUMNS.pick("counts", CANDIDATE_FEATURES, found.features)
            question = SHIPPED_COLUMNS.pick(QUESTION, QUESTION_FEATURES, found.question)
            inputs = Inputs.of(features, question, relation)
            examples.append(Examples.one(inputs, answer[0], rivals))
    return examples


def gather(share: float, data_dir: str | None, progress: Progress) -> Examples:
    """The examples of all `draws`."""
    mix, examples = list(draws(share)), []
    parts = in_threads(lambda seed: examples_of(mix[seed], seed, data_dir), range(len(mix)))
    for done, part in enumerate(parts, 1):
        progress.advance("graphs", done, len(mix))
        examples += part
    return Examples.stacked(examples)


def descent_step(
    loss: Callable[[Params, Any], jax.Array], optimizer: optax.GradientTransformation
) -> Callable[[Params, optax.OptState, Any], tuple[Params, optax.OptState]]:
    """A jitted step down `loss`, from the weights, the optimizer's state and a batch."""

    @jax.jit
    def step(params: Params, state: optax.OptState, batch: Any) -> tuple[Params, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(params, batch), state, params)
        return optax.apply_updates(params, updates), state

    return step


def fit(examples: Examples, steps: int, progress: Progress, seed: int = 0) -> Params:
    """Minimizes the cross-entropy of the answers, from fresh weights."""
    rate = optax.warmup_cosine_decay_schedule(0, _RATE, steps // 50, steps)
    adam = optax.adamw(rate, b2=0.99, weight_decay=_DECAY)
    optimizer = optax.chain(optax.clip_by_global_norm(1.0), adam)

    def loss(params: Params, batch: Examples) -> jax.Array:
        return -jax.nn.log_softmax(batch_scores(params, batch.inputs) + batch.offsets)[:, 0].mean()

    step = descent_step(loss, optimizer)
    params = init_params(len(SHIPPED_COLUMNS.names), len(SHIPPED_COLUMNS.question), seed)
    state, rng = optimizer.init(params), np.random.RandomState(seed)
    for done in range(1, steps + 1):
        params, state = step(
            params, state, examples.take(rng.randint(examples.size, size=BATCH_SIZE))
        )
        progress.advance("ranker", done, steps)
    return jax.device_get(params)


def pretrain(share: float, data_dir: str | None, progress: Progress) -> Params:
    """The shipped weights; with a `share` under 1, a smaller trial of the same."""
    return fit(gather(share, data_dir, progress), round(share * _STEPS), progress)
