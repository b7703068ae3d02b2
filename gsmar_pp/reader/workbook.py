"""From a sheet of an Excel or OpenDocument workbook to rows of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.data.dates.parser import is_evenly_spaced, written_dates
from gsmar_pp.data.headings import positions_named
from gsmar_pp.reader.date_header import find_date_header
from gsmar_pp.reader.grid import MAX_CELLS, FileRows, Row, StoredNumber, check_size
from gsmar_pp.reader.layout import is_name
from gsmar_pp.reader.messages import all_quoted, option, quoted
from gsmar_pp.reader.numbers import is_number
from gsmar_pp.reader.periods import year_of

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

MAX_UNPACKED_BYTES = 500_000_000

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,8})"')
_CELL_WITH_VALUE = re.compile(
    rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,8})"[^<>]*(?<!/)>\s*<(?!/)'
)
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
            sheets = [member for member in members if member.filename.startswith("xl/worksheets/")]
            is_small = unpacked <= MAX_UNPACKED_BYTES
            extents = [_extent(archive, sheet) for sheet in sheets if is_small]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(_UNREADABLE) from error
    if not is_small:
        raise InputError(
            f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
            "save the sheet you need as CSV"
        )
    for height, width in extents:
        check_size(height, width, height * width)


def _extent(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> tuple[int, int]:
    """At least the rows and columns that hold values."""
    declared = _DIMENSION.search(archive.open(sheet).read(2048))
    if declared and int(declared[2]) * _column_number(declared[1]) <= MAX_CELLS:
        return int(declared[2]), _column_number(declared[1])
    # The declared size counts cells that have only a format, which calamine skips.
    height = 0
    letters = set()
    for cell in _CELL_WITH_VALUE.finditer(archive.read(sheet)):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    return height, max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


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

    tops = {
        sheet.name: _top_rows(workbook, sheet.name)
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }
    sizes = {name: _observation_count(top) for name, top in tops.items()}
    of_data = {name: size for name, size in sizes.items() if size and not _is_list(tops[name])}
    if max(of_data.values(), default=0) >= 3:
        sizes = of_data
    most = max(sizes.values(), default=0)
    if not most:
        raise InputError(
            f"no visible sheet holds numbers; check the file, or choose with {option('sheet')}"
        )
    # A cover sheet may hold a stray number or two.
    first, *others = (name for name, size in sizes.items() if size >= min(most, 3))
    if others:
        warn(
            Code.LEFT_OUT,
            f"read sheet {quoted(first)} and left out {all_quoted(others)}; "
            f"choose with {option('sheet')}",
        )
    return _read_sheet(workbook, first)


def _top_rows(workbook: "CalamineWorkbook", name: str) -> list[Row]:
    with _blaming_the_workbook():
        top = workbook.get_sheet_by_name(name).to_python(nrows=1000)
    return [tuple(map(_as_text, row)) for row in top]


def _observation_count(top: list[Row]) -> int:
    """The rows with numbers or, where the dates run across, the numbers."""
    if _has_dates_across(top):
        return sum(is_number(cell) for row in top for cell in row)
    return sum(map(_has_number, top))


def _has_dates_across(top: list[Row]) -> bool:
    return find_date_header(FileRows(top, range(len(top)))) is not None


def _has_number(row: Row) -> bool:
    return any(map(is_number, row))


def _is_list(top: list[Row]) -> bool:
    """Whether each row with a number describes something else, as in a table of contents."""
    rows = list(filter(_has_number, top))
    columns = list(zip(*rows, strict=True))
    has_descriptions = any(len(set(filter(is_name, cells))) > 0.8 * len(rows) for cells in columns)
    if _has_dates_across(top):
        return False
    if not has_descriptions:
        return _only_counts(rows)
    # Observations with a remark each still have their dates, in order.
    dates = (written_dates(cells).month_first for cells in columns)
    return not any(is_evenly_spaced(d) and len(set(d)) == len(d) for d in dates)


def _only_counts(rows: list[Row]) -> bool:
    """Whether each row is text with its position in some list, as in Eurostat's sheet of codes."""
    if any(
        all(is_date(cell) or year_of(cell) for cell in cells) for cells in zip(*rows, strict=True)
    ):
        return False

    def has_only_a_position(row: Row) -> bool:
        numbers = [cell for cell in row if is_number(cell) and not year_of(cell)]
        is_position = len(numbers) == 1 and numbers[0].isdigit() and int(numbers[0]) <= len(rows)
        return is_position and any(map(is_name, row))

    return all(map(has_only_a_position, rows))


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
        return StoredNumber.of(value)
    return str(value).strip()
