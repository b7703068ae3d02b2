"""The regression of an instrument on every regime's errors, and the impacts that follow from it.

With one regime this is the proxy VAR of Stock and Watson (2012) and Mertens and Ravn (2013). Weighting
each regime's covariance with the instrument by its probabilities would mix the regimes' shocks where
they overlap, so one regression takes all the regimes at once.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core.identification import Blended, Identification, neutral_roots
from gsmar_pp.core.observed import Observed
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import Whitening
from gsmar_pp.data.sample import Sample

_COLLINEAR = 1e-12  # of the largest eigenvalue of the regressors' Gram matrix
_NO_COVARIANCE = 1e-9  # between the standardised instrument and errors


def least_dates(d: int) -> int:
    """That a regime needs for its own intercept and slopes, with one to spare."""
    return d + 2


@dataclass(frozen=True, eq=False)
class Proxy:
    """An instrument on the dates that it shares with the likelihood. It can go to another process."""

    sample: Sample
    dates: np.ndarray  # among the rows after the first p
    z: Array  # standardised
    variable: int  # which the shock raises

    def observed(self, regimes: Regimes) -> Observed:
        return Observed.in_sample(regimes, self.sample, self.dates)

    def stacked(self, regimes: Regimes) -> Array:
        """For each date, the lags of y - Gamma z, newest first, and then its value."""
        rows = self.dates[:, None] + np.append(np.arange(regimes.p)[::-1], regimes.p)
        return self.sample.less_regressors(regimes.exog)[rows].reshape(len(rows), -1)

    def identification(self, regimes: Regimes) -> Identification:
        """The estimate. A regime that the instrument tells nothing of copies the best seen one."""
        fitted = Regression.of(self, regimes, np.ones(len(self.z)))
        directions = fitted.covariances
        if not fitted.is_known.all():
            best = int((fitted.dates * fitted.is_known).argmax())
            borrowed = regimes.inverse(fitted.roots) @ (fitted.roots[best] @ directions[best])
            directions = np.where(fitted.is_known[:, None], directions, borrowed)
        return self._along(regimes, fitted.roots, directions)

    def noisy_identification(self, draw: int, regimes: Regimes) -> Identification:
        """A draw under the instrument's own noise, by the Bayesian bootstrap of Rubin (1981).

        Its number alone seeds it, so that any two results of the same draws are paired. A regime
        that the instrument tells nothing of gets any direction.
        """
        random = np.random.default_rng([draw, 25])
        fitted = Regression.of(self, regimes, random.standard_exponential(len(self.z)))
        directions = fitted.covariances
        if not fitted.is_known.all():
            anywhere = neutral_roots(regimes) @ random.standard_normal((*directions.shape, 1))
            anywhere = (regimes.inverse(fitted.roots) @ anywhere)[..., 0]
            directions = np.where(fitted.is_known[:, None], directions, anywhere)
        return self._along(regimes, fitted.roots, directions)

    def _along(self, regimes: Regimes, roots: Array, directions: Array) -> Identification:
        columns = roots @ (directions / np.linalg.norm(directions, axis=1)[:, None])[..., None]
        return Blended(regimes, np.where(columns[:, [self.variable]] < 0, -columns, columns))


class Regression(NamedTuple):
    """Of z on P_mt and P_mt u_mt, with u_mt whitened by `roots` and centred under P_mt."""

    roots: Array  # (M, d, d)
    probabilities: Array  # (M, dates): P_mt
    errors: Array  # (M, dates, d): u_mt
    design: Array  # (dates, M (1 + d)), with zeros for a regime that is hardly seen
    inverse_gram: Array
    coefficients: Array  # (M, 1 + d)
    spreads: Array  # (M, d, d): S_m
    covariances: Array  # (M, d): S_m gamma_m, that of z and u_mt within regime m

    @classmethod
    def of(cls, proxy: Proxy, regimes: Regimes, weights: Array) -> Regression:
        probabilities, errors = Whitening.of(regimes).given_values(proxy.stacked(regimes))
        roots = np.linalg.cholesky(regimes.cov)
        seen = probabilities * (probabilities.sum(axis=1) >= least_dates(regimes.d))[:, None]
        shares = seen * weights
        shares /= np.maximum(shares.sum(axis=1), np.finfo(float).tiny)[:, None]
        errors -= shares[:, None] @ errors
        spreads = (errors.swapaxes(1, 2) * shares[:, None]) @ errors

        design = np.dstack([seen, seen[..., None] * errors]).swapaxes(0, 1)
        design = design.reshape(len(weights), -1)
        weighted = design.T * weights
        sizes, axes = np.linalg.eigh(weighted @ design)
        kept = sizes > _COLLINEAR * sizes[-1]
        inverse_gram = (axes[:, kept] / sizes[kept]) @ axes[:, kept].T
        coefficients = (inverse_gram @ (weighted @ proxy.z)).reshape(regimes.count, -1)
        covariances = (spreads @ coefficients[:, 1:, None])[..., 0]
        return cls(
            roots, probabilities, errors, design, inverse_gram, coefficients, spreads, covariances
        )

    @property
    def dates(self) -> Array:
        """(M): how many each regime is expected to have had."""
        return self.probabilities.sum(axis=1)

    @property
    def is_known(self) -> np.ndarray:
        """(M): whether the instrument gives the regime a direction at all."""
        return np.asarray(np.linalg.norm(self.covariances, axis=1) > _NO_COVARIANCE)


def first_stage(proxy: Proxy, regimes: Regimes) -> Array:
    """(M, 3): the F statistic, that with White's errors (HC1), and the dates.

    They are of the regression of the variable's error on the instrument, as it would have been in
    that regime. Both allow for the information that is lost where the regimes overlap.
    """
    fitted = Regression.of(proxy, regimes, np.ones(len(proxy.z)))
    residuals = proxy.z - fitted.design @ fitted.coefficients.ravel()
    table = np.zeros((regimes.count, 3))
    table[:, 2] = fitted.dates
    for m in np.flatnonzero(fitted.is_known):
        weights, count = fitted.probabilities[m], fitted.dates[m]
        row = fitted.roots[m, proxy.variable]
        errors = fitted.errors[m] @ row
        z = fitted.errors[m] @ fitted.coefficients[m, 1:] + residuals
        product, squares = weights @ (z * errors), weights @ z**2
        unexplained = errors - product / squares * z

        # That product is `loadings` times the instrument, and without overlap they are the errors.
        picks = np.zeros_like(fitted.coefficients)
        picks[m, 1:] = count * fitted.spreads[m] @ row
        loadings = fitted.design @ (fitted.inverse_gram @ picks.ravel())
        efficiency = weights @ errors**2 / (loadings @ loadings)
        influence = weights * z * unexplained + (loadings - weights * errors) * residuals
        variances = [
            squares * (weights @ unexplained**2) / (count * efficiency),
            influence @ influence,
        ]
        with np.errstate(divide="ignore"):
            table[m, :2] = product**2 / np.array(variances) * (count - 2) / count
    return table
