"""A study's finished parts, one line each. docs/files.md has the format."""

import hashlib
import json
import os
import time
import zlib
from typing import Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, resolve_seed
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath, replacing, writable
from gsmar_pp._util.wording import join_words
from gsmar_pp.storage.plain import to_json

FORMAT, VERSION = "gsmar_pp checkpoint", 1
_SYNC_SECONDS = 5
_LONGEST_HEADER = 2**20


def data_digest(frame: pd.DataFrame) -> str:
    """Of the names and values. Dates label a result but do not change it."""
    digest = hashlib.sha256(to_json([list(frame.columns), len(frame)]).encode())
    digest.update(np.ascontiguousarray(frame.to_numpy(), "<f8").data)
    return digest.hexdigest()


def _digest(setting: Any) -> str:
    return hashlib.sha256(to_json(setting, sort_keys=True).encode()).hexdigest()[:16]


def _line(content: Any) -> bytes:
    text = to_json(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _content(line: bytes) -> Any:
    """None where the line is cut short or damaged."""
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    try:
        return json.loads(text) if checksum == b"%08x" % zlib.crc32(text) else None
    except (ValueError, RecursionError):
        return None


class Checkpoint:
    """Lines are only ever appended. One that is damaged is passed over, and its part is done again."""

    def __init__(self, path: FilePath, study: str, settings: dict[str, Any], seed: Seed) -> None:
        self._file = writable("checkpoint", path)
        self._offsets: dict[str, int] = {}
        digests = {name: _digest(setting) for name, setting in settings.items()}
        header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "study": study}
        header |= {"seed": resolve_seed(seed), "settings": digests}
        if self._holds_no_work():
            with replacing(self._file) as draft:
                draft.write(_line(header))
        with self._file.open("rb") as stream:
            found = _content(line := stream.readline(_LONGEST_HEADER))
            self._check(found, header, any_seed=seed is None)
            offset = len(line)
            for line in stream:
                if isinstance(entry := _content(line), dict) and {"part", "outcome"} <= set(entry):
                    self._offsets[str(entry["part"])] = offset
                offset += len(line)
        self.seed: int = found["seed"]
        self._next_sync, self._lead = 0.0, b"" if line.endswith(b"\n") else b"\n"

    def _holds_no_work(self) -> bool:
        """As after a call that was refused, whose settings must not block the corrected one."""
        if not self._file.exists():
            return True
        with self._file.open("rb") as stream:
            found = _content(line := stream.readline(_LONGEST_HEADER))
            is_ours = isinstance(found, dict) and (found.get("format"), found.get("version")) == (
                FORMAT,
                VERSION,
            )
            return not line or (is_ours and not stream.read(1))

    def _check(self, found: Any, wanted: dict[str, Any], any_seed: bool) -> None:
        remedy = "It is left as it is; name another file, or delete it to start afresh."
        kinds = {"version": int, "seed": int, "settings": dict}
        if not (isinstance(found, dict) and found.get("format") == FORMAT):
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
        others = [
            k for k, digest in wanted["settings"].items() if found["settings"].get(k) != digest
        ]
        if not any_seed and found["seed"] != wanted["seed"]:
            others.append(f"seed (it has {found['seed']})")
        if others:
            raise InputError(
                f"The checkpoint {self._file} was made with other {join_words(others, 9)}. {remedy}"
            )

    def get(self, part: str) -> Any:
        if part not in self._offsets:
            return None
        with self._file.open("rb") as stream:
            stream.seek(self._offsets.pop(part))
            return (_content(stream.readline()) or {}).get("outcome")

    def add(self, part: str, outcome: Any) -> None:
        with self._file.open("ab") as stream:
            stream.write(self._lead + _line({"part": part, "outcome": outcome}))
            self._lead = b""
            if time.monotonic() > self._next_sync:
                stream.flush()
                os.fsync(stream.fileno())
                self._next_sync = time.monotonic() + _SYNC_SECONDS
