"""A zip file of JSON and .npy arrays, without pickles. docs/files.md has the format."""

import io
import json
import lzma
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
from gsmar_pp.storage.plain import to_json

FORMAT, VERSION = "gsmar_pp model", 1
_MANIFEST = "gsmar_pp.json"
_ZIP_START, _FIRST_NAME_AT = b"PK\x03\x04", 30
_FAULTS = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, OSError, RuntimeError),
    *(SyntaxError, TypeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error),
)


def is_archive(file: Path) -> bool:
    """By its first entry, which tells it from a workbook even when the rest is cut off."""
    with file.open("rb") as stream:
        start = stream.read(_FIRST_NAME_AT + len(_MANIFEST))
    return start.startswith(_ZIP_START) and start.endswith(_MANIFEST.encode())


def _without_arrays(content: Any, place: str, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(content, np.ndarray):
        arrays[f"{place}.npy"] = content
        return {"array": f"{place}.npy"}
    if isinstance(content, dict):
        return {
            k: _without_arrays(v, f"{place}/{k}".lstrip("/"), arrays) for k, v in content.items()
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
            with archive.open(
                zipfile.ZipInfo(name), "w", force_zip64=array.nbytes > 2**30
            ) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)


@contextmanager
def blaming_damage(file: Path) -> Iterator[None]:
    """Whatever goes wrong with a file's content is reported as that."""
    try:
        with np.errstate(all="ignore"):
            yield
    except _FAULTS as error:
        cause = (
            f"it lacks {error}" if isinstance(error, KeyError) else str(error) or "it ends early"
        )
        raise InputError(
            f"{file} is damaged ({' '.join(cause.split())[:300].rstrip('.')}). Use another copy."
        ) from None


def _with_arrays(content: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(content, dict) and list(content) == ["array"]:
        # Read whole first, so that its checksum is checked before its header is believed.
        entry = io.BytesIO(archive.read(content["array"]))
        array = np.lib.format.read_array(entry, allow_pickle=False)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{content['array']} does not hold numbers")
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    if isinstance(content, dict):
        return {key: _with_arrays(value, archive) for key, value in content.items()}
    if isinstance(content, list):
        return [_with_arrays(item, archive) for item in content]
    return content


def read_archive(file: Path) -> dict[str, Any]:
    foreign = InputError(
        f"{file} is not a model that gsmar_pp saved. gs.read_series reads data, and gs.read_r "
        "reads models from R."
    )
    with blaming_damage(file):
        is_zip = is_archive(file) or zipfile.is_zipfile(file)
        archive = zipfile.ZipFile(file) if is_zip else None
    if archive is None:
        raise foreign if file.stat().st_size else InputError(f"{file} is empty.")
    with archive:
        if not (_MANIFEST in archive.namelist() or is_archive(file)):
            raise foreign
        unpacked = sum(entry.file_size for entry in archive.infolist())
        check_memory(unpacked // 4, f"{file} is too large for this machine, or damaged.")
        with blaming_damage(file):
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != FORMAT or type(manifest["version"]) is not int:
                raise ValueError("its format is unknown")
            if manifest["version"] in range(1, VERSION + 1):
                return _with_arrays(manifest, archive)
            if manifest["version"] < 1:
                raise ValueError("its version is unknown")
    raise InputError(
        f"{file} has format version {manifest['version']}, from a newer gsmar_pp; this one reads up "
        f"to version {VERSION}. Upgrade gsmar_pp to open it."
    )
