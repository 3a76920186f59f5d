"""The batch and the key of any step, as a function of the seed and the step's number."""

import functools

import numpy as np

# Each stage has a stream of its own: pretraining, the agent and the ranker.
_FIRST_KEYS = (0, 2**31, 2**30)


class Batches:
    """Shuffled passes over examples, one after another. The last batch of a pass is padded.

    Attributes:
      steps_per_pass: batches that cover the examples once.
    """

    def __init__(self, examples: np.ndarray, size: int, seed: int, stream: int) -> None:
        self._examples, self._seed, self._stream = examples, seed, stream
        self._size = min(size, len(examples))
        self.steps_per_pass = -(-len(examples) // self._size)
        self._order = functools.lru_cache(1)(self._shuffle)

    def _shuffle(self, number: int) -> np.ndarray:
        # RandomState's stream is frozen, so a run resumes alike under any version of NumPy.
        generator = np.random.RandomState([self._seed, self._stream, number])
        return generator.permutation(len(self._examples))

    def at(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The step's [size, ...] examples, and [size] weights that are 0 for padding."""
        number, place = divmod(step, self.steps_per_pass)
        chosen = self._order(number)[place * self._size : (place + 1) * self._size]
        weight = (np.arange(self._size) < len(chosen)).astype(np.float32)
        return self._examples[np.resize(chosen, self._size)], weight

    def key(self, step: int) -> np.ndarray:
        """The step's JAX key, as raw data. Step -1 gives the key that initializes the model."""
        return np.array([self._seed, _FIRST_KEYS[self._stream] + step + 1], np.uint32)
