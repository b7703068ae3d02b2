"""The density of a series under a process, as a PyTensor Op of both."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.support import (
    DOUBLES,
    NativeOp,
    as_doubles,
    cache_key,
    is_connected,
    native_function,
)
from gsmar_pp.core._native import MAX_REGIMES, mixture_loglik
from gsmar_pp.core.spec import MAX_LAGGED_VALUES

# The dimensions of weights, means, ar, cov and df.
PROCESS_SIGNATURE = "(m),(m,d),(m,p,d,d),(m,d,d),(m)"

_TOO_LARGE = (
    f"A process has 1 to {MAX_REGIMES} regimes, and series times lags of 1 to {MAX_LAGGED_VALUES}."
)

_native_loglik = native_function(
    "gsmar_op_mixture_loglik",
    numba.float64(numba.intc, numba.intc, numba.intc, numba.int64, *[DOUBLES] * 12),
)


@register_jitable
def check_process_shapes(weights: Any, means: Any, ar: Any, cov: Any, df: Any) -> None:
    count, p, d, lagged = ar.shape
    if not (
        len(weights) == len(df) == count
        and lagged == d
        and means.shape == (count, d)
        and cov.shape == (count, d, d)
    ):
        raise InputError(
            "With ar of shape (M, p, d, d), weights and df must have shape (M,), means (M, d) and "
            "cov (M, d, d)."
        )
    if not (0 < count <= MAX_REGIMES and 0 < d * p <= MAX_LAGGED_VALUES):
        raise InputError(_TOO_LARGE)


@register_jitable
def _check_series_shape(series: Any, ar: Any) -> None:
    if series.shape[1] != ar.shape[2] or len(series) <= ar.shape[1]:
        raise InputError("The value needs a column for each series, and more than p rows.")


class MixtureLoglikOp(NativeOp):
    """Maps (weights, means, ar, cov, df, series) to the log-likelihood and its gradient in each."""

    __props__ = ()
    gufunc_signature = f"{PROCESS_SIGNATURE},(t,d)->(),{PROCESS_SIGNATURE},(t,d)"

    def make_node(self, *arguments: Any) -> Apply:
        inputs = [as_doubles(argument) for argument in arguments]
        return Apply(self, inputs, [pt.dscalar(), *(one.type() for one in inputs)])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        weights, means, ar, cov, df, series = inputs
        check_process_shapes(weights, means, ar, cov, df)
        _check_series_shape(series, ar)
        loglik, gradients = mixture_loglik(weights, means, ar, cov, df, series)
        if math.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        for storage, result in zip(output_storage, [np.array(loglik), *gradients], strict=True):
            storage[0] = result

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [(), *arguments[-1]]  # PyTensor 3 passes fewer arguments before the inputs' shapes

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if any(map(is_connected, cotangents[1:])):
            return [grad_not_implemented(self, k, one) for k, one in enumerate(inputs)]
        return [cotangents[0] * gradient for gradient in outputs[1:]]


@register_funcify_and_cache_key(MixtureLoglikOp)
def _funcify(op: MixtureLoglikOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def evaluate(weights: Any, means: Any, ar: Any, cov: Any, df: Any, series: Any) -> Any:
        check_process_shapes(weights, means, ar, cov, df)
        _check_series_shape(series, ar)
        weights, in_weights = np.ascontiguousarray(weights), np.empty(weights.shape)
        means, in_means = np.ascontiguousarray(means), np.empty(means.shape)
        ar, in_ar = np.ascontiguousarray(ar), np.empty(ar.shape)
        cov, in_cov = np.ascontiguousarray(cov), np.empty(cov.shape)
        df, in_df = np.ascontiguousarray(df), np.empty(df.shape)
        series, in_series = np.ascontiguousarray(series), np.empty(series.shape)
        count, p, d, _ = ar.shape
        loglik = _native_loglik(
            count,
            p,
            d,
            len(series),
            weights.ctypes,
            means.ctypes,
            ar.ctypes,
            cov.ctypes,
            df.ctypes,
            series.ctypes,
            in_weights.ctypes,
            in_means.ctypes,
            in_ar.ctypes,
            in_cov.ctypes,
            in_df.ctypes,
            in_series.ctypes,
        )
        if np.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        return np.array(loglik), in_weights, in_means, in_ar, in_cov, in_df, in_series

    return evaluate, cache_key("mixture")
