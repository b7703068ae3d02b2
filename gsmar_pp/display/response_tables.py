"""Impulse responses at chosen horizons, as a table for a paper."""

from collections.abc import Sequence

from gsmar_pp._util.dims import HORIZON, SHOCK, VARIABLE
from gsmar_pp._util.wording import join_words
from gsmar_pp.display.cells import number
from gsmar_pp.display.curves import Curve, band_meaning
from gsmar_pp.display.summary import SummaryContent, TextTable


def summarise_responses(
    curves: Sequence[Curve], variables: Sequence[str], horizons: Sequence[int]
) -> SummaryContent:
    """A table for each shock and size. Each curve has one band or none."""
    caption = curves[0].caption
    facts = []
    if curves[0].bands:
        facts.append(
            ("Bands", f"They hold {band_meaning(curves[0])}. A star marks one without zero.")
        )
    if summed := [name for name in variables if name in caption.cumulated]:
        facts.append(("Cumulated", join_words(summed)))
    tables = [
        _table(curve, shock, variables, horizons)
        for curve in curves
        for shock in caption.shock_names
    ]
    return SummaryContent(caption.title, facts, tables, [])


def _table(
    curve: Curve, shock: str | int, variables: Sequence[str], horizons: Sequence[int]
) -> TextTable:
    place = {SHOCK: list(curve.caption.shock_names).index(shock), HORIZON: list(horizons)}
    rows = []
    for name in variables:
        line = curve.line["y"].isel(place).sel({VARIABLE: name}).to_numpy()
        cells = [
            [f"{name}, horizon {h}", number(value)] for h, value in zip(horizons, line, strict=True)
        ]
        for band in curve.bands.values():
            bounds = band["y"].isel(place).sel({VARIABLE: name}).to_numpy().T
            for row, (lower, upper) in zip(cells, bounds, strict=True):
                row += [number(lower), number(upper), "*" if lower > 0 or upper < 0 else ""]
        rows += cells
    words = [curve.caption.shock_names[shock], curve.label or curve.caption.shock_sizes[shock]]
    header = ["", curve.middle, *(["lower", "upper", ""] if curve.bands else [])]
    return TextTable(", ".join(filter(None, words)), header, rows)
