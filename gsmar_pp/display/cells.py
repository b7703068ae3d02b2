"""Numbers as the text of a table. They keep their exact values, for CSV."""

from __future__ import annotations

import math


class Number(str):
    """The text of a cell, with the value and the standard error that it was rounded from."""

    value: float
    error: float | None

    def __new__(cls, text: str, value: float = math.nan, error: float | None = None) -> Number:
        cell = super().__new__(cls, text)
        cell.value = float(value)
        cell.error = error
        return cell


def fixed(value: float, decimals: int) -> Number:
    return Number("n/a" if math.isnan(value) else f"{value:.{decimals}f}", value)


def number(value: float) -> Number:
    """Fixed decimals, which line up, unless they would hide a small value or sprawl."""
    if value == 0 or math.isnan(value) or 1e-3 <= abs(value) < 1e4:
        return fixed(value, 4)
    return Number(f"{value:.2e}" if abs(value) < 1 else f"{value:.7g}", value)


def with_error(value: float, error: float) -> Number:
    if error == 0:  # fixed by the constraints, or derived from other cells
        return number(value)
    if math.isnan(error):
        text = f"{number(value)} (n/a)"
    elif 1e-3 <= error < 1e4:
        text = f"{value:.4f} ({error:.4f})"
    else:
        text = f"{number(value)} ({error:.1e})"
    return Number(text, value, float(error))
