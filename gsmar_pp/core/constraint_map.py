"""Constraints as one sparse affine map: full vector = offset + S params.

The full vector is that of the unconstrained model, followed in a structural model by W (by rows) and
the lambdas. This is gsmar_constraints in csrc/gsmar.h.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import position, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.names import variable_positions
from gsmar_pp.core.constraints import NEGATIVE, POSITIVE, ZERO, Constraints
from gsmar_pp.core.spec import Spec

MAX_FREE_AR = 3000  # the search inverts their information matrix

# The rows, columns and values of the entries that fill one part of the full vector.
_Part = tuple[np.ndarray, np.ndarray, Array]


@dataclass(frozen=True, eq=False)
class ConstraintMap:
    rows: np.ndarray
    columns: np.ndarray  # sorted
    values: Array
    offset: Array
    signs: np.ndarray  # (d, d): 1 or -1 where W has a sign
    header: tuple[int, ...] | None  # for the kernel; None without constraints

    @property
    def is_identity(self) -> bool:
        """Whether there are no constraints, so that the parameters are the full vector."""
        return self.header is None

    @property
    def size(self) -> int:
        return int(self.columns[-1]) + 1

    @property
    def first_entries(self) -> np.ndarray:
        """Where each column's entries start."""
        return np.flatnonzero(np.diff(self.columns, prepend=-1))

    def expand(self, params: Array) -> Array:
        moved = self.values * params[self.columns]
        return self.offset + np.bincount(self.rows, moved, len(self.offset))

    def contract(self, full: Array) -> Array:
        """The parameters whose full vector is closest to `full`."""
        pulled = np.bincount(self.columns, self.values * (full - self.offset)[self.rows])
        params = pulled / np.bincount(self.columns, self.values**2)
        overlapping = np.unique(self.columns[np.bincount(self.rows)[self.rows] > 1])
        if len(overlapping):
            chosen = np.isin(self.columns, overlapping)
            rows, at = np.unique(self.rows[chosen], return_inverse=True)
            dense = np.zeros((len(rows), len(overlapping)))
            dense[at, np.searchsorted(overlapping, self.columns[chosen])] = self.values[chosen]
            params[overlapping] = np.linalg.lstsq(dense, (full - self.offset)[rows])[0]
        return params

    def smallest_by_column(self, sizes: Array) -> Array:
        """The largest change in each parameter that moves no entry by more than its size."""
        return np.minimum.reduceat(sizes[self.rows] / abs(self.values), self.first_entries)

    def for_kernel(self) -> tuple[np.ndarray, Array] | None:
        if self.header is None:
            return None
        integers = np.concatenate([self.header, self.rows, self.columns, self.signs.ravel()])
        return integers, np.concatenate([self.values, self.offset])


def by_position(constraints: Any, variables: Sequence[str]) -> Constraints:
    """The constraints with variables chosen by position, so that they outlast a renaming."""
    if constraints is None:
        return Constraints()
    if not isinstance(constraints, Constraints):
        raise InputError(f"constraints must be a gs.Constraints, not {type(constraints).__name__}.")
    if constraints.ar_zeros is None:
        return constraints
    selections = [
        {
            key: variable_positions(f"{key!r} in ar_zeros", chosen, variables)
            if key in (VARIABLE, LAGGED)
            else chosen
            for key, chosen in selection.items()
        }
        for selection in constraints.ar_zeros
    ]
    return replace(constraints, ar_zeros=selections)


def impact_pattern(spec: Spec) -> np.ndarray:
    rows = spec.constraints.impact or [" ".join("*" * spec.d)] * spec.d
    if len(rows) != spec.d:
        raise InputError(
            f"impact must be {spec.d} by {spec.d}, one row for each series, not {len(rows)} by {len(rows)}."
        )
    return np.array([row.split() for row in rows])


def _free(rows: np.ndarray) -> _Part:
    return rows.ravel(), np.arange(rows.size), np.ones(rows.size)


def _from_matrix(rows: np.ndarray, matrix: Array) -> _Part:
    columns, at = np.nonzero(matrix.T)
    return rows[at], columns, matrix[at, columns]


