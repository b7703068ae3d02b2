"""What this package's PyTensor Ops share: calls from Numba, differentiation, and refusing JAX."""

import hashlib
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
import pytensor.tensor as pt
from numba.extending import get_cython_function_address
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch.basic import (
    generate_fallback_impl,
    register_funcify_and_cache_key,
)

from gsmar_pp._util.errors import InputError, ignoring
from gsmar_pp.core import _native

DOUBLES = numba.types.CPointer(numba.float64)
INTEGERS = numba.types.CPointer(numba.int64)
# Raise this whenever a Numba function of this package, or a native signature, changes or moves.
_CACHE_VERSION = 4


def native_function(name: str, signature: Any) -> Any:
    """Compiled code is cached on disk, so it must find the function by name and not by address."""
    llvmlite.binding.add_symbol(name, get_cython_function_address(_native.__name__, name))
    return numba.types.ExternalFunction(name, signature)


def cache_key(*parts: object) -> str:
    return hashlib.sha256(repr((__name__, _CACHE_VERSION, parts)).encode()).hexdigest()


def as_doubles(value: Any) -> Any:
    """The kernel's precision, whatever PyTensor's floatX is."""
    return pt.as_tensor_variable(value).astype("float64")


def is_connected(cotangent: Any) -> bool:
    return not isinstance(cotangent.type, DisconnectedType)


def disconnected(count: int) -> list[Any]:
    return [DisconnectedType()() for _ in range(count)]


class NativeOp(Op):
    """An Op whose work is done by this package's C code."""

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        """The name of `pullback` before PyTensor 3."""
        return self.pullback(inputs, outputs, cotangents)


class PythonOp(NativeOp):
    """One that Numba calls through Python. That suits work outside a sampler's inner loop."""


@register_funcify_and_cache_key(PythonOp)
def _through_python(op: PythonOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], None]:
    with ignoring(UserWarning):  # that it falls back, which is meant here
        return generate_fallback_impl(op, node), None


class ValueAndGradientOp(NativeOp):
    """Its outputs are a scalar and the gradient of that in the first input. The rest is data."""

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(item) for item in inputs]
        return Apply(self, tensors, [pt.dscalar(), inputs[0].type()])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, True], *([False, False] for _ in node.inputs[1:])]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        _, gradient = outputs
        of_value, of_gradient = cotangents
        of_data = disconnected(len(inputs) - 1)
        if is_connected(of_gradient):
            return [grad_not_implemented(self, 0, inputs[0], "use model.hessian"), *of_data]
        return [of_value * gradient, *of_data]


def _refuse_jax(op: NativeOp, **kwargs: Any) -> None:
    raise InputError(
        "The likelihood of gsmar_pp is C code, which JAX cannot compile, so NumPyro, BlackJAX and "
        "the JAX backend cannot run it. Use PyMC's own sampler, or nutpie with its Numba backend."
    )


@node_rewriter(None)
def _explain_to_jax(fgraph: Any, node: Apply) -> None:
    """It changes no graph. Only JAX's mode runs it, so that nothing else has to import JAX."""
    if isinstance(getattr(node.op, "core_op", node.op), NativeOp):
        from pytensor.link.jax.dispatch import jax_funcify

        jax_funcify.register(NativeOp, _refuse_jax)


optdb.register("gsmar_explain_to_jax", in2out(_explain_to_jax), "jax", position=100)
