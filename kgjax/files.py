"""How kgjax writes a file or a folder: whole or not at all, and never over one of its inputs.

A writer works in a hidden folder of its own beside the destination, and what it wrote takes its
name in one step. So no reader sees half of it, and two writers never mix their work:

    path = local_path(output, "--output")
    check_apart(path, {"--dataset": dataset})  # Before any long work.
    with creating(path) as scratch:  # Or `replacing(path)`.
        scratch.write_text(text)  # Or `scratch.mkdir()`, and files in it.
"""

import contextlib
import errno
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from kgjax.errors import RunError

# One slash is enough, since `Path` drops the other. A scheme of one letter is a Windows drive.
_URL = re.compile(r"[A-Za-z][\w+.:-]+:[/\\]")
# How a system says that it does not sync directories.
_NO_SYNC = (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM)
_SCRATCH = re.compile(r"\.kgjax-[0-9a-f]{16}\.partial")
_CLAIM = f".kgjax-{0:016}.partial"


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Resolves `~`, which a shell leaves alone in `--flag=~/file`."""
    try:
        return Path(path).expanduser()
    except RuntimeError:  # A name like `~$facts.csv`, which is nobody's home.
        return Path(path)


def local_path(given: str | os.PathLike[str], flag: str) -> Path:
    """The path that `flag` names. A URL would pass for a relative path, and is refused."""
    path = expand_home(given)
    # Orbax takes "gs:/" for a URL anywhere in a path.
    if _URL.match(f"{path}/") or "gs:/" in f"{path.as_posix()}/":
        shown = re.sub(r"(?<=:/)(/?).*@|\?.*", r"\1", os.fspath(given))  # Without any password.
        raise RunError(
            f"{flag}={shown} is a URL, and kgjax uses local paths only.\n"
            "Name a local or mounted path, and copy from or to the URL yourself."
        )
    return path


@contextlib.contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into a `RunError`."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}.\nWhat was saved earlier is intact. "
            "Free some space or mend the permissions, then run the same command again."
        ) from error


def check_apart(
    output: Path,
    inputs: Mapping[str, object],
    flag: str = "--output",
    is_unread: Callable[[Path, Path], bool] | None = None,
) -> None:
    """Raises if `output` is one of a command's inputs, holds one, or lies in a folder that is one.

    Files are compared by identity, so links and other spellings of a path make no difference.

    Args:
      inputs: what each flag was given. A value that names no file or folder is passed over.
      is_unread: `is_unread(folder, output)` says that reading the input `folder` would leave
        `output` out, so that it may lie there. By default nothing may.
    """
    real = _real(output)
    listed = ((name, one) for name, given in inputs.items() for one in _each(given))
    for input_flag, given in listed:
        if not isinstance(given, str | os.PathLike) or not os.fspath(given):
            continue
        source = _real(expand_home(given))
        if _is_same(real, source):
            cause = "is the same as"
        elif _lies_in(source, real):
            cause = "holds"
        elif _lies_in(real, source) or _lies_in(_real(output.parent), source):
            if is_unread and is_unread(source, output):
                continue
            cause = "lies in the folder of"
        elif _is_linked_from(source, real):
            cause = "is linked from the folder of"
        else:
            continue
        raise RunError(
            f"{flag}={output} {cause} {input_flag}={given}, which kgjax leaves untouched."
            f"\nChoose another {flag}, beside it."
        )


def _each(given: object) -> Sequence[object]:
    """The values of a flag that may be repeated. A list of facts has no paths in it."""
    is_repeated = isinstance(given, list | tuple) and given and isinstance(given[0], str | Path)
    return given if isinstance(given, list | tuple) and is_repeated else [given]


def _real(path: Path) -> Path:
    """`Path.resolve` would raise on a circle of links."""
    try:
        return Path(os.path.realpath(path))
    except (OSError, ValueError):
        return path


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def _lies_in(path: Path, folder: Path) -> bool:
    return any(_is_same(folder_above, folder) for folder_above in (path, *path.parents))


def _is_linked_from(folder: Path, path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return any(_lies_in(path, entry) for entry in folder.iterdir())
    return False


def check_new(path: Path, flag: str = "--output") -> None:
    """Raises unless `path` is missing or an empty folder. `creating` checks again as it ends."""
    with explain_write_errors(path):
        if path.exists() and not (path.is_dir() and _is_empty(path)):
            raise _taken(path, flag)


def _is_empty(folder: Path) -> bool:
    return all(map(is_scratch, folder.iterdir()))


def _taken(path: Path, flag: str) -> RunError:
    return RunError(f"{flag}={path} already exists.\nChoose a new name, or an empty folder.")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, and then puts what was written in the place of `path`.

    A file that is replaced hands on its permissions. The content and the new name are on the disk
    when this ends, so whatever they supersede may be removed.
    """
    with explain_write_errors(path), scratch_folder(path.parent) as folder:
        scratch = folder / path.name
        yield scratch
        _sync_all(scratch)
        if path.is_file() and not path.is_symlink():
            with contextlib.suppress(OSError):  # Not every file system has permissions.
                shutil.copymode(path, scratch)
        scratch.replace(path)
        _sync(path.parent)


