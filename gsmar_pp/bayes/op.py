"""The likelihood as a PyTensor Op, with a native call under Numba."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.series import GRADIENT, LOGLIK, SeriesLoglikOp, with_gaps
from gsmar_pp.bayes.ops.support import (
    DOUBLES,
    INTEGERS,
    ValueAndGradientOp,
    as_doubles,
    cache_key,
    native_function,
)
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.tape.recording import Tape
from gsmar_pp.data.columns import matching_series
from gsmar_pp.data.sample import Sample
from gsmar_pp.data.series import numeric_frame

_native_loglik = native_function(
    "gsmar_op_loglik", numba.float64(INTEGERS, DOUBLES, DOUBLES, DOUBLES)
)


# Users pickle this Op, so its module and its attributes must keep their names.
class LoglikOp(ValueAndGradientOp):
    """Maps a parameter vector to (log-likelihood, gradient), in one run of the kernel.

    The model and its data enter the graph as constants, so one compiled function serves them all.
    A second argument replaces the series, through `SeriesLoglikOp`.
    """

    __props__ = ("fingerprint",)
    _sample: Sample | None = None  # which earlier pickles lack

    def __init__(self, kernel: Kernel, sample: Sample) -> None:
        self._kernel = kernel
        self._sample = sample
        digest = hashlib.sha256(kernel.header.data)
        digest.update(kernel.data.data)
        self.fingerprint = digest.hexdigest()[:16]

    @property
    def n_params(self) -> int:
        return self._kernel.n_params

    def __call__(self, params: Any, data: Any = None, *rest: Any, **options: Any) -> Any:
        if data is None:
            return super().__call__(params, **options)
        if rest:
            return super().__call__(params, data, *rest, **options)
        tape = Tape(self.n_params)
        model = (self._kernel.header, self._kernel.data, *tape.finish(tape.inputs))
        outputs = SeriesLoglikOp(in_series=True)(self._vector(params), *self._rows(data), *model)
        return [outputs[LOGLIK], outputs[GRADIENT]]

    def _vector(self, params: Any) -> Any:
        params = as_doubles(params)
        size = self.n_params
        if params.type.ndim != 1 or params.type.shape[0] not in (None, size):
            raise InputError(f"params must have length {size}, not shape {params.type.shape}.")
        return params

    def _rows(self, data: Any) -> tuple[Any, Any]:
        """The series with NaN at the excluded dates, and the regressors."""
        sample = self._sample
        if sample is None:
            raise InputError(
                "This Op was pickled by an earlier release. Make it anew to give it data."
            )
        variables = tuple(sample.frame.columns)
        if not isinstance(data, Variable):
            data, _ = numeric_frame(matching_series(data, variables))
        series = as_doubles(data if isinstance(data, Variable) else data.to_numpy())
        series = series[:, None] if series.ndim == 1 else series
        if series.ndim != 2 or series.type.shape[1] not in (None, len(variables)):
            raise InputError(
                f"data must have shape (rows, {len(variables)}), not {series.type.shape}."
            )
        if sample.excluded.any():
            series = with_gaps(series, pt.as_tensor(sample.excluded))
        return series, sample.regressors

    def make_node(self, params: Any, *model: Any) -> Apply:
        # PyTensor rebuilds a node by passing all its inputs back.
        is_rebuilt = len(model) == 2 and getattr(model[0], "dtype", None) == "int64"
        if model and not is_rebuilt:
            raise InputError("Call the Op as op(params) or op(params, data).")
        model = model or (pt.constant(self._kernel.header), pt.constant(self._kernel.data))
        outputs = [pt.dscalar(), pt.tensor(dtype="float64", shape=(self.n_params,))]
        return Apply(self, [self._vector(params), *model], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        params = inputs[0]
        if len(params) != self._kernel.n_params:
            raise InputError(f"params must have length {self.n_params}, not {len(params)}.")
        loglik, gradient = self._kernel.loglik_and_gradient(params)
        output_storage[0][0] = np.asarray(loglik)
        output_storage[1][0] = gradient


@register_funcify_and_cache_key(LoglikOp)
def _funcify(op: LoglikOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    size = op.n_params

    @numba_njit(fastmath=False)
    def loglik_and_gradient(params: Any, header: Any, data: Any) -> Any:
        if len(params) != size:
            raise InputError("params has the wrong length for this model.")
        point = np.ascontiguousarray(params)
        gradient = np.empty(size)
        loglik = _native_loglik(header.ctypes, data.ctypes, point.ctypes, gradient.ctypes)
        if np.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        return np.array(loglik), gradient

    return loglik_and_gradient, cache_key("loglik", size)
