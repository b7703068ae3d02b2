"""The regimes' values as PyTensor's tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from gsmar_pp.bayes.ops.program import ProgramOp
from gsmar_pp.core.likelihood import Likelihood


def symbolic_values(likelihood: Likelihood, point: Any, program: Sequence[Any]) -> dict[str, Any]:
    """The variables of `value_axes`, at a point of the prior's coordinates."""
    params = ProgramOp()(point, *program)
    spec = likelihood.spec
    d = spec.d
    sparse = likelihood.parameters.map
    full = pt.as_tensor(sparse.offset)[sparse.rows].inc(sparse.values * params[sparse.columns])
    kinds = np.array([entry.kind for entry in likelihood.parameters.full_entries])

    def rows(kind: str) -> np.ndarray:
        return np.flatnonzero(kinds == kind)

    mean = full[rows("mean").reshape(-1, d)]
    ar = full[rows("ar").reshape(-1, spec.p, d, d).swapaxes(2, 3)]
    intercept = mean - (ar * mean[:, None, None, :]).sum(axis=(1, 3))
    values = {"mean": mean, "intercept": intercept, "ar": ar, "df": full[rows("df")]}
    values["exog"] = full[rows("exog").reshape(-1, d).T]
    if spec.regimes > 1:
        weights = full[rows("weights")]
        values["weights"] = pt.concatenate([weights, 1 - weights.sum(keepdims=True)])
    else:
        values["weights"] = pt.ones(1)
    if spec.structural:
        impact = full[rows("impact").reshape(d, d)]
        later_lambdas = full[rows("lambdas").reshape(-1, d)]
        lambdas = pt.concatenate([pt.ones((1, d)), later_lambdas])
        values["impact"] = impact
        values["lambdas"] = later_lambdas
        values["cov"] = (impact[:, None] * impact * lambdas[:, None, None]).sum(axis=3)
    else:
        values["cov"] = full[rows("cov").reshape(spec.regimes, -1)[:, _vech_positions(d)]]
    return values


def _vech_positions(d: int) -> np.ndarray:
    """(d, d): where each entry of a symmetric matrix is in its vech."""
    upper = np.triu_indices(d)
    positions = np.zeros((d, d), int)
    positions[upper] = np.arange(d * (d + 1) // 2)
    positions.T[upper] = positions[upper]
    return positions
