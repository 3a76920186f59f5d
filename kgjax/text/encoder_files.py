"""Finds an encoder's files, in a folder or on the Hugging Face Hub, and finds them again later."""

import contextlib
import dataclasses
import hashlib
import json
import mmap
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from kgjax.errors import KgjaxError, RunError, SettingsError
from kgjax.files import expand_home

EXAMPLE = "Xenova/all-MiniLM-L6-v2"
_TOKENIZER = "tokenizer.json"
# Where exports keep their network. A new run takes the first that exists.
_NETWORKS = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx")
# Where Sentence Transformers says how to pool, and its switches in the order that it joins them.
_POOLING = "1_Pooling/config.json"
_POOLING_MODES = {
    "pooling_mode_cls_token": "cls",
    "pooling_mode_max_tokens": "max",
    "pooling_mode_mean_tokens": "mean",
    "pooling_mode_mean_sqrt_len_tokens": "mean_sqrt_len_tokens",
    "pooling_mode_weightedmean_tokens": "weightedmean",
    "pooling_mode_lasttoken": "lasttoken",
}
_MEAN = ("mean",)
# ONNX names a file of external weights in a protobuf pair: the key "location", and then a value
# that starts with its length in one or two bytes.
_LOCATION = re.compile(rb"\n\x08location\x12([\x01-\x7f]|[\x80-\xff][\x01-\x7f])")


@dataclasses.dataclass(frozen=True)
class Recipe:
    """What a run records, so that an update encodes new texts as the first ones were.

    Attributes:
      source: the encoder's absolute folder, or its name on the Hub.
      revision: its commit on the Hub; None for a folder.
      network: the path of its `.onnx` file in there.
      pooling: the ways to make one vector of those of the tokens. Their results are joined.
    """

    source: str
    revision: str | None
    network: str
    pooling: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class EncoderFiles:
    """An encoder's files on this machine.

    Attributes:
      recipe: how to find them again.
      tokenizer, network: their paths.
      hashes: the SHA-256 of those two, and then of each file of external weights.
    """

    recipe: Recipe
    tokenizer: Path
    network: Path
    hashes: tuple[bytes, ...]

    def digest(self, count: int | None = None) -> str:
        """One SHA-256 of all the files, or of the first `count`."""
        return hashlib.sha256(b"".join(self.hashes[:count])).hexdigest()


def find(name: str) -> EncoderFiles:
    """The encoder that `--text` names, for a new run."""
    place = _place_of(name)
    # A copy that is here comes first, so that no connection is needed.
    for may_download in (False, True):
        for network in _NETWORKS:
            if place.get(network, may_download):
                return _files_of(place, network, _pooling_of(place))
    raise _lacks(name, _NETWORKS[-1])


def find_again(name: str, digest: str, recipe: Recipe | None) -> EncoderFiles:
    """The very files that a run was made with: where they were, or else where `name` is now.

    Release 3 recorded no recipe. It pooled by the mean, and hashed no external weights.
    """
    networks, pooling = ((recipe.network,), recipe.pooling) if recipe else (_NETWORKS, _MEAN)
    cause = ""
    try:
        for place, may_download in _earlier_places(name, recipe):
            try:
                for network in (name for name in networks if place.get(name, may_download)):
                    files = _files_of(place, network, pooling)
                    if files.digest(None if recipe else 2) == digest:
                        return files
            except KgjaxError as error:
                cause = str(error).splitlines()[0]
    except KgjaxError as error:
        cause = str(error).splitlines()[0]
    raise changed_error(name, recipe, cause)


def changed_error(name: str, recipe: Recipe | None, cause: str = "") -> RunError:
    """The error for an encoder that a run cannot find again."""
    was = f" ({recipe.revision or recipe.source})" if recipe else ""
    return RunError(
        f"The encoder {name} is no longer the one that this run was made with. {cause}".strip()
        + f"\nPut its earlier files back{was}, or train again."
    )


@dataclasses.dataclass(frozen=True)
class _Folder:
    source: str
    revision = None

    def get(self, file: str, may_download: bool = True) -> Path | None:
        """A file's path; None if there is no such file."""
        return path if (path := Path(self.source, file)).is_file() else None

    get_optional = get


