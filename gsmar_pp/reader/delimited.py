"""From text to rows of cells: line ends, the separator and quotes."""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice

from gsmar_pp._util.errors import InputError
from gsmar_pp.data.dates.forms import is_date
from gsmar_pp.reader.decoding import decode
from gsmar_pp.reader.grid import FileRows, Row, check_size
from gsmar_pp.reader.messages import option, quoted
from gsmar_pp.reader.numbers import is_number, without_flag

# A tie goes to the earlier one.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_WRAPPED = re.compile(r'^"((?=[^\n]*[,;\t][^\n]*")(?:[^"\n]|"")*)"[,;]*$\n?', re.MULTILINE)
_SAMPLE_LINES = 200
_SAMPLE_LINE_LENGTH = 500


def read_delimited(
    data: bytes, *, encoding: str | None, separator: str | None, decimal: str | None
) -> FileRows:
    text, guessed_encoding = decode(data, encoding)
    # Python's csv module leaves \r\r\n when Windows translates its line ends again.
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    if not text or text.isspace():
        raise InputError("the file is empty; export or download it again")
    if re.match(r'\s*(<(!doctype|html|table|\?xml)|\[?\s*\{\s*"|%PDF)', text, re.IGNORECASE):
        raise InputError("this is HTML, XML, JSON or PDF, not a table; save the data as CSV")
    if declared := _SEPARATOR_LINE.match(text):
        separator = separator or declared[1]
        text = text[declared.end() - 1 :]
    text = _unwrapped(text)
    separator = separator or _find_separator(text, decimal)
    line_count = text.count("\n")
    separator_count = 0 if separator == " " else text.count(separator)
    check_size(line_count, 0, line_count + separator_count)

    rows: list[Row] = []
    lines = array("q")
    cells = 0
    for line, row in _split(_lines(text), separator):
        rows.append(row)
        lines.append(line)
        cells += len(row)
        if separator == " ":  # Padding makes it impossible to count these cells beforehand.
            check_size(0, 0, cells)
    width = max(map(len, rows))
    check_size(len(rows), width, len(rows) * width)
    if '"' in text:
        _check_quotes(rows, lines, line_count, separator)
    return FileRows(rows, lines, separator, guessed_encoding)


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each line for one cell saves it in quotes, with its own quotes doubled."""
    sample = list(islice(_lines(text[: 10**6]), _SAMPLE_LINES))
    top = [line for line in sample if '"' in line]
    # A column of quoted numbers or dates, such as "1,5", is a table as it stands.
    figures = sum(_is_figure(line.strip('"\n,;')) for line in top[:9])
    if 2 * len(top) > len(sample) and figures < 2 and all(map(_WRAPPED.fullmatch, top)):
        return _WRAPPED.sub(lambda line: line[1].replace('""', '"') + "\n", text)
    return text


def _lines(text: str) -> Iterator[str]:
    # StringIO would hold four bytes for each character.
    data = io.BytesIO(text.encode(errors="replace"))
    return io.TextIOWrapper(data, encoding="utf-8", newline="\n")


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, Row]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, tuple(map(str.strip, row))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has an unclosed quote or an overlong cell; correct that line"
        ) from None


def _check_quotes(rows: list[Row], lines: "array[int]", line_count: int, separator: str) -> None:
    """An unclosed quote swallows the rows below it, which must not pass for a long note."""
    if len(rows) > line_count:
        return
    for row, line in zip(rows, lines, strict=True):
        for cell in row:
            if "\n" in cell and any(
                _is_figure(part.strip(' "'))
                for swallowed in cell.split("\n")[1:]
                for part in swallowed.split(separator)
            ):
                raise InputError(
                    f"line {line} opens a quote that runs over the rows below it "
                    f"({quoted(cell)}); close or remove the quote"
                )


def _is_figure(cell: str) -> bool:
    return is_number(without_flag(cell)) or is_date(cell)


def _find_separator(text: str, decimal: str | None) -> str:
    """The separator that leaves the most digits in cells that are numbers or dates."""
    filled = (line[:_SAMPLE_LINE_LENGTH] for line in _lines(text) if not line.isspace())
    sample = list(islice(filled, _SAMPLE_LINES))
    splits = {
        separator: [row for line in sample for _, row in _split([line], separator)]
        for separator in _SEPARATORS
    }
    scores = {separator: _digits_in_figures(rows) for separator, rows in splits.items()}
    best = max(_SEPARATORS, key=scores.__getitem__)
    if best == " " and scores["\t"] > 0.8 * scores[" "] and _is_even(splits["\t"]):
        # The figures within notes must not outweigh tabs that make a table where spaces do not.
        best = " " if _is_even(splits[" "]) else "\t"
    if any(len(row) > 1 for row in splits[best] if any(map(_is_figure, row))):
        return _whole_or_split(best, splits, decimal) if best in ", " else best
    # One column fits as well as any split; 1,5 may still be two cells.
    for inner in ", ":
        if scores[inner] >= scores[best] > 0:
            chosen = _whole_or_split(inner, splits, decimal)
            if chosen == inner:
                return inner
    return best


def _is_even(rows: list[Row]) -> bool:
    """Whether the rows that have figures are equally long, with several cells."""
    widths = {len(row) for row in rows if any(map(_is_figure, row))}
    return len(widths) == 1 and widths != {1}


def _whole_or_split(separator: str, splits: dict[str, list[Row]], decimal: str | None) -> str:
    """Settle whether 1,5 or 1 234 is one cell or two. A tab stands for no separator."""
    pairs = list(zip(splits["\t"], splits[separator], strict=True))
    split_rows = [whole for whole, parts in pairs if len(parts) > 1 and any(map(_is_figure, parts))]
    whole_figures = [row[0] for row in split_rows if len(row) == 1 and _is_figure(row[0])]
    if not split_rows:
        return "\t"
    if len(whole_figures) < 0.8 * len(split_rows):
        return separator
    first = next(at for at, (_, parts) in enumerate(pairs) if any(map(_is_figure, parts)))
    header_is_split = first > 0 and len(pairs[first - 1][1]) > 1
    every_row_is_split = all(len(parts) > 1 or not is_number(parts[0]) for _, parts in pairs)
    if first > 0:
        # "Rate, percent" is one name: a separator has no space after it when the rows have none.
        is_prose = separator == "," and ", " in pairs[first - 1][0][0]
        if not header_is_split or (is_prose and not every_row_is_split):
            return "\t"
        if not is_prose:
            return separator
    if decimal == "," and separator == ",":
        return "\t"
    raise InputError(
        f"{quoted(whole_figures[0])} may be one value or two; give {option('separator', separator)}"
        f" for two, or {option('separator', ';')} for one"
    )


def _digits_in_figures(rows: list[Row]) -> int:
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if _is_figure(cell))
