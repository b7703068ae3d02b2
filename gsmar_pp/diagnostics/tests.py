"""The quantile residual tests of Kalliovirta (2012), and Kalliovirta and Saikkonen (2010)."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from gsmar_pp._util.arrays import Array, row_blocks
from gsmar_pp._util.dims import LAG, LAGGED, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.linalg import definite_inverse
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.diagnostics.moments import (
    AUTOCORRELATION,
    HETEROSKEDASTICITY,
    NORMALITY,
    MomentSums,
    moments,
)
from gsmar_pp.diagnostics.residuals import quantile_residuals
from gsmar_pp.estimation.curvature import interior

MAX_MOMENTS = 4000
_LEAST_VARIANCE_TIMES_DATES = 10
_HUGE_DF = "a regime's degrees of freedom are too large to estimate; use to_gaussian()"


class _Tester:
    def __init__(
        self,
        likelihood: Likelihood,
        params: Array,
        sample: Array | None,
        max_lag: int,
        progress: Callable[[int, int], None],
    ) -> None:
        self._spec, self._dates = likelihood.spec, likelihood.n_obs
        standard, point = likelihood.units.standard, likelihood.units.to_standard(params)
        series, regimes = likelihood.standard_series(), standard.unpack(point)
        self._residuals = quantile_residuals(regimes, series)
        self._sums = MomentSums(
            standard, point, series if sample is None else sample, max_lag, progress
        )
        self._free = interior(likelihood, params)
        self._inverse = definite_inverse(self._sums.information[np.ix_(self._free, self._free)])
        self._simulated, self._linear = (
            sample is not None,
            (self._spec.gaussian, self._spec.student) == (1, 0),
        )
        self._drops_directions = self._simulated or self._linear
        self._least_variance = (
            min(_LEAST_VARIANCE_TIMES_DATES / self._dates, 0.1) * self._drops_directions
        )
        student_df = regimes.df[self._spec.gaussian :]
        self._huge_df = bool((student_df > 1e4).any())

    def mean_and_cov(self, test: str, lags: int) -> tuple[Array, Array] | str:
        """The mean of g on the data and its asymptotic covariance, or why there is none."""
        sums, dates = self._sums.sums(test, lags), self._dates - lags
        if self._huge_df:
            return _HUGE_DF
        if self._inverse is None:
            return "the scores are collinear: too few dates, or a parameter is not identified"
        total = np.zeros(len(sums.slopes))
        for rows in row_blocks(dates, len(total)):
            total += moments(test, self._residuals[rows.start : rows.stop + lags], lags, lags).sum(
                axis=0
            )
        slopes, with_scores = sums.slopes[:, self._free], sums.with_scores[:, self._free]
        pulled = slopes @ self._inverse / sums.dates**2
        cross = pulled @ with_scores.T
        cov = pulled @ slopes.T + cross + cross.T + sums.squares / sums.dates
        if test == NORMALITY and self._linear:
            # A linear Gaussian fit sets the variance of its residuals, which leaves nothing to test.
            kept = np.arange(len(total)) % 3 > 0
            total, cov = total[kept], cov[np.ix_(kept, kept)]
        return total / dates, cov

    def row(self, test: str, lags: int) -> tuple[float, int, str]:
        found, sums = self.mean_and_cov(test, lags), self._sums.sums(test, lags)
        if isinstance(found, str):
            return np.nan, len(sums.slopes), found
        mean, cov = found
        if len(mean) >= sums.dates:
            return np.nan, len(mean), _too_many(len(mean), sums.dates)
        if self._drops_directions:
            mean, cov = self._testable(mean, cov)
        if len(mean) == 0:
            return np.nan, 0, "the fit itself sets these moments to zero"
        if (inverse := definite_inverse(cov)) is None:
            remedy = "raise n_sim" if self._simulated else "try n_sim"
            return np.nan, len(mean), f"the covariance of the moments is singular; {remedy}"
        return (self._dates - lags) * float(mean @ inverse @ mean), len(mean), ""

    def _testable(self, mean: Array, cov: Array) -> tuple[Array, Array]:
        """The combinations of the moments that the fit leaves some variance.

        Least squares all but zeroes some sums of autocorrelations, as in Box and Pierce's test. Terms
        of order 1 / T then outweigh their variance, and dividing by it would reject true models.
        """
        variances, axes = np.linalg.eigh(cov)
        kept = variances > self._least_variance
        return mean @ axes[:, kept], np.diag(variances[kept])

    def individual(self, test: str, lag: int) -> Array:
        """(lagged, variable), flattened."""
        found, last = self.mean_and_cov(test, lag), slice(-(self._spec.d**2), None)
        if isinstance(found, str):
            return np.full(self._spec.d**2, np.nan)
        variances = np.diag(found[1])[last]
        return found[0][last] / np.sqrt(
            np.where(variances > self._least_variance, variances, np.nan) / self._dates
        )


def _too_many(count: int, dates: int) -> str:
    return f"{count} moments need more than the {max(dates, 0)} dates; use fewer lags or n_sim"


def residual_tests(
    likelihood: Likelihood,
    params: Array,
    lags: Sequence[int],
    sample: Array | None,
    progress: Callable[[int, int], None],
    individually: bool = True,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and the individual statistics. `sample` is simulated, in standardised units."""
    d, variables = likelihood.spec.d, likelihood.variables
    dates = min(
        likelihood.n_obs, likelihood.n_obs if sample is None else len(sample) - likelihood.spec.p
    )
    max_lag = max((lag for lag in lags if lag < dates), default=0)
    if max_lag * d * d > MAX_MOMENTS:
        raise InputError(
            f"lags = {max_lag} gives {max_lag * d * d:,} moments, and the limit is {MAX_MOMENTS:,}."
        )
    tester, rows = _Tester(likelihood, params, sample, max_lag, progress), []
    for test, lag in [(NORMALITY, 0), *product([AUTOCORRELATION, HETEROSKEDASTICITY], lags)]:
        unreached = (np.nan, lag * d * d, _too_many(lag * d * d, dates - lag))
        statistic, df, reason = tester.row(test, lag) if lag < dates else unreached
        rows.append((test, lag, statistic, df, chdtrc(df, statistic), reason))
    individual = [
        (test, lag, variable, lagged, statistic)
        for test, lag in product(
            [AUTOCORRELATION, HETEROSKEDASTICITY], range(1, max_lag * individually + 1)
        )
        for (lagged, variable), statistic in zip(
            product(variables, variables), tester.individual(test, lag), strict=True
        )
    ]
    return (
        pd.DataFrame(rows, columns=["test", "lags", "statistic", "df", "p_value", "reason"]),
        pd.DataFrame(individual, columns=["test", LAG, VARIABLE, LAGGED, "statistic"]),
    )
