"""Checksummed downloads into the cache."""

import dataclasses
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from kgjax.data.readers.text import expand_home
from kgjax.errors import DataError

_TIMEOUT_SECONDS = 30


@dataclasses.dataclass(frozen=True)
class RemoteFile:
    """A published file: its name in the cache, its checksum and its address."""

    name: str
    sha256: str
    url: str


def cache_folder(data_dir: str | os.PathLike[str] | None) -> Path:
    """`data_dir`, else `$KGJAX_DATA`, else the user's cache folder."""
    chosen = data_dir or os.environ.get("KGJAX_DATA") or platformdirs.user_cache_dir("kgjax")
    return expand_home(chosen)


def fetch(files: Sequence[RemoteFile], folder: Path) -> int:
    """Downloads those of `files` that `folder` lacks or holds damaged, and returns how many."""
    wanted = [file for file in files if not _is_intact(folder / file.name, file.sha256)]
    for index, file in enumerate(wanted):
        try:
            _download(file, folder)
        except (OSError, ValueError) as error:
            raise DataError(
                f"{_cause(file, folder, error)}\n{_remedy(wanted[index:], folder)}"
            ) from error
    return len(wanted)


def _is_intact(path: Path, sha256: str) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == sha256
    except OSError:
        return False


def _download(file: RemoteFile, folder: Path) -> None:
    # Imported here so that a complete cache does not pay for loading an HTTP client.
    import pooch

    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Pooch moves a download into place only once its checksum is right.
        pooch.retrieve(
            file.url,
            f"sha256:{file.sha256}",
            fname=file.name,
            path=folder,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    finally:
        logger.disabled = was_disabled


def _cause(file: RemoteFile, folder: Path, error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        reason = f"the server answered {response.status_code}"
    elif not isinstance(error, OSError):
        reason = "what arrived has the wrong checksum"
    elif error.errno is None:  # The HTTP client's errors carry no number.
        reason = "the connection failed or was cut off"
    else:
        reason = f"{folder} cannot be written: {error.strerror}"
    state = "has the wrong checksum" if os.access(folder / file.name, os.F_OK) else "is not cached"
    return f"{file.name} {state} and could not be downloaded: {reason}."


def _remedy(files: Sequence[RemoteFile], folder: Path) -> str:
    by_address: dict[str, list[str]] = {}
    for file in files:
        by_address.setdefault(file.url.rpartition("/")[0], []).append(file.name)
    listing = "; ".join(f"{', '.join(names)} from {url}/" for url, names in by_address.items())
    return (
        f"Try again, point --data_dir or $KGJAX_DATA at a folder that holds {folder.name}/, "
        f"or put these files in {folder}: {listing}"
    )
