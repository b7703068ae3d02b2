"""Linear algebra that does not depend on the units of its matrix."""

import numpy as np

from gsmar_pp._util.arrays import Array

# With a unit diagonal, a smaller Cholesky pivot is the rounding error of numerical derivatives.
_SMALLEST_PIVOT = 1e-5


def whitener(cov: Array) -> Array:
    """The inverse of the lower Cholesky factor, which maps a vector with that covariance to I."""
    spread = np.sqrt(np.diag(cov))
    correlation_root = np.linalg.cholesky(cov / np.outer(spread, spread))
    return np.tril(np.linalg.inv(correlation_root)) / spread


def definite_inverse(matrix: Array) -> Array | None:
    """The inverse of a symmetric matrix, or None unless it is clearly positive definite."""
    if not ((np.diag(matrix) > 0).all() and np.isfinite(matrix).all()):
        return None
    spread = np.sqrt(np.diag(matrix))
    try:
        root = np.linalg.cholesky(matrix / np.outer(spread, spread))
    except np.linalg.LinAlgError:
        return None
    if np.diag(root).min() < _SMALLEST_PIVOT:
        return None
    inverse_root = np.linalg.inv(root) / spread
    return inverse_root.T @ inverse_root


def nearest_orthonormal(matrices: Array) -> Array:
    """X (X'X)^(-1/2) for each matrix X of a stack: the orthonormal factor of its polar form."""
    if matrices.shape[-1] == 1 and (lengths := np.linalg.norm(matrices, axis=-2)).all():
        return matrices / lengths[..., None]
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def dependent_columns(root: Array, tolerance: float, names: tuple[str, ...]) -> list[str]:
    """The quoted names in the combinations of root's columns that are zero.

    The columns may go through the names several times, as the lags of some series do.
    """
    _, sizes, combinations = np.linalg.svd(root)
    is_zero = np.pad(sizes, (0, len(combinations) - len(sizes))) < tolerance
    loadings = abs(combinations[is_zero]).reshape(-1, len(names))
    return [repr(names[i]) for i in np.flatnonzero((loadings > 1e-3).any(axis=0))]


def permanents(matrices: Array) -> Array:
    """Of (row, column, matrix), by summing over the sets of columns that the first rows take."""
    sums: dict[frozenset[int], Array] = {frozenset(): np.ones(matrices.shape[2])}
    for row in matrices:
        longer: dict[frozenset[int], Array] = {}
        for taken, total in sums.items():
            for column in set(np.flatnonzero(row.any(axis=1)).tolist()) - taken:
                longer[taken | {column}] = longer.get(taken | {column}, 0) + total * row[column]
        sums = longer
    return sum(sums.values(), np.zeros(matrices.shape[2]))
