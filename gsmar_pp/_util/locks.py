"""A file that several processes may have open, each of which can tell whether it is the only one."""

import fcntl
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_OPEN: weakref.WeakSet["SharedFile"] = weakref.WeakSet()


class SharedFile:
    """Open for reading and appending, and created if need be.

    The locks are the system's own on the open file, so they end with the process however it ends. A
    file system without locks lets everyone believe that they are alone.
    """

    def __init__(self, file: Path) -> None:
        self.stream = file.open("a+b", buffering=0)
        _OPEN.add(self)

    @contextmanager
    def joining(self) -> Iterator[bool]:
        """Whether nobody else has the file. If so, others wait until the block ends."""
        is_alone = True
        try:
            fcntl.flock(self.stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_alone = False
        except OSError:
            pass
        yield is_alone
        with suppress(OSError):
            fcntl.flock(self.stream, fcntl.LOCK_SH)

    def append(self, content: bytes) -> None:
        """In one write where the disk has room, so that two processes' lines do not mingle."""
        while content:
            content = content[self.stream.write(content) :]

    def close(self) -> None:
        self.stream.close()


def _close_inherited() -> None:
    """A forked worker shares its parent's locks, and would keep them after the parent is killed."""
    for file in _OPEN:
        file.close()


os.register_at_fork(after_in_child=_close_inherited)
