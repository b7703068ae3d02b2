"""Ops for the map from the prior's coordinates, and for the folded posterior."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp.bayes.op import DOUBLES, INTEGERS, ValueAndGradientOp, cache_key, native_function
from gsmar_pp.core._native import log_posterior, program_loglik, run_program

_native_program = native_function(
    "gsmar_op_program", numba.intc(INTEGERS, DOUBLES, DOUBLES, DOUBLES, numba.intc, DOUBLES)
)
_native_program_loglik = native_function(
    "gsmar_op_program_loglik", numba.float64(INTEGERS, DOUBLES, INTEGERS, *[DOUBLES] * 3)
)
_native_posterior = native_function(
    "gsmar_op_posterior", numba.float64(INTEGERS, DOUBLES, INTEGERS, *[DOUBLES] * 4)
)


class ProgramOp(Op):
    """(point, code, numbers) gives a program's outputs; with their slopes too, the point's slopes."""

    __props__ = ("size", "pulls_back")

    def __init__(self, size: int, pulls_back: bool = False) -> None:
        self.size, self.pulls_back = size, pulls_back

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(
            self,
            [pt.as_tensor_variable(item) for item in inputs],
            [pt.tensor(dtype="float64", shape=(self.size,))],
        )

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, code, numbers, *slopes = inputs
        output_storage[0][0] = run_program(code, numbers, point[None], *slopes)[0]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[k in (0, 3)] for k in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        constants = [DisconnectedType()(), DisconnectedType()()]
        if self.pulls_back:
            return [
                grad_not_implemented(self, 0, inputs[0]),
                *constants,
                grad_not_implemented(self, 3, inputs[3]),
            ]
        return [ProgramOp(self.size, pulls_back=True)(*inputs, cotangents[0]), *constants]

    L_op: Any = pullback


@register_funcify_and_cache_key(ProgramOp)
def _funcify_program(op: ProgramOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    size, pulls_back = op.size, int(op.pulls_back)

    @numba_njit(fastmath=False)
    def backward(point: Any, code: Any, numbers: Any, slopes: Any) -> Any:
        point, slopes, result = (
            np.ascontiguousarray(point),
            np.ascontiguousarray(slopes),
            np.empty(size),
        )
        if not _native_program(
            code.ctypes, numbers.ctypes, point.ctypes, slopes.ctypes, pulls_back, result.ctypes
        ):
            raise MemoryError("no memory for the map of the parameters")
        return result

    @numba_njit(fastmath=False)
    def forward(point: Any, code: Any, numbers: Any) -> Any:
        return backward(point, code, numbers, point)

    return backward if pulls_back else forward, cache_key("program", size, pulls_back)


class _DensityOp(ValueAndGradientOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(
            self, [pt.as_tensor_variable(item) for item in inputs], [pt.dscalar(), inputs[0].type()]
        )


class ProgramLoglikOp(_DensityOp):
    """(point, the first four arrays of Coordinates.arrays) gives the log-likelihood and its gradient.

    It is LoglikOp after ProgramOp, in one call and with one forward run of the program.
    """

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        loglik, output_storage[1][0] = program_loglik(*inputs[1:], inputs[0])
        output_storage[0][0] = np.asarray(loglik)


@register_funcify_and_cache_key(ProgramLoglikOp)
def _funcify_program_loglik(
    op: ProgramLoglikOp, node: Apply, **kwargs: Any
) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def loglik_and_gradient(point: Any, header: Any, data: Any, code: Any, numbers: Any) -> Any:
        if len(point) != code[0]:
            raise ValueError("the point has the wrong length for this model")
        point, gradient = np.ascontiguousarray(point), np.empty(len(point))
        loglik = _native_program_loglik(
            header.ctypes, data.ctypes, code.ctypes, numbers.ctypes, point.ctypes, gradient.ctypes
        )
        return np.array(loglik), gradient

    return loglik_and_gradient, cache_key("program loglik")


class PosteriorOp(_DensityOp):
    """(point, the five arrays of Coordinates.arrays) gives the log density and its gradient."""

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        densities, gradients, _ = log_posterior(*inputs[1:], inputs[0][None])
        output_storage[0][0], output_storage[1][0] = densities.reshape(()), gradients[0]


@register_funcify_and_cache_key(PosteriorOp)
def _funcify_posterior(
    op: PosteriorOp, node: Apply, **kwargs: Any
) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def density_and_gradient(
        point: Any, header: Any, data: Any, code: Any, numbers: Any, fold: Any
    ) -> Any:
        point, gradient = np.ascontiguousarray(point), np.empty(len(point))
        density = _native_posterior(
            header.ctypes,
            data.ctypes,
            code.ctypes,
            numbers.ctypes,
            fold.ctypes,
            point.ctypes,
            gradient.ctypes,
        )
        return np.array(density), gradient

    return density_and_gradient, cache_key("posterior")
