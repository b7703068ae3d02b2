"""Tells real maxima from the spikes of an unbounded likelihood, whatever the data's units."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core._native import MIN_DF
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import MIN_OBS_MULTIPLE

# A quiet regime needs this multiple of its regression's observations, not MIN_OBS_MULTIPLE.
_MIN_OBS_MULTIPLE_IF_QUIET = 5
# Smallest eigenvalues of a regime's scale matrix, relative to the linear VAR's errors.
QUIET = 0.01
SINGULAR = 1e-6

NEAR_UNIT_ROOT = 0.998
LARGE_DF = 100
SMALL_DF = 2.01


def flaws(likelihood: Likelihood, standard: Regimes, counts: Array) -> list[str]:
    """Why standardised regimes with these summed mixing weights are unsound; empty if sound."""
    whitener = np.linalg.inv(likelihood.linear_var.residual_root)
    ratios = np.linalg.eigvalsh(whitener @ standard.scale_matrices @ whitener.T)[:, 0]
    needed = MIN_OBS_MULTIPLE * likelihood.spec.regime_min_obs
    needed_if_quiet = _MIN_OBS_MULTIPLE_IF_QUIET * likelihood.spec.regime_min_obs
    found = []
    for regime, (count, ratio) in enumerate(zip(counts, ratios, strict=True)):
        variance = f"{ratio:.2g} times the linear model's error variance"
        if count < needed:
            found.append(f"regime {regime} covers {count:.1f} dates and needs {needed}")
        elif ratio < SINGULAR:
            found.append(f"regime {regime} is nearly singular, with {variance}")
        elif ratio < QUIET and count < needed_if_quiet:
            found.append(
                f"regime {regime} has {variance} on {count:.1f} dates, "
                f"and so needs {needed_if_quiet}"
            )
    return found


def boundary_warnings(regimes: Regimes) -> list[str]:
    """What a user should know about an estimate near the edge of the parameter space."""
    warnings = []
    for regime, (df, root) in enumerate(zip(regimes.df, abs(regimes.roots[:, 0]), strict=True)):
        if root > NEAR_UNIT_ROOT:
            warnings.append(
                f"Regime {regime} is close to a unit root (modulus {root:.5f}), so its mean and "
                "variance are poorly determined. If the data trend, consider differencing."
            )
        if LARGE_DF < df < np.inf:
            warnings.append(
                f"Regime {regime} has {df:,.0f} degrees of freedom and is in effect Gaussian; "
                "to_gaussian() refits it as such."
            )
        if df < SMALL_DF:
            warnings.append(
                f"The degrees of freedom of regime {regime} are near their lower limit of 2 "
                f"({df:.4f}; the search stops at {MIN_DF}). Its covariance is not determined "
                "there, only its scale matrix cov * (df - 2) / df."
            )
    return warnings
