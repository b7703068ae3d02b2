"""Constraints as a user states them. Whether they suit a model is checked in constraint_map."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import flag, number_between, real_array, several, whole_number
from gsmar_pp._util.arrays import frozen, hashable
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.wording import join_words
from gsmar_pp.core._native import MAX_DF

FREE, POSITIVE, NEGATIVE, ZERO = "*+-0"
_AR_AXES = (REGIME, LAG, VARIABLE, LAGGED)
_HIGHEST_MIN_DF = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Constraints:
    r"""Constraints on a model, in any combination.

    Two sets of constraints with the same arguments are equal.

    Parameters
    ----------
    same_ar : bool, default False
        Whether every regime has the same AR matrices.
    ar_matrix : (M p d², q) array, optional
        The matrix C of a general linear constraint: the stacked vec A of all M regimes equals C psi,
        for q free parameters psi. With `same_ar` it may have one regime's p d² rows.
    ar_zeros : list of dict, optional
        The AR coefficients that are zero. Each dict picks some by "regime", "lag", "variable" (the
        equation) and "lagged". A value may be a list, and a key that is left out means all.
    same_means : list of list of int, optional
        Groups of regimes that share a mean. It needs ``parametrization="mean"``.
    weights : (M,) array, optional
        Fixed weights for the regimes, which sum to 1.
    impact : list of str, optional
        Makes the model structural. There is one string for each row of W, whose entries are
        ``*`` (free), ``+``, ``-`` or ``0``.
    lambda_matrix : ((M - 1) d, r) array, optional
        The matrix C of a linear constraint on the relative variances of the shocks: the stacked
        lambdas equal C gamma, for r free parameters gamma.
    lambdas : (M - 1, d) array, optional
        Fixed lambdas, with one row for each regime after the first.
    shocks : list of str, optional
        Names for the structural shocks.
    df : list of float or None, optional
        The degrees of freedom of each Student regime: a number above 2 fixes them, and None leaves
        them free.
    min_df : float, optional
        A floor, above 2, for the degrees of freedom that are free. Near 2 a regime's covariance is
        not determined, which a floor of 3 or 4 prevents.

    Notes
    -----
    In a structural model the error covariance of regime m is

    .. math:: \Omega_m = W \Lambda_m W',

    where :math:`\Lambda_m` is diagonal with the lambdas of regime m, and :math:`\Lambda_0 = I`.

    References
    ----------
    Virolainen, S. (2020). Structural Gaussian mixture vector autoregressive model.
    arXiv:2007.04713.

    Examples
    --------
    >>> gs.Constraints(same_ar=True, ar_zeros=[{"lag": 2, "lagged": "tbill"}])
    Constraints(same_ar=True, ar_zeros=({'lag': (2,), 'lagged': ('tbill',)},))
    """

    same_ar: bool = False
    ar_matrix: ArrayLike | None = None
    ar_zeros: Sequence[Mapping[str, Any]] | None = None
    same_means: Sequence[Sequence[int]] | None = None
    weights: ArrayLike | None = None
    impact: Sequence[str] | None = None
    lambda_matrix: ArrayLike | None = None
    lambdas: ArrayLike | None = None
    shocks: Sequence[str] | None = None
    df: Sequence[float | None] | None = None
    min_df: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "same_ar", flag("same_ar", self.same_ar))
        for name, read in _READERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, read(name, value))
        if self.lambdas is not None and self.lambda_matrix is not None:
            raise InputError("Give either lambdas or lambda_matrix, and not both.")
        if self.shocks is not None and not is_structural(self):
            raise InputError("shocks names the shocks of a structural model; give impact as well.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Constraints):
            return NotImplemented
        return _comparable(self) == _comparable(other)

    def __hash__(self) -> int:
        return hash(_comparable(self))

    def __repr__(self) -> str:
        arguments = [
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in given_constraints(self).items()
        ]
        return f"Constraints({', '.join(arguments)})"


def given_constraints(constraints: Constraints) -> dict[str, Any]:
    """The arguments that differ from their defaults."""
    given = {}
    for field in fields(constraints):
        value = getattr(constraints, field.name)
        if value is not None and value is not False:
            given[field.name] = value
    return given


def restricts_lambdas(constraints: Constraints) -> bool:
    return constraints.lambdas is not None or constraints.lambda_matrix is not None


def is_structural(constraints: Constraints) -> bool:
    return constraints.impact is not None or restricts_lambdas(constraints)


def pattern_signs(pattern: np.ndarray) -> np.ndarray:
    """1 or -1 where entries of W have a sign, and 0 elsewhere."""
    return (pattern == POSITIVE).astype(np.int64) - (pattern == NEGATIVE)


def _comparable(constraints: Constraints) -> Any:
    given = given_constraints(constraints)
    if "weights" in given:
        # Each copy scales them to sum to 1 again, which can move their last bit.
        given["weights"] = given["weights"].round(12)
    return hashable(given)


def _items(name: str, value: Any, example: str) -> list[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, such as {example}, not {value!r}.")
    return list(value)


def _matrix(name: str, value: Any) -> np.ndarray:
    matrix = real_array(name, value)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise InputError(f"{name} must be a matrix of finite numbers; its shape is {matrix.shape}.")
    return frozen(matrix)


def _lambdas(name: str, value: Any) -> np.ndarray:
    lambdas = _matrix(name, np.atleast_2d(real_array(name, value)))
    if (lambdas <= 0).any():
        raise InputError("lambdas are ratios of variances, and must be positive.")
    return lambdas


def _weights(name: str, value: Any) -> np.ndarray:
    weights = real_array(name, value)
    if weights.ndim != 1 or not (weights > 0).all():
        raise InputError(f"weights must be one positive number for each regime, not {value!r}.")
    if not abs(weights.sum() - 1) <= 1e-8:
        raise InputError(
            f"weights must sum to 1, but sum to {weights.sum():.9g}. Give one for every regime."
        )
    return frozen(weights / weights.sum())


def _groups(name: str, value: Any) -> tuple[tuple[int, ...], ...]:
    groups = []
    for group in _items(name, value, "[[0, 1], [2]]"):
        regimes = _items("A group in same_means", group, "[0, 1]")
        groups.append(tuple(whole_number("A regime in same_means", m, 0) for m in regimes))
    members = [regime for group in groups for regime in group]
    if not all(groups) or len(set(members)) < len(members):
        raise InputError("same_means must have no empty group, and no regime twice.")
    return tuple(groups)


def _selections(name: str, value: Any) -> tuple[dict[str, tuple[Any, ...]], ...]:
    selections = [value] if isinstance(value, Mapping) else _items(name, value, '[{"lag": 2}]')
    for selection in selections:
        if not isinstance(selection, Mapping) or not set(selection) <= set(_AR_AXES):
            raise InputError(
                f"Each item of ar_zeros must be a dict with keys among "
                f"{join_words(map(repr, _AR_AXES))}, not {selection!r}."
            )

    return tuple({key: several(chosen) for key, chosen in item.items()} for item in selections)


def _pattern(name: str, value: Any) -> tuple[str, ...]:
    rows = []
    for row in _items(name, value, '["+ 0", "* +"]'):
        entries = row.split() if isinstance(row, str) else _items("A row of impact", row, '"* +"')
        rows.append("".join(map(str, entries)))
    if unknown := sorted(set("".join(rows)) - {FREE, POSITIVE, NEGATIVE, ZERO}):
        raise InputError(
            f"impact may hold only *, +, - and 0, not {join_words(map(repr, unknown))}."
        )
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError(
            f"impact must be square, but its {len(rows)} rows have {[len(row) for row in rows]} entries."
        )
    # Generic values are singular only where the zeros alone make every W so.
    generic = np.random.default_rng(0).normal(size=(len(rows),) * 2)
    generic[np.array([list(row) for row in rows]) == ZERO] = 0
    if np.linalg.matrix_rank(generic) < len(rows):
        raise InputError(
            "The zeros in impact make W singular: some k shocks affect fewer than k variables."
        )
    return tuple(" ".join(row) for row in rows)


def _names(name: str, value: Any) -> tuple[str, ...]:
    names = tuple(_items(name, value, '["supply", "demand"]'))
    if not all(isinstance(item, str) for item in names) or len(set(names)) < len(names):
        raise InputError(f"{name} must be different names, not {value!r}.")
    return names


def _fixed_df(name: str, value: Any) -> tuple[float | None, ...] | None:
    fixed = tuple(
        None if df is None else number_between("Each fixed df", df, 2, MAX_DF)
        for df in _items(name, value, "[5, None]")
    )
    return fixed if any(fixed) else None


def _min_df(name: str, value: Any) -> float:
    return number_between(name, value, 2, _HIGHEST_MIN_DF)


# What checks each argument and gives it its standard form.
_READERS: dict[str, Any] = {
    "ar_matrix": _matrix,
    "ar_zeros": _selections,
    "same_means": _groups,
    "weights": _weights,
    "impact": _pattern,
    "lambda_matrix": _matrix,
    "lambdas": _lambdas,
    "shocks": _names,
    "df": _fixed_df,
    "min_df": _min_df,
}
