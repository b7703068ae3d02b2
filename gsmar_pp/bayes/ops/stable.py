"""The prior's map onto the stable region, on PyTensor's tensors."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply

from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.program import ProgramOp
from gsmar_pp.bayes.ops.support import PythonOp, as_doubles
from gsmar_pp.core.priors.stable import stable_ar
from gsmar_pp.core.tape.program import Program
from gsmar_pp.core.tape.recording import Tape

_SHAPES = "unconstrained must have shape (..., p, d, d) and cov (..., d, d)"


def stable_tensor(unconstrained: Any, cov: Any) -> Any:
    matrices, cov = as_doubles(unconstrained), as_doubles(cov)
    sides = {*matrices.type.shape[-2:], *cov.type.shape[-2:]} - {None}
    if matrices.ndim < 3 or cov.ndim < 2 or len(sides) > 1:
        raise InputError(f"{_SHAPES}, not {matrices.type.shape} and {cov.type.shape}.")
    matrices, cov = _with_one_batch(matrices, cov)
    program = _ProgramOfShapes()(matrices.shape, cov.shape)
    stable = ProgramOp()(pt.concatenate([matrices.ravel(), cov.ravel()]), *program)
    return pt.specify_shape(stable.reshape(matrices.shape), matrices.type.shape)


def _with_one_batch(matrices: Any, cov: Any) -> tuple[Any, Any]:
    if matrices.ndim == 3 and cov.ndim == 2:
        return matrices, cov
    return (
        matrices + pt.zeros_like(cov[..., :1, :1, None]),
        cov + pt.zeros_like(matrices[..., 0, :1, :1]),
    )


class _ProgramOfShapes(PythonOp):
    """Maps the two arguments' shapes to a program. Where they are fixed, it runs only once."""

    __props__ = ()

    def make_node(self, *shapes: Any) -> Apply:
        return Apply(self, list(shapes), [pt.lvector(), pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        (*batch, p, d, lagged), of_cov = (shape.tolist() for shape in inputs)
        if lagged != d or of_cov != [*batch, d, d] or 0 in inputs[0]:
            raise InputError(f"{_SHAPES}, not {(*batch, p, d, lagged)} and {tuple(of_cov)}.")
        program = _recorded(int(np.prod(batch)), p, d)
        output_storage[0][0] = program.code.copy()
        output_storage[1][0] = program.numbers.copy()


@lru_cache(maxsize=16)
def _recorded(count: int, p: int, d: int) -> Program:
    n_entries = count * p * d * d
    tape = Tape(n_entries + count * d * d)
    matrices = tape.inputs[:n_entries].reshape(count, p, d, d)
    covariances = tape.inputs[n_entries:].reshape(count, d, d)
    by_lag = []
    for m in range(count):
        cov = (covariances[m] + covariances[m].T) * 0.5
        whitener = cov.whitener()
        ar = stable_ar([matrices[m, lag] for lag in range(p)], cov @ whitener.T, whitener)
        by_lag += [ar[:, lag * d : (lag + 1) * d] for lag in range(p)]
    return tape.finish(tape.concatenate(by_lag).reshape(-1))