def _checked_matrix(name: str, matrix: Any, heights: Sequence[int], meaning: str) -> Array:
    if len(matrix) not in heights:
        raise InputError(
            f"{name} has the wrong shape {matrix.shape}: it needs {heights[0]} rows, {meaning}."
        )
    sizes = abs(matrix).max(axis=0, initial=0)
    rank = np.linalg.matrix_rank(matrix / np.where(sizes > 0, sizes, 1)) if matrix.size else 0
    if rank < matrix.shape[1]:
        raise InputError(
            f"{name} has rank {rank} but {matrix.shape[1]} columns. Remove the columns that are "
            "zero or depend on the others."
        )
    return np.asarray(matrix)


def _level_part(spec: Spec, rows: np.ndarray) -> _Part:
    groups = [list(group) for group in spec.constraints.same_means or []]
    if groups and spec.parametrization != "mean":
        raise InputError('same_means needs parametrization="mean".')
    grouped = [
        position("A regime in same_means", m, spec.regimes) for group in groups for m in group
    ]
    groups += [[regime] for regime in range(spec.regimes) if regime not in grouped]
    columns = [(k * spec.d + np.arange(spec.d)).repeat(len(g)) for k, g in enumerate(groups)]
    at = np.concatenate([rows[group].T.ravel() for group in groups])
    return at, np.concatenate(columns), np.ones(rows.size)


def _zero_ar(spec: Spec) -> np.ndarray:
    """(regime, lag, lagged, variable), which is the order of the stacked vec A."""
    zero = np.zeros((spec.regimes, spec.p, spec.d, spec.d), bool)
    for selection in spec.constraints.ar_zeros or []:
        regimes = [
            position("A regime in ar_zeros", m, spec.regimes)
            for m in selection.get(REGIME, range(spec.regimes))
        ]
        lags = [
            whole_number("A lag in ar_zeros", lag, 1) - 1
            for lag in selection.get(LAG, range(1, spec.p + 1))
        ]
        if max(lags, default=0) >= spec.p:
            raise InputError(f"ar_zeros has lag {max(lags) + 1}, but p is {spec.p}.")
        variables = [selection.get(key, range(spec.d)) for key in (LAGGED, VARIABLE)]
        zero[np.ix_(regimes, lags, *variables)] = True
    return zero.reshape(spec.regimes, -1)


def _restricted(matrix: Array, vanishing: Array) -> Array:
    """The combinations of the columns for which `vanishing` is zero, keeping what columns it can."""
    from scipy.linalg import qr

    _, triangle, order = qr(vanishing, mode="economic", pivoting=True)
    rank = int((abs(np.diag(triangle)) > 1e-10 * abs(matrix).max()).sum())
    bound = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    combined = matrix[:, order[rank:]] + matrix[:, order[:rank]] @ bound
    combined[abs(combined) < 1e-12 * abs(combined).max(axis=0)] = 0
    return combined[:, np.argsort(order[rank:])]


