"""A model specified on data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import (
    Seed,
    optional_whole_number,
    real_array,
    resolve_jobs,
    resolve_seed,
    whole_number,
)
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.workers import Workers
from gsmar_pp.api.posterior import Posterior
from gsmar_pp.api.results import Results, estimate_of
from gsmar_pp.core.constraints import Constraints, by_position
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors, checked_priors, optional_priors
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.sample_size import check_rows, rows_to_evaluate
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.preparation import prepare_sample
from gsmar_pp.dynamics.engine import running
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.inference import Inference
from gsmar_pp.estimation.search.maximise import maximise
from gsmar_pp.estimation.shrinkage import with_settled_priors
from gsmar_pp.estimation.transfer import own_first, starts_from

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.graph.op import Op


class GSMAR:
    r"""A Gaussian and Student's t mixture autoregression of one series or many.

    Each date's values come from one of M linear autoregressions, the regimes. A regime is the
    likelier, the more typical of it the last p dates are. `GSMVAR` is another name for this class.

    Parameters
    ----------
    data : DataFrame, Series or array
        Dates in rows, oldest first, and series in columns. The series must be stationary, once any
        `transform` and regressors have been applied.
    p : int
        The number of lags.
    gaussian : int, default 0
        The number of Gaussian regimes.
    student : int, default 0
        The number of Student regimes, which have heavy tails and a variance that varies.
    conditional : bool, default True
        Whether the likelihood takes the first p rows as given. If not, it is exact, and includes
        their stationary density.
    parametrization : {"intercept", "mean"}, default "intercept"
        Which of the two the parameter vector holds for each regime.
    constraints : Constraints, optional
        Restrictions on the parameters, which may make the model structural.
    missing : {"raise", "skip", "drop"}, default "raise"
        What to do with gaps inside the sample. With "skip" a date counts only if its row and its p
        lags are complete, and forecasts use any incomplete last rows. "drop" treats the remaining rows
        as consecutive. Other missing values at the ends are trimmed. Even "raise" drops the blank
        rows of a market's holidays in daily data, with a warning.
    exclude : date, range or a list of them, optional
        Dates, and inclusive ranges as ``(first, last)``, that the likelihood treats as gaps. Plots
        still show them, and forecasts may start from them.
    exog : DataFrame, Series or array, optional
        Regressors z for the rows of the data, without a constant. The mixture is then of y - Gamma z,
        and vec Gamma ends the parameter vector. Rows with labels are matched by them.
    trend : bool, default False
        Whether to add the regressor `trend`, which counts the rows from 0.
    seasonal : bool or int, default False
        Whether to add centred dummies for the seasons of the calendar, or for a period of so many rows.
    transform : {"diff", "log_diff", "log"} or a dict of them by series, optional
        The model is of the transformed series, with logs times 100, and remembers the levels.

    Notes
    -----
    Given the past, with the last p values stacked in :math:`x_t`, the density of :math:`y_t` is

    .. math::

        f(y_t \mid x_t) = \sum_m \alpha_{mt} f_m(y_t; \mu_{mt}, \omega_{mt} \Omega_m),
        \qquad \mu_{mt} = \phi_m + \sum_{l=1}^p A_{ml} y_{t-l}.

    The mixing weights are :math:`\alpha_{mt} = \alpha_m g_m(x_t) / \sum_k \alpha_k g_k(x_t)`, where
    :math:`g_m` is the stationary density of regime m. In a Gaussian regime :math:`f_m` is normal and
    :math:`\omega_{mt} = 1`. In a Student regime of d series it has :math:`\nu_m + dp` degrees of
    freedom, and :math:`\omega_{mt} = (\nu_m - 2 + q_{mt}) / (\nu_m - 2 + dp)`, where :math:`q_{mt}`
    is the squared Mahalanobis distance of :math:`x_t` from the regime's mean.

    References
    ----------
    Kalliovirta, L., Meitz, M. and Saikkonen, P. (2016). Gaussian mixture vector autoregression.
    Journal of Econometrics 192(2).

    Meitz, M., Preve, D. and Saikkonen, P. (2021). A mixture autoregressive model based on Student's
    t-distribution. Communications in Statistics: Theory and Methods.

    Virolainen, S. (2021). Gaussian and Student's t mixture vector autoregressive model.
    arXiv:2109.13648.

    Examples
    --------
    >>> model = gs.GSMAR(gs.example_data()["inflation"], p=3, gaussian=1, student=1)
    >>> model
    <G-StMAR(3, 1, 1) of inflation, 202 rows>
    >>> len(model.param_names)
    12
    """

    def __init__(
        self,
        data: Any,
        p: int,
        *,
        gaussian: int = 0,
        student: int = 0,
        conditional: bool = True,
        parametrization: str = "intercept",
        constraints: Constraints | None = None,
        missing: str = "raise",
        exclude: Any = None,
        exog: Any = None,
        trend: bool = False,
        seasonal: bool | int = False,
        transform: str | Mapping[Any, str | None] | None = None,
    ) -> None:
        sample = prepare_sample(
            data,
            missing,
            exclude=exclude,
            exog=exog,
            trend=trend,
            seasonal=seasonal,
            transform=transform,
        )
        spec = Spec(
            sample.frame.shape[1],
            p,
            gaussian,
            student,
            conditional,
            parametrization,
            by_position(constraints, list(sample.frame.columns)),
            len(sample.regressor_names),
        )
        check_rows(spec, sample, rows_to_evaluate(spec))
        self._likelihood = Likelihood(spec, sample)
        self._likelihood.check_variation()

    @classmethod
    def _of(cls, likelihood: Likelihood) -> Self:
        """Skips the checks that only estimation needs, so that a fit can move to a short sample."""
        model = cls.__new__(cls)
        model._likelihood = likelihood.with_priors(None)  # noqa: SLF001
        return model

    def __repr__(self) -> str:
        return f"<{self._likelihood.description}>"

    # The specification

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows in use, after any `transform`, with NaN where a value is missing."""
        return self._likelihood.frame.copy()

    @property
    def exog(self) -> pd.DataFrame:
        """The regressors on those rows, with any trend and seasons last. It may have no columns."""
        sample = self._likelihood.sample
        names = list(sample.regressor_names)
        return pd.DataFrame(sample.regressors, sample.frame.index, names, copy=True)

    @property
    def excluded(self) -> pd.Index:
        """The dates that `exclude` leaves out of the likelihood."""
        sample = self._likelihood.sample
        return sample.frame.index[sample.excluded]

    @property
    def p(self) -> int:
        """The number of lags."""
        return self._likelihood.spec.p

    @property
    def gaussian(self) -> int:
        """The number of Gaussian regimes."""
        return self._likelihood.spec.gaussian

    @property
    def student(self) -> int:
        """The number of Student regimes."""
        return self._likelihood.spec.student

    @property
    def conditional(self) -> bool:
        """Whether the likelihood takes the first p rows as given."""
        return self._likelihood.spec.conditional

    @property
    def parametrization(self) -> str:
        """What the parameter vector holds for each regime: "intercept" or "mean"."""
        return self._likelihood.spec.parametrization

    @property
    def constraints(self) -> Constraints:
        """The constraints, with any variables in `ar_zeros` by position."""
        return self._likelihood.spec.constraints

    @property
    def param_names(self) -> list[str]:
        """A name for each entry of the parameter vector, such as ``ar[regime,lag,row,column]``."""
        return list(self._likelihood.names)

    # The likelihood

    def loglik(self, params: ArrayLike) -> float:
        r"""Evaluate the log-likelihood.

        Parameters
        ----------
        params : array or Series
            A value for each of `param_names`. A Series is matched by its names.

        Returns
        -------
        float
            The log-likelihood, which is -inf outside the parameter space.

        Notes
        -----
        It is :math:`\sum_t \log f(y_t \mid x_t)` over the rows after the first p, with the density
        that `GSMAR` defines. The exact likelihood adds :math:`\log \sum_m \alpha_m g_m(x)` for the
        first p rows x. Gaps cut the sample into stretches, and it is then the sum over those.

        Examples
        --------
        >>> model = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1)
        >>> round(model.loglik([0.4, 0.6, 0.4]), 2)
        -189.73
        """
        return self._likelihood.kernel.loglik(self._likelihood.vector(params))

    def score(self, params: ArrayLike) -> Array:
        """Evaluate the analytic gradient of the log-likelihood.

        Parameters
        ----------
        params : array or Series
            A value for each of `param_names`. A Series is matched by its names.

        Returns
        -------
        ndarray
            The derivative in each parameter, or NaN outside the parameter space.
        """
        vector = self._likelihood.vector(params)
        loglik, gradient = self._likelihood.kernel.loglik_and_gradient(vector)
        return gradient if loglik > -np.inf else gradient * np.nan

    def hessian(self, params: ArrayLike) -> Array:
        """Evaluate the Hessian of the log-likelihood, by central differences of the gradient.

        Parameters
        ----------
        params : array or Series
            A value for each of `param_names`. A Series is matched by its names.

        Returns
        -------
        ndarray
            The matrix of second derivatives, or NaN outside the parameter space.
        """
        vector = self._likelihood.vector(params)
        if self.loglik(vector) == -np.inf:
            return np.full((len(vector), len(vector)), np.nan)
        return Inference(self._likelihood, vector).hessian

    def loglik_op(self) -> Op:
        """Make the log-likelihood a PyTensor Op, for use in a PyMC model of your own.

        Returns
        -------
        pytensor.graph.op.Op
            ``op(params)`` gives the log-likelihood and its gradient. The first output is
            differentiable once. Outside the parameter space the outputs are -inf and zeros, which a
            sampler rejects.

        Notes
        -----
        ``op(params, data)`` takes other values of the series, after any `transform`, and can be
        differentiated in them too. NaN marks a gap. The model's regressors and excluded dates stay,
        so with those the data must have its number of rows.
        """
        from gsmar_pp.bayes.op import LoglikOp

        return LoglikOp(self._likelihood.kernel, self._likelihood.sample)

    # Estimation

    def at(self, params: ArrayLike) -> Results:
        """Give the results at known values, without estimation.

        Parameters
        ----------
        params : array or Series
            A value for each of `param_names`. A Series is matched by its names.

        Returns
        -------
        Results
            The model at those values.

        Raises
        ------
        InputError
            If the values are outside the parameter space. The message says how.

        Examples
        --------
        >>> model = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1)
        >>> model.at([0.4, 0.6, 0.4]).process.mean.tolist()
        [1.0]
        """
        return Results(self, Estimate.at(self._likelihood, self._likelihood.vector(params)))

    def fit(
        self,
        *,
        seed: Seed = None,
        rounds: int | None = None,
        start: ArrayLike | Results | None = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Results:
        """Maximise the likelihood, and return the highest sound maximum.

        Ctrl-C ends the search and returns the best maximum so far, with a warning.

        Parameters
        ----------
        seed : int or Generator, optional
            The same seed gives the same fit, whatever `jobs` and `executor` are.
        rounds : int, optional
            How many starting points to breed and optimise from. By default the search stops once
            more of them are unlikely to help.
        start : vector, array of vectors, or Results, optional
            Points to optimise from as well. A Series, and the columns of a frame, are matched by
            name. Results may be of other constraints. With ``rounds=0`` they are the only starts.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the rounds in place of local threads. It pays only where a round is long.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Results
            The estimate, with the other maxima in `modes` and any doubts in `warnings`.

        Notes
        -----
        The likelihood has many maxima, so a genetic algorithm breeds starting points, and L-BFGS
        optimises from each. It is also unbounded, since a regime can shrink onto a few dates that it
        fits exactly, and it may rise towards a process that is far from its data. Such points are
        called unsound, and are passed over; `fit_map` seldom has them. No search proves that a
        maximum is global.

        References
        ----------
        Dorsey, R. and Mayer, W. (1995). Genetic algorithms for estimation problems with multiple
        optima, nondifferentiability, and other irregular features. Journal of Business and Economic
        Statistics 13(1), 53-66.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.sound, round(fit.loglik, 1)
        (True, -160.4)
        """
        return self._maximised(None, seed, rounds, start, Workers.of(jobs, executor), progress)

    def fit_map(
        self,
        priors: Priors | str | None = None,
        *,
        seed: Seed = None,
        rounds: int | None = None,
        start: ArrayLike | Results | None = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Results:
        """Find the highest sound mode of the posterior, by the search of `fit`.

        The prior keeps the estimate from the edges that the likelihood of persistent series, lower
        bounds and outliers rises towards. With many lags, use ``gs.Priors(shrinkage="auto")``.

        Parameters
        ----------
        priors : Priors or "flat", optional
            The settings of the prior. The default is ``gs.Priors()``, and "flat" gives `fit`.
        seed : int or Generator, optional
            The same seed gives the same fit, whatever `jobs` and `executor` are.
        rounds : int, optional
            How many starting points to breed and optimise from. By default the search stops once
            more of them are unlikely to help.
        start : vector, array of vectors, or Results, optional
            Points to optimise from as well, as in `fit`.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the rounds in place of local threads. It pays only where a round is long.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Results
            The model at that mode, with its `priors`, which whatever refits it keeps. Its standard
            errors come from the curvature of the posterior.

        Notes
        -----
        The mode is that of the density of `z` in `to_pymc`, which ``pm.find_MAP`` maximises too. So
        it maximises the log-likelihood less z'z / 2.

        Examples
        --------
        >>> model = gs.GSMAR(gs.example_data()["inflation"], p=8, student=1)
        >>> fit = model.fit_map(gs.Priors(shrinkage="auto"), seed=1)
        >>> fit.sound, fit.priors.shrinkage
        (True, 0.43)
        """
        chosen = optional_priors(Priors() if priors is None else priors)
        return self._maximised(chosen, seed, rounds, start, Workers.of(jobs, executor), progress)

    def _maximised(
        self,
        priors: Priors | None,
        seed: Seed,
        rounds: int | None,
        start: ArrayLike | Results | None,
        workers: Workers,
        progress: bool,
    ) -> Results:
        starts = self._starts(start)
        like = (
            estimate_of(start).regimes if isinstance(start, Results) else next(iter(starts), None)
        )
        rounds = optional_whole_number("rounds", rounds, 0 if starts else 1)
        seed = resolve_seed(seed)
        likelihood = with_settled_priors(self._likelihood, priors)
        search = maximise(
            likelihood,
            starts,
            seed=seed,
            rounds=rounds,
            like=like,
            workers=workers,
            progress=progress,
        )
        estimate = Estimate.best_of(likelihood, search)
        warn_all(estimate.quick_warnings)
        return Results(self, estimate)

    def _starts(self, start: ArrayLike | Results | None) -> list[Regimes]:
        likelihood = self._likelihood
        if start is None:
            return []
        if isinstance(start, Results):
            return starts_from(likelihood, estimate_of(start).regimes)
        if isinstance(start, pd.DataFrame):
            start = likelihood.columns_in_order(start, "start")
        vectors = [start]
        if not isinstance(start, pd.Series) and real_array("start", start).ndim == 2:
            vectors = list(real_array("start", start))
        return [likelihood.checked_regimes(likelihood.vector(one, "start")) for one in vectors]

    # The posterior. PyMC and ArviZ load when one of these methods is first called.

    def to_pymc(
        self, priors: Priors | None = None, *, start: ArrayLike | Results | None = None
    ) -> pm.Model:
        """Write the model and its prior as a PyMC model.

        Parameters
        ----------
        priors : Priors, optional
            The settings of the prior. The default is ``gs.Priors()``.
        start : Results or vector, optional
            An estimate of this model, which becomes the initial point. The default is the prior's
            centre.

        Returns
        -------
        pymc.Model
            It has a standard normal vector `z`, the regimes' values and `loglik` as deterministics,
            and the observed series `y`, whose values are the replaceable `data`. Inside another model,
            it becomes a part of that.

        Notes
        -----
        ``pm.sample`` on it neither relabels regimes nor moves between modes; `sample` does both.
        """
        from gsmar_pp.bayes.methods import pymc_model

        starts = self._starts(start)
        if isinstance(start, Results):
            starts = own_first(self._likelihood.spec, estimate_of(start).regimes, starts)
        elif len(starts) > 1:
            raise InputError(f"start must be one estimate, not {len(starts)}.")
        return pymc_model(self._likelihood, checked_priors(priors), starts)

    def sample_prior(
        self,
        draws: int = 500,
        *,
        priors: Priors | None = None,
        seed: Seed = None,
        progress: bool = True,
    ) -> Any:
        """Draw parameters from the prior, and a series as long as the data from each.

        Parameters
        ----------
        draws : int, default 500
            The number of draws.
        priors : Priors, optional
            The settings of the prior. The default is ``gs.Priors()``.
        seed : int or Generator, optional
            The same seed gives the same result.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        InferenceData or DataTree
            ArviZ's container, with the groups `prior`, `prior_predictive` and `observed_data`.
        """
        from gsmar_pp.bayes.methods import sample_prior

        draws = whole_number("draws", draws, 1)
        with running("Prior predictive", seed, 1, progress) as run:
            return sample_prior(self._likelihood, checked_priors(priors), draws, run)

    def sample(
        self,
        draws: int = 1000,
        *,
        tune: int = 400,
        chains: int = 4,
        priors: Priors | None = None,
        target_accept: float = 0.9,
        sampler: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Posterior:
        """Sample the posterior with NUTS, across all the modes that the search of `fit_map` finds.

        Parameters
        ----------
        draws : int, default 1000
            The draws that each chain keeps. Where they are strongly correlated, the chains run again
            for longer and are thinned.
        tune : int, default 400
            The tuning steps of each chain.
        chains : int, default 4
            The number of chains.
        priors : Priors, optional
            The settings of the prior. The default is ``gs.Priors()``.
        target_accept : float, default 0.9
            Higher values take smaller steps, against divergences.
        sampler : {"native", "nutpie", "pymc"}, optional
            The default is "native", which needs no compilation and also jumps between the modes.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            How many chains run at once. The default is the number of available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Posterior
            The draws, with their regimes and shocks labelled alike.

        Notes
        -----
        A chain seldom crosses between separate modes. So they are folded onto one, by a method of
        this package that leaves the draws exact; the page on Bayesian estimation proves it.

        References
        ----------
        Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler. Journal of Machine Learning
        Research 15, 1593-1623.
        """
        from gsmar_pp.bayes.methods import sample_posterior

        sample = sample_posterior(
            self._likelihood,
            checked_priors(priors),
            draws=draws,
            tune=tune,
            chains=chains,
            target_accept=target_accept,
            sampler=sampler,
            seed=resolve_seed(seed),
            jobs=resolve_jobs(jobs),
            progress=progress,
        )
        warn_all(sample.chains.warnings)
        return Posterior(self, sample)


# For the rest of the package, which works on plain values. A method would be public for ever.


def likelihood_of(model: GSMAR) -> Likelihood:
    return model._likelihood  # noqa: SLF001


def model_of(likelihood: Likelihood) -> GSMAR:
    return GSMAR._of(likelihood)  # noqa: SLF001


def results_of(estimate: Estimate) -> Results:
    return Results(model_of(estimate.likelihood), estimate)
