"""Weighted sums of impulse responses, draw by draw."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from gsmar_pp._util.dims import HORIZON, SIZE
from gsmar_pp._util.errors import InputError
from gsmar_pp.display.captions import ResponseCaption
from gsmar_pp.dynamics.response_draws import Pairing

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-11  # relative to a response's largest value


class Middle(Enum):
    """What the line of a plot is, which follows from the kind of the draws."""

    MEAN = auto()
    MEDIAN = auto()  # where the identification is random, and gives some draws without bound
    ESTIMATE = auto()  # among a bootstrap's replicates, which give percentile intervals
    WILD_ESTIMATE = auto()  # among those of a wild bootstrap, where it is the `mean` too


@dataclass(frozen=True, eq=False)
class ResponseValues:
    """All that `Responses` hold."""

    draws: xr.Dataset
    across: str  # their dimension
    std_error: xr.Dataset
    pairing: Pairing
    terms: tuple[tuple[float, ResponseCaption], ...]  # the results that were summed, with weights
    is_sample: bool  # so that the spread of the draws gives the error of their mean
    middle: Middle
    estimate: xr.Dataset | None = None  # that replicates lie around


def as_factor(value: Any) -> float | None:
    """None for what is no number."""
    if not isinstance(value, Real):
        return None
    if not np.isfinite(float(value)):
        raise InputError(f"Responses can be multiplied and divided by finite numbers, not {value}.")
    return float(value)


def scaled(values: ResponseValues, factor: float) -> ResponseValues:
    return replace(
        values,
        draws=_read_only(values.draws * factor),
        std_error=values.std_error * abs(factor),
        terms=tuple((factor * weight, caption) for weight, caption in values.terms),
        estimate=None if values.estimate is None else values.estimate * factor,
    )


def summed(first: ResponseValues, second: ResponseValues) -> ResponseValues:
    """Of the parts that both have: `irf` has no weights."""
    _check_paired(first.pairing, second.pairing)
    _check_alike(first, second)
    across = first.across
    aligned = second.draws.drop_vars(second.across)
    if second.across != across:
        aligned = aligned.rename_dims({second.across: across})
    draws = _read_only(_sum(first.draws, aligned).transpose(across, ...))
    is_sample = first.is_sample and second.is_sample
    if is_sample:
        std_error = draws.std(across, ddof=1, skipna=False) / np.sqrt(draws.sizes[across])
    else:  # whatever the correlation of the two errors
        std_error = _sum(first.std_error, second.std_error)
    estimate = None
    if first.estimate is not None and second.estimate is not None:
        estimate = _sum(first.estimate, second.estimate)
    return ResponseValues(
        draws,
        across,
        std_error,
        replace(first.pairing, rotations=first.pairing.rotations or second.pairing.rotations),
        first.terms + second.terms,
        is_sample,
        first.middle if first.middle == second.middle else Middle.MEDIAN,
        estimate,
    )


def _sum(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """What cancels is zero exactly, so that no band of rounding errors seems to exclude it."""
    total = first + second
    largest = (abs(first) + abs(second)).max(HORIZON)
    total = total.where(~(abs(total) < _ROUNDING * largest), 0.0)
    if SIZE in total.dims:
        total = total.transpose(SIZE, ...)
    return total


def _read_only(draws: xr.Dataset) -> xr.Dataset:
    for part in draws.values():
        part.data.flags.writeable = False
    return draws


def _check_paired(first: Pairing, second: Pairing) -> None:
    if first.rotations and second.rotations and first.rotations != second.rotations:
        raise InputError(
            "These responses are not paired: their draws have different rotations. Give both the "
            "same signs and seed, or the same result of identify() as identification."
        )
    if first.parameters != second.parameters:
        raise InputError(
            "These responses are not paired: their draws have different parameters. Take both from "
            "one fit, posterior or bootstrap, with the same correct, and with average=True or the "
            "same seed and n_histories."
        )
    if first.histories != second.histories:
        raise InputError(
            "These responses are not paired: their draws follow different histories. Use "
            "average=True for both, or the same history, regimes and seed."
        )


def _check_alike(first: ResponseValues, second: ResponseValues) -> None:
    (_, one), (_, other) = first.terms[0], second.terms[0]
    sizes = [values.draws.indexes[SIZE] for values in (first, second) if SIZE in values.draws.dims]
    differences = {
        "horizon": first.draws.sizes[HORIZON] != second.draws.sizes[HORIZON],
        "shocks": list(one.shock_names.items()) != list(other.shock_names.items()),
        "cumulative": one.cumulated != other.cumulated,
        "list of sizes": len(sizes) == 2 and not sizes[0].equals(sizes[1]),
    }
    for name, differs in differences.items():
        if differs:
            raise InputError(f"These responses are not paired: they need the same {name}.")
