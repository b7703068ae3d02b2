"""Constraints as a user states them. Whether they suit a model is checked in constraint_map."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arrays import hashable
from gsmar_pp._util.errors import InputError
from gsmar_pp.core import constraint_kinds as kinds
from gsmar_pp.core.constraint_kinds import Kind, Sizes


def _argument(kind: Kind, default: Any = None) -> Any:
    return field(default=default, metadata={"kind": kind})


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
    har : list of int, optional
        The spans of a heterogeneous autoregression (Corsi 2009), such as ``[1, 5, 22]``. Each regime
        has one AR matrix for the average of the last so many dates. The longest is at most p.

    Notes
    -----
    In a structural model the error covariance of regime m is

    .. math:: \Omega_m = W \Lambda_m W',

    where :math:`\Lambda_m` is diagonal with the lambdas of regime m, and :math:`\Lambda_0 = I`.

    References
    ----------
    Corsi, F. (2009). A simple approximate long-memory model of realized volatility. Journal of
    Financial Econometrics 7, 174-196.

    Virolainen, S. (2020). Structural Gaussian mixture vector autoregressive model.
    arXiv:2007.04713.

    Examples
    --------
    >>> gs.Constraints(same_ar=True, ar_zeros=[{"lag": 2, "lagged": "tbill"}])
    Constraints(same_ar=True, ar_zeros=({'lag': (2,), 'lagged': ('tbill',)},))
    """

    same_ar: bool = _argument(kinds.SameAR(), False)
    ar_matrix: ArrayLike | None = _argument(kinds.ARMatrix())
    ar_zeros: Sequence[Mapping[str, Any]] | None = _argument(kinds.ARZeros())
    same_means: Sequence[Sequence[int]] | None = _argument(kinds.SameMeans())
    weights: ArrayLike | None = _argument(kinds.FixedWeights())
    impact: Sequence[str] | None = _argument(kinds.ImpactPattern())
    lambda_matrix: ArrayLike | None = _argument(kinds.LambdaMatrix())
    lambdas: ArrayLike | None = _argument(kinds.FixedLambdas())
    shocks: Sequence[str] | None = _argument(kinds.ShockNames())
    df: Sequence[float | None] | None = _argument(kinds.FixedDf())
    min_df: float | None = _argument(kinds.MinDf())
    har: Sequence[int] | None = _argument(kinds.HAR())

    def __post_init__(self) -> None:
        for name, (kind, value) in with_kinds(self).items():
            object.__setattr__(self, name, kind.read(name, value))
        if self.lambdas is not None and self.lambda_matrix is not None:
            raise InputError("Give either lambdas or lambda_matrix, and not both.")
        if self.har is not None and self.ar_matrix is not None:
            raise InputError("Give either har or ar_matrix, and not both.")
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


def with_kinds(constraints: Constraints) -> dict[str, tuple[Kind, Any]]:
    """The arguments that differ from their defaults, each with its kind."""
    return {
        argument.name: (argument.metadata["kind"], value)
        for argument in fields(constraints)
        if (value := getattr(constraints, argument.name)) is not argument.default
    }


def given_constraints(constraints: Constraints) -> dict[str, Any]:
    return {name: value for name, (_, value) in with_kinds(constraints).items()}


def changed(constraints: Constraints, change: Callable[[Kind, Any], Any]) -> Constraints:
    """With `change(kind, value)` for each argument that is given."""
    changes = {}
    for name, (kind, value) in with_kinds(constraints).items():
        if (new := change(kind, value)) is not value:
            changes[name] = new
    return replace(constraints, **changes) if changes else constraints


def by_position(constraints: Any, variables: Sequence[str]) -> Constraints:
    """A user's constraints with variables chosen by position, so that they outlast a renaming."""
    if constraints is None:
        return Constraints()
    if not isinstance(constraints, Constraints):
        raise InputError(f"constraints must be a gs.Constraints, not {type(constraints).__name__}.")
    return changed(constraints, lambda kind, value: kind.by_position(value, variables))


def tied_to_regimes(constraints: Constraints) -> list[str]:
    """The arguments that hold for one number and mix of regimes only."""
    given = with_kinds(constraints).items()
    return [name for name, (kind, value) in given if not kind.suits_any_regimes(value)]


def spoiling_nesting(
    small: Constraints, small_sizes: Sizes, large: Constraints, large_sizes: Sizes
) -> list[str]:
    """The large model's arguments that the small one lacks, and may not meet."""
    own = given_constraints(small)
    return [
        name
        for name, (kind, value) in with_kinds(large).items()
        if hashable(own.get(name)) != hashable(value)
        and not kind.keeps_nested(value, small_sizes, large_sizes)
    ]


def restricts_lags(constraints: Constraints) -> bool:
    """Whether a regime's own AR matrices are not all free."""
    return constraints.ar_matrix is not None or bool(constraints.ar_zeros or constraints.har)


def restricts_lambdas(constraints: Constraints) -> bool:
    return constraints.lambdas is not None or constraints.lambda_matrix is not None


def is_structural(constraints: Constraints) -> bool:
    return constraints.impact is not None or restricts_lambdas(constraints)


def _comparable(constraints: Constraints) -> Any:
    given = given_constraints(constraints)
    if "weights" in given:
        # Each copy scales them to sum to 1 again, which can move their last bit.
        given["weights"] = given["weights"].round(12)
    return hashable(given)
