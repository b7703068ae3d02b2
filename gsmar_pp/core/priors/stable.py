"""A one-to-one map from unrestricted matrices onto the stable AR region, and its inverse.

Each matrix B gives a partial autocorrelation matrix P = whitener(I + BB') B, whose singular values
are below 1. Whittle's (1963) recursion turns those into the AR matrices of a process with unit
variance, which are then expressed for errors with a given covariance (Ansley and Kohn 1986).

In `Priors`, that covariance is the prior's and not the regime's own. The AR matrices then depend on their
own coordinates alone, and regimes can share them. For one series and B = sinh z, P is tanh z.
"""

from collections.abc import Sequence

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.tape.recording import TapeArray


def stable_ar(
    matrices: Sequence[TapeArray], error_root: Array | TapeArray, error_whitener: Array | TapeArray
) -> TapeArray:
    """[A_1 ... A_p], given the Cholesky factor of the errors' covariance and its inverse."""
    tape = matrices[0].tape
    identity = np.eye(error_root.shape[0])
    # The roots of the forward and backward prediction errors' covariances, and their inverses.
    root = inverse = back_root = back_inverse = tape.affine([], identity)
    # The two predictors' coefficients side by side; the backward one's from the farthest date.
    forward = backward = root[:, :0]
    for matrix in matrices:
        gram = matrix @ matrix.T + identity
        shrink = gram.whitener()
        partial = shrink @ matrix
        forward, backward = _one_lag_longer(
            forward, backward, root @ partial @ back_inverse, back_root @ partial.T @ inverse
        )
        back_gram = matrix.T @ matrix + identity
        back_shrink = back_gram.whitener()
        back_root = back_root @ back_shrink.T
        back_inverse = back_shrink @ back_gram @ back_inverse
        root = root @ shrink
        inverse = gram @ shrink.T @ inverse
    d, n = forward.shape
    by_row_and_lag = (error_root @ inverse @ forward).reshape(n, d)
    return (by_row_and_lag @ (root @ error_whitener)).reshape(d, n)


def _one_lag_longer(
    forward: TapeArray, backward: TapeArray, last: TapeArray, back_last: TapeArray
) -> tuple[TapeArray, TapeArray]:
    """Whittle's update of both predictors, given the coefficients of their new lags."""
    if forward.shape[1] == 0:
        return last, back_last
    tape = last.tape
    # One affine step each, whose result has even strides and so needs no copy before a product.
    # The new lag's own coefficient loses nothing.
    signs = np.repeat([-1.0, 0.0], [forward.shape[1], last.shape[1]])
    kept = tape.concatenate([forward, last], axis=1)
    lost = tape.concatenate([last @ backward, last], axis=1)
    longer_forward = tape.affine([(1, kept), (signs, lost)])
    kept = tape.concatenate([back_last, backward], axis=1)
    lost = tape.concatenate([back_last, back_last @ forward], axis=1)
    return longer_forward, tape.affine([(1, kept), (signs[::-1], lost)])


def scalar_stable_ar(partials: TapeArray) -> TapeArray:
    """`stable_ar` for one series, from (regimes, p) partial autocorrelations.

    This is Durbin and Levinson's recursion, which takes a tenth of the steps.
    """
    ar = partials[:, :1]
    for lag in range(1, partials.shape[1]):
        last = partials[:, lag : lag + 1]
        ar = partials.tape.concatenate([ar - last * ar[:, ::-1], last], axis=1)
    return ar


def unrestricted_matrices(ar: TapeArray, autocovariances: TapeArray) -> list[TapeArray]:
    """The p matrices that `stable_ar` maps to a stable [A_1 ... A_p].

    `autocovariances` has those of lags 0 to p - 1 side by side, under the same errors.
    """
    tape = ar.tape
    d, n = ar.shape
    identity = np.eye(d)
    by_lag = [autocovariances[:, start : start + d] for start in range(0, n, d)]
    falling = tape.concatenate(by_lag[::-1]).copy()  # from lag p - 1 down to 0
    by_lag.append(ar @ falling)
    # The whiteners of the forward and backward prediction errors.
    inverse = back_inverse = by_lag[0].whitener()
    # The two predictors' coefficients side by side; the backward one's from the farthest date.
    forward = backward = ar[:, :0]
    matrices = []
    for lag in range(1, len(by_lag)):
        cross = by_lag[lag]
        if lag > 1:
            cross = cross - forward @ falling[n - lag * d : n - d]
        half_whitened = cross @ back_inverse.T
        partial = inverse @ half_whitened
        growth = tape.affine([(-1, partial @ partial.T)], identity).whitener()
        matrices.append(growth @ partial)
        last = half_whitened @ back_inverse
        back_last = (inverse @ cross).T @ inverse
        forward, backward = _one_lag_longer(forward, backward, last, back_last)
        back_gram = matrices[-1].T @ matrices[-1] + identity
        back_inverse = back_gram.whitener() @ back_gram @ back_inverse
        inverse = growth @ inverse
    return matrices
