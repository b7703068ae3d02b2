"""Quantile residuals, as Kalliovirta and Saikkonen (2010) define them, and Pearson residuals."""

import numpy as np
from scipy.special import ndtri_exp

from gsmar_pp._util.arrays import Array, row_blocks
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sequential import (
    SequentialConditionals,
    WhiteningJacobian,
    add_to_columns,
    date_blocks,
)
from gsmar_pp.core.whitening import Whitening
from gsmar_pp.diagnostics import tails

_DF_STEP = 1e-6


class QuantileResiduals:
    """Those of one block. Each is found from its smaller tail, in logs, and so is always finite."""

    def __init__(self, conditionals: SequentialConditionals) -> None:
        self._conditionals = conditionals
        smaller = np.array(
            [
                self._by_variable(tails.log_smaller_tail, m)
                for m in range(conditionals.regimes.count)
            ]
        )
        self._log_weights = conditionals.log_weights[:, :, :-1]
        below = (np.exp(self._log_weights + tails.log_below(conditionals.errors, smaller))).sum(
            axis=0
        )
        self._side = np.where(below < 0.5, 1.0, -1.0)
        self._log_tails = tails.log_below(self._side * conditionals.errors, smaller)
        self._log_tail = np.logaddexp.reduce(self._log_weights + self._log_tails, axis=0)
        self.values = self._side * ndtri_exp(self._log_tail)

    def _by_variable(self, function: tails.Function, m: int, df_shift: float = 0) -> Array:
        conditionals = self._conditionals
        df = conditionals.regimes.df[m] + conditionals.sizes + df_shift
        return np.column_stack([function(z, df[j]) for j, z in enumerate(conditionals.errors[m].T)])

    def add_derivatives(
        self, m: int, jacobian: WhiteningJacobian, of_logs: Array, of_errors: Array, total: Array
    ) -> None:
        """Adds regime m's part of the derivative of the residuals."""
        log_share = self._log_weights[m] - tails.log_density(self.values, np.inf)
        own_tail = self._side * np.exp(log_share + self._log_tails[m])
        through_weight = own_tail - self._side * np.exp(log_share + self._log_tail)
        through_error = np.exp(log_share + self._by_variable(tails.log_density, m))
        part = through_weight[..., None] * of_logs[:, :-1] + through_error[..., None] * of_errors
        if np.isfinite(df := self._conditionals.regimes.df[m]):
            z = self._side * self._conditionals.errors[m]
            step = _DF_STEP * df
            above = tails.log_below(z, self._by_variable(tails.log_smaller_tail, m, step))
            part += (own_tail * (above - self._log_tails[m]) / step)[..., None] * jacobian.df
        add_to_columns(total, jacobian.columns, part)


def quantile_residuals(regimes: Regimes, series: Array) -> Array:
    """Of each row of y - Gamma z after the first p, given the past and the variables before it."""
    whitening = Whitening.of(regimes)
    width = 8 * regimes.count * regimes.d * (regimes.p + 1)
    parts = [
        QuantileResiduals(SequentialConditionals(whitening, series, dates)).values
        for _, dates in date_blocks(len(series) - regimes.p, width)
    ]
    return np.concatenate(parts)


def observed_quantile_residuals(likelihood: Likelihood, regimes: Regimes) -> Array:
    """(n_obs, d): those of the terms that count."""
    return likelihood.of_observations(
        quantile_residuals(regimes, likelihood.less_regressors(regimes))
    )


def pearson_residuals(errors: Array, cov: Array) -> Array:
    """Errors times the inverse symmetric root of their covariance.

    That is the Cholesky residual turned by the root's polar factor, which is exact in any units.
    """
    residuals = np.empty_like(errors)
    for rows in row_blocks(len(errors), cov[0].size):
        root = np.linalg.cholesky(cov[rows])
        spread = np.sqrt(np.einsum("tii->ti", cov[rows]))
        recursive = np.linalg.solve(root / spread[..., None], (errors[rows] / spread)[..., None])
        left, _, right = np.linalg.svd(root)
        residuals[rows] = (left @ right @ recursive)[..., 0]
    return residuals
