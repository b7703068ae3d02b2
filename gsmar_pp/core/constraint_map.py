"""Constraints as one sparse affine map: full vector = offset + S params.

The full vector is that of the unconstrained model. In a structural model it also has W (by rows) and
the lambdas, before the coefficients of any regressors. This is gsmar_constraints in csrc/gsmar.h.

`build_map` makes one part of S for each kind of parameter, and puts the parts side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arguments import position, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.constraint_kinds import ZERO, pattern_signs
from gsmar_pp.core.constraints import with_kinds
from gsmar_pp.core.spec import Spec

MAX_FREE_AR = 3000  # the search inverts their information matrix

# Relative sizes below which a pivot of the QR decomposition, and an entry of S, count as zero.
_RANK_TOLERANCE = 1e-10
_ZERO_TOLERANCE = 1e-12


class BlockHeader(NamedTuple):
    """Where one part lies in S. This is gsmar_block_header in csrc/packed_headers.h."""

    restricted: bool = False
    first_entry: int = 0
    entries: int = 0
    first_column: int = 0
    columns: int = 0


class ConstraintsHeader(NamedTuple):
    """What the kernel must know about S. This is gsmar_constraints_header in csrc/packed_headers.h."""

    n_params: int
    entries: int
    restricts_lambdas: bool
    fixes_weights: bool
    has_min_df: bool
    means: BlockHeader
    ar: BlockHeader
    impact: BlockHeader


class _Entries(NamedTuple):
    """The entries of S that fill one part of the full vector, with columns numbered from 0."""

    rows: np.ndarray
    columns: np.ndarray
    values: Array

    @property
    def n_columns(self) -> int:
        return int(self.columns.max(initial=-1)) + 1


class _Rows(NamedTuple):
    """The positions in the full vector of each kind of parameter."""

    levels: np.ndarray  # (regimes, d): the intercepts or the means
    ar: np.ndarray  # (regimes, d d p)
    cov: np.ndarray  # (regimes, d (d + 1) / 2)
    weights: np.ndarray
    df: np.ndarray
    impact: np.ndarray  # this and the lambdas are empty in a reduced form
    lambdas: np.ndarray
    exog: np.ndarray


@dataclass(frozen=True, eq=False)
class ConstraintMap:
    """The map full = offset + S params, with S held as the row, column and value of each entry."""

    rows: np.ndarray
    columns: np.ndarray  # sorted
    values: Array
    offset: Array
    signs: np.ndarray  # (d, d): 1 or -1 where W has a sign
    min_df: float | None
    header: ConstraintsHeader | None  # None without constraints

    @property
    def is_identity(self) -> bool:
        """Whether there are no constraints, so that the parameters are the full vector."""
        return self.header is None

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return int(self.columns[-1]) + 1

    @property
    def first_entries(self) -> np.ndarray:
        """Where each column's entries start."""
        return np.flatnonzero(np.diff(self.columns, prepend=-1))

    def expand(self, params: Array) -> Array:
        """The full vector at `params`."""
        moved = self.values * params[self.columns]
        return self.offset + np.bincount(self.rows, moved, len(self.offset))

    def contract(self, full: Array) -> Array:
        """The parameters whose full vector is closest to `full`."""
        # Least squares, which is a projection for each column that shares no row with another.
        target = (full - self.offset)[self.rows]
        inner_products = np.bincount(self.columns, self.values * target)
        params = inner_products / np.bincount(self.columns, self.values**2)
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
        """The integers and the doubles that `Kernel.build` appends to those of the model."""
        if self.header is None:
            return None
        integers = np.hstack([*self.header, self.rows, self.columns, self.signs.ravel()])
        floor = [] if self.min_df is None else [self.min_df]
        return integers, np.concatenate([self.values, self.offset, floor])


def impact_pattern(spec: Spec) -> np.ndarray:
    """The constraint on each entry of W, as a (d, d) array of its symbols."""
    rows = spec.constraints.impact or [" ".join("*" * spec.d)] * spec.d
    if len(rows) != spec.d:
        raise InputError(
            f"impact must be {spec.d} by {spec.d}, one row for each series, not {len(rows)} by {len(rows)}."
        )
    return np.array([row.split() for row in rows])


