"""`kgjax.serve`: claims an address and a file of verdicts, and answers until it is stopped."""

import concurrent.futures
import contextlib
import dataclasses
import errno
import functools
import gc
import importlib
import ipaddress
import os
import re
import socket
import urllib.parse
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from kgjax.curation.verdicts.log import VerdictLog
from kgjax.data import NAMED_DATASETS
from kgjax.data.related.urls import file_stem, is_database_url
from kgjax.errors import SettingsError
from kgjax.files import local_path
from kgjax.progress import Progress
from kgjax.server.claim import claimed_log

if TYPE_CHECKING:
    from kgjax.api.run import Run
    from kgjax.server.review import Review

HOST, PORT = "127.0.0.1", 8000
_TOKEN = "KGJAX_TOKEN"
_SUFFIX = ".verdicts.sqlite"
_LAST_PORT = 65535
_SECONDS_BETWEEN_WAKINGS = 0.5

_PathLike = str | os.PathLike[str]


def serve(
    run: "Run",
    *,
    port: int = PORT,
    host: str = HOST,
    verdicts: _PathLike | None = None,
    allow_hosts: Iterable[str] | str = (),
    progress: Progress | None = None,
) -> None:
    """Serves the page and the API of `kgjax serve` until Ctrl-C. Needs the `serve` extra.

    Args:
      run: the run to ask. It stays as it is.
      port: 0 picks a free one. The address is printed once the server listens.
      host: any address but loopback needs a token in `$KGJAX_TOKEN`.
      verdicts: an SQLite file. By default it lies beside the run's folder, or for a run in memory
        in the current folder, under the dataset's name.
      allow_hosts: the public names of a reverse proxy in front of it. They need a token too.
      progress: receives notes.
    """
    name = Path(run.dataset.name).name
    with claimed(host, port, verdicts_path(verdicts, run.workdir, name), allow_hosts) as server:
        review = server.prepare(run, progress or Progress())
        server.listen(review, functools.partial(print, flush=True))


def verdicts_path(given: _PathLike | None, workdir: _PathLike | None, dataset: str | None) -> Path:
    """The file that `--verdicts` names, or else the one beside the run or the dataset."""
    run = local_path(workdir, "--workdir").resolve() if workdir else None
    if given is None:
        if run is None and dataset in NAMED_DATASETS:
            return Path(f"{dataset}{_SUFFIX}").resolve()
        if run is None and is_database_url(dataset):
            return Path(f"{file_stem(str(dataset))}{_SUFFIX}").resolve()
        beside = run or local_path(str(dataset), "--dataset").resolve()
        if not beside.parent.is_dir():  # Then opening it fails, and says why.
            beside = Path.cwd() / beside.name
        return beside.parent / (beside.name + _SUFFIX)
    path = local_path(given, "--verdicts").resolve()
    if run and path.is_relative_to(run):
        raise SettingsError(
            f"--verdicts={given} lies in the run's folder, which serve leaves untouched.\n"
            "Choose a file beside it."
        )
    return path


@dataclasses.dataclass(frozen=True)
class Server:
    """All that a server needs but its run.

    Attributes:
      listener: its socket.
      token: what every request must bring, if anything.
      log: its verdicts.
      public_hosts: the names, with any ports, under which a reverse proxy offers it.
    """

    listener: socket.socket
    token: str | None
    log: VerdictLog
    public_hosts: tuple[str, ...]

    def prepare(self, run: "Run", progress: Progress) -> "Review":
        """Applies the stored verdicts, and does the work that a first question would wait for."""
        from kgjax.server.review import Review

        return Review(run, self.log, progress)

    def listen(self, review: "Review", announce: Callable[[str], None]) -> None:
        """Announces the page's address, and answers until a signal interrupts it."""
        from kgjax.server.app import answering

        host, port = self.listener.getsockname()[:2]
        address = ipaddress.ip_address(host)
        if address.is_unspecified:
            host = socket.gethostname()
        # Each verdict has the collector free the run that it replaces. What lasts need not be read.
        gc.collect()
        gc.freeze()
        try:
            with answering(
                review, self.listener, self.token, address.is_loopback, self.public_hosts
            ) as ending:
                announce(f"http://{f'[{host}]' if ':' in host else host}:{port}")
                while not concurrent.futures.wait([ending], _SECONDS_BETWEEN_WAKINGS).done:
                    pass  # On Windows, no signal interrupts a wait that has no end.
        finally:
            gc.unfreeze()


@contextlib.contextmanager
def claimed(
    host: str, port: int, verdicts: Path, allow_hosts: Iterable[str] | str = ()
) -> Iterator[Server]:
    """Raises at once for all that could keep a server from starting, bar its run."""
    for name in ("fastapi", "uvicorn"):
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise SettingsError(
                f"Serving needs {error.name}, which is not installed.\n"
                "Install the serve extra: pip install '.[serve]' in a clone of kgjax."
            ) from error
    token = os.environ.get(_TOKEN, "").strip() or None
    names = [allow_hosts] if isinstance(allow_hosts, str) else allow_hosts
    public_hosts = tuple(map(_public_host, names))
    if public_hosts and not token:
        raise SettingsError(
            f"--allow_host={public_hosts[0]} lets other machines in, so it needs a token.\n"
            f"Set ${_TOKEN} to a long random text."
        )
    with claimed_log(verdicts) as log, _bound(host, port, token) as listener:
        yield Server(listener, token, log, public_hosts)


def _public_host(given: str) -> str:
    """A name or an address of the page, as a browser has it in an Origin after the scheme."""
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(given if "://" in given else f"//{given}")
        name = (parts.hostname or "").encode("idna").decode()
        if re.fullmatch(r"[\w.:-]+", name):
            port = "" if parts.port in (None, 80, 443) else f":{parts.port}"
            return (f"[{name}]" if ":" in name else name) + port
    raise SettingsError(
        f"--allow_host={given} is no host's name.\n"
        "Give the one in the browser's address, such as graph.example.org, and any port."
    )


def _bound(host: str, port: int, token: str | None) -> socket.socket:
    if not (isinstance(port, int) and 0 <= port <= _LAST_PORT):
        raise SettingsError(f"--port must be a number from 0 to {_LAST_PORT}, not {port!r}.")
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, _, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not (token or ipaddress.ip_address(address[0]).is_loopback):
            raise SettingsError(
                f"--host={host} can be reached from other machines, so it needs a token.\n"
                f"Set ${_TOKEN} to a long random text, or leave --host out."
            )
        listener = socket.create_server(address, family=family)
        # Only for a socket that names its protocol does asyncio send small replies without delay.
        return socket.socket(family, socket.SOCK_STREAM, protocol, listener.detach())
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise SettingsError(
                f"Port {port} is in use.\nChoose another --port; 0 picks a free one."
            ) from error
        raise SettingsError(
            f"Cannot listen on --host={host} --port={port}: {error}.\n"
            "Give an address of this machine, and a port that you may use."
        ) from error
