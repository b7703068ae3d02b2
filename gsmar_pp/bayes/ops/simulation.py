"""Random series in a PyTensor graph, from the C path engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError
from gsmar_pp.bayes.ops.mixture import check_process_shapes
from gsmar_pp.bayes.ops.support import PythonOp, as_doubles
from gsmar_pp.core._native import MIXTURE_SLACK
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.simulation import simulate_sample

# The dimensions that weights, means, ar, cov and df have without a batch.
CORE_NDIMS = (1, 2, 4, 3, 1)


def regimes_of(weights: Array, means: Array, ar: Array, cov: Array, df: Array) -> Regimes:
    """The arrays as `gsmar_mixture` reads them, or an InputError that says what is wrong."""
    check_process_shapes(weights, means, ar, cov, df)
    if abs(weights.sum() - 1) < MIXTURE_SLACK:
        weights = weights / weights.sum()
    spread = np.sqrt(abs(np.einsum("mii->mi", cov)))
    if (abs(cov - cov.mT) < MIXTURE_SLACK * spread[:, :, None] * spread[:, None]).all():
        cov = (cov + cov.mT) / 2
    gaussian_first = np.argsort(df != np.inf, kind="stable")
    return Regimes(weights, means, ar, cov, df).reordered(gaussian_first).checked()


def random_series(
    rng: Any, size: Any, process: Sequence[Any], rows: Any, initial: Any = None
) -> tuple[Any, Any]:
    """The next state of the generator, and series of shape (*size, rows, d)."""
    bounds = (pt.constant(0, dtype="int64"), pt.constant(2**62, dtype="int64"))
    next_rng, seeds = pt.random.integers.make_node(rng, size, *bounds).outputs
    initial = np.empty((0, 0)) if initial is None else initial
    return next_rng, _SimulationOp()(seeds, rows, initial, *process)


class _SimulationOp(PythonOp):
    """Maps (seeds, rows, initial, *process) to a series for each seed.

    They begin with the p rows `initial`, or with a stationary draw if those are empty or have a gap.
    """

    __props__ = ()

    def make_node(self, seeds: Any, rows: Any, *arrays: Any) -> Apply:
        inputs = [seeds, pt.as_tensor(rows).astype("int64"), *map(as_doubles, arrays)]
        shape = (*seeds.type.shape, None, inputs[4].type.shape[-1])
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=shape)])

    def infer_shape(self, *arguments: Any) -> list[Any]:
        node, (of_seeds, _, _, _, of_means, *_) = arguments[-2:]
        return [(*of_seeds, node.inputs[1], of_means[-1])]

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        seeds, rows, initial, *process = inputs
        rows = int(rows)
        if rows < 1:
            raise InputError("Draws need a shape, dims or observed data with at least one row.")
        if not (initial.size and np.isfinite(initial).all()):
            initial = None
        is_batched = any(one.ndim > ndim for one, ndim in zip(process, CORE_NDIMS, strict=True))
        process = [
            np.broadcast_to(one, np.shape(seeds) + one.shape[-ndim:])
            for one, ndim in zip(process, CORE_NDIMS, strict=True)
        ]
        series = np.empty((*np.shape(seeds), rows, process[1].shape[-1]))
        regimes = None
        for at, seed in np.ndenumerate(seeds):
            if is_batched or regimes is None:
                regimes = regimes_of(*(one[at] for one in process))
            steps = max(rows - regimes.p, 1)
            series[at] = simulate_sample(regimes, steps, Run(int(seed)), initial)[:rows]
        output_storage[0][0] = series
