"""A model's likelihood as a PyTensor Op whose data are part of the graph."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.program import N_INPUTS
from gsmar_pp.bayes.ops.support import (
    DOUBLES,
    INTEGERS,
    NativeOp,
    as_doubles,
    cache_key,
    disconnected,
    is_connected,
    native_function,
)
from gsmar_pp.core._native import series_loglik

# The outputs.
LOGLIK, GRADIENT, TERMS, SERIES_GRADIENT = range(4)

_native_loglik = native_function(
    "gsmar_op_series_loglik",
    numba.float64(
        *(INTEGERS, DOUBLES, INTEGERS, DOUBLES),
        *(DOUBLES, DOUBLES, DOUBLES, numba.int64, numba.intc, numba.intc),
        *(DOUBLES, DOUBLES, DOUBLES, INTEGERS),
    ),
)


@register_jitable
def _check_shapes(point: Any, series: Any, regressors: Any, header: Any, code: Any) -> None:
    rows, columns = series.shape
    if len(point) != code[N_INPUTS]:
        raise InputError("params has the wrong length for this model.")
    if columns != header[0] or rows <= header[1]:
        raise InputError("The data need a column for each series, and more than p rows.")
    if regressors.shape[1] and len(regressors) != rows:
        raise InputError("The data and the regressors must have the same number of rows.")


def with_gaps(series: Any, excluded: Any) -> Any:
    """NaN in the rows that are flagged."""
    message = "The data must have a row for each flag of an excluded date."
    if len({series.type.shape[0], excluded.type.shape[0]} - {None}) > 1:
        raise InputError(message)
    check = CheckAndRaise(InputError, message)
    excluded = check(excluded, pt.eq(series.shape[0], excluded.shape[0]))
    return pt.switch(excluded[:, None], np.nan, series)


class SeriesLoglikOp(NativeOp):
    """Maps (point, series, regressors, *ModelArrays) to the four outputs that are named above.

    The series and the regressors are (rows, columns) in the user's units, and NaN marks a gap. The
    regressors' type must fix their columns. The terms are empty without `by_date`, and the gradient
    in the series without `in_series`, since each takes time.
    """

    __props__ = ("by_date", "in_series")

    def __init__(self, by_date: bool = False, in_series: bool = False) -> None:
        self.by_date = by_date
        self.in_series = in_series

    def make_node(self, point: Any, series: Any, regressors: Any, *model: Any) -> Apply:
        point = as_doubles(point)
        inputs = [point, as_doubles(series), as_doubles(regressors), *map(pt.as_tensor, model)]
        return Apply(self, inputs, [pt.dscalar(), point.type(), pt.dvector(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, series, regressors, header, data, code, numbers = inputs
        _check_shapes(point, series, regressors, header, code)
        loglik, gradient, terms, in_series, n_obs = series_loglik(
            header, data, code, numbers, point, series, regressors, self.by_date, self.in_series
        )
        if math.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        output_storage[LOGLIK][0] = np.array(loglik)
        output_storage[GRADIENT][0] = gradient
        output_storage[TERMS][0] = terms[: n_obs or 1]  # without any, one -inf stands for them
        output_storage[SERIES_GRADIENT][0] = in_series

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[k < 3] * 4 for k in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        factor = _of_loglik(cotangents)
        if factor is None:
            reason = "only the sum of the terms has a gradient, and only a first one"
            refusals = [grad_not_implemented(self, k, inputs[k], reason) for k in range(3)]
            return [*refusals, *disconnected(4)]
        # The graph merges these with this node where they are equal, and drops what is not used.
        in_point = SeriesLoglikOp(in_series=self.in_series)(*inputs)[GRADIENT]
        in_series = SeriesLoglikOp(in_series=True)(*inputs)[SERIES_GRADIENT]
        in_regressors = grad_not_implemented(self, 2, inputs[2], "use gs.MixtureAR")
        return [factor * in_point, factor * in_series, in_regressors, *disconnected(4)]


def _of_loglik(cotangents: Sequence[Any]) -> Any:
    """The cotangent of the log-likelihood that those of the outputs amount to, or else None."""
    if is_connected(cotangents[GRADIENT]) or is_connected(cotangents[SERIES_GRADIENT]):
        return None
    factor = cotangents[LOGLIK] if is_connected(cotangents[LOGLIK]) else 0
    if not is_connected(cotangents[TERMS]):
        return factor
    # A sum pulls back as one number that fills the terms' shape.
    node = cotangents[TERMS].owner
    is_of_sum = node and node.op == pt.second and all(node.inputs[1].type.broadcastable)
    return factor + node.inputs[1].sum() if is_of_sum else None


@register_canonicalize
@node_rewriter([Sum])
def _gsmar_sum_of_terms(fgraph: Any, node: Apply) -> list[Any] | None:
    """A sampler needs only the sum, which the kernel has without a log for each date."""
    terms = node.inputs[0]
    is_of_terms = (
        terms.owner and isinstance(terms.owner.op, SeriesLoglikOp) and terms.index == TERMS
    )
    if not is_of_terms or node.outputs[0].type != pt.dscalar:
        return None
    return [SeriesLoglikOp()(*terms.owner.inputs)[LOGLIK]]


@register_funcify_and_cache_key(SeriesLoglikOp)
def _funcify(op: SeriesLoglikOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    by_date, in_series = int(op.by_date), int(op.in_series)

    @numba_njit(fastmath=False)
    def evaluate(
        point: Any, series: Any, regressors: Any, header: Any, data: Any, code: Any, numbers: Any
    ) -> Any:
        _check_shapes(point, series, regressors, header, code)
        point = np.ascontiguousarray(point)
        series = np.ascontiguousarray(series)
        regressors = np.ascontiguousarray(regressors)
        rows, d = series.shape
        gradient = np.empty(len(point))
        terms = np.empty(rows * by_date)
        series_gradient = np.empty((rows * in_series, d))
        n_obs = np.empty(1, np.int64)
        loglik = _native_loglik(
            header.ctypes,
            data.ctypes,
            code.ctypes,
            numbers.ctypes,
            point.ctypes,
            series.ctypes,
            regressors.ctypes,
            rows,
            by_date,
            in_series,
            gradient.ctypes,
            terms.ctypes,
            series_gradient.ctypes,
            n_obs.ctypes,
        )
        if np.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        return np.array(loglik), gradient, terms[: max(n_obs[0], 1)], series_gradient

    return evaluate, cache_key("series", by_date, in_series)
