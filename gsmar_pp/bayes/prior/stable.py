"""A one-to-one map from unrestricted matrices onto the stable AR region, and its inverse.

Each matrix B gives a partial autocorrelation matrix P = whitener(I + BB') B, whose singular values
are below 1. Whittle's (1963) recursion turns those into the AR matrices of a process with unit
variance, which are then expressed for errors with a given covariance (Ansley and Kohn 1986).

Here that covariance is the prior's and not the regime's own. The AR matrices then depend on their
own coordinates alone, and regimes can share them. For one series and B = sinh z, P is tanh z.
"""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener
from gsmar_pp.bayes.tape.recording import TapeArray
from gsmar_pp.core.regimes import Regimes


def stable_ar(matrices: Sequence[TapeArray], error_root: Array) -> TapeArray:
    """[A_1 ... A_p], given the Cholesky factor of the errors' covariance."""
    tape = matrices[0].tape
    identity = np.eye(len(error_root))
    # The roots of the forward and backward prediction errors' covariances, and their inverses.
    root = inverse = back_root = back_inverse = tape.affine([], identity)
    # The coefficients of the two predictors, both from the nearest date.
    forward: list[TapeArray] = []
    backward: list[TapeArray] = []
    for lag, matrix in enumerate(matrices, 1):
        gram = matrix @ matrix.T + identity
        shrink = gram.whitener()
        partial = shrink @ matrix
        next_forward = _one_lag_longer(forward, backward, root @ partial @ back_inverse)
        if lag < len(matrices):  # nothing reads the last backward predictor
            backward = _one_lag_longer(backward, forward, back_root @ partial.T @ inverse)
            back_gram = matrix.T @ matrix + identity
            back_shrink = back_gram.whitener()
            back_root = back_root @ back_shrink.T
            back_inverse = back_shrink @ back_gram @ back_inverse
        forward = next_forward
        root = root @ shrink
        inverse = gram @ shrink.T @ inverse
    left = error_root @ inverse
    right = root @ np.linalg.inv(error_root)
    return tape.concatenate([left @ ar @ right for ar in forward], axis=1)


def _one_lag_longer(
    predictor: list[TapeArray], opposite: list[TapeArray], last: TapeArray
) -> list[TapeArray]:
    """Whittle's update of a predictor, given the coefficient of its new lag."""
    nearer = [ar - last @ other for ar, other in zip(predictor, opposite[::-1], strict=True)]
    return [*nearer, last]


def scalar_stable_ar(partials: TapeArray) -> TapeArray:
    """`stable_ar` for one series, from (regimes, p) partial autocorrelations.

    This is Durbin and Levinson's recursion, which takes a tenth of the steps.
    """
    ar = partials[:, :1]
    for lag in range(1, partials.shape[1]):
        last = partials[:, lag : lag + 1]
        ar = partials.tape.concatenate([ar - last * ar[:, ::-1], last], axis=1)
    return ar


def unrestricted_matrices(ar: Array, error_root: Array) -> Array:
    """The (p, d, d) matrices that `stable_ar` maps to stable (p, d, d) AR matrices."""
    p, d, _ = ar.shape
    identity = np.eye(d)
    covariances = _whitened_autocovariances(ar, error_root)
    root = back_root = identity
    forward = backward = np.empty((0, d, d))
    matrices = []
    for lag in range(1, p + 1):
        cross = covariances[lag] - (forward @ covariances[lag - 1 : 0 : -1]).sum(axis=0)
        partial = np.linalg.solve(back_root, np.linalg.solve(root, cross).T).T
        shrink = np.linalg.cholesky(identity - partial @ partial.T)
        matrix = np.linalg.solve(shrink, partial)
        matrices.append(matrix)
        last = root @ partial @ np.linalg.inv(back_root)
        back_last = back_root @ partial.T @ np.linalg.inv(root)
        next_forward = np.concatenate([forward - last @ backward[::-1], [last]])
        backward = np.concatenate([backward - back_last @ forward[::-1], [back_last]])
        forward = next_forward
        root = root @ shrink
        back_root = back_root @ whitener(identity + matrix.T @ matrix).T
    return np.array(matrices)


def _whitened_autocovariances(ar: Array, error_root: Array) -> Array:
    """(p + 1, d, d), of that process in the units in which its variance is the identity."""
    d = len(error_root)
    for_unit_errors = np.linalg.solve(error_root, ar @ error_root)
    process = Regimes(
        weights=np.ones(1),
        means=np.zeros((1, d)),
        ar=for_unit_errors[None],
        cov=np.eye(d)[None],
        df=np.full(1, np.inf),
    )
    autocovariances = process.autocovariances[0]
    to_unit = whitener(autocovariances[0])
    return to_unit @ autocovariances @ to_unit.T