def _free(rows: np.ndarray) -> _Entries:
    """Each row has a parameter of its own."""
    return _Entries(rows.ravel(), np.arange(rows.size), np.ones(rows.size))


def _from_matrix(rows: np.ndarray, matrix: Array) -> _Entries:
    """The rows are `matrix` times the parameters."""
    columns, at = np.nonzero(matrix.T)
    return _Entries(rows[at], columns, matrix[at, columns])


def _checked_matrix(name: str, matrix: Any, row_counts: Sequence[int], meaning: str) -> Array:
    """The matrix, if it has one of those numbers of rows and independent columns."""
    if len(matrix) not in row_counts:
        raise InputError(
            f"{name} has the wrong shape {matrix.shape}: it needs {row_counts[0]} rows, {meaning}."
        )
    sizes = abs(matrix).max(axis=0, initial=0)
    rank = np.linalg.matrix_rank(matrix / np.where(sizes > 0, sizes, 1)) if matrix.size else 0
    if rank < matrix.shape[1]:
        raise InputError(
            f"{name} has rank {rank} but {matrix.shape[1]} columns. Remove the columns that are "
            "zero or depend on the others."
        )
    return np.asarray(matrix)


def _level_part(spec: Spec, rows: np.ndarray) -> _Entries:
    """Each group of regimes with the same means has d parameters, and so has each other regime."""
    groups = [list(group) for group in spec.constraints.same_means or []]
    if groups and spec.parametrization != "mean":
        raise InputError('same_means needs parametrization="mean".')
    grouped = [
        position("A regime in same_means", m, spec.regimes) for group in groups for m in group
    ]
    groups += [[regime] for regime in range(spec.regimes) if regime not in grouped]
    columns = [(k * spec.d + np.arange(spec.d)).repeat(len(g)) for k, g in enumerate(groups)]
    at = np.concatenate([rows[group].T.ravel() for group in groups])
    return _Entries(at, np.concatenate(columns), np.ones(rows.size))


def _zero_ar(spec: Spec) -> np.ndarray:
    """Whether each entry of each regime's stacked vec A is fixed at zero."""
    # (regime, lag, lagged, variable)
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
    rank = int((abs(np.diag(triangle)) > _RANK_TOLERANCE * abs(matrix).max()).sum())
    bound = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    combined = matrix[:, order[rank:]] + matrix[:, order[:rank]] @ bound
    combined[abs(combined) < _ZERO_TOLERANCE * abs(combined).max(axis=0)] = 0
    return combined[:, np.argsort(order[rank:])]


def _har_part(spec: Spec, rows: np.ndarray, zero: np.ndarray) -> _Entries:
    """One matrix for each span, by regime. Zeros may take whole series out of an equation."""
    spans = np.array(spec.constraints.har)
    if spans[-1] > spec.p:
        raise InputError(
            f"har has a span of {spans[-1]}, but p is {spec.p}. Set p to the longest span."
        )
    zero = zero.reshape(spec.regimes, spec.p, -1)
    if (zero != zero[:, :1]).any():
        raise InputError(
            "With har, ar_zeros cannot name a lag, since the lags share their coefficients. Leave out "
            "a span instead."
        )
    is_free = np.broadcast_to(~zero[:, :1], (spec.regimes, len(spans), spec.d**2))
    owners = is_free.all(axis=0, keepdims=True) if spec.constraints.same_ar else is_free
    numbers = np.where(owners, owners.cumsum().reshape(owners.shape) - 1, -1)
    columns = np.broadcast_to(numbers, is_free.shape)
    reaches = np.arange(spec.p) < spans[:, None]
    regime, span, entry, lag = np.nonzero((columns >= 0)[..., None] & reaches[:, None])
    column = columns[regime, span, entry]
    order = np.argsort(column, kind="stable")
    at = rows.reshape(zero.shape)[regime, lag, entry]
    return _Entries(at[order], column[order], 1 / spans[span[order]])


