"""The container of a saved model: a zip file of one JSON manifest and .npy arrays, without pickles.

It stores any nested dicts, lists and arrays, and knows nothing of models: `saved` decides what goes
in. docs/formats.md has the format.
"""

import io
import json
import lzma
import math
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import replacing
from gsmar_pp._util.memory import check_memory
from gsmar_pp.storage.damage import DamageError, Fields, reporting_damage
from gsmar_pp.storage.plain import to_json

FORMAT = "gsmar_pp model"
VERSION = 4
_MANIFEST = "gsmar_pp.json"
_ZIP_START = b"PK\x03\x04"
_FIRST_NAME_AT = 30
_DEEPEST_NESTING = 100

# What each library raises on bad bytes. They read from memory, so no OSError is the disk's.
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,  # from bz2
    OverflowError,
    RuntimeError,  # an entry that claims a password, or an unknown method
    ValueError,
)
_JSON_ERRORS = (ValueError, RecursionError)
_NPY_ERRORS = (ValueError, TypeError, IndexError, OverflowError, SyntaxError, tokenize.TokenError)


def is_archive(file: Path) -> bool:
    """By its first entry, which tells it from a workbook even when the rest is cut off."""
    with file.open("rb") as stream:
        start = stream.read(_FIRST_NAME_AT + len(_MANIFEST))
    return start.startswith(_ZIP_START) and start.endswith(_MANIFEST.encode())


def _without_arrays(content: Any, place: str, arrays: dict[str, np.ndarray]) -> Any:
    """Moves each array to `arrays`, and leaves its name in its place."""
    if isinstance(content, np.ndarray):
        arrays[f"{place}.npy"] = content
        return {"array": f"{place}.npy"}
    if isinstance(content, dict):
        return {
            key: _without_arrays(value, f"{place}/{key}".lstrip("/"), arrays)
            for key, value in content.items()
        }
    if isinstance(content, list | tuple):
        return [_without_arrays(item, f"{place}/{i}", arrays) for i, item in enumerate(content)]
    return content


def write_archive(file: Path, content: dict[str, Any]) -> None:
    arrays: dict[str, np.ndarray] = {}
    manifest = {"format": FORMAT, "version": VERSION} | _without_arrays(content, "", arrays)
    with replacing(file) as stream, zipfile.ZipFile(stream, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same results give the same bytes.
        text = to_json(manifest, indent=1, allow_nan=False)
        archive.writestr(zipfile.ZipInfo(_MANIFEST), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            is_large = array.nbytes > 2**30
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=is_large) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)


@contextmanager
def _library_call(errors: tuple[type[Exception], ...]) -> Iterator[None]:
    """Only for calls into a library: around our own code it would hide our bugs."""
    try:
        yield
    except errors as error:
        raise DamageError(str(error) or "it ends early") from None


def _read_entry(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise DamageError(f"it lacks {name!r}")
    with _library_call(_ZIP_ERRORS):
        return archive.read(name)


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    # Read whole first, so that its checksum is checked before its header is believed.
    content = _read_entry(archive, name)
    entry = io.BytesIO(content)
    with _library_call(_NPY_ERRORS):
        if np.lib.format.read_magic(entry) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(entry)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(entry)
    # NumPy would ask for the memory first, and the damage would pass for a MemoryError.
    if not 0 <= math.prod(shape) * dtype.itemsize <= len(content):
        raise DamageError(f"{name} ends early")
    entry.seek(0)
    with _library_call(_NPY_ERRORS):
        array = np.lib.format.read_array(entry, allow_pickle=False)
    if array.dtype.kind not in "biuf":
        raise DamageError(f"{name} does not hold numbers")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _with_arrays(content: Any, archive: zipfile.ZipFile, depth: int = 0) -> Any:
    if depth > _DEEPEST_NESTING:
        raise DamageError("its manifest is nested too deeply")
    if isinstance(content, dict) and list(content) == ["array"]:
        return _read_array(archive, Fields(content).value("array", str))
    if isinstance(content, dict):
        return {key: _with_arrays(value, archive, depth + 1) for key, value in content.items()}
    if isinstance(content, list):
        return [_with_arrays(item, archive, depth + 1) for item in content]
    return content


def _read_manifest(archive: zipfile.ZipFile) -> Fields:
    text = _read_entry(archive, _MANIFEST)
    with _library_call(_JSON_ERRORS):
        manifest = json.loads(text)
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise DamageError("its format is unknown")
    return Fields(manifest)


def _open_archive(file: Path) -> zipfile.ZipFile:
    """The zip file in memory, unless it is not one of ours."""
    size = file.stat().st_size
    if size == 0:
        raise InputError(f"{file} is empty.")
    foreign = InputError(
        f"{file} is not a model that gsmar_pp saved. gs.read_series reads data, and gs.read_r "
        "reads models from R."
    )
    starts_as_ours = is_archive(file)
    with reporting_damage(file), _library_call((zipfile.BadZipFile,)):
        is_zip = starts_as_ours or zipfile.is_zipfile(file)
    if not is_zip:
        raise foreign
    _check_size(file, size)
    # On a file, zipfile would report an error of the disk as a bad archive.
    stream = io.BytesIO(file.read_bytes())
    with reporting_damage(file), _library_call(_ZIP_ERRORS):
        archive = zipfile.ZipFile(stream)
    if not (starts_as_ours or _MANIFEST in archive.namelist()):
        raise foreign
    _check_size(file, sum(entry.file_size for entry in archive.infolist()))
    return archive


def _check_size(file: Path, n_bytes: int) -> None:
    check_memory(n_bytes // 4, f"{file} is too large for this machine, or damaged.")


def read_archive(file: Path) -> Fields:
    """What `write_archive` was given, with its tuples as lists."""
    with _open_archive(file) as archive, reporting_damage(file):
        manifest = _read_manifest(archive)
        version = manifest.whole_number("version", 1)
        if version <= VERSION:
            return Fields(_with_arrays(manifest.content, archive))
    raise InputError(
        f"{file} has format version {version}, from a newer gsmar_pp; this one reads up "
        f"to version {VERSION}. Upgrade gsmar_pp to open it."
    )
