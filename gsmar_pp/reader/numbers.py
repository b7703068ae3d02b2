"""Numbers as people write them: decimal marks, thousands marks and marks for missing."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.reader.grid import StoredNumber
from gsmar_pp.reader.messages import option, quoted

_MISSING = re.compile(
    r"|\.{1,6}|-{1,3}|\*{3,7}|[:?\u2014]|\.[a-z]|#?n[./]?a\.?|n\.?d\.?|[+-]?nan|nat|null|none|missing"
    r"|no data|<na>|\((na|d)\)|#(n/a n/a|nv|div/0!|value!|wert!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"[+-]?(inf|infinity)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_BARE = {
    mark: re.compile(rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}")
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_NUMERAL = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_SYMBOL = re.compile(r"^([+-]?)[$€£¥] ?| ?[%$€£¥]$")
_EITHER_MARK = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Eurostat's letters and the BLS's brackets. k, m and bn are left out, as they may be magnitudes.
_FLAG = re.compile(r"(?<=:) ?[a-zA-Z@| ]{1,6}$|(?<=[0-9])( [bcdefiprsuz]{1,4}| n| ?\([PRCpre]\))$")
_CODES_FOR_MISSING = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_VOTES_PER_COLUMN = 200


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell
    # NFKC would turn a footnote mark such as ² into a digit of the number.
    if any(unicodedata.category(character) == "No" for character in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)


def _without_symbol(cell: str) -> str:
    return _SYMBOL.sub(r"\1", _tidy(cell), count=1)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(_tidy(cell)))


def without_flag(cell: str) -> str:
    """4.1 for a provisional 4.1 p."""
    if not cell or cell[-1].isdigit():
        return cell
    return _FLAG.sub("", cell) if cell[0] == ":" or ":" not in cell else cell


def is_infinity(cell: str) -> bool:
    return bool(_INFINITY.fullmatch(_tidy(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in digits under either decimal mark."""
    return _in_digits(cell, ".") is not None or _in_digits(cell, ",") is not None


def _in_digits(cell: str, decimal: str) -> float | None:
    if type(cell) is StoredNumber:
        return float(cell)
    if not _BARE[decimal].fullmatch(cell):
        cell = _without_symbol(cell)
        if grouped := _GROUPED[decimal].fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        elif not _BARE[decimal].fullmatch(cell):
            return None
    return float(cell.replace(",", "."))


def find_decimal(columns: Iterable[Sequence[str]]) -> str | None:
    """The decimal mark of most cells that can be read in only one way, if there are any."""
    votes: Counter[str] = Counter()
    for cells in columns:
        marked = (cell for cell in cells if "." in cell or "," in cell)
        votes.update(islice(filter(None, map(_only_decimal, marked)), _VOTES_PER_COLUMN))
    return max(".,", key=votes.__getitem__) if votes else None


def _only_decimal(cell: str) -> str | None:
    fitting = [mark for mark in ".," if _in_digits(cell, mark) is not None]
    return fitting[0] if len(fitting) == 1 else None


def bare_numerals(cells: Sequence[str]) -> Sequence[str]:
    """Cells rid of exponents and thousands marks. Others keep their digits: 1959.10 is not .1."""
    if all(map(_NUMERAL.fullmatch, cells)):
        return cells
    decimal = find_decimal([cells]) or "."

    def bare(cell: str) -> str:
        is_bare = _NUMERAL.fullmatch(cell) and (decimal in cell or cell.isdigit())
        value = None if is_bare or cell[-1:] == "%" else _in_digits(cell, decimal)
        return cell if value is None else repr(value).removesuffix(".0")

    return list(map(bare, cells))


def without_zero_decimals(cells: Sequence[str]) -> Sequence[str]:
    """2015 for 2015.0 or 2.015e+03, as programs write years and months that they hold as floats."""
    if not any("." in cell or "," in cell for cell in cells[:12]):
        return cells
    return [re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell) for cell in bare_numerals(cells)]


def read_numbers(name: str, cells: Sequence[str], lines: Sequence[int], decimal: str) -> NDArray:
    """A column as floats. Any cell that is neither a number nor a gap is an error."""
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        value = _in_digits(cell, decimal) if cell else math.nan
        if value is None:
            if is_missing(cell):
                value = math.nan
            elif is_infinity(cell):
                value = float(_tidy(cell))
            else:
                raise InputError(f"{_where(name, cell, lines[at])} {_fault(cell, decimal)}")
        values[at] = value
    _check_percent_signs(name, cells, lines, values)
    _warn_of_codes(name, lines, values)
    return values


def check_marks(
    name: str,
    cells: Sequence[str],
    lines: Sequence[int],
    values: NDArray,
    decimal: str | None,
    separator: str | None,
) -> None:
    """Refuse 1,234 and 1.234 where the file, whose `decimal` may be unknown, leaves them open."""
    thousands = {".": ",", ",": ".", None: ".,"}[decimal]
    open_cells = np.array(
        [
            (thousands[0] in cell or thousands[-1] in cell)
            and type(cell) is not StoredNumber
            and bool(_EITHER_MARK.fullmatch(_without_symbol(cell)))
            for cell in cells
        ]
    )
    if not open_cells.any():
        return
    suspects = np.flatnonzero(open_cells).tolist()
    others = np.abs(values[~open_cells & np.isfinite(values)])
    if decimal:
        # Among small fractions, 1,234 is more likely a slip of the mark than a thousand.
        if not others.size or others.max() >= 100 or (others % 1 == 0).all():
            return
    elif commas := [at for at in suspects if "," in cells[at]]:
        suspects = commas
    elif separator != ";" and not (others >= 100).any():
        # A point is a decimal point unless semicolons, or a 987 beside 1.234, hint otherwise.
        return
    cell = cells[suspects[0]]
    raise InputError(
        f"{_where(name, cell, lines[suspects[0]])} may hold a decimal mark or a thousands mark; "
        f"name the file's decimal mark with {option('decimal', '.')} or {option('decimal', ',')}"
    )


def _where(name: str, cell: str, line: int) -> str:
    return f"line {line}, column {quoted(name)}: {quoted(cell)}"


def _fault(cell: str, decimal: str) -> str:
    if is_number(cell):
        return (
            f"does not fit the decimal mark {decimal!r}; use one mark throughout, "
            f"or set {option('decimal')}"
        )
    if is_number(cell.strip("()")) or is_number(cell.removesuffix("-")):
        return "has brackets or a trailing minus; write a negative number with a leading minus"
    return (
        "is not a number; correct it, empty the cell if the value is missing, "
        f"or choose other series with {option('columns')}"
    )


def _check_percent_signs(
    name: str, cells: Sequence[str], lines: Sequence[int], values: NDArray
) -> None:
    """5% beside 0.05 leaves the scale open."""
    if "%" not in "".join(cells):
        return
    signed = np.array([cell.endswith("%") for cell in cells])
    unsigned = ~signed & np.isfinite(values) & (values != 0)
    if unsigned.any():
        minority = signed if signed.sum() < unsigned.sum() else unsigned
        at = int(minority.argmax())
        raise InputError(
            f"{_where(name, cells[at], lines[at])} differs from the rest of the column in its "
            "percent sign; write the sign in every cell or in none"
        )


def _warn_of_codes(name: str, lines: Sequence[int], values: NDArray) -> None:
    coded = np.isin(values, _CODES_FOR_MISSING)
    if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
        at = int(coded.argmax())
        warn(
            Code.MISSING_CODE,
            f"line {lines[at]}, column {quoted(name)}: {values[at]:g} was read as a number but "
            "looks like a code for missing; if it is, empty such cells",
        )
