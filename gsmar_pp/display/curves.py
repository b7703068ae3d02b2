"""A result of impulse responses as plots and tables show it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from gsmar_pp._util.wording import percentages
from gsmar_pp.display.captions import ResponseCaption

if TYPE_CHECKING:
    import xarray as xr


class Curve(NamedTuple):
    """A result, or one size of it."""

    line: xr.Dataset
    bands: dict[float, xr.Dataset]  # the bounds at each level
    label: str
    caption: ResponseCaption
    is_joint: bool
    middle: str  # what the line is: "mean", "median" or "estimate"


def band_meaning(curve: Curve) -> str:
    """After "hold"."""
    whole = "the whole paths of " if curve.is_joint else ""
    meaning = f"{whole}{percentages(curve.bands)} of {curve.caption.spread}"
    if curve.caption.spans_set:
        meaning += ". They span the identified set, which more data would not shrink"
    return meaning
