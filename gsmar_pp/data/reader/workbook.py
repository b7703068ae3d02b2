"""From a sheet of an Excel or OpenDocument workbook to rows of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gsmar_pp._util.errors import InputError, warn
from gsmar_pp.data.headings import positions_named
from gsmar_pp.data.reader.grid import FileRows, StoredNumber, check_size
from gsmar_pp.data.reader.messages import all_quoted, option, quoted
from gsmar_pp.data.reader.numbers import is_number

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

MAX_UNPACKED_BYTES = 500_000_000

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,8})"')
_UNREADABLE = (
    "this is not a readable workbook (it is damaged, locked by a password, or another kind of "
    "archive); unpack it, or save the data again as .xlsx or CSV"
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, sheet: str | int | None) -> FileRows:
    from python_calamine import CalamineWorkbook

    if data.startswith(_ZIP):
        _check_archive(data)
    with _blaming_the_workbook():
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if sheet is None:
        return _first_sheet_of_numbers(workbook)
    return _read_sheet(workbook, _find_sheet(workbook.sheet_names, sheet))


@contextmanager
def _blaming_the_workbook() -> Iterator[None]:
    """For calls into calamine alone, so that a bug of ours is never taken for a damaged file."""
    from python_calamine import CalamineError

    try:
        yield
    except (CalamineError, OSError, ValueError, OverflowError) as error:
        raise InputError(_UNREADABLE) from error
    except BaseException as error:
        # A panic in calamine's Rust code is not an Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(_UNREADABLE) from error


def _check_archive(data: bytes) -> None:
    """Refuse before calamine allocates a sheet's whole rectangle, empty cells included."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            unpacked = sum(member.file_size for member in members)
            heads = [
                archive.open(member).read(2048)
                for member in members
                if member.filename.startswith("xl/worksheets/")
            ]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(_UNREADABLE) from error
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
            "save the sheet you need as CSV"
        )
    for dimension in filter(None, map(_DIMENSION.search, heads)):
        width = sum((letter - 64) * 26**place for place, letter in enumerate(dimension[1][::-1]))
        height = int(dimension[2])
        check_size(height, width, height * width)


def _find_sheet(names: list[str], sheet: str | int) -> str:
    matches = positions_named(sheet, names) if isinstance(sheet, str) else []
    if matches:
        return names[matches[0]]
    # The command passes a position as text.
    if str(sheet) in map(str, range(len(names))):
        return names[int(sheet)]
    raise InputError(
        f"there is no sheet {quoted(sheet)}; the workbook has {all_quoted(names)}; "
        f"give {option('sheet')} a name, or a position from 0"
    )


def _first_sheet_of_numbers(workbook: "CalamineWorkbook") -> FileRows:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sizes = {
        sheet.name: _rows_of_numbers(workbook, sheet.name)
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }
    most = max(sizes.values(), default=0)
    if not most:
        raise InputError(
            f"no visible sheet holds numbers; check the file, or choose with {option('sheet')}"
        )
    # A cover sheet may hold a stray number or two.
    first, *others = (name for name, size in sizes.items() if size >= min(most, 3))
    if others:
        warn(
            f"read sheet {quoted(first)} and left out {all_quoted(others)}; "
            f"choose with {option('sheet')}"
        )
    return _read_sheet(workbook, first)


def _rows_of_numbers(workbook: "CalamineWorkbook", name: str) -> int:
    with _blaming_the_workbook():
        top = workbook.get_sheet_by_name(name).to_python(nrows=1000)
    return sum(any(is_number(_as_text(value)) for value in row) for row in top)


def _read_sheet(workbook: "CalamineWorkbook", name: str) -> FileRows:
    with _blaming_the_workbook():
        sheet = workbook.get_sheet_by_name(name)
    height, width = (last + 1 for last in sheet.end or (0, 0))
    check_size(height, width, height * width)
    with _blaming_the_workbook():
        values = sheet.to_python(skip_empty_area=False)
    rows = [tuple(map(_as_text, row)) for row in values]
    return FileRows(rows, range(1, len(rows) + 1))


def _as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value).strip()