def _ar_part(spec: Spec, rows: np.ndarray) -> _Part:
    constraints, zero = spec.constraints, _zero_ar(spec)
    if constraints.ar_matrix is None:
        if not constraints.same_ar:
            return _free(rows[~zero])
        shared = rows[:, ~zero.any(axis=0)].T
        return shared.ravel(), np.arange(len(shared)).repeat(spec.regimes), np.ones(shared.size)
    heights = [rows.size, rows.shape[1]][: 1 + constraints.same_ar]
    matrix = _checked_matrix(
        "ar_matrix", constraints.ar_matrix, heights, "one for each AR coefficient of each regime"
    )
    matrix = np.tile(matrix, (rows.size // len(matrix), 1))
    differences = matrix[rows.shape[1] :] - matrix[: -rows.shape[1]]
    vanishing = np.vstack([matrix[zero.ravel()], differences[: len(matrix) * constraints.same_ar]])
    return _from_matrix(rows.ravel(), _restricted(matrix, vanishing) if vanishing.any() else matrix)


def _reaches_positive(matrix: Array) -> bool:
    if (matrix.sum(axis=1) > 0).all():
        return True
    from scipy.optimize import linprog

    return (
        matrix.size > 0
        and linprog(
            np.zeros(matrix.shape[1]), -matrix, -np.ones(len(matrix)), bounds=(None, None)
        ).success
    )


def _lambda_part(spec: Spec, rows: np.ndarray, offset: Array) -> _Part:
    constraints, shape = spec.constraints, (spec.regimes - 1, spec.d)
    if constraints._restricts_lambdas and spec.regimes == 1:
        raise InputError("One regime has no lambdas; leave out lambdas and lambda_matrix.")
    if constraints.lambdas is not None:
        if np.shape(constraints.lambdas) != shape:
            raise InputError(
                f"lambdas has the wrong shape {np.shape(constraints.lambdas)}: it needs {shape}, "
                "one row for each regime after the first."
            )
        offset[rows] = np.ravel(constraints.lambdas)
        return _free(rows[:0])
    if constraints.lambda_matrix is None:
        return _free(rows)
    matrix = _checked_matrix(
        "lambda_matrix",
        constraints.lambda_matrix,
        [len(rows)],
        "one for each shock in each regime after the first",
    )
    if not _reaches_positive(matrix):
        raise InputError(
            "No gamma makes every lambda positive: lambda_matrix has a row of zeros, or rows of "
            "opposite sign."
        )
    return _from_matrix(rows, matrix)


def _joined(parts: Sequence[_Part]) -> tuple[_Part, list[tuple[int, int, int, int]]]:
    """The parts side by side, and each one's first entry, entries, first column and columns."""
    extents, entry, column = [], 0, 0
    for _, columns, _ in parts:
        extents.append((entry, len(columns), column, int(columns.max(initial=-1)) + 1))
        entry, column = entry + extents[-1][1], column + extents[-1][3]
    shifted = [part[1] + extent[2] for part, extent in zip(parts, extents, strict=True)]
    rows, values = (np.concatenate([part[i] for part in parts]) for i in (0, 2))
    return (rows, np.concatenate(shifted), values), extents


def build_map(spec: Spec) -> ConstraintMap:
    constraints, d, count = spec.constraints, spec.d, spec.regimes
    tail = d * (d + count - 1) * constraints._structural
    offset, signs = np.zeros(spec.unconstrained_size + tail), np.zeros((d, d), np.int64)
    ends = np.cumsum([count * spec.regime_size, count - 1, spec.student, d * d])
    blocks, weights, df, impact, lambdas = np.split(np.arange(len(offset)), ends)
    levels, ar, cov = np.split(blocks.reshape(count, -1), [d, d + d * d * spec.p], axis=1)
    if constraints.weights is not None:
        if np.size(constraints.weights) != count:
            raise InputError(
                f"weights has {np.size(constraints.weights)} numbers, but the model has {count} regimes."
            )
        offset[weights], weights = np.asarray(constraints.weights)[:-1], weights[:0]
    if set(constraints._given) <= {"weights"}:
        part, blocks_header = _free(np.concatenate([blocks, weights, df])), [0] * 15
    else:
        covariances = _free(cov)
        if constraints._structural:
            pattern = impact_pattern(spec)
            signs += (pattern == POSITIVE).astype(np.int64) - (pattern == NEGATIVE)
            entries = impact.reshape(d, d).T[pattern.T != ZERO]
            covariances, _ = _joined([_free(entries), _lambda_part(spec, lambdas, offset)])
        parts = [_level_part(spec, levels), _ar_part(spec, ar), covariances]
        part, extents = _joined([*parts, _free(weights), _free(df)])
        restricted = [extents[0][3] < levels.size, extents[1][3] < ar.size, constraints._structural]
        _check_extents(spec, extents[1][3] * restricted[1])
        blocks_header = [number for i in range(3) for number in (restricted[i], *extents[i])]
    flags = [constraints._restricts_lambdas, constraints.weights is not None]
    header = (part[1][-1] + 1, len(part[1]), *flags, *blocks_header)
    return ConstraintMap(*part, offset, signs, header if constraints._given else None)


def _check_extents(spec: Spec, free_ar: int) -> None:
    if free_ar > MAX_FREE_AR:
        raise InputError(
            f"The constraints leave {free_ar:,} free AR coefficients, and the limit under "
            f"constraints is {MAX_FREE_AR:,}."
        )
    if (shocks := spec.constraints.shocks) and len(shocks) != spec.d:
        raise InputError(f"shocks has {len(shocks)} names, but there are {spec.d} shocks.")
