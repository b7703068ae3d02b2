"""A study's finished parts, one line each. docs/formats.md has the format."""

import hashlib
import json
import os
import time
import zlib
from typing import Any, BinaryIO, Self

import numpy as np

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath, naming_write_errors, writable
from gsmar_pp._util.locks import SharedFile
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.sample import Sample
from gsmar_pp.storage.migration import typed_outcome
from gsmar_pp.storage.plain import to_json

FORMAT = "gsmar_pp checkpoint"
VERSION = 2
_SYNC_SECONDS = 5
_LONGEST_HEADER = 2**20


def data_digest(sample: Sample) -> str:
    """Of the names, values, excluded rows and regressors. Dates label a result but do not change it."""
    digest = hashlib.sha256(to_json([list(sample.frame.columns), len(sample.frame)]).encode())
    for values in (sample.values, sample.regressors, np.flatnonzero(sample.excluded)):
        # NaN has many bit patterns, and the data are never infinite.
        digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return digest.hexdigest()


def _digest(setting: Any) -> str:
    return hashlib.sha256(to_json(setting, sort_keys=True).encode()).hexdigest()[:16]


def _line(content: Any) -> bytes:
    text = to_json(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _content(line: bytes) -> Any:
    """None where the line is cut short or damaged."""
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    if checksum != b"%08x" % zlib.crc32(text):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _is_header(content: Any) -> bool:
    return isinstance(content, dict) and content.get("format") == FORMAT


class Checkpoint:
    """The file in which a study keeps the outcome of each finished part, so that it can resume.

    Its first line says which study, settings and seed it belongs to, and another's file is refused.
    Each part is signed with a digest of that line, and counts under no other. Lines are only ever
    appended. One that is damaged is passed over, and its part is done again.
    """

    def __init__(self, path: FilePath, study: str, settings: dict[str, Any], seed: Seed) -> None:
        self._file = writable("checkpoint", path)
        header = {
            "format": FORMAT,
            "version": VERSION,
            "study": study,
            "seed": resolve_seed(seed),
            "settings": {name: _digest(setting) for name, setting in settings.items()},
        }
        with naming_write_errors(self._file):
            self._shared = SharedFile(self._file)
        try:
            with self._shared.joining() as is_alone:
                if is_alone and self._holds_no_work():
                    self._start(header)
            self._read(header, any_seed=seed is None)
        except BaseException:
            self._shared.close()
            raise
        self._next_sync = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._shared.close()

    def _reader(self, offset: int = 0) -> BinaryIO:
        """Of the file that was opened, even if another has since taken its name."""
        self._shared.stream.seek(offset)
        return open(self._shared.stream.fileno(), "rb", closefd=False)

    def _holds_no_work(self) -> bool:
        """As after a call that was refused, whose settings must not block the corrected one."""
        with self._reader() as stream:
            line = stream.readline(_LONGEST_HEADER)
            has_more = bool(stream.read(1))
        if not line:
            return True
        found = _content(line)
        return _is_header(found) and found.get("version") in range(1, VERSION + 1) and not has_more

    def _start(self, header: dict[str, Any]) -> None:
        with naming_write_errors(self._file):
            self._shared.stream.truncate(0)
            try:
                self._shared.append(_line(header))
                os.fsync(self._shared.stream.fileno())
            except OSError:
                self._shared.stream.truncate(0)  # half a header would block the next call
                raise

    def _read(self, wanted: dict[str, Any], any_seed: bool) -> None:
        """Checks the header, and notes where the line of each of its parts starts."""
        with self._reader() as stream:
            line = stream.readline(_LONGEST_HEADER)
            header = _content(line)
            self._check(header, wanted, any_seed)
            self.seed: int = header["seed"]
            self._signature = _digest(header)
            self._has_unsigned_parts = header["version"] == 1
            self._offsets: dict[str, int] = {}
            offset = len(line)
            for line in stream:
                entry = _content(line)
                if self._is_own_part(entry):
                    self._offsets[str(entry["part"])] = offset
                offset += len(line)
        # A last line that was cut short must not swallow the next one.
        self._lead = b"" if line.endswith(b"\n") else b"\n"

    def _is_own_part(self, entry: Any) -> bool:
        if not (isinstance(entry, dict) and "part" in entry and "outcome" in entry):
            return False
        return entry["of"] == self._signature if "of" in entry else self._has_unsigned_parts

    def _check(self, found: Any, wanted: dict[str, Any], any_seed: bool) -> None:
        remedy = "It is left as it is; name another file, or delete it to start afresh."
        kinds = {"version": int, "seed": int, "settings": dict}
        if not _is_header(found):
            raise InputError(f"{self._file} is not a checkpoint, or its start is damaged. {remedy}")
        if isinstance(found.get("version"), int) and found["version"] > VERSION:
            raise InputError(f"{self._file} is from a newer gsmar_pp. Upgrade to resume it.")
        if not all(isinstance(found.get(key), kind) for key, kind in kinds.items()):
            raise InputError(f"The start of the checkpoint {self._file} is damaged. {remedy}")
        if found.get("study") != wanted["study"]:
            raise InputError(
                f"{self._file} is a checkpoint of {found.get('study')}, not of {wanted['study']}. "
                f"{remedy}"
            )
        settings = wanted["settings"] | found["settings"]
        others = [k for k in settings if found["settings"].get(k) != wanted["settings"].get(k)]
        if not any_seed and found["seed"] != wanted["seed"]:
            others.append(f"seed (it has {found['seed']})")
        if others:
            raise InputError(
                f"The checkpoint {self._file} was made with other {join_words(others, 9)}. {remedy}"
            )

    def get(self, part: str) -> Any:
        """The outcome that an earlier run kept, or None. Each is given once."""
        if part not in self._offsets:
            return None
        with self._reader(self._offsets.pop(part)) as stream:
            entry = _content(stream.readline())
        if not (self._is_own_part(entry) and entry["part"] == part):
            return None
        return entry["outcome"] if "of" in entry else typed_outcome(entry["outcome"])

    def add(self, part: str, outcome: Any) -> None:
        line = _line({"of": self._signature, "part": part, "outcome": outcome})
        with naming_write_errors(self._file):
            self._shared.append(self._lead + line)
            self._lead = b""
            if time.monotonic() > self._next_sync:
                os.fsync(self._shared.stream.fileno())
                self._next_sync = time.monotonic() + _SYNC_SECONDS
