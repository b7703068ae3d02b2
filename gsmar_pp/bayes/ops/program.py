"""A recorded program as a PyTensor Op."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from gsmar_pp.bayes.ops.support import (
    DOUBLES,
    INTEGERS,
    NativeOp,
    as_doubles,
    cache_key,
    disconnected,
    native_function,
)
from gsmar_pp.core._native import run_program
from gsmar_pp.core.tape.program import ProgramHeader

N_INPUTS = ProgramHeader._fields.index("n_inputs")
_N_OUTPUTS = ProgramHeader._fields.index("n_outputs")

_native_program = native_function(
    "gsmar_op_program", numba.intc(INTEGERS, DOUBLES, DOUBLES, DOUBLES, numba.intc, DOUBLES)
)


class ProgramOp(NativeOp):
    """Maps (point, code, numbers) to a program's outputs.

    With `pulls_back`, it takes the outputs' cotangent as a fourth input, and gives the point's.
    """

    __props__ = ("pulls_back",)

    def __init__(self, pulls_back: bool = False) -> None:
        self.pulls_back = pulls_back

    def make_node(self, point: Any, code: Any, *others: Any) -> Apply:
        inputs = [as_doubles(point), pt.as_tensor_variable(code), *map(as_doubles, others)]
        return Apply(self, inputs, [pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        point, code, numbers, *cotangent = inputs
        output_storage[0][0] = run_program(code, numbers, point[None], *cotangent)[0]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [False], [True]][: len(node.inputs)]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if self.pulls_back:
            of_point = grad_not_implemented(self, 0, inputs[0])
            of_cotangent = grad_not_implemented(self, 3, inputs[3])
            return [of_point, *disconnected(2), of_cotangent]
        return [ProgramOp(pulls_back=True)(*inputs, cotangents[0]), *disconnected(2)]


@register_funcify_and_cache_key(ProgramOp)
def _funcify(op: ProgramOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str]:
    pulls_back = int(op.pulls_back)
    size_at = N_INPUTS if pulls_back else _N_OUTPUTS

    @numba_njit(fastmath=False)
    def with_cotangent(point: Any, code: Any, numbers: Any, cotangent: Any) -> Any:
        if len(point) != code[N_INPUTS]:
            raise ValueError("the point has the wrong length for this model")
        point = np.ascontiguousarray(point)
        cotangent = np.ascontiguousarray(cotangent)
        result = np.empty(code[size_at])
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
    return function, cache_key("program", pulls_back)
