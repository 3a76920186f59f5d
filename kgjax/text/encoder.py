"""Turns texts into vectors with an ONNX sentence encoder, and keeps them in the user's cache."""

import concurrent.futures
import contextlib
import hashlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from kgjax.errors import SettingsError
from kgjax.lazy import cached_property
from kgjax.progress import Progress

EXAMPLE = "Xenova/all-MiniLM-L6-v2"
# Where exports keep their network. The first that exists is used.
_NETWORKS = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx")
_MOST_TOKENS = 128
_TEXTS_AT_ONCE, _MOST_THREADS = 256, 8


def keys_of(texts: Sequence[str]) -> np.ndarray:
    """[N] a hash of each text, in 64 bits."""
    encoded = (text.encode(errors="replace") for text in texts)
    return np.frombuffer(b"".join(hashlib.sha256(own).digest()[:8] for own in encoded), "<i8")


class Encoder:
    """An encoder from a folder, or by its name on the Hugging Face Hub.

    Attributes:
      name: what `--text` gave.
      digest: a SHA-256 of its files.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            import huggingface_hub  # noqa: F401
            import onnxruntime  # noqa: F401
            import tokenizers  # noqa: F401
        except ModuleNotFoundError as error:
            raise SettingsError(
                f"--text={name} names an encoder, and that needs {error.name}.\n"
                "Install the extra with pip install 'kgjax[text]', or use --text=words."
            ) from error
        self._files = self._find("tokenizer.json"), self._find(*_NETWORKS)
        digest = hashlib.sha256()
        for path in self._files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        self.digest = digest.hexdigest()

    def check(self) -> None:
        """Raises unless it can encode. After this, threads share one copy of the network."""
        self._vector("text")

    def _find(self, *files: str) -> Path:
        folder = Path(os.path.expanduser(self.name))  # noqa: PTH111
        found: Iterator[Path]
        if folder.is_dir():
            found = (folder / file for file in files if (folder / file).is_file())
        elif self.name.count("/") == 1 and self.name[0].isalnum():
            found = self._downloads(files)
        else:
            raise SettingsError(
                f"--text={self.name} is no folder, and no encoder's name.\n"
                f"Give words, off, a name such as {EXAMPLE}, or an encoder's folder."
            )
        if path := next(found, None):
            return path
        raise SettingsError(
            f"The encoder {self.name} has no {files[-1]}.\nGive an ONNX export, such as {EXAMPLE}."
        )

    def _downloads(self, files: Sequence[str]) -> Iterator[Path]:
        from huggingface_hub import errors, hf_hub_download

        failure: Exception | None = None
        # A copy that is here comes first, so that a run's encoder stays the same, even offline.
        for is_local in (True, False):
            for file in files:
                try:
                    yield Path(hf_hub_download(self.name, file, local_files_only=is_local))
                except errors.RemoteEntryNotFoundError:
                    continue
                except Exception as error:  # Its HTTP client has errors of its own.
                    if not is_local:
                        failure = error
                        break
        if failure:
            raise SettingsError(
                f"Cannot download the encoder {self.name}: {_first_line(failure)}\nCheck the name "
                f"and the connection. Offline, run 'hf download {self.name} --local-dir FOLDER' "
                "on another machine and give --text=FOLDER; or use --text=words."
            ) from failure

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        import onnxruntime
        import tokenizers

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        tokenizer = tokenizers.Tokenizer.from_file(str(self._files[0]))
        tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(_MOST_TOKENS)
        network = onnxruntime.InferenceSession(self._files[1], options, ["CPUExecutionProvider"])
        return tokenizer.compile(), network

    def _vector(self, text: str) -> bytes:
        """One text at a time: in a quantized network, a batch's texts would change each other."""
        try:
            tokenizer, network = self._parts
            ids = np.array([tokenizer.encode(text.encode(errors="replace").decode()).ids], np.int64)
            feed = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
            outputs = network.run(None, {own.name: feed[own.name] for own in network.get_inputs()})
        except Exception as error:  # Neither library has a base class for its errors.
            raise SettingsError(
                f"Cannot run the encoder {self.name}: {_first_line(error)}\n"
                f"Give the ONNX export of a sentence encoder, such as {EXAMPLE}."
            ) from error
        names = [own.name for own in network.get_outputs()]
        states = outputs[names.index("sentence_embedding") if "sentence_embedding" in names else 0]
        vector = np.nan_to_num(states.reshape(-1, states.shape[-1]).mean(0))
        return np.rint(vector * 127 / max(np.abs(vector).max(), 1e-30)).astype(np.int8).tobytes()

    def encode(self, texts: Sequence[str], progress: Progress) -> np.ndarray:
        """[N, D] int8 directions of at least one text. It encodes those that the cache lacks."""
        keys, cache = keys_of(texts).tolist(), _Cache(self.digest)
        vectors = cache.read(keys)
        missing = [at for at, key in enumerate(keys) if key not in vectors]
        if missing:
            progress.note(f"Encoding {len(missing):,} texts with {self.name}.")
            self.check()
        with concurrent.futures.ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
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

    def __init__(self, digest: str) -> None:
        self._path = platformdirs.user_cache_path("kgjax") / "vectors" / f"{digest[:16]}.sqlite"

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


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".") + "."
