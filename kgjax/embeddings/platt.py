"""Platt scaling: makes the sigmoid of a softmax-trained score mean a fact's probability."""

import numpy as np

_SAMPLED_FALSE = 50_000


def fit_calibration(scores: np.ndarray, is_true: np.ndarray) -> np.ndarray:
    """[2] the slope and offset that best predict [B, E] `is_true` from [B, E] scores. Host side."""
    from scipy import optimize, special  # Slow to import, and not needed to answer questions.

    true, false = scores[is_true].astype(np.float64), np.sort(scores[~is_true])[::-1]
    # The highest false scores decide the fit, so keep them all and thin out the rest.
    stride = len(false) // _SAMPLED_FALSE + 1
    top, rest = false[:_SAMPLED_FALSE], false[_SAMPLED_FALSE::stride]
    values = np.concatenate([true, top, rest])
    label = np.arange(len(values)) < len(true)
    weight = np.where(np.arange(len(values)) < len(true) + len(top), 1.0, stride)

    def objective(line: np.ndarray) -> tuple[float, np.ndarray]:
        logit = line[0] * values + line[1]
        error = weight * (special.expit(logit) - label)
        loss = weight @ (np.logaddexp(0, logit) - label * logit) + line @ line / 20
        return loss, np.array([error @ values, error.sum()]) + line / 10

    return optimize.minimize(objective, np.zeros(2), jac=True, method="L-BFGS-B").x.astype("f")
