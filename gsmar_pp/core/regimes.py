"""The values of all regimes, and what follows from them without data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caching import Caching
from gsmar_pp._util.errors import InputError
from gsmar_pp.core._native import Kernel
from gsmar_pp.core.spec import Spec

NOT_STRUCTURAL = "The model is not structural. Use to_structural(), or give impact."


class SharedImpact(NamedTuple):
    """Omega_m = W diag(lambdas[m]) W'."""

    impact: Array  # (d, d): W
    lambdas: Array  # (M, d), with ones for regime 0


@dataclass(frozen=True, eq=False)
class Regimes(Caching):
    """The values of a process of M regimes, d series and p lags, as read-only arrays.

    In regime m, y_t - means[m] is the sum over the lags l of ar[m, l] (y_{t-l-1} - means[m]), plus
    an error with covariance cov[m]. Gaussian regimes come first. With k regressors z, all that holds
    of y_t - exog z_t.
    """

    weights: Array  # (M)
    means: Array  # (M, d)
    ar: Array  # (M, p, d, d)
    cov: Array  # (M, d, d)
    df: Array  # (M), infinite for a Gaussian regime
    impact: Array | None = None  # (d, d): W, in a structural model
    lambdas: Array | None = None  # (M, d), with ones for regime 0
    exog: Array = field(default_factory=lambda: np.empty(0))  # (d, k): Gamma

    def __post_init__(self) -> None:
        object.__setattr__(self, "exog", np.reshape(self.exog, (self.d, -1)))
        for name, value in vars(self).items():
            if value is not None:
                object.__setattr__(self, name, frozen(value))

    def with_intercepts(self, intercepts: Array) -> Regimes:
        """With the means that those intercepts imply, which are NaN at a unit root."""
        level = np.eye(self.d) - self.ar.sum(axis=1)
        # Balanced, so that the pivots do not depend on the units of the series.
        with np.errstate(all="ignore"):
            try:
                balanced = level * np.outer(1 / self.units, self.units)
                means = np.linalg.solve(balanced, (intercepts / self.units)[..., None])[..., 0]
            except np.linalg.LinAlgError:
                means = intercepts * np.nan
            return replace(self, means=means * self.units)

    def with_structure(self, impact: Array, later_lambdas: Array) -> Regimes:
        """With that W, those lambdas from regime 1 on, and the covariances that they give."""
        lambdas = np.vstack([np.ones(self.d), later_lambdas.reshape(-1, self.d)])
        cov = np.einsum("ik,mk,jk->mij", impact, lambdas, impact)
        return replace(self, cov=cov, impact=impact, lambdas=lambdas)

    @classmethod
    def from_values(cls, values: Array, spec: Spec) -> Regimes:
        """From the kernel's layout (see csrc/gsmar.h)."""
        count, d, p = spec.regimes, spec.d, spec.p
        regime_size = d + d * d * (p + 1) + 2
        ends = [count * regime_size, len(values) - spec.exog_size]
        rows, structure, exog = np.split(values, ends)
        rows = rows.reshape(count, regime_size)
        means, ar, cov, log_weights, df = np.split(rows, [d, d + d * d * p, -2, -1], axis=1)
        regimes = cls(
            weights=np.exp(log_weights[:, 0]),
            means=means,
            ar=ar.reshape(count, d, p, d).swapaxes(1, 2),
            cov=cov.reshape(count, d, d),
            df=df[:, 0],
            exog=exog,
        )
        if len(structure):
            return regimes.with_structure(structure[: d * d].reshape(d, d), structure[d * d :])
        return regimes

    def to_values(self, structural: bool = False) -> Array:
        """In the kernel's layout."""
        parts = [self.means, self.stacked_ar, self.cov, np.log(self.weights), self.df]
        rows = np.hstack([part.reshape(self.count, -1) for part in parts])
        return np.concatenate([rows, self.structure if structural else [], self.exog], axis=None)

    @property
    def decomposition(self) -> SharedImpact:
        """W and the lambdas, or an InputError in a reduced form."""
        if self.impact is None or self.lambdas is None:
            raise InputError(NOT_STRUCTURAL)
        return SharedImpact(self.impact, self.lambdas)

    def check_structural(self) -> None:
        _ = self.decomposition

    @property
    def structure(self) -> Array:
        """W by rows, then the lambdas from regime 1."""
        impact, lambdas = self.decomposition
        return np.append(impact, lambdas[1:])

    @property
    def count(self) -> int:
        return self.ar.shape[0]

    @property
    def p(self) -> int:
        return self.ar.shape[1]

    @property
    def d(self) -> int:
        return self.ar.shape[2]

    @property
    def gaussian(self) -> int:
        return int(np.isinf(self.df).sum())

    @property
    def stacked_ar(self) -> Array:
        """[A_1 ... A_p] of each regime: (M, d, dp)."""
        return self.ar.swapaxes(1, 2).reshape(self.count, self.d, -1)

    @property
    def intercepts(self) -> Array:
        return self.means - np.einsum("mlij,mj->mi", self.ar, self.means)

    @property
    def scale_ratios(self) -> Array:
        """Each regime's scale matrix over its covariance: (df - 2) / df."""
        return 1 - 2 / self.df

    @property
    def scale_matrices(self) -> Array:
        """Omega (df - 2) / df, which stays finite as df falls to 2."""
        return self.cov * self.scale_ratios[:, None, None]

    def rescaled(self, center: Array | float, scale: Array) -> Regimes:
        """The regimes of center + scale * y."""
        return replace(
            self,
            means=center + scale * self.means,
            ar=self.ar * np.outer(scale, 1 / scale),
            cov=self.cov * np.outer(scale, scale),
            impact=None if self.impact is None else self.impact * scale[:, None],
            exog=self.exog * scale[:, None],
        )

    def without_regressors(self) -> Regimes:
        """Those of y - Gamma z as a process of its own."""
        return replace(self, exog=np.empty(0)) if self.exog.size else self

    def with_scaled_covariances(self, factors: Array) -> Regimes:
        """Each regime's times its factor, with W and the lambdas to match."""
        if self.impact is None:
            return replace(self, cov=self.cov * factors[:, None, None])
        impact, lambdas = self.decomposition
        later_lambdas = lambdas[1:] * factors[1:, None] / factors[0]
        return self.with_structure(impact * np.sqrt(factors[0]), later_lambdas)

    def reordered(self, order: np.ndarray) -> Regimes:
        """The same process, with regime order[m] as its regime m."""
        parts = (self.weights, self.means, self.ar, self.cov, self.df)
        weights, means, ar, cov, df = (part[order] for part in parts)
        regimes = Regimes(weights, means, ar, cov, df, exog=self.exog)
        if self.impact is None:
            return regimes
        impact, lambdas = self.decomposition
        first = lambdas[order[0]]
        return replace(regimes, impact=impact * np.sqrt(first), lambdas=lambdas[order] / first)

    @cached_property
    def units(self) -> Array:
        """A size for each variable, so that no calculation depends on the user's units."""
        return np.sqrt(np.einsum("mii->mi", self.scale_matrices).max(axis=0))

    def inverse(self, matrices: Array) -> Array:
        """Of matrices with a row for each variable, such that the pivots do not depend on the units."""
        return np.linalg.inv(matrices / self.units[:, None]) / self.units

    @cached_property
    def roots(self) -> np.ndarray:
        """The eigenvalues of each companion matrix, by falling modulus: (M, dp)."""
        companion = np.tile(np.eye(self.d * self.p, k=-self.d), (self.count, 1, 1))
        companion[:, : self.d] = self.stacked_ar
        roots = np.linalg.eigvals(companion).astype(complex)
        return np.take_along_axis(roots, np.argsort(-abs(roots), axis=1, kind="stable"), axis=1)

    @cached_property
    def lag_covariances(self) -> Array:
        """The stationary covariance of (y_t, ..., y_{t-p+1}) in each regime: (M, dp, dp)."""
        d, p = self.d, self.p
        units = self.units
        kernel = Kernel.build(
            np.zeros((p + 1, d)), np.zeros(d), np.ones(d), p=p, gaussian=self.count, student=0
        )
        values = self.without_regressors().rescaled(0, 1 / units).to_values()
        covariances = []
        for regime in range(self.count):
            sigma = kernel.lag_covariance(values, regime)
            if sigma is None:
                raise InputError(
                    f"Regime {regime} is too close to a unit root or to a singular covariance "
                    "for its stationary distribution to be computed."
                )
            covariances.append((sigma + sigma.T) / 2)
        return frozen(np.array(covariances) * np.tile(np.outer(units, units), (p, p)))

    @cached_property
    def autocovariances(self) -> Array:
        """Cov(y_t, y_{t-h}) of each regime for h = 0 ... p: (M, p + 1, d, d)."""
        sigma = self.lag_covariances
        d = self.d
        first_row = np.concatenate([sigma[:, :d], self.stacked_ar @ sigma[:, :, -d:]], axis=2)
        return frozen(first_row.reshape(self.count, d, -1, d).swapaxes(1, 2))

    @property
    def process_mean(self) -> Array:
        return self.weights @ self.means

    @property
    def process_autocovariances(self) -> Array:
        gaps = self.means - self.process_mean
        between = np.einsum("m,mi,mj->ij", self.weights, gaps, gaps)
        return np.einsum("m,mhij->hij", self.weights, self.autocovariances) + between

    def checked(self) -> Regimes:
        """These regimes, or an InputError that says why they are outside the parameter space."""
        for name in ("weights", "ar", "cov"):
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"The values in {name} must be finite.")
        if (self.weights <= 0).any() or abs(self.weights.sum() - 1) > 1e-8:
            raise InputError(
                f"The weights must be positive and sum to 1, but are {self.weights.tolist()}."
            )
        if self.lambdas is not None and (self.lambdas <= 0).any():
            raise InputError(f"The lambdas must be positive, but are {self.lambdas[1:].tolist()}.")
        for regime in range(self.count):
            self._check_regime(regime)
        if not np.isfinite(self.means).all():
            raise InputError("The means or intercepts must be finite.")
        if np.isfinite(self.df[: self.gaussian]).any():
            raise InputError("Gaussian regimes (infinite df) must come before Student regimes.")
        _ = self.lag_covariances  # refuses a regime on the very edge
        return self

    def _check_regime(self, regime: int) -> None:
        if not self.df[regime] > 2:
            raise InputError(
                f"The degrees of freedom (df) of regime {regime} must exceed 2, "
                f"but are {self.df[regime]:g}."
            )
        cov = self.cov[regime]
        spread = np.sqrt(abs(np.diag(cov)))
        if (abs(cov - cov.T) > 1e-8 * np.outer(spread, spread)).any():
            raise InputError(f"The covariance matrix (cov) of regime {regime} is not symmetric.")
        try:
            np.linalg.cholesky(cov)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The covariance matrix (cov) of regime {regime} is not positive definite."
            ) from None
        if (largest := abs(self.roots[regime, 0])) >= 1:
            raise InputError(
                f"Regime {regime} is not stable: its ar matrices have a root of modulus "
                f"{largest:.6g}, and all must be below 1."
            )