@dataclasses.dataclass(frozen=True)
class _Repository:
    """A model on the Hub, at one commit. With no `revision`, at the newest that is here."""

    source: str
    revision: str | None = None

    def get(self, file: str, may_download: bool = True) -> Path | None:
        """A file's path; None if there is no such file."""
        from huggingface_hub import errors, hf_hub_download

        with contextlib.suppress(OSError, ValueError):
            return Path(
                hf_hub_download(self.source, file, revision=self.revision, local_files_only=True)
            )
        if not may_download:
            return None
        try:
            return Path(hf_hub_download(self.source, file, revision=self.revision))
        except errors.RemoteEntryNotFoundError:
            return None
        except Exception as error:  # Its HTTP client has errors of its own.
            # A mirror may say "not found" without the header by which the client knows it.
            response = getattr(error.__cause__, "response", None)
            if self.revision and getattr(response, "status_code", None) == 404:
                return None
            raise SettingsError(
                f"Cannot download the encoder {self.source}: {first_line(error)}\nCheck the name "
                f"and the connection. Offline, run 'hf download {self.source} --local-dir FOLDER' "
                "on another machine and give --text=FOLDER; or use --text=words."
            ) from error

    def get_optional(self, file: str) -> Path | None:
        """Like `get`, but offline it gives up at once, where a download would keep trying."""
        from huggingface_hub import get_hf_file_metadata, hf_hub_url

        if path := self.get(file, may_download=False):
            return path
        try:
            get_hf_file_metadata(hf_hub_url(self.source, file, revision=self.revision))
        except Exception:
            return None
        return self.get(file)


_Place = _Folder | _Repository


def _place_of(name: str) -> _Place:
    """Raises unless it has a tokenizer."""
    place: _Place
    if (folder := expand_home(name)).is_dir():
        place = _Folder(str(folder.resolve()))
    elif _is_hub_name(name):
        place = _Repository(name)
    else:
        raise SettingsError(
            f"--text={name} is no folder, and no encoder's name.\n"
            f"Give words, off, a name such as {EXAMPLE}, or an encoder's folder."
        )
    if not (tokenizer := place.get(_TOKENIZER)):
        raise _lacks(name, _TOKENIZER)
    # The Hub's cache keeps the files of a commit in a folder of that name.
    return place if isinstance(place, _Folder) else _Repository(name, tokenizer.parent.name)


def _is_hub_name(name: str) -> bool:
    return name.count("/") == 1 and name[0].isalnum()


def _earlier_places(name: str, recipe: Recipe | None) -> Iterator[tuple[_Place, bool]]:
    """Where a run's encoder may be, the likeliest first, and whether to download from there."""
    if recipe and recipe.revision:
        yield _Repository(recipe.source, recipe.revision), True
    elif recipe:
        yield _Folder(recipe.source), False
        # It may have moved with the project. A folder's name is never sent to the Hub.
        yield _Folder(str(expand_home(name).resolve())), False
        return
    place = _place_of(name)
    yield place, False
    if isinstance(place, _Repository) and (tokenizer := place.get(_TOKENIZER)):
        for snapshot in sorted(tokenizer.parent.parent.iterdir()):
            yield _Repository(name, snapshot.name), False
        yield place, True


def _files_of(place: _Place, network: str, pooling: tuple[str, ...]) -> EncoderFiles:
    def needed(file: str) -> Path:
        if path := place.get(file):
            return path
        raise _lacks(place.source, file)

    paths = [needed(_TOKENIZER), needed(network)]
    for location in _external_weights(paths[1]):
        paths.append(needed(posixpath.join(posixpath.dirname(network), location)))
    hashes = []
    for path in paths:
        with path.open("rb") as file:
            hashes.append(hashlib.file_digest(file, "sha256").digest())
    recipe = Recipe(place.source, place.revision, network, pooling)
    return EncoderFiles(recipe, paths[0], paths[1], tuple(hashes))


def _external_weights(network: Path) -> list[str]:
    """The files that hold a network's weights, if it does not. Their paths are relative to it."""
    if not network.stat().st_size:
        return []
    found = set()
    with network.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for match in _LOCATION.finditer(data):
            length = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(match[1]))
            name = data[match.end() : match.end() + length].decode(errors="replace")
            found.add(posixpath.normpath(name))
    if outside := sorted(name for name in found if name.startswith(("/", "../"))):
        raise SettingsError(
            f"{network} takes its weights from {outside[0]}, outside its folder.\n"
            "Export it again, with its weights beside it."
        )
    return sorted(found)


def _pooling_of(place: _Place) -> tuple[str, ...]:
    """As the model asks; by the mean if it does not say."""
    if not (path := place.get_optional(_POOLING)):
        return _MEAN
    with contextlib.suppress(ValueError, AttributeError, TypeError):
        config = json.loads(path.read_bytes())
        switched = [mode for switch, mode in _POOLING_MODES.items() if config.get(switch)]
        modes = config.get("pooling_mode") or switched
        modes = (modes,) if isinstance(modes, str) else tuple(modes)
        if modes and set(modes) <= set(_POOLING_MODES.values()):
            return modes
    raise SettingsError(
        f"{path} asks for no pooling that kgjax knows.\n"
        f"Set its pooling_mode to one of {', '.join(_POOLING_MODES.values())}."
    )


def _lacks(name: str, file: str) -> SettingsError:
    return SettingsError(
        f"The encoder {name} has no {file}.\nGive a whole ONNX export, such as {EXAMPLE}."
    )


def first_line(error: Exception) -> str:
    """What another library's error says, as one sentence."""
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".") + "."
