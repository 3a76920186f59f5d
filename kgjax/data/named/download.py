"""Checksummed downloads into the cache."""

import dataclasses
import hashlib
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

from kgjax.errors import DataError
from kgjax.files import expand_home
from kgjax.progress import Progress

_TIMEOUT_SECONDS = 30
_PAUSES_SECONDS = (0.5, 2, 5)
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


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


def fetch(files: Sequence[RemoteFile], cache: Path, subfolder: str, progress: Progress) -> int:
    """Downloads those of `files` that the cache lacks or holds damaged, and returns how many."""
    folder = cache / subfolder
    wanted = [file for file in files if not _is_intact(folder / file.name, file.sha256)]
    for index, file in enumerate(wanted):
        progress.note(f"Downloading {subfolder}/{file.name} ({index + 1} of {len(wanted)}).")
        for pause in (*_PAUSES_SECONDS, None):
            try:
                _download(file, folder, progress)
                break
            except (OSError, ValueError) as error:
                reason = _reason(folder, error)
                if pause is None or not _may_pass(error):
                    exists = os.access(folder / file.name, os.F_OK)
                    raise DataError(
                        f"{file.name} {'has the wrong checksum' if exists else 'is not cached'} "
                        f"and could not be downloaded: {reason}.\n"
                        f"{_remedy(wanted[index:], folder, subfolder)}"
                    ) from error
                progress.note(f"{file.name}: {reason}. Trying again in {pause:g} s.")
                time.sleep(pause)
    return len(wanted)


class _Meter:
    """Passes on to a `Progress`, in kilobytes, what Pooch tells a progress bar."""

    def __init__(self, name: str, progress: Progress) -> None:
        self._stage, self._progress = f"{name} (kB)", progress
        self.total = self._done = 0

    def update(self, count: int) -> None:
        self._done += count
        # The total is only an estimate if the server compresses, and `close` ends the stage.
        self.total = max(self.total, self._done)
        self._progress.advance(self._stage, self._done // 1000, self.total // 1000 + 1)

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        if self._done:
            self._progress.advance(self._stage, *[self.total // 1000 + 1] * 2)
        self.reset()


def _is_intact(path: Path, sha256: str) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == sha256
    except OSError:
        return False


def _download(file: RemoteFile, folder: Path, progress: Progress) -> None:
    # Imported here so that a complete cache does not pay for loading an HTTP client.
    import pooch

    meter = _Meter(file.name, progress)

    def save(url: str, temporary: str, _: Any) -> None:
        # Pooch made this file for its owner alone. Made again, it has the umask's mode.
        Path(temporary).unlink()
        with Path(temporary).open("xb") as output:
            http = pooch.HTTPDownloader(meter, chunk_size=65_536, timeout=_TIMEOUT_SECONDS)
            http(url, output, None)

    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Pooch moves a download into place only once its checksum is right.
        checksum = f"sha256:{file.sha256}"
        pooch.retrieve(file.url, checksum, fname=file.name, path=folder, downloader=save)
    finally:
        logger.disabled = was_disabled
        meter.close()


def _may_pass(error: Exception) -> bool:
    response = getattr(error, "response", None)
    if response is not None:
        return response.status_code in _PASSING_STATUSES
    return isinstance(error, OSError) and error.errno is None


def _reason(folder: Path, error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"the server answered {response.status_code}"
    if not isinstance(error, OSError):
        return "what arrived has the wrong checksum"
    if error.errno is None:  # The HTTP client's errors carry no number.
        return "the connection failed or was cut off"
    return f"{folder} cannot be written: {error.strerror}"


def _remedy(files: Sequence[RemoteFile], folder: Path, subfolder: str) -> str:
    by_address: dict[str, list[str]] = {}
    for file in files:
        by_address.setdefault(file.url.rpartition("/")[0], []).append(file.name)
    listing = "; ".join(f"{', '.join(names)} from {url}/" for url, names in by_address.items())
    return (
        f"Try again, point --data_dir or $KGJAX_DATA at a folder that holds {subfolder}/, "
        f"or put these files in {folder}: {listing}"
    )
