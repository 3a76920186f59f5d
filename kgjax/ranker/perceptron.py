"""The ranker's network: it scores each candidate of a question from that candidate's features.

No weight belongs to an entity. A candidate enters as its features less their maxima over the
question's candidates. The *context* is the question's own features with those maxima and the
means, and it scales and shifts the first layer. Only a trained run has weights for each relation.

The forward pass takes NumPy or JAX arrays. The backward pass is also written out in NumPy, since
adapting to a graph takes less time than importing JAX and compiling a step.
"""

from typing import Any, NamedTuple

import numpy as np

Params = dict[str, Any]

_WIDTH, _CONTEXT = 64, 32
# Features are logarithms from 0 to about 2.
_TYPICAL = np.float32(0.4)
# A product of this many rows stays in one thread of BLAS, whose others would spin beside ours.
ROWS = 32


class Inputs(NamedTuple):
    """B questions, or one without that axis.

    Attributes:
      features: [B, C, F] less their maxima.
      context: [B, Q + 2F] the question's features, then the maximum and the mean of each.
      relation: [B] below 2R.
    """

    features: Any
    context: Any
    relation: Any

    @classmethod
    def of(cls, features: np.ndarray, question: np.ndarray, relation: int) -> "Inputs":
        """From one question's [C, F] features and its own [Q]."""
        most, mean = features.max(0, initial=0), features.sum(0) / max(len(features), 1)
        pooled = np.stack([most, mean], axis=1).ravel()
        return cls(features - most, np.concatenate([question, pooled]), np.int32(relation))

    def without(self, columns: np.ndarray, rows: Any = ...) -> "Inputs":
        """As if the features that [F] `columns` marks were zero, for all questions or some."""
        kept = np.ones((*self.relation.shape, len(columns)), np.float32)
        kept[rows] = ~columns
        context = self.context.copy()
        context[..., -2 * len(columns) :] *= np.repeat(kept, 2, axis=-1)
        return Inputs(self.features * kept[..., None, :], context, self.relation)


def init_params(features: int, question_features: int, seed: int) -> Params:
    """Weights to pretrain."""
    rng = np.random.default_rng(seed)
    shapes = {
        "features": (features, _WIDTH, 2.0),
        "context": (question_features + 2 * features, _CONTEXT, 1.0),
        "gates": (_CONTEXT, 2 * _WIDTH + _WIDTH // 2, 0.15),
        "hidden": (_WIDTH, _WIDTH // 2, 1.4),
        "output": (_WIDTH + _WIDTH // 2, 1, 0.2),
    }
    params = {
        name: (gain / rows**0.5 * rng.normal(size=(rows, columns))).astype(np.float32)
        for name, (rows, columns, gain) in shapes.items()
    }
    return params | {
        f"{name}_bias": np.zeros(shapes[name][1], "f") for name in ("context", "gates")
    }


def widened(params: Params, features: int, relations: int = 0, questions: int = 0) -> Params:
    """The same function of more inputs, which come last and get weights of zero.

    Args:
      features: how many a candidate is to have.
      relations: how many are to get weights of their own.
      questions: how many features the question is to have, if more than now.
    """
    added = features - len(params["features"])
    had = len(params["context"]) - 2 * len(params["features"])
    context = np.insert(params["context"], np.full(max(questions - had, 0), had), 0, axis=0)
    wider = params | {
        "features": np.pad(params["features"], ((0, added), (0, 0))),
        "context": np.pad(context, ((0, 2 * added), (0, 0))),
    }
    if relations:
        wider["relation_context"] = np.zeros((relations, _CONTEXT), np.float32)
        wider["relation_features"] = np.zeros((relations, features), np.float32)
    return wider


class _Layers(NamedTuple):
    context: Any
    scale: Any
    mixed: Any
    first: Any
    second: Any
    scores: Any


def _relu(values: Any) -> Any:
    return values.__array_namespace__().maximum(values, 0)


def _forward(params: Params, inputs: Inputs) -> _Layers:
    context = (inputs.context - _TYPICAL) @ params["context"] + params["context_bias"]
    if "relation_context" in params:
        context = context + params["relation_context"][inputs.relation]
    context = _relu(context)
    gates = (context @ params["gates"] + params["gates_bias"])[..., None, :]
    scale, mixed = 1 + gates[..., :_WIDTH], inputs.features @ params["features"]
    first = _relu(mixed * scale + gates[..., _WIDTH : 2 * _WIDTH])
    second = _relu(first @ params["hidden"] + gates[..., 2 * _WIDTH :])
    scores = first @ params["output"][:_WIDTH] + second @ params["output"][_WIDTH:]
    if "direct" in params:  # Weights that skip the layers.
        scores = scores + inputs.features @ params["direct"][:, None]
    if "relation_features" in params:
        scores = scores + inputs.features @ params["relation_features"][inputs.relation][..., None]
    return _Layers(context, scale, mixed, first, second, scores[..., 0])


def batch_scores(params: Params, inputs: Inputs) -> Any:
    """[B, C] logits of a softmax over each question's candidates."""
    return _forward(params, inputs).scores


def candidate_scores(params: Params, inputs: Inputs) -> np.ndarray:
    """[C] those of one question, on the host."""
    count, features = inputs.features.shape
    padded = np.zeros((-(-count // ROWS), ROWS, features), np.float32)
    padded.reshape(-1, features)[:count] = inputs.features
    return batch_scores(params, inputs._replace(features=padded)).ravel()[:count]


def gradient(params: Params, inputs: Inputs, offsets: np.ndarray) -> tuple[float, Params]:
    """The mean cross-entropy of each question's first candidate, and its gradient. Host side.

    [B, C] `offsets` are added to the scores.
    """
    layers = _forward(params, inputs)
    logits = layers.scores + offsets
    chances = np.exp(logits - logits.max(1, keepdims=True))
    chances /= chances.sum(1, keepdims=True)
    loss = float(-np.log(chances[:, 0] + 1e-30).mean())
    chances[:, 0] -= 1
    # Numbers too small to matter would be subnormal further on, which is many times slower.
    slope = (chances * (np.abs(chances) > 1e-9) / len(chances))[..., None]

    def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return (left.swapaxes(1, 2) @ right).sum(0)

    second = slope * params["output"][_WIDTH:, 0] * (layers.second > 0)
    first = slope * params["output"][:_WIDTH, 0] + second @ params["hidden"].T.copy()
    first *= layers.first > 0
    gates = np.hstack([np.einsum("bcw,bcw->bw", first, layers.mixed), first.sum(1), second.sum(1)])
    context = gates @ params["gates"].T * (layers.context > 0)
    found = {
        "output": np.vstack([outer(layers.first, slope), outer(layers.second, slope)]),
        "hidden": outer(layers.first, second),
        "features": outer(inputs.features, first * layers.scale),
        "gates": layers.context.T @ gates,
        "gates_bias": gates.sum(0),
        "context": (inputs.context - _TYPICAL).T @ context,
        "context_bias": context.sum(0),
    }
    if "direct" in params:
        found["direct"] = outer(inputs.features, slope)[:, 0]
    if "relation_context" in params:
        by_question = {
            "context": context,
            "features": (slope.swapaxes(1, 2) @ inputs.features)[:, 0],
        }
        for name, rows in by_question.items():
            found[f"relation_{name}"] = np.zeros_like(params[f"relation_{name}"])
            np.add.at(found[f"relation_{name}"], inputs.relation, rows)
    return loss, found
