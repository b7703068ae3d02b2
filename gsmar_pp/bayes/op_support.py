"""What this package's PyTensor Ops share: calls from Numba into C, and their differentiation."""

import hashlib
from typing import Any

import llvmlite.binding
import numba
import pytensor.tensor as pt
from numba.extending import get_cython_function_address
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from gsmar_pp.core import _native

DOUBLES = numba.types.CPointer(numba.float64)
INTEGERS = numba.types.CPointer(numba.int64)
# Raise this whenever a Numba function of this package, or a native signature, changes or moves.
_CACHE_VERSION = 3


def native_function(name: str, signature: Any) -> Any:
    """Compiled code is cached on disk, so it must find the function by name and not by address."""
    llvmlite.binding.add_symbol(name, get_cython_function_address(_native.__name__, name))
    return numba.types.ExternalFunction(name, signature)


def cache_key(*parts: object) -> str:
    return hashlib.sha256(repr((__name__, _CACHE_VERSION, parts)).encode()).hexdigest()


class ValueAndGradientOp(Op):
    """Its outputs are a scalar and the gradient of that in the first input. The rest is data."""

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(item) for item in inputs]
        return Apply(self, tensors, [pt.dscalar(), inputs[0].type()])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, True], *([False, False] for _ in node.inputs[1:])]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        _, gradient = outputs
        of_value, of_gradient = cotangents
        of_data = [DisconnectedType()() for _ in inputs[1:]]
        if not isinstance(of_gradient.type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0], "use model.hessian"), *of_data]
        return [of_value * gradient, *of_data]

    L_op: Any = pullback  # its name before PyTensor 3
