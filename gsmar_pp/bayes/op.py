"""The likelihood as a PyTensor Op, with a native call under Numba."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import get_cython_function_address
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp._util.errors import InputError
from gsmar_pp.core import _native

DOUBLES, INTEGERS = numba.types.CPointer(numba.float64), numba.types.CPointer(numba.int64)
# Raise this whenever a Numba function of this package, or a native signature, changes.
_CACHE_VERSION = 1


def native_function(name: str, signature: Any) -> Any:
    """Compiled code is cached on disk, so it must find the function by name and not by address."""
    llvmlite.binding.add_symbol(name, get_cython_function_address(_native.__name__, name))
    return numba.types.ExternalFunction(name, signature)


def cache_key(*parts: object) -> str:
    return hashlib.sha256(repr((__name__, _CACHE_VERSION, parts)).encode()).hexdigest()


_native_loglik = native_function(
    "gsmar_op_loglik", numba.float64(INTEGERS, DOUBLES, DOUBLES, DOUBLES)
)


class ValueAndGradientOp(Op):
    """Its outputs are a scalar and the gradient of that in the first input."""

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[k == 0] * 2 for k in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        constants = [DisconnectedType()() for _ in inputs[1:]]
        if not isinstance(cotangents[1].type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0], "use model.hessian"), *constants]
        return [cotangents[0] * outputs[1], *constants]

    L_op: Any = pullback  # its name before PyTensor 3


class LoglikOp(ValueAndGradientOp):
    """Maps a parameter vector to (log-likelihood, gradient), in one run of the kernel.

    The model and its data enter the graph as constants, so one compiled function serves them all.
    """

    __props__ = ("fingerprint",)

    def __init__(self, kernel: _native.Kernel) -> None:
        self._kernel = kernel
        digest = hashlib.sha256(kernel.header.data)
        digest.update(kernel.data.data)
        self.fingerprint = digest.hexdigest()[:16]

    @property
    def n_params(self) -> int:
        return self._kernel.n_params

    def make_node(self, *inputs: Any) -> Apply:
        params, size = pt.as_tensor_variable(inputs[0]), self._kernel.n_params
        if params.type.ndim != 1 or params.type.shape[0] not in (None, size):
            raise InputError(f"params must have length {size}, not shape {params.type.shape}.")
        # PyTensor rebuilds a node by passing all its inputs back.
        model = inputs[1:] or (pt.constant(self._kernel.header), pt.constant(self._kernel.data))
        outputs = [pt.dscalar(), pt.tensor(dtype="float64", shape=(size,))]
        return Apply(self, [params.astype("float64"), *model], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        if len(inputs[0]) != self._kernel.n_params:
            raise InputError(
                f"params must have length {self._kernel.n_params}, not {len(inputs[0])}."
            )
        loglik, output_storage[1][0] = self._kernel.loglik_and_gradient(inputs[0])
        output_storage[0][0] = np.asarray(loglik)


@register_funcify_and_cache_key(LoglikOp)
def _funcify(op: LoglikOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    size = op.n_params

    @numba_njit(fastmath=False)
    def loglik_and_gradient(params: Any, header: Any, data: Any) -> Any:
        if len(params) != size:
            raise InputError("params has the wrong length for this model.")
        point, gradient = np.ascontiguousarray(params), np.empty(size)
        loglik = _native_loglik(header.ctypes, data.ctypes, point.ctypes, gradient.ctypes)
        if np.isnan(loglik):
            raise MemoryError("no memory for the workspace of the likelihood")
        return np.array(loglik), gradient

    return loglik_and_gradient, cache_key("loglik", size)
