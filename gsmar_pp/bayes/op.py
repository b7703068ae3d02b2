"""The likelihood as a PyTensor Op, with a native call under Numba."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.op_support import (
    DOUBLES,
    INTEGERS,
    ValueAndGradientOp,
    cache_key,
    native_function,
)
from gsmar_pp.core._native import Kernel

_native_loglik = native_function(
    "gsmar_op_loglik", numba.float64(INTEGERS, DOUBLES, DOUBLES, DOUBLES)
)


# Users pickle this Op, so its module and its attributes must keep their names.
class LoglikOp(ValueAndGradientOp):
    """Maps a parameter vector to (log-likelihood, gradient), in one run of the kernel.

    The model and its data enter the graph as constants, so one compiled function serves them all.
    """

    __props__ = ("fingerprint",)

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        digest = hashlib.sha256(kernel.header.data)
        digest.update(kernel.data.data)
        self.fingerprint = digest.hexdigest()[:16]

    @property
    def n_params(self) -> int:
        return self._kernel.n_params

    def make_node(self, *inputs: Any) -> Apply:
        params = pt.as_tensor_variable(inputs[0])
        size = self.n_params
        if params.type.ndim != 1 or params.type.shape[0] not in (None, size):
            raise InputError(f"params must have length {size}, not shape {params.type.shape}.")
        # PyTensor rebuilds a node by passing all its inputs back.
        model = inputs[1:] or (pt.constant(self._kernel.header), pt.constant(self._kernel.data))
        outputs = [pt.dscalar(), pt.tensor(dtype="float64", shape=(size,))]
        return Apply(self, [params.astype("float64"), *model], outputs)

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
