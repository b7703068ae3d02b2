"""PyTensor Ops that run a program: alone, and followed by the likelihood."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp.bayes.op_support import (
    DOUBLES,
    INTEGERS,
    ValueAndGradientOp,
    cache_key,
    native_function,
)
from gsmar_pp.core._native import program_loglik, run_program
from gsmar_pp.core.tape.program import ProgramHeader

_N_INPUTS = ProgramHeader._fields.index("n_inputs")

_native_program = native_function(
    "gsmar_op_program", numba.intc(INTEGERS, DOUBLES, DOUBLES, DOUBLES, numba.intc, DOUBLES)
)
_native_program_loglik = native_function(
    "gsmar_op_program_loglik",
    numba.float64(INTEGERS, DOUBLES, INTEGERS, DOUBLES, DOUBLES, DOUBLES),
)


class ProgramOp(Op):
    """Maps (point, code, numbers) to a program's outputs.

    With `pulls_back`, it takes the outputs' cotangent as a fourth input, and gives the point's.
    """

    __props__ = ("size", "pulls_back")

    def __init__(self, size: int, pulls_back: bool = False) -> None:
        self.size = size
        self.pulls_back = pulls_back

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(item) for item in inputs]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(self.size,))])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, code, numbers, *cotangent = inputs
        output_storage[0][0] = run_program(code, numbers, point[None], *cotangent)[0]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        pattern = [[True], [False], [False]]
        if self.pulls_back:
            pattern.append([True])
        return pattern

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        of_program = [DisconnectedType()(), DisconnectedType()()]
        if self.pulls_back:
            of_point = grad_not_implemented(self, 0, inputs[0])
            of_cotangent = grad_not_implemented(self, 3, inputs[3])
            return [of_point, *of_program, of_cotangent]
        of_point = ProgramOp(self.size, pulls_back=True)(*inputs, cotangents[0])
        return [of_point, *of_program]

    L_op: Any = pullback  # its name before PyTensor 3


@register_funcify_and_cache_key(ProgramOp)
def _funcify_program(op: ProgramOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    size = op.size
    pulls_back = int(op.pulls_back)

    @numba_njit(fastmath=False)
    def with_cotangent(point: Any, code: Any, numbers: Any, cotangent: Any) -> Any:
        point = np.ascontiguousarray(point)
        cotangent = np.ascontiguousarray(cotangent)
        result = np.empty(size)
        has_run = _native_program(
            code.ctypes, numbers.ctypes, point.ctypes, cotangent.ctypes, pulls_back, result.ctypes
        )
        if not has_run:
            raise MemoryError("no memory for the map of the parameters")
        return result

    @numba_njit(fastmath=False)
    def forward(point: Any, code: Any, numbers: Any) -> Any:
        return with_cotangent(point, code, numbers, point)  # the last argument is not read

    function = with_cotangent if pulls_back else forward
    return function, cache_key("program", size, pulls_back)


class ProgramLoglikOp(ValueAndGradientOp):
    """Maps (point, *ModelArrays) to the log-likelihood and its gradient.

    It is LoglikOp after ProgramOp, in one call and with one forward run of the program.
    """

    __props__ = ()

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, header, data, code, numbers = inputs
        loglik, gradient = program_loglik(header, data, code, numbers, point)
        output_storage[0][0] = np.asarray(loglik)
        output_storage[1][0] = gradient


@register_funcify_and_cache_key(ProgramLoglikOp)
def _funcify_program_loglik(
    op: ProgramLoglikOp, node: Apply, **kwargs: Any
) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def loglik_and_gradient(point: Any, header: Any, data: Any, code: Any, numbers: Any) -> Any:
        if len(point) != code[_N_INPUTS]:
            raise ValueError("the point has the wrong length for this model")
        point = np.ascontiguousarray(point)
        gradient = np.empty(len(point))
        loglik = _native_program_loglik(
            header.ctypes, data.ctypes, code.ctypes, numbers.ctypes, point.ctypes, gradient.ctypes
        )
        return np.array(loglik), gradient

    return loglik_and_gradient, cache_key("program loglik")
