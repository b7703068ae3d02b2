"""From the bytes of a text file to its characters."""

import codecs
import re

from gsmar_pp._util.errors import InputError
from gsmar_pp.reader.messages import option, quoted

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÅÇ-ÏÑ-ÖØ-Üß-åç-ïñ-öø-ü€£§©®°±²µº«»…‰\xa0\u2013\u2014\u2018-\u201e]|[À-ü]{3}"
)
_SAMPLE_BYTES = 65_536
_NOT_TEXT = "this is a binary file, not a table; save the data as CSV or as an Excel workbook"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be guessed."""
    encoding = encoding or _marked_encoding(data)
    guess = None
    if encoding:
        text = _decode_as(data, encoding)
    else:
        if _CONTROL.search(data[:_SAMPLE_BYTES].decode("latin-1")):
            raise InputError(_NOT_TEXT)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            guess = _guess_code_page(data)
            text = _decode_as(data, guess or "cp1252")
    if _CONTROL.search(text):
        raise InputError(_NOT_TEXT)
    # DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a"), guess


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"the file is not valid {encoding} text; name its encoding with {option('encoding')}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{quoted(encoding)} is not a known encoding; try {option('encoding', 'cp1252')}"
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every other byte of a digit or a separator is zero.
    head = data[:_SAMPLE_BYTES]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess_code_page(data: bytes) -> str | None:
    """The likeliest code page, or None for text that is plainly Windows-1252."""
    words = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    # Detection is unreliable on the one or two accented letters of a Western header.
    if not _NOT_WESTERN.search(words.decode("cp1252", errors="replace")):
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]).best()
    return best.encoding if best else "latin-1"
