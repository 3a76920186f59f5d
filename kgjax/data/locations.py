"""Where a file is: on disk, in an archive, or in memory."""

import contextlib
import dataclasses
import errno
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO


@dataclasses.dataclass(frozen=True)
class Member:
    """A file or folder that is not on disk, with the methods of a `Path` that readers use."""

    shown: str
    name: str
    opener: Callable[[], contextlib.AbstractContextManager[IO[bytes]]] | None = None
    children: dict[str, "Member"] | None = None

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Member":
        return (self.children or {}).get(name) or Member(f"{self}/{name}", name)

    def is_file(self) -> bool:
        return self.opener is not None

    def is_dir(self) -> bool:
        return self.children is not None

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator["Member"]:
        return iter((self.children or {}).values())

    def open(self, mode: str) -> contextlib.AbstractContextManager[IO[bytes]]:
        if self.opener is None:
            raise FileNotFoundError(errno.ENOENT, "The archive has no such file")
        return self.opener()


Location = Path | Member