@contextlib.contextmanager
def creating(path: Path, flag: str = "--output") -> Iterator[Path]:
    """Like `replacing`, for a file or folder that must be new. An empty folder counts as new.

    Of several processes that create one path, one succeeds, and the others get a `RunError`.
    """
    check_new(path, flag)
    real = _real(path)
    with explain_write_errors(path):
        in_place = real.is_dir() and _must_stay(real)
        with scratch_folder(real if in_place else real.parent) as folder:
            scratch = folder / (real.name or "root")
            yield scratch
            _sync_all(scratch)
            try:
                if not scratch.is_dir():
                    _claim_file(scratch, real)
                elif in_place:
                    _fill_folder(scratch, real)
                else:
                    _claim_folder(scratch, real)
            except OSError as error:
                if error.errno in (errno.EEXIST, errno.ENOTEMPTY, errno.ENOTDIR):
                    raise _taken(path, flag) from error
                raise
            _sync(folder.parent)


def _must_stay(folder: Path) -> bool:
    """Whether no other folder can take this one's place, as with a container's volume."""
    is_current = _is_same(folder, Path())
    return is_current or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)


def _claim_file(scratch: Path, path: Path) -> None:
    try:
        os.link(scratch, path)  # Unlike a rename, this fails if the name is taken.
    except OSError:  # Either it is, or the file system has no hard links.
        path.touch(exist_ok=False)
        scratch.replace(path)


def _claim_folder(scratch: Path, path: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        permissions = path.stat().st_mode
        path.rmdir()  # Windows renames nothing onto a folder, however empty.
        with contextlib.suppress(OSError):
            scratch.chmod(permissions)
    scratch.rename(path)  # Fails if another writer's folder is there by now.


def _fill_folder(scratch: Path, folder: Path) -> None:
    """Moves the entries of `scratch` into an empty folder, and keeps other writers out."""
    (folder / _CLAIM).mkdir()
    try:
        if not _is_empty(folder):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
        for entry in list(scratch.iterdir()):
            entry.rename(folder / entry.name)
    finally:
        (folder / _CLAIM).rmdir()


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yields a new hidden folder in `parent` that no one else uses, and then removes it."""
    make_folder(parent)
    folder = parent / f".kgjax-{secrets.token_hex(8)}.partial"
    folder.mkdir()  # Not `tempfile`'s, whose private permissions Windows would hand on.
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def is_scratch(path: Path) -> bool:
    """Whether `scratch_folder` made this. One stays behind only if its process is killed."""
    return bool(_SCRATCH.fullmatch(path.name))


def make_folder(folder: Path) -> None:
    """Creates a folder and those above it, if need be, and waits until they are on the disk."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:
        _sync(path.parent)


def _sync_all(path: Path) -> None:
    for written in (path, *path.rglob("*")):
        _sync(written)


def _sync(path: Path) -> None:
    """Waits until a file's bytes, or the names in a directory, are on the disk."""
    is_folder = path.is_dir()
    try:
        # Windows syncs only what is open for writing, and a copy may be read-only elsewhere.
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" and not is_folder else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if not (is_folder and error.errno in _NO_SYNC):
            raise
