"""The quantile residual tests of Kalliovirta (2012), and Kalliovirta and Saikkonen (2010).

Unlike there, combinations of the moments that the fit itself all but sets to zero are left out, with
a simulated sample or one Gaussian regime. docs/methods.md has the formulas.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from gsmar_pp._util.arguments import whole_number
from gsmar_pp._util.arrays import Array, row_blocks
from gsmar_pp._util.dims import LAG, LAGGED, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.linalg import definite_inverse
from gsmar_pp.core._native import PATH_BLOCK
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.scaling import StandardData
from gsmar_pp.diagnostics.moments import (
    NORMALITY,
    TESTS_WITH_LAGS,
    MomentSums,
    count_present,
    moments,
)
from gsmar_pp.diagnostics.residuals import quantile_residuals
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import stationary_windows
from gsmar_pp.dynamics.paths import check_size, simulate_paths
from gsmar_pp.estimation.curvature import interior

_MAX_MOMENTS = 4000
_LEAST_VARIANCE_TIMES_N_OBS = 10
_HUGE_DF = 1e4
_SHORTEST_PIECE = 10_000  # dates, of which the first few lack their lags


class _Verdict(NamedTuple):
    statistic: float
    df: int
    reason: str = ""  # why the statistic is NaN


class ResidualTester:
    """The tests of one estimate, at some numbers of lags.

    With `n_sim`, the covariances of the moments come from a simulated sample of that length.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        params: Array,
        lags: Sequence[int],
        n_sim: int | None,
        run: Run,
    ) -> None:
        spec = likelihood.spec
        self._d = spec.d
        self._variables = likelihood.variables
        self._n_obs = likelihood.n_obs
        self._lags = lags
        self._max_lag = max((lag for lag in lags if lag < self._n_obs), default=0)
        if self._max_lag * spec.d**2 > _MAX_MOMENTS:
            raise InputError(
                f"lags = {self._max_lag} gives {self._max_lag * spec.d**2:,} moments, and the "
                f"limit is {_MAX_MOMENTS:,}."
            )

        parameters = likelihood.units.standard
        point = likelihood.units.to_standard(params)
        regimes = parameters.unpack(point)
        data = likelihood.standard_data()
        sample = data if n_sim is None else _simulated(likelihood, params, data, n_sim, run)
        self._residuals = quantile_residuals(regimes, data.less_regressors(regimes.exog))
        self._residuals[~data.counted] = np.nan
        self._sums = MomentSums(parameters, point, sample, self._max_lag, run)
        self._free = interior(likelihood, params)
        self._inverse = definite_inverse(self._sums.information[np.ix_(self._free, self._free)])

        self._has_huge_df = bool((regimes.df[spec.gaussian :] > _HUGE_DF).any())
        self._is_simulated = n_sim is not None
        self._is_linear = (spec.gaussian, spec.student) == (1, 0)
        self._least_variance = 0.0
        if self._is_simulated or self._is_linear:
            self._least_variance = min(_LEAST_VARIANCE_TIMES_N_OBS / self._n_obs, 0.1)

    def table(self) -> pd.DataFrame:
        """A row for each test and number of lags."""
        rows = []
        for test, lags in [(NORMALITY, 0), *product(TESTS_WITH_LAGS, self._lags)]:
            statistic, df, reason = self._verdict(test, lags)
            rows.append((test, lags, statistic, df, chdtrc(df, statistic), reason))
        return pd.DataFrame(rows, columns=["test", "lags", "statistic", "df", "p_value", "reason"])

    def individual(self) -> pd.DataFrame:
        """A row for each single moment: its mean over its standard error."""
        rows = []
        for test, lag in product(TESTS_WITH_LAGS, range(1, self._max_lag + 1)):
            pairs = product(self._variables, self._variables)
            for (lagged, variable), ratio in zip(pairs, self._ratios(test, lag), strict=True):
                rows.append((test, lag, variable, lagged, ratio))
        return pd.DataFrame(rows, columns=["test", LAG, VARIABLE, LAGGED, "statistic"])

    def _n_obs_after(self, lags: int) -> int:
        return count_present(self._residuals[lags:])

    def _mean_and_cov(self, test: str, lags: int) -> tuple[Array, Array] | str:
        """The mean of g on the data and its asymptotic covariance, or why there is none."""
        if self._has_huge_df:
            return "a regime's degrees of freedom are too large to estimate; use to_gaussian()"
        if self._inverse is None:
            return "the scores are collinear: too few dates, or a parameter is not identified"
        sums = self._sums.sums(test, lags)
        total = np.zeros(sums.n_moments)
        for rows in row_blocks(len(self._residuals) - lags, sums.n_moments):
            residuals = self._residuals[rows.start : rows.stop + lags]
            total += moments(test, residuals, lags, lags).sum(axis=0)
        jacobian = sums.jacobian[:, self._free]
        weighted = jacobian @ self._inverse / sums.n_obs**2
        cross = weighted @ sums.with_scores[:, self._free].T
        cov = weighted @ jacobian.T + cross + cross.T + sums.squares / sums.n_obs
        if test == NORMALITY and self._is_linear:
            # A linear Gaussian fit sets the variance of its residuals, which leaves nothing to test.
            kept = np.arange(len(total)) % 3 > 0
            total = total[kept]
            cov = cov[np.ix_(kept, kept)]
        return total / self._n_obs_after(lags), cov

    def _verdict(self, test: str, lags: int) -> _Verdict:
        if lags >= self._n_obs:
            return _too_many_moments(lags * self._d**2, self._n_obs - lags)
        sums = self._sums.sums(test, lags)
        found = self._mean_and_cov(test, lags)
        if isinstance(found, str):
            return _Verdict(np.nan, sums.n_moments, found)
        mean, cov = found
        if len(mean) >= sums.n_obs:
            return _too_many_moments(len(mean), sums.n_obs)
        if self._least_variance:
            mean, cov = self._testable(mean, cov)
        if len(mean) == 0:
            return _Verdict(np.nan, 0, "the fit itself sets these moments to zero")
        inverse = definite_inverse(cov)
        if inverse is None:
            remedy = "raise n_sim" if self._is_simulated else "try n_sim"
            reason = f"the covariance of the moments is singular; {remedy}"
            return _Verdict(np.nan, len(mean), reason)
        return _Verdict(self._n_obs_after(lags) * float(mean @ inverse @ mean), len(mean))

    def _testable(self, mean: Array, cov: Array) -> tuple[Array, Array]:
        """The combinations of the moments that the fit leaves some variance.

        Least squares all but zeroes some sums of autocorrelations, as in Box and Pierce's test. Terms
        of order 1 / T then outweigh their variance, and dividing by it would reject true models.
        """
        variances, axes = np.linalg.eigh(cov)
        kept = variances > self._least_variance
        return mean @ axes[:, kept], np.diag(variances[kept])

    def _ratios(self, test: str, lag: int) -> Array:
        """Those of one lag, as (lagged, variable) flattened."""
        count = self._d**2
        found = self._mean_and_cov(test, lag)
        if isinstance(found, str):
            return np.full(count, np.nan)
        mean, cov = found
        variances = np.diag(cov)[-count:]
        variances = np.where(variances > self._least_variance, variances, np.nan)
        return mean[-count:] / np.sqrt(variances / self._n_obs)