def _ar_part(spec: Spec, rows: np.ndarray) -> _Entries:
    """The AR coefficients under any combination of ar_zeros, same_ar, and ar_matrix or har."""
    constraints = spec.constraints
    zero = _zero_ar(spec)
    if constraints.har:
        return _har_part(spec, rows, zero)
    if constraints.ar_matrix is None:
        if not constraints.same_ar:
            return _free(rows[~zero])
        shared = rows[:, ~zero.any(axis=0)].T
        columns = np.arange(len(shared)).repeat(spec.regimes)
        return _Entries(shared.ravel(), columns, np.ones(shared.size))

    # With same_ar, the matrix may be that of one regime.
    per_regime = rows.shape[1]
    row_counts = [rows.size, per_regime] if constraints.same_ar else [rows.size]
    matrix = _checked_matrix(
        "ar_matrix", constraints.ar_matrix, row_counts, "one for each AR coefficient of each regime"
    )
    matrix = np.tile(matrix, (rows.size // len(matrix), 1))
    vanishing = matrix[zero.ravel()]
    if constraints.same_ar:
        between_regimes = matrix[per_regime:] - matrix[:-per_regime]
        vanishing = np.vstack([vanishing, between_regimes])
    if vanishing.any():
        matrix = _restricted(matrix, vanishing)
    return _from_matrix(rows.ravel(), matrix)


def _reaches_positive(matrix: Array) -> bool:
    """Whether some combination of the columns is positive in every row."""
    if (matrix.sum(axis=1) > 0).all():
        return True
    if matrix.size == 0:
        return False
    from scipy.optimize import linprog

    no_cost = np.zeros(matrix.shape[1])
    return bool(linprog(no_cost, -matrix, -np.ones(len(matrix)), bounds=(None, None)).success)


def _lambda_part(spec: Spec, rows: np.ndarray) -> _Entries:
    """The lambdas, which have no parameters where they are fixed."""
    constraints = spec.constraints
    shape = (spec.regimes - 1, spec.d)
    if spec.restricts_lambdas and spec.regimes == 1:
        raise InputError("One regime has no lambdas; leave out lambdas and lambda_matrix.")
    if constraints.lambdas is not None:
        if np.shape(constraints.lambdas) != shape:
            raise InputError(
                f"lambdas has the wrong shape {np.shape(constraints.lambdas)}: it needs {shape}, "
                "one row for each regime after the first."
            )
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


def _covariance_part(spec: Spec, rows: _Rows) -> _Entries:
    """Each vech Omega; in a structural model, W by columns without its zeros, then the lambdas."""
    if not spec.structural:
        return _free(rows.cov)
    nonzero = impact_pattern(spec).T != ZERO
    impact = rows.impact.reshape(spec.d, spec.d).T[nonzero]
    return _joined([_free(impact), _lambda_part(spec, rows.lambdas)])


def _weight_part(spec: Spec, rows: np.ndarray) -> _Entries:
    """The weights, which have no parameters where they are fixed."""
    weights = spec.constraints.weights
    if weights is None:
        return _free(rows)
    if np.size(weights) != spec.regimes:
        raise InputError(
            f"weights has {np.size(weights)} numbers, but the model has {spec.regimes} regimes."
        )
    return _free(rows[:0])


def fixed_df(spec: Spec) -> Array:
    """The degrees of freedom of each Student regime where they are fixed, and otherwise 0."""
    given = spec.constraints.df or [None] * spec.student
    if len(given) != spec.student:
        raise InputError(
            f"df needs an entry for each Student regime. It has {len(given)}, and the model has "
            f"{spec.student} such regimes."
        )
    return np.array([df or 0.0 for df in given])


def _joined(parts: Sequence[_Entries]) -> _Entries:
    """The parts side by side."""
    columns = []
    first_column = 0
    for part in parts:
        columns.append(part.columns + first_column)
        first_column += part.n_columns
    return _Entries(
        np.concatenate([part.rows for part in parts]),
        np.concatenate(columns),
        np.concatenate([part.values for part in parts]),
    )


def _block_after(previous: BlockHeader, part: _Entries, *, restricted: bool) -> BlockHeader:
    return BlockHeader(
        restricted=restricted,
        first_entry=previous.first_entry + previous.entries,
        entries=len(part.rows),
        first_column=previous.first_column + previous.columns,
        columns=part.n_columns,
    )


def _full_size(spec: Spec) -> int:
    if not spec.structural:
        return spec.unconstrained_size
    return spec.unconstrained_size + spec.d * spec.d + (spec.regimes - 1) * spec.d


def _full_rows(spec: Spec) -> _Rows:
    d = spec.d
    ends = np.cumsum([spec.regimes * spec.regime_size, spec.regimes - 1, spec.student, d * d])
    mixture, exog = np.split(np.arange(_full_size(spec)), [_full_size(spec) - spec.exog_size])
    regimes, weights, df, impact, lambdas = np.split(mixture, ends)
    levels, ar, cov = np.split(regimes.reshape(spec.regimes, -1), [d, d + d * d * spec.p], axis=1)
    return _Rows(levels, ar, cov, weights, df, impact, lambdas, exog)


def _offset(spec: Spec, rows: _Rows) -> Array:
    """The full vector's fixed values, with zeros elsewhere."""
    offset = np.zeros(_full_size(spec))
    if spec.constraints.weights is not None:
        offset[rows.weights] = np.asarray(spec.constraints.weights)[:-1]
    if spec.constraints.lambdas is not None:
        offset[rows.lambdas] = np.ravel(spec.constraints.lambdas)
    offset[rows.df] = fixed_df(spec)
    return offset


def _impact_signs(spec: Spec) -> np.ndarray:
    if spec.structural:
        return pattern_signs(impact_pattern(spec))
    return np.zeros((spec.d, spec.d), np.int64)


def build_map(spec: Spec) -> ConstraintMap:
    """The map of a specification's constraints. Raises InputError where they do not suit it."""
    constraints = spec.constraints
    given = [kind for kind, _ in with_kinds(constraints).values()]
    rows = _full_rows(spec)
    weights = _weight_part(spec, rows.weights)

    if all(kind.keeps_layout for kind in given):
        # The parameters go regime by regime, as in the full vector.
        parts = [_free(np.hstack([rows.levels, rows.ar, rows.cov]))]
        mean_block = ar_block = impact_block = BlockHeader()
    else:
        # The parameters go kind by kind.
        covariances = _covariance_part(spec, rows)
        levels = _level_part(spec, rows.levels)
        ar = _ar_part(spec, rows.ar)
        parts = [levels, ar, covariances]
        mean_block = _block_after(
            BlockHeader(), levels, restricted=levels.n_columns < rows.levels.size
        )
        ar_block = _block_after(mean_block, ar, restricted=ar.n_columns < rows.ar.size)
        impact_block = _block_after(ar_block, covariances, restricted=spec.structural)
        _check_sizes(spec, ar_block)
    whole = _joined([*parts, weights, _free(rows.df[fixed_df(spec) == 0]), _free(rows.exog)])

    header = None
    if given:
        header = ConstraintsHeader(
            n_params=whole.n_columns,
            entries=len(whole.rows),
            restricts_lambdas=spec.restricts_lambdas,
            fixes_weights=constraints.weights is not None,
            has_min_df=constraints.min_df is not None,
            means=mean_block,
            ar=ar_block,
            impact=impact_block,
        )
    return ConstraintMap(
        whole.rows,
        whole.columns,
        whole.values,
        _offset(spec, rows),
        _impact_signs(spec),
        constraints.min_df,
        header,
    )


def _check_sizes(spec: Spec, ar_block: BlockHeader) -> None:
    if ar_block.restricted and ar_block.columns > MAX_FREE_AR:
        raise InputError(
            f"The constraints leave {ar_block.columns:,} free AR coefficients, and the limit under "
            f"constraints is {MAX_FREE_AR:,}."
        )
    shocks = spec.constraints.shocks
    if shocks and len(shocks) != spec.d:
        raise InputError(f"shocks has {len(shocks)} names, but there are {spec.d} shocks.")
