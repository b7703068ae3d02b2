"""Finds the model among the objects in a file that R wrote, through the library rdata."""

import bz2
import gzip
import lzma
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsmar_pp._util.errors import InputError, ignoring
from gsmar_pp._util.files import MAX_FILE_BYTES
from gsmar_pp._util.wording import join_words

if TYPE_CHECKING:
    from rdata.parser import RData, RObject

R_SUFFIXES = (".rds", ".rda", ".rdata")
UNIVARIATE = {"gsmar"}
_MODELS = UNIVARIATE | {"gsmvar", "gmvar"}
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_REMEDY = "Save one fitted model of uGMAR or gmvarkit with saveRDS(fit, 'fit.rds')."


@dataclass(frozen=True)
class Classed:
    """An R object that has a class, with its attributes."""

    value: Any
    attributes: Mapping[str, Any]

    @property
    def classes(self) -> set[str]:
        return set(map(str, self.attributes["class"]))


class _KeepEveryClass(dict[Any, Any]):
    """rdata's own converter of a time series fails on several series."""

    def get(self, name: str, default: Any = None) -> Any:
        return Classed


def find_model(file: Path) -> Classed:
    """The file's object, or the only model in its list or workspace.

    Nothing else is converted, since rdata fails on most functions.
    """
    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{file} is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
    content = file.read_bytes()
    with _blaming(file, content):
        parsed = _parse(content)
        classes = _classes(parsed, parsed.object)
        members = [parsed.object] if classes else _members(parsed.object)
        models = [member for member in members if _classes(parsed, member) & _MODELS]
        if len(models) == 1:
            return _with_time_zone(parsed, models[0])
    if models:
        held = f"{len(models)} models"
    else:
        held = f"an object of class {join_words(sorted(classes))}" if classes else "no model"
    raise InputError(f"{file} holds {held}. {_REMEDY}")


@contextmanager
def _blaming(file: Path, content: bytes) -> Iterator[None]:
    try:
        with ignoring(Warning):
            yield
    except MemoryError:
        if content.startswith(tuple(_COMPRESSIONS)):
            raise
        # Without compression there is no checksum, and rdata believes a damaged length.
        raise InputError(f"{file} is too large for this machine, or damaged.") from None
    except RecursionError:
        raise InputError(
            f"{file} holds too many objects, or too deeply nested. {_REMEDY}"
        ) from None
    except Exception:  # rdata has no error of its own, and meets bad bytes with any kind
        raise InputError(
            f"{file} is not a file of R objects, or is damaged. In R, use saveRDS(fit, 'fit.rds')."
        ) from None


def _parse(content: bytes) -> "RData":
    import rdata

    with suppress(
        ValueError, NotImplementedError, AssertionError, LookupError
    ):  # as for some functions
        return rdata.parser.parse_data(content)
    from gsmar_pp.storage.r_workspace import WorkspaceParser

    for start, compression in _COMPRESSIONS.items():
        if content.startswith(start):
            content = compression.decompress(content)
    header = re.match(rb"(RDX[23]\n)?X\n", content)
    if header is None:
        raise ValueError("not in R's default format")
    return WorkspaceParser.of(content[header.end() :]).parse_all()


def _converted(parsed: "RData", item: "RObject") -> Any:
    import rdata

    return rdata.conversion.convert(replace(parsed, object=item), _KeepEveryClass())


def _pairs(pairlist: "RObject | None") -> Iterator[tuple["RObject | None", "RObject"]]:
    """The tag and the value of each link of a chain, in which R keeps attributes and workspaces."""
    while pairlist is not None and pairlist.info.type.name == "LIST":
        yield pairlist.tag, pairlist.value[0]
        pairlist = pairlist.value[1]


def _members(item: "RObject") -> list["RObject"]:
    return item.value if item.info.type.name == "VEC" else [value for _, value in _pairs(item)]


def _attribute(parsed: "RData", item: "RObject", name: str) -> "RObject | None":
    named = (
        value for tag, value in _pairs(item.attributes) if tag and _converted(parsed, tag) == name
    )
    return next(named, None)


def _classes(parsed: "RData", item: "RObject") -> set[str]:
    names = _attribute(parsed, item, "class")
    return set(map(str, _converted(parsed, names))) if names else set()


def _with_time_zone(parsed: "RData", model: "RObject") -> Classed:
    """The index of xts data has a time zone but no class, and rdata drops the attributes of those."""
    converted = _converted(parsed, model)
    data = converted.value.get("data") if isinstance(converted.value, dict) else None
    if isinstance(data, Classed) and "xts" in data.classes:
        stored = model.value[list(converted.value).index("data")]
        index = _attribute(parsed, stored, "index")
        if zone := index and _attribute(parsed, index, "tzone"):
            attributes = {**data.attributes, "tzone": _converted(parsed, zone)}
            converted.value["data"] = Classed(data.value, attributes)
    return converted
