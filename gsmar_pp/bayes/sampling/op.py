"""The folded posterior as a PyTensor Op."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp.bayes.ops.support import (
    DOUBLES,
    INTEGERS,
    ValueAndGradientOp,
    cache_key,
    native_function,
)
from gsmar_pp.core._native import log_posterior

_native_posterior = native_function(
    "gsmar_op_posterior",
    numba.float64(INTEGERS, DOUBLES, INTEGERS, DOUBLES, DOUBLES, DOUBLES, DOUBLES),
)


class PosteriorOp(ValueAndGradientOp):
    """Maps (point, *ModelArrays, packed fold) to the log density and its gradient."""

    __props__ = ()

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, header, data, code, numbers, fold = inputs
        log_densities, gradients, _ = log_posterior(header, data, code, numbers, fold, point[None])
        output_storage[0][0] = log_densities.reshape(())
        output_storage[1][0] = gradients[0]


@register_funcify_and_cache_key(PosteriorOp)
def _funcify(op: PosteriorOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def density_and_gradient(
        point: Any, header: Any, data: Any, code: Any, numbers: Any, fold: Any
    ) -> Any:
        point = np.ascontiguousarray(point)
        gradient = np.empty(len(point))
        log_density = _native_posterior(
            header.ctypes,
            data.ctypes,
            code.ctypes,
            numbers.ctypes,
            fold.ctypes,
            point.ctypes,
            gradient.ctypes,
        )
        return np.array(log_density), gradient

    return density_and_gradient, cache_key("posterior")
