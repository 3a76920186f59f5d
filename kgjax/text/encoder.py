"""Turns texts into vectors with an ONNX sentence encoder, and keeps them in the user's cache."""

import concurrent.futures
import contextlib
import hashlib
import os
import sqlite3
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import platformdirs

from kgjax import machine
from kgjax.errors import SettingsError
from kgjax.lazy import cached_property
from kgjax.progress import Progress
from kgjax.text import encoder_files
from kgjax.text.encoder_files import EXAMPLE, Recipe, first_line

_MOST_TOKENS = 128
_TEXTS_AT_ONCE, _MOST_THREADS = 256, 8
# From the [T, D] vectors of a text's tokens to its [D] vector, by Sentence Transformers' names.
_POOLINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "cls": lambda states: states[0],
    "max": lambda states: states.max(0),
    "mean": lambda states: states.mean(0),
    "mean_sqrt_len_tokens": lambda states: states.sum(0) / np.sqrt(len(states)),
    "weightedmean": lambda states: np.average(states, 0, np.arange(1, len(states) + 1)),
    "lasttoken": lambda states: states[-1],
}


def keys_of(texts: Sequence[str]) -> np.ndarray:
    """[N] a hash of each text, in 64 bits."""
    encoded = (text.encode(errors="replace") for text in texts)
    return np.frombuffer(b"".join(hashlib.sha256(item).digest()[:8] for item in encoded), "<i8")


class Encoder:
    """An encoder from a folder, or by its name on the Hugging Face Hub.

    Attributes:
      name: what `--text` gave.
      digest: a SHA-256 of its files.
      recipe: where those are, and how it pools.
    """

    def __init__(self, name: str, digest: str | None = None, recipe: Recipe | None = None) -> None:
        """With the `digest` and any `recipe` of a run, it is that run's encoder, or raises."""
        self.name = name
        # ONNX Runtime reports to its maker unless this is set when it is imported.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        try:
            import huggingface_hub  # noqa: F401
            import onnxruntime
            import tokenizers  # noqa: F401
        except ModuleNotFoundError as error:
            raise SettingsError(
                f"--text={name} names an encoder, and that needs {error.name}.\n"
                "Install the extra with pip install 'kgjax[text]', or use --text=words."
            ) from error
        onnxruntime.disable_telemetry_events()  # For builds that ignore the variable.
        if digest is None:
            self._files = encoder_files.find(name)
        else:
            self._files = encoder_files.find_again(name, digest, recipe)
        self.digest, self.recipe = self._files.digest(), self._files.recipe
        all_that_counts = repr((self.digest, self.recipe.pooling, _MOST_TOKENS))
        self._cache_key = hashlib.sha256(all_that_counts.encode()).hexdigest()

    def check(self) -> None:
        """Raises unless it can encode. After this, threads share one copy of the network."""
        self._vector("text")

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        import onnxruntime
        import tokenizers

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        network = onnxruntime.InferenceSession(
            self._files.network, options, ["CPUExecutionProvider"]
        )
        tokenizer: Any = tokenizers.Tokenizer.from_file(str(self._files.tokenizer))
        if hasattr(tokenizer, "compile"):
            tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(_MOST_TOKENS)
            return tokenizer.compile(), network
        # Before version 1 of `tokenizers`, as `transformers` requires it.
        tokenizer.no_padding()
        tokenizer.enable_truncation(_MOST_TOKENS)
        return tokenizer, network

    def _vector(self, text: str) -> bytes:
        """One text at a time: in a quantized network, a batch's texts would change each other."""
        try:
            tokenizer, network = self._parts
            ids = np.array([tokenizer.encode(text.encode(errors="replace").decode()).ids], np.int64)
            feed = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
            outputs = network.run(
                None, {port.name: feed[port.name] for port in network.get_inputs()}
            )
        except Exception as error:  # Neither library has a base class for its errors.
            raise SettingsError(
                f"Cannot run the encoder {self.name}: {first_line(error)}\n"
                f"Give the ONNX export of a sentence encoder, such as {EXAMPLE}."
            ) from error
        names = [port.name for port in network.get_outputs()]
        states = outputs[names.index("sentence_embedding") if "sentence_embedding" in names else 0]
        pooling = self.recipe.pooling if states.ndim > 2 else ("mean",)  # Else it has pooled.
        states = states.reshape(-1, states.shape[-1])
        vector = np.nan_to_num(np.concatenate([_POOLINGS[mode](states) for mode in pooling]))
        return np.rint(vector * 127 / max(np.abs(vector).max(), 1e-30)).astype(np.int8).tobytes()

    def encode(self, texts: Sequence[str], progress: Progress) -> np.ndarray:
        """[N, D] int8 directions of at least one text. It encodes those that the cache lacks."""
        keys, cache = keys_of(texts).tolist(), _Cache(self._cache_key)
        vectors = cache.read(keys)
        missing = [at for at, key in enumerate(keys) if key not in vectors]
        if missing:
            progress.note(f"Encoding {len(missing):,} texts with {self.name}.")
            self.check()
        with concurrent.futures.ThreadPoolExecutor(min(machine.cores(), _MOST_THREADS)) as pool:
            for start in range(0, len(missing), _TEXTS_AT_ONCE):
                progress.advance("encoding", start, len(missing))
                rows = missing[start : start + _TEXTS_AT_ONCE]
                made = pool.map(self._vector, [texts[at] for at in rows])
                fresh = {keys[at]: vector for at, vector in zip(rows, made, strict=True)}
                cache.write(fresh)
                vectors |= fresh
        progress.advance("encoding", len(missing), len(missing))
        return np.frombuffer(b"".join(map(vectors.__getitem__, keys)), np.int8).reshape(
            len(keys), -1
        )


class _Cache:
    """One encoder's vectors by their texts' keys. Where it cannot be used, it is empty."""

    def __init__(self, key: str) -> None:
        self._path = platformdirs.user_cache_path("kgjax") / "vectors" / f"{key[:16]}.sqlite"

    def _execute(self, action: Any) -> None:
        with contextlib.suppress(OSError, sqlite3.Error):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(self._path)) as store, store:
                store.execute("CREATE TABLE IF NOT EXISTS vectors (key INTEGER PRIMARY KEY, data)")
                action(store)

    def read(self, keys: Sequence[int]) -> dict[int, bytes]:
        found, query = dict[int, bytes](), "SELECT key, data FROM vectors WHERE key = ?"
        self._execute(
            lambda store: found.update(r for k in keys for r in store.execute(query, [k]))
        )
        return found

    def write(self, vectors: dict[int, bytes]) -> None:
        query = "INSERT OR IGNORE INTO vectors VALUES (?, ?)"
        self._execute(lambda store: store.executemany(query, vectors.items()))
