"""A one-to-one map from unrestricted matrices onto the stable AR region, and its inverse.

Each matrix B gives a partial autocorrelation matrix P = whitener(I + BB') B, whose singular values
are below 1. Whittle's recursion turns those into the AR matrices of a process with unit variance,
which are then expressed for errors with unit variance (Ansley and Kohn 1986). For one series and
B = sinh z, P is tanh z.
"""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener
from gsmar_pp.bayes.program import Value
from gsmar_pp.core.regimes import Regimes


def scalar_stable_ar(partials: Value) -> Value:
    """The same for one series, from (regimes, p) partial autocorrelations: Durbin and Levinson's
    recursion, in a tenth of the steps."""
    ar = partials[:, :1]
    for lag in range(1, partials.shape[1]):
        last = partials[:, lag : lag + 1]
        ar = partials.program.concatenate([ar - last * ar[:, ::-1], last], axis=1)
    return ar


def stable_ar(matrices: Sequence[Value], basis: Array) -> Value:
    """[A_1 ... A_p], given the Cholesky factor of the errors' covariance."""
    program, d = matrices[0].program, len(basis)
    identity = np.eye(d)
    # The roots of the forward and backward prediction errors' covariances, and their inverses.
    root = inverse = back_root = back_inverse = program.affine([], identity)
    forward: list[Value] = []
    backward: list[Value] = []  # both from the nearest date
    for lag, matrix in enumerate(matrices, 1):
        spread = matrix @ matrix.T + identity
        shrink = spread.whitener()
        partial = shrink @ matrix
        last = root @ partial @ back_inverse
        updated = [ar - last @ other for ar, other in zip(forward, backward[::-1], strict=True)]
        if lag < len(matrices):
            back_last = back_root @ partial.T @ inverse
            backward = [
                ar - back_last @ other for ar, other in zip(backward, forward[::-1], strict=True)
            ]
            backward.append(back_last)
            back_spread = matrix.T @ matrix + identity
            back_shrink = back_spread.whitener()
            back_root, back_inverse = (
                back_root @ back_shrink.T,
                back_shrink @ back_spread @ back_inverse,
            )
        forward = [*updated, last]
        root, inverse = root @ shrink, spread @ shrink.T @ inverse
    left, right = basis @ inverse, root @ np.linalg.inv(basis)
    return program.concatenate([left @ ar @ right for ar in forward], axis=1)


def unrestricted_matrices(ar: Array, basis: Array) -> Array:
    """The (p, d, d) matrices that `stable_ar` maps to stable (p, d, d) AR matrices."""
    p, d, _ = ar.shape
    identity = np.eye(d)
    unit_errors = np.linalg.solve(basis, ar @ basis)
    process = Regimes(
        np.ones(1), np.zeros((1, d)), unit_errors[None], identity[None], np.full(1, np.inf)
    )
    to_unit = whitener(process.autocovariances[0, 0])
    covariances = to_unit @ process.autocovariances[0] @ to_unit.T
    root = back_root = identity
    forward, backward, matrices = np.empty((0, d, d)), np.empty((0, d, d)), []
    for lag in range(1, p + 1):
        cross = covariances[lag] - (forward @ covariances[lag - 1 : 0 : -1]).sum(axis=0)
        partial = np.linalg.solve(back_root, np.linalg.solve(root, cross).T).T
        shrink = np.linalg.cholesky(identity - partial @ partial.T)
        matrices.append(matrix := np.linalg.solve(shrink, partial))
        last = root @ partial @ np.linalg.inv(back_root)
        back_last = back_root @ partial.T @ np.linalg.inv(root)
        forward, backward = (
            np.concatenate([forward - last @ backward[::-1], [last]]),
            np.concatenate([backward - back_last @ forward[::-1], [back_last]]),
        )
        root, back_root = root @ shrink, back_root @ whitener(identity + matrix.T @ matrix).T
    return np.array(matrices)
