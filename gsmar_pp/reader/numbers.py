"""Numbers as people write them: decimal marks, thousands marks and marks for missing."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.reader.grid import Gap, StoredNumber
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
_EITHER_MARK = re.compile(r"[(+-]?[1-9][0-9]{0,2}[.,][0-9]{3}[)-]?")
_NEGATIVE = re.compile(r"\( ?([^()]+?) ?\)|([0-9][0-9., ]*)-")  # as accountants write it
# Eurostat's letters and the BLS's brackets. k, m and bn are left out, as they may be magnitudes.
_FLAG = re.compile(r"(?<=:) ?[a-zA-Z@| ]{1,6}$|(?<=[0-9])( [bcdefiprsuz]{1,4}| n| ?\([PRCpre]\))$")
_CODES_FOR_MISSING = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_DASHES = ("-", "\u2013", "\u2014")
_VOTES_PER_COLUMN = 200


class Marks(NamedTuple):
    """The cells that mean missing. Any that are `given` are the only ones, and then a dash is zero."""

    given: list[str] | None
    columns: list[Sequence[str]]  # all that are read

    def advised(self) -> list[str]:
        """For `na_values`: those, and what else the columns have in place of numbers."""
        cells = dict.fromkeys(chain(*self.columns))
        words = (str(cell) for cell in cells if cell and not (is_number(cell) or is_infinity(cell)))
        return list(dict.fromkeys([*(self.given or ()), *islice(words, 8)]))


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
    return type(cell) is Gap or bool(_MISSING.fullmatch(_tidy(cell)))


def without_flag(cell: str) -> str:
    """4.1 for a provisional 4.1 p."""
    if not cell or cell[-1].isdigit() or type(cell) is Gap:
        return cell
    return _FLAG.sub("", cell) if cell[0] == ":" or ":" not in cell else cell


def is_infinity(cell: str) -> bool:
    return bool(_INFINITY.fullmatch(_tidy(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in digits under either decimal mark."""
    return _in_digits(cell, ".") is not None or _in_digits(cell, ",") is not None


def values_of(cell: str) -> set[float]:
    """Under either decimal mark."""
    return {value for mark in ".," if (value := _in_digits(cell, mark)) is not None}


def _in_digits(cell: str, decimal: str) -> float | None:
    if type(cell) is not str:
        return float(cell) if type(cell) is StoredNumber else None
    if not _BARE[decimal].fullmatch(cell):
        cell = _without_symbol(cell)
        if cell[-1:] in ")-" and (negative := _NEGATIVE.fullmatch(cell)):
            cell = "-" + _without_symbol(negative[1] or negative[2])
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


def read_numbers(
    name: str, cells: Sequence[str], lines: Sequence[int], decimal: str, marks: Marks
) -> NDArray:
    """A column as floats."""
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        value = _in_digits(cell, decimal) if cell else math.nan
        if value is None:
            if type(cell) is Gap or (marks.given is None and is_missing(cell)):
                value = math.nan
            elif is_infinity(cell) or cell in _DASHES:
                value = 0 if cell in _DASHES else float(_tidy(cell))
            else:
                fault = _fault(cell, decimal, marks.advised())
                raise InputError(f"{_where(name, cell, lines[at])} {fault}")
        values[at] = value
    _check_percent_signs(name, cells, lines, values)
    for at, cause, doubt in _doubts(cells, values, marks):
        warn(cause, f"{_where(name, cells[at], lines[at])} {doubt}")
    return values


def _doubts(cells: Sequence[str], values: NDArray, marks: Marks) -> Iterator[tuple[int, Code, str]]:
    """Some offices write a dash for zero, -999 for missing, or brackets around an uncertain value."""
    gaps = np.flatnonzero(np.isnan(values)).tolist() if marks.given is None else []
    if dashes := [at for at in gaps if cells[at] in _DASHES]:
        remedy = option("na_values", [one for one in marks.advised() if one not in _DASHES] or [""])
        yield dashes[0], Code.MISSING_CODE, f"was read as missing; if it means zero, give {remedy}"
    coded = np.isin(values, _CODES_FOR_MISSING) & (marks.given is None)
    if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
        remedy = option("na_values", [f"{values[coded][0]:g}", *marks.advised()])
        doubt = f"was read as a number but looks like a code for missing; if it is, give {remedy}"
        yield int(coded.argmax()), Code.MISSING_CODE, doubt
    negative = {")" in cells[at]: at for at in np.flatnonzero(values < 0).tolist()}
    if len(negative) > 1:
        yield (
            negative[True],
            Code.ASSUMED_LAYOUT,
            "was read as negative, though others have a minus",
        )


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


def _fault(cell: str, decimal: str, marks: list[str]) -> str:
    if is_number(cell):
        return (
            f"does not fit the decimal mark {decimal!r}; use one mark throughout, "
            f"or set {option('decimal')}"
        )
    return (
        f"is not a number; if it means missing give {option('na_values', marks)}, "
        f"and otherwise correct it or choose other series with {option('columns')}"
    )


def _check_percent_signs(
    name: str, cells: Sequence[str], lines: Sequence[int], values: NDArray
) -> None:
    """5% beside 0.05 leaves the scale open."""
    if "%" not in "".join(cells):
        return
    signed = np.array(["%" in cell for cell in cells])
    unsigned = ~signed & np.isfinite(values) & (values != 0)
    if unsigned.any():
        minority = signed if signed.sum() < unsigned.sum() else unsigned
        at = int(minority.argmax())
        raise InputError(
            f"{_where(name, cells[at], lines[at])} differs from the rest of the column in its "
            "percent sign; write the sign in every cell or in none"
        )
