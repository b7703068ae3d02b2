"""From the arrays of impulse responses to their labelled results and captions."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsmar_pp._util.arguments import several
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import HORIZON, REGIME, SHOCK, SIZE, VARIABLE
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.contrasts import Middle, ResponseValues
from gsmar_pp.api.responses import Responses, VarianceShares
from gsmar_pp.data import dates
from gsmar_pp.data.labelled import dataset
from gsmar_pp.display.captions import ResponseCaption
from gsmar_pp.dynamics.histories import is_data, is_stationary
from gsmar_pp.dynamics.processes import ProcessDraws
from gsmar_pp.dynamics.request import HistoryRequest, ResponseRequest
from gsmar_pp.dynamics.response_draws import ResponseDraws
from gsmar_pp.schemes.scheme import Identified

if TYPE_CHECKING:
    import xarray as xr


class Uncertainty(NamedTuple):
    """The parameters behind the bands of responses."""

    draws: ProcessDraws
    name: str  # as a caption has it, with any corrections
    is_wild: bool = False


class Source(NamedTuple):
    """All that responses come from: the processes with their shocks, and any draws behind those."""

    identified: Identified
    parameters: Uncertainty | None

    @property
    def spread(self) -> str:
        """What the draws differ in, apart from their histories."""
        randomness = self.identified.randomness
        if self.parameters is None:
            return randomness
        return f"{self.parameters.name}, with {randomness}" if randomness else self.parameters.name

    @property
    def middle(self) -> Middle:
        draws = self.identified.draws
        if draws is None or draws.estimate is None:
            return Middle.MEDIAN if self.identified.randomness else Middle.MEAN
        is_wild = self.parameters is not None and self.parameters.is_wild
        return Middle.WILD_ESTIMATE if is_wild else Middle.ESTIMATE


def generalized_result(
    request: ResponseRequest,
    start: HistoryRequest,
    source: Source,
    found: ResponseDraws,
    estimate: ResponseDraws | None,
    seed: int,
) -> Responses:
    histories = "stationary histories" if is_stationary(start.history) else "histories"
    if start.regimes is not None:
        histories += f" of regime {join_words(several(start.regimes), conjunction='or')}"
    title = "Generalized impulse responses"
    if start.average:
        title = f"Mean responses after the {histories}"
    spread = source.spread
    if not spread:
        spread = f"{found.n_histories:,} {histories}"
    elif not (start.average or found.has_one_history):
        spread += f"{',' * (',' in spread)} and the {histories} together"
    if source.parameters is None:
        spread += ", with the parameters fixed"
    caption = ResponseCaption.of(title, request, _origin(start), spread)
    return Responses(_values(request, caption, source, found, estimate), seed)


def _origin(start: HistoryRequest) -> str:
    """Short words for the histories."""
    if start.regimes is not None:
        return f"regime {join_words(several(start.regimes), conjunction='or')}"
    if is_stationary(start.history) or is_data(start.history):
        return f"{start.history} histories"
    if np.ndim(start.history) == 0:
        return f"after {dates.label(start.history)}"
    return (
        f"{len(start.history):,} given histories"
        if np.ndim(start.history) != 2
        else "a given history"
    )


def linear_result(
    request: ResponseRequest,
    regime: int,
    source: Source,
    found: ResponseDraws,
    estimate: ResponseDraws | None,
    seed: int | None,
) -> Responses:
    title = "Impulse responses"
    if request.shocks.process.regimes.count > 1:
        title += f" of regime {regime}, as if it never switched"
    spread = source.spread + ", with the parameters fixed" * (source.parameters is None)
    caption = ResponseCaption.of(title, request, f"within regime {regime}", spread)
    values = _values(request, caption, source, found, estimate)
    if source.middle is Middle.WILD_ESTIMATE:
        no_error = _labelled(request, np.zeros_like(found.values[0]))
        values = replace(values, std_error=no_error, is_sample=False)
    return Responses(values, seed)


def shares_result(
    request: ResponseRequest,
    shown: list[int],
    found: ResponseDraws,
    estimate: ResponseDraws | None,
    seed: int,
) -> VarianceShares:
    """The shares of any shocks beyond the request's join that of its last."""
    caption = ResponseCaption.of("Shares of the forecast error variance", request, "", "")
    # The weight of a lone regime never moves, and has no variance to share.
    outputs = slice(None if request.shocks.process.regimes.count > 1 else -1)
    starts = np.arange(request.n_shocks)
    request = replace(request, shocks=replace(request.shocks, positions=shown))

    def labelled(shares: Array, leading: dict[str, Any] | None = None) -> xr.Dataset:
        if shares.shape[-1] > len(starts):
            shares = np.add.reduceat(shares, starts, axis=-1)
        return _labelled(request, shares[..., outputs, shown], leading)

    of_fit = None if estimate is None else labelled(estimate.values.mean(axis=0))
    return VarianceShares(labelled(found.values, _axis(found)), seed, caption, of_fit)


def _values(
    request: ResponseRequest,
    caption: ResponseCaption,
    source: Source,
    found: ResponseDraws,
    estimate: ResponseDraws | None,
) -> ResponseValues:
    return ResponseValues(
        draws=_labelled(request, found.values, _axis(found)),
        across=found.dim,
        std_error=_labelled(request, found.std_error),
        pairing=replace(found.pairing, rotations=source.identified.rotations),
        terms=((1.0, replace(caption, spans_set=source.identified.is_set)),),
        is_sample=found.path_error is None,
        middle=source.middle,
        estimate=None if estimate is None else _labelled(request, estimate.values.mean(axis=0)),
    )


def _axis(found: ResponseDraws) -> dict[str, Any]:
    return {found.dim: range(len(found.values)) if found.labels is None else found.labels}


def _labelled(
    request: ResponseRequest, values: Array, leading: dict[str, Any] | None = None
) -> xr.Dataset:
    """`values` ends with (size, horizon, variables and then any weights, shock)."""
    process = request.shocks.process
    d = process.regimes.d
    before = dict(leading or {})
    if request.sizes.values is not None and request.sizes.are_several:
        before[SIZE] = request.sizes.values[:, 0]
    else:
        values = values[..., 0, :, :, :]
    before[HORIZON] = range(request.horizon + 1)
    after = {SHOCK: request.shocks.labels}
    parts = {"y": (values[..., :d, :], {**before, VARIABLE: process.variables, **after})}
    if values.shape[-2] > d:
        coords = {**before, REGIME: range(process.regimes.count), **after}
        parts["weights"] = (values[..., d:, :], coords)
    return dataset(**parts)
