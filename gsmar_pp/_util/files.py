"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from gsmar_pp._util.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000  # of data that are read


def as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"{name} must be the name of a file, not {path!r}.")
    return Path(os.path.expanduser(os.fsdecode(path)))


def writable(name: str, path: Any) -> Path:
    """Checked before the work whose result it is to hold."""
    file = as_path(name, path)
    if os.path.isdir(file):
        raise InputError(f"Cannot write {file}: it is a folder. Give the name of a file.")
    if os.path.exists(file) and not os.path.isfile(file):
        raise InputError(f"Cannot write {file}: it is not an ordinary file.")
    if not os.path.isdir(file.parent):
        raise InputError(f"Cannot write {file}: there is no folder {file.parent}.")
    if not all(os.access(part, os.W_OK) for part in (file, file.parent) if os.path.exists(part)):
        raise InputError(f"Cannot write {file}: there is no permission.")
    return file


def readable(name: str, path: Any) -> Path:
    file = as_path(name, path)
    if not os.path.isfile(file):
        cause = "it is a folder" if os.path.isdir(file) else "there is no such file"
        raise InputError(f"Cannot read {file}: {cause}.")
    if not os.access(file, os.R_OK):
        raise InputError(f"Cannot read {file}: there is no permission.")
    return file


@contextmanager
def naming_write_errors(file: Path) -> Iterator[None]:
    """The system's own message for a full disk does not say which file it was."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {file}: {error.strerror or error}") from None


@contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """The file appears, or changes, only once all of it is on the disk."""
    target = Path(os.path.realpath(file))
    draft = target.with_name(f".gsmar-{secrets.token_hex(6)}.part")
    try:
        with naming_write_errors(file):
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> Path:
    file = writable("path", path)
    with replacing(file) as stream:
        stream.write(text.encode("utf-8", "replace"))
    return file
