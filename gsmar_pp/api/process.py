"""A model with values and no data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import real_array, several
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.dims import LAG, LAGGED, REGIME, SHOCK, VARIABLE, axis, default_variables
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.montecarlo import MonteCarlo
from gsmar_pp.core.densities import stationary_densities
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.spec import Spec, model_name
from gsmar_pp.data.columns import density_points
from gsmar_pp.data.labelled import labelled
from gsmar_pp.dynamics.processes import LabelledProcess

if TYPE_CHECKING:
    import xarray as xr


def _shaped(name: str, value: Any, shape: tuple[int, ...], meaning: str) -> Array:
    array = real_array(name, value)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {meaning} = {shape}, not {array.shape}.")
    return array


def _names(name: str, given: Sequence[str] | None, default: tuple[Any, ...]) -> tuple[Any, ...]:
    if given is None:
        return default
    names = tuple(map(str, several(given)))
    if not len(names) == len(set(names)) == len(default):
        raise InputError(f"{name} must be {len(default)} different names, not {given!r}.")
    return names


class Process(MonteCarlo):
    """A mixture autoregression with given values and no data.

    It has M regimes, p lags and d series, and follows the equations of `GSMAR`. Use it for the
    moments and simulations of a known process; ``fit.process`` is that of a fit.

    Parameters
    ----------
    weights : (M,) array
        Each regime's probability in the long run. They are positive and sum to 1.
    ar : (M, p, d, d) array
        ``ar[m, l, i, j]`` is the effect of variable j at lag l + 1 on variable i, in regime m. Every
        regime must be stable.
    cov : (M, d, d) array, optional
        The covariance of each regime's errors. Give either this or `impact`.
    intercepts : (M, d) array, optional
        Each regime's intercepts. Give either these or `means`.
    means : (M, d) array, optional
        Each regime's means.
    df : (M,) array, optional
        Degrees of freedom above 2, or infinite for a Gaussian regime, which is the default. Gaussian
        regimes come first.
    impact : (d, d) array, optional
        Makes the process structural, with this W in Omega_m = W Lambda_m W'.
    lambdas : (M - 1, d) array, optional
        With `impact`, the diagonal of Lambda_m for each regime after the first. Lambda_0 is I.
    variables : list of str, optional
        The names of the series.
    shocks : list of str, optional
        The names of the structural shocks.

    Examples
    --------
    >>> process = gs.Process(
    ...     weights=[0.75, 0.25], means=[[0], [4]], ar=[[[[0.5]]], [[[0.8]]]], cov=[[[1]], [[2]]]
    ... )
    >>> float(process.mean["y"])
    1.0
    """

    def __init__(
        self,
        *,
        weights: ArrayLike,
        ar: ArrayLike,
        cov: ArrayLike | None = None,
        intercepts: ArrayLike | None = None,
        means: ArrayLike | None = None,
        df: ArrayLike | None = None,
        impact: ArrayLike | None = None,
        lambdas: ArrayLike | None = None,
        variables: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
    ) -> None:
        ar = real_array("ar", ar)
        if ar.ndim != 4 or ar.shape[2] != ar.shape[3] or ar.size == 0:
            raise InputError(f"ar must have shape (M, p, d, d), not {ar.shape}.")
        count, p, d, _ = ar.shape
        Spec(d, p, count, 0)  # checks the limits of size
        weights = _shaped("weights", weights, (count,), "(M,)")
        df = np.full(count, np.inf) if df is None else _shaped("df", df, (count,), "(M,)")
        if (means is None) == (intercepts is None):
            raise InputError("Give either intercepts or means, and not both.")
        if intercepts is None:
            levels = _shaped("means", means, (count, d), "(M, d)")
        else:
            levels = _shaped("intercepts", intercepts, (count, d), "(M, d)")
        if (cov is None) == (impact is None) or (impact is None and lambdas is not None):
            raise InputError("Give either cov, or impact with its lambdas, and not both.")
        if cov is None:
            cov = np.zeros((count, d, d))  # until the structure sets it
        cov = _shaped("cov", cov, (count, d, d), "(M, d, d)")
        regimes = Regimes(weights, levels, ar, cov, df)
        if impact is not None:
            lambdas = np.empty((0, d)) if lambdas is None else lambdas
            regimes = regimes.with_structure(
                _shaped("impact", impact, (d, d), "(d, d)"),
                _shaped("lambdas", lambdas, (count - 1, d), "(M - 1, d)"),
            )
        if intercepts is not None:
            regimes = regimes.with_intercepts(levels)
        super().__init__(
            LabelledProcess(
                regimes.checked(),
                _names("variables", variables, default_variables(d)),
                _names("shocks", shocks, tuple(range(d))),
            )
        )

    @property
    def _regimes(self) -> Regimes:
        return self._process.regimes

    def __repr__(self) -> str:
        regimes = self._regimes
        name = model_name(regimes.d, regimes.p, regimes.gaussian, regimes.count - regimes.gaussian)
        return f"<Process {name} of {', '.join(self._process.variables)}>"

    def _warn_of_small_df(self, name: str, regime: int | None = None) -> None:
        """The values stay as they are defined, so that they still describe this process."""
        warn_all(covariance_warnings(self._regimes.df, f"Process.{name} rests on it.", regime))

    def _by_regime(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, axis(REGIME, range(len(values))), name=name, copy=True)

    def _by_regime_and_variable(self, values: Array) -> pd.DataFrame:
        rows = axis(REGIME, range(len(values)))
        columns = axis(VARIABLE, self._process.variables)
        return pd.DataFrame(values, rows, columns, copy=True)

    def _matrices(self, values: Array, leading: dict[str, range]) -> xr.DataArray:
        return labelled(
            values, {**leading, VARIABLE: self._process.variables, LAGGED: self._process.variables}
        )

    @property
    def variables(self) -> list[str]:
        """The names of the series."""
        return list(self._process.variables)

    @property
    def p(self) -> int:
        """The number of lags."""
        return self._regimes.p

    @property
    def weights(self) -> pd.Series:
        """Each regime's unconditional probability."""
        return self._by_regime(self._regimes.weights, "weights")

    @property
    def df(self) -> pd.Series:
        """Each regime's degrees of freedom, infinite when Gaussian."""
        return self._by_regime(self._regimes.df, "df")

    @property
    def intercepts(self) -> pd.DataFrame:
        """Each regime's intercepts: (regime, variable)."""
        return self._by_regime_and_variable(self._regimes.intercepts)

    @property
    def regime_means(self) -> pd.DataFrame:
        """The mean of each regime's own autoregression: (regime, variable)."""
        return self._by_regime_and_variable(self._regimes.means)

    @property
    def ar(self) -> xr.DataArray:
        """The AR matrices: (regime, lag, variable, lagged), with lags from 1."""
        lags = range(1, self.p + 1)
        return self._matrices(self._regimes.ar, {REGIME: range(self._regimes.count), LAG: lags})

    @property
    def cov(self) -> xr.DataArray:
        """The covariance of each regime's errors: (regime, variable, lagged)."""
        self._warn_of_small_df("cov")
        return self._matrices(self._regimes.cov, {REGIME: range(self._regimes.count)})

    @property
    def impact(self) -> pd.DataFrame | None:
        """The matrix W, by variable and shock, or None unless the process is structural."""
        if self._regimes.impact is None:
            return None
        self._warn_of_small_df("impact", regime=0)
        return pd.DataFrame(
            self._regimes.impact,
            axis(VARIABLE, self._process.variables),
            axis(SHOCK, self._process.shocks),
            copy=True,
        )

    @property
    def lambdas(self) -> pd.DataFrame | None:
        """Each shock's variance in each later regime over that in regime 0, or None as `impact`."""
        if self._regimes.lambdas is None:
            return None
        if self._regimes.count > 1:
            self._warn_of_small_df("lambdas")
        rows = axis(REGIME, range(1, self._regimes.count))
        return pd.DataFrame(
            self._regimes.lambdas[1:], rows, axis(SHOCK, self._process.shocks), copy=True
        )

    @property
    def mean(self) -> pd.Series:
        """The mean of the process, which is the weighted mean of the regimes' means."""
        return pd.Series(
            self._regimes.process_mean, axis(VARIABLE, self._process.variables), name="mean"
        )

    @property
    def autocovariances(self) -> xr.DataArray:
        """Cov(y_t, y_{t-h}) for h = 0 ... p: (lag, variable, lagged)."""
        self._warn_of_small_df("autocovariances")
        return self._matrices(self._regimes.process_autocovariances, {LAG: range(self.p + 1)})

    @property
    def autocorrelations(self) -> xr.DataArray:
        """Corr(y_t, y_{t-h}) for h = 0 ... p: (lag, variable, lagged)."""
        if self._regimes.count > 1:  # the size of a lone regime's covariance cancels
            self._warn_of_small_df("autocorrelations")
        autocovariances = self._regimes.process_autocovariances
        spread = np.sqrt(np.diag(autocovariances[0]))
        return self._matrices(autocovariances / np.outer(spread, spread), {LAG: range(self.p + 1)})

    @property
    def regime_autocovariances(self) -> xr.DataArray:
        """The autocovariances of each regime on its own: (regime, lag, variable, lagged)."""
        self._warn_of_small_df("regime_autocovariances")
        leading = {REGIME: range(self._regimes.count), LAG: range(self.p + 1)}
        return self._matrices(self._regimes.autocovariances, leading)

    @property
    def roots(self) -> pd.DataFrame:
        """The complex eigenvalues of each regime's companion matrix, by falling modulus.

        All lie inside the unit circle. The roots of the AR polynomial are their reciprocals.
        """
        roots = self._regimes.roots
        return pd.DataFrame(roots, axis(REGIME, range(len(roots))), copy=True)

    def stationary_density(
        self,
        points: ArrayLike,
        *,
        variables: str | int | Sequence[str | int] | None = None,
        by_regime: bool = False,
    ) -> Array:
        r"""Evaluate the stationary density of one date's values.

        Parameters
        ----------
        points : (n, k) array or DataFrame
            One row for each point and one column for each chosen variable. A flat array is n
            points of one variable, or one point of several.
        variables : name, position or a list of them, optional
            Gives their marginal density. The default is all of them.
        by_regime : bool, default False
            Gives each regime's weighted part in place of their sum.

        Returns
        -------
        ndarray
            The density at each point, or with `by_regime` an (n, M) array.

        Notes
        -----
        It is :math:`\sum_m \alpha_m g_m(y)`, where :math:`g_m` is the normal or Student density with
        the mean and covariance of regime m's own autoregression.

        References
        ----------
        Kalliovirta, L., Meitz, M. and Saikkonen, P. (2016). Gaussian mixture vector autoregression.
        Journal of Econometrics 192(2).

        Examples
        --------
        >>> process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.6]]]], cov=[[[0.64]]])
        >>> process.stationary_density([0, 1]).round(3).tolist()
        [0.399, 0.242]
        """
        values, chosen = density_points(points, variables, self._process.variables)
        parts = stationary_densities(self._regimes, values, chosen)
        return parts if by_regime else parts.sum(axis=1)


def process_of(labelled: LabelledProcess) -> Process:
    """The process of a fit, without its data and regressors. Its values have been checked already."""
    process = Process.__new__(Process)
    regimes = labelled.regimes.without_regressors()
    MonteCarlo.__init__(process, replace(labelled, regimes=regimes, sample=None))
    return process