def _simulated(
    likelihood: Likelihood, params: Array, data: StandardData, n_sim: int, run: Run
) -> StandardData:
    """A long sample from the estimate, in which the gaps and regressors of the data repeat."""
    n_rows = len(data.series)
    n_sim = whole_number("n_sim", n_sim, n_rows)
    regimes = likelihood.standardised(likelihood.parameters.unpack(params))
    p = regimes.p
    # The engine takes no longer for a block of paths than for one, so a long sample is in pieces.
    pieces = PATH_BLOCK if n_sim >= PATH_BLOCK * _SHORTEST_PIECE else 1
    length = -(-n_sim // pieces)
    check_size(regimes, length, pieces)
    windows = stationary_windows(regimes, pieces, run.generator())
    series = simulate_paths(regimes, windows, length, pieces, run).y.reshape(-1, regimes.d)[:n_sim]
    like = np.arange(n_sim) % n_rows
    regressors = data.regressors[like]
    counted = np.arange(p, n_sim) % length >= p
    if regressors.size or not data.counted.all():  # then no term may span two repetitions
        counted &= np.pad(data.counted, (p, 0))[like[p:]]
    return StandardData(series + regressors @ regimes.exog.T, regressors, counted)


def _too_many_moments(count: int, n_obs: int) -> _Verdict:
    reason = f"{count} moments need more than the {max(n_obs, 0)} dates; use fewer lags or n_sim"
    return _Verdict(np.nan, count, reason)
