"""A study's finished parts, one line each. docs/formats.md has the format."""

import hashlib
import json
import os
import time
import zlib
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath, replacing, writable
from gsmar_pp._util.wording import join_words
from gsmar_pp.data.sample import Sample
from gsmar_pp.storage.plain import to_json

FORMAT = "gsmar_pp checkpoint"
VERSION = 1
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


def _is_part(content: Any) -> bool:
    return isinstance(content, dict) and "part" in content and "outcome" in content


class Checkpoint:
    """The file in which a study keeps the outcome of each finished part, so that it can resume.

    Its first line says which study, settings and seed it belongs to, and another's file is refused.
    Lines are only ever appended. One that is damaged is passed over, and its part is done again.
    """

    def __init__(self, path: FilePath, study: str, settings: dict[str, Any], seed: Seed) -> None:
        self._file = writable("checkpoint", path)
        self._offsets: dict[str, int] = {}  # where the line of each part starts
        digests = {name: _digest(setting) for name, setting in settings.items()}
        header = {
            "format": FORMAT,
            "version": VERSION,
            "study": study,
            "seed": resolve_seed(seed),
            "settings": digests,
        }
        if self._holds_no_work():
            with replacing(self._file) as draft:
                draft.write(_line(header))
        with self._file.open("rb") as stream:
            line = stream.readline(_LONGEST_HEADER)
            found = _content(line)
            self._check(found, header, any_seed=seed is None)
            offset = len(line)
            for line in stream:
                entry = _content(line)
                if _is_part(entry):
                    self._offsets[str(entry["part"])] = offset
                offset += len(line)
        self.seed: int = found["seed"]
        self._next_sync = 0.0
        # A last line that was cut short must not swallow the next one.
        self._lead = b"" if line.endswith(b"\n") else b"\n"

    def _holds_no_work(self) -> bool:
        """As after a call that was refused, whose settings must not block the corrected one."""
        if not self._file.exists():
            return True
        with self._file.open("rb") as stream:
            line = stream.readline(_LONGEST_HEADER)
            has_more = bool(stream.read(1))
        if not line:
            return True
        found = _content(line)
        return _is_header(found) and found.get("version") == VERSION and not has_more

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
        with self._file.open("rb") as stream:
            stream.seek(self._offsets.pop(part))
            entry = _content(stream.readline())
        return entry["outcome"] if _is_part(entry) else None

    def add(self, part: str, outcome: Any) -> None:
        with self._file.open("ab") as stream:
            stream.write(self._lead + _line({"part": part, "outcome": outcome}))
            self._lead = b""
            if time.monotonic() > self._next_sync:
                stream.flush()
                os.fsync(stream.fileno())
                self._next_sync = time.monotonic() + _SYNC_SECONDS
