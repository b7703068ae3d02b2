"""A model at estimated or given values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import (
    Seed,
    number_between,
    one_of,
    position,
    resolve_seed,
    whole_number,
)
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code, warn, warn_all
from gsmar_pp._util.dims import LAGGED, REGIME, SHOCK, TIME, VARIABLE, axis
from gsmar_pp._util.errors import AbsentAttributeError, InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp.api.process import Process, process_of
from gsmar_pp.api.residual_tests import ResidualTests, checked_lags
from gsmar_pp.api.scenarios import Scenarios
from gsmar_pp.api.wild_bootstrap import wild_replicates
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import NOT_STRUCTURAL, Regimes
from gsmar_pp.data.labelled import labelled
from gsmar_pp.data.preparation import sample_like
from gsmar_pp.display.estimates import summarise_estimate
from gsmar_pp.display.summary import Summary
from gsmar_pp.dynamics.engine import Run, running
from gsmar_pp.dynamics.processes import LabelledProcess
from gsmar_pp.estimation import derived, hypotheses, identification
from gsmar_pp.estimation.chi_square import ChiSquareTest
from gsmar_pp.estimation.curvature import profile
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.inference import COVARIANCE_KINDS
from gsmar_pp.storage.saved import save_fit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from gsmar_pp.api.model import GSMAR

_TESTS_NEAR_TWO = "The tests' p-values presume an estimate inside the parameter space."


class Results(Scenarios):
    """A model at estimated or given values, as `fit`, `fit_map`, `at` and `load` return it.

    It is not constructed directly, and never changes: methods such as `refine` and `to_structural`
    return new results. Start with `summary` and `plot`, and read `warnings`.

    Examples
    --------
    >>> y = gs.example_data()[["gdp_growth", "inflation"]]
    >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
    >>> fit.process.weights.round(2).tolist()
    [0.65, 0.35]
    >>> fit.mixing_weights.shape
    (201, 2)
    """

    def __init__(self, model: GSMAR, estimate: Estimate) -> None:
        super().__init__(LabelledProcess.on(estimate.likelihood, estimate.regimes))
        self._model = model
        self._estimate = estimate
        self._likelihood = estimate.likelihood

    def __repr__(self) -> str:
        return f"<Results of {self._likelihood.description}, log-likelihood {self.loglik:.3f}>"

    # The estimate

    @property
    def model(self) -> GSMAR:
        """The specification and the data."""
        return self._model

    @property
    def process(self) -> Process:
        """The values as a process, net of any regressors: its regimes, moments, roots and density."""
        return process_of(self._process)

    @property
    def params(self) -> pd.Series:
        """The parameter vector."""
        return self._by_parameter(self._estimate.params, "params")

    @property
    def loglik(self) -> float:
        """The log-likelihood."""
        return self._estimate.loglik

    @property
    def priors(self) -> Priors | None:
        """The prior of a posterior mode, with any shrinkage that the data chose; otherwise None."""
        return self._likelihood.priors

    @property
    def nobs(self) -> int:
        """The number of rows outside the gaps, less p for each stretch if the likelihood is conditional."""
        return self._likelihood.sample_size

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 loglik + 2 k, for k free parameters."""
        return self._estimate.criteria["aic"]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 loglik + 2 k log log nobs, for k free parameters."""
        return self._estimate.criteria["hqic"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 loglik + k log nobs, for k free parameters."""
        return self._estimate.criteria["bic"]

    def summary(self) -> Summary:
        """Tabulate the estimates and their standard errors, with the criteria and the warnings.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        return Summary(summarise_estimate(self._estimate))

    # The search

    @property
    def modes(self) -> pd.DataFrame:
        """The distinct maxima, highest first: `loglik`, `hits`, `sound` and `reason` if not.

        The modes of a posterior go by their `log_posterior`, which is the density of `to_pymc`.
        Without a search, the one row describes the given point.
        """
        maxima = self._estimate.maxima
        rows = [(m.loglik, m.hits, m.sound, m.reason) for m in maxima]
        table = pd.DataFrame(rows, columns=["loglik", "hits", "sound", "reason"])
        if self.priors is not None:
            table.insert(0, "log_posterior", [m.log_posterior for m in maxima])
        return table.rename_axis("mode")

    def mode(self, i: int) -> Results:
        """Give the results at another of the maxima.

        Parameters
        ----------
        i : int
            Its row in `modes`.

        Returns
        -------
        Results
            The model at that maximum, with its last digits refined.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["gdp_growth"], p=1, gaussian=2).fit(seed=1)
        >>> fit.mode(1).loglik < fit.mode(0).loglik
        True
        """
        i = position("The mode", i, len(self._estimate.maxima))
        return self._refitted(self._estimate.at_mode(i))

    @property
    def sound(self) -> bool:
        """Whether every regime is more than a spike, and the process is near its data."""
        return self._estimate.maximum.sound

    @property
    def hits(self) -> int:
        """How many rounds of the search ended at this maximum."""
        return self._estimate.maximum.hits

    @property
    def rounds(self) -> int:
        """How many local optimisations the search made."""
        return self._estimate.rounds

    @property
    def seed(self) -> int | None:
        """The seed that repeats the search."""
        return self._estimate.seed

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search."""
        return self._estimate.interrupted

    @property
    def warnings(self) -> list[Caveat]:
        """The warnings about the data, the estimate and its standard errors, each with a `code`."""
        return self._estimate.warnings

    @property
    def gradient(self) -> pd.Series:
        """That of the log-likelihood and any log prior, which is near zero at an interior maximum."""
        _, gradient = self._likelihood.penalised.loglik_and_gradient(self._estimate.params)
        return self._by_parameter(gradient, "gradient")

    @property
    def hessian_eigenvalues(self) -> Array:
        """The eigenvalues of the Hessian, which are all negative at a maximum.

        The Hessian is first scaled to a unit diagonal, so they do not depend on the data's units.
        """
        return self._estimate.inference.hessian_eigenvalues.copy()

    # New results from these

    def refine(self, *, progress: bool = True) -> Results:
        """Optimise from this point to the nearest maximum, under its `priors` if it has any.

        Parameters
        ----------
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Results
            The model at that maximum, with the same labels. Its `modes` also have the maxima that
            the nearest rivals of this fit lead to.

        Examples
        --------
        >>> model = gs.GSMAR(gs.example_data()["inflation"], p=1, gaussian=1)
        >>> model.at([0.4, 0.6, 0.4]).refine().params.round(2).tolist()
        [0.36, 0.64, 0.39]
        """
        return self._refitted(derived.refined(self._estimate, progress))

    def to_gaussian(self, max_df: float = 100, *, progress: bool = True) -> Results:
        """Make Gaussian the Student regimes that are so in effect, and optimise again.

        Parameters
        ----------
        max_df : float, default 100
            Each regime with more degrees of freedom than this becomes Gaussian.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Results
            The fit of the new model, or these results if there is no such regime.

        Notes
        -----
        The likelihood is almost flat in large degrees of freedom, which spoils the standard errors
        and the residual tests.
        """
        max_df = number_between("max_df", max_df, 0, np.inf)
        return self._refitted(derived.with_gaussian_regimes(self._estimate, max_df, progress))

    def reparametrize(self, kind: str) -> Results:
        r"""Restate the fit with intercepts or with means in its parameter vector.

        Parameters
        ----------
        kind : {"intercept", "mean"}
            What the new vector holds for each regime.

        Returns
        -------
        Results
            The same process, with the same likelihood.

        Notes
        -----
        The intercept of a regime is :math:`\phi = (I - \sum_l A_l) \mu`, where :math:`\mu` is its mean.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.reparametrize("mean").params.index[0]
        'mean[0,inflation]'
        """
        return self._restated(derived.reparametrized(self._estimate, kind))

    def with_data(
        self, data: Any, *, missing: str = "raise", exclude: Any = None, exog: Any = None
    ) -> Results:
        """Put the same values to other data, without estimation.

        Parameters
        ----------
        data : DataFrame, Series or array
            At least p + 1 rows of the model's series, before any `transform`. Named columns are
            matched by name. If none of the names is the model's, they are matched by position, with
            a warning.
        missing : {"raise", "skip", "drop"}, default "raise"
            What to do with gaps inside the sample, as in `GSMAR`.
        exclude : date, range or a list of them, optional
            The dates to leave out, as in `GSMAR`. The default is those that the model leaves out.
        exog : DataFrame, Series or array, optional
            The model's `exog` for these rows. A trend and seasons go on by themselves.

        Returns
        -------
        Results
            The model on those data, whose forecasts start from their end.

        Examples
        --------
        >>> y = gs.example_data()["inflation"]
        >>> gs.GSMAR(y[:"1999"], p=1, student=1).fit(seed=1).with_data(y).nobs
        201
        """
        sample = sample_like(self._likelihood.sample, data, missing, exclude, exog)
        likelihood = Likelihood(self._likelihood.spec, sample)
        if self.priors is not None:
            try:
                likelihood = likelihood.with_priors(self.priors)
                likelihood.check_variation()
            except InputError:
                warn(
                    Code.PRIOR_DROPPED,
                    "These data are too few or too regular to scale a prior, so it is not kept.",
                )
                likelihood = likelihood.with_priors(None)
        return self._restated(self._estimate.moved_to(likelihood))

    # By date

    @property
    def loglik_terms(self) -> pd.Series:
        """Each date's part of `loglik`. When exact, the first of a stretch includes its p lags.

        Here and in all else by date, a date whose term does not count has NaN.
        """
        terms = self._likelihood.on_dates(self._estimate.by_date.loglik_terms)
        return pd.Series(terms, self._dates, name="loglik")

    @property
    def mixing_weights(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past."""
        return self._by_regime(self._estimate.by_date.mixing_weights)

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """The probability of each regime at each date, given the past and that date's value."""
        return self._by_regime(self._estimate.by_date.regime_probabilities)

    @property
    def conditional_mean(self) -> pd.DataFrame:
        """The mean of each date given the past."""
        return self._by_variable(self._estimate.one_step.mean)

    @property
    def conditional_cov(self) -> xr.DataArray:
        """The covariance of each date given the past: (time, variable, lagged)."""
        variables = self._likelihood.variables
        coords = {TIME: self._dates, VARIABLE: variables, LAGGED: variables}
        return labelled(self._likelihood.on_dates(self._estimate.one_step.cov), coords)

    # Standard errors and hypothesis tests

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors from the curvature at the estimate; NaN, with a warning, without it."""
        return self._by_parameter(np.sqrt(np.diag(self.cov_params())), "std_errors")

    def cov_params(self, kind: str = "hessian") -> pd.DataFrame:
        r"""Give the covariance matrix of the estimates.

        Parameters
        ----------
        kind : {"hessian", "robust"}, default "hessian"
            The inverse of the observed information, or the sandwich, which allows for a wrong
            distribution of the errors.

        Returns
        -------
        DataFrame
            A row and a column for each parameter. It is NaN, with a warning, for a parameter at an
            end of its range, and for all if the Hessian is not negative definite.

        Notes
        -----
        With the Hessian H and the scores :math:`s_t` of the dates, the two kinds are :math:`-H^{-1}`
        and :math:`H^{-1} (\sum_t s_t s_t') H^{-1}`. At a posterior mode, H includes the prior.

        References
        ----------
        White, H. (1982). Maximum likelihood estimation of misspecified models. Econometrica 50(1),
        1-25.
        """
        names = list(self._likelihood.names)
        cov = self._estimate.inference.cov(one_of("kind", kind, COVARIANCE_KINDS))
        warn_all(self._estimate.inference.warnings)
        return pd.DataFrame(cov, names, names)

    def conf_int(self, alpha: float = 0.05, *, kind: str = "hessian") -> pd.DataFrame:
        r"""Give confidence intervals from the asymptotic normal distribution.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the coverage 1 - alpha in large samples.
        kind : {"hessian", "robust"}, default "hessian"
            The covariance of the estimates, as in `cov_params`.

        Returns
        -------
        DataFrame
            The `lower` and `upper` end for each parameter.

        Notes
        -----
        Each is the estimate plus or minus :math:`\Phi^{-1}(1 - \alpha / 2)` standard errors. With a
        few hundred dates they are too narrow, and `gs.bootstrap` gives better ones.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.conf_int().loc["ar[0,1,inflation,inflation]"].round(2).tolist()
        [0.49, 0.75]
        """
        quantile = -NormalDist().inv_cdf(number_between("alpha", alpha, 0, 1) / 2)
        margin = quantile * np.sqrt(np.diag(self.cov_params(kind)))
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def regime_estimates(self, kind: str = "hessian") -> pd.DataFrame:
        """Give every regime's weight, mean and intercept, whether or not it is a parameter.

        Parameters
        ----------
        kind : {"hessian", "robust"}, default "hessian"
            The covariance of the estimates, as in `cov_params`.

        Returns
        -------
        DataFrame
            The `estimate` of each, and its `std_error` by the delta method.
        """
        table = self._estimate.regime_estimates(one_of("kind", kind, COVARIANCE_KINDS))
        warn_all(self._estimate.inference.warnings)
        return table

    def to_idata(self, draws: int = 1000, *, kind: str = "hessian", seed: Seed = None) -> Any:
        """Draw from the asymptotic normal distribution of the estimate, for use with ArviZ.

        Parameters
        ----------
        draws : int, default 1000
            The draws in each of four sets, which ArviZ takes for chains.
        kind : {"hessian", "robust"}, default "hessian"
            The covariance of the estimates, as in `cov_params`.
        seed : int or Generator, optional
            The same seed gives the same result.

        Returns
        -------
        InferenceData or DataTree
            ArviZ's container. The draws are not a posterior sample, and its `inference_method` says
            so. Those outside the parameter space are redrawn.
        """
        from gsmar_pp.bayes.direct import asymptotic_normal

        cov = self._standard_cov(kind)
        draws = whole_number("draws", draws, 1)
        return asymptotic_normal(
            self._likelihood, self._estimate.params, cov, draws, resolve_seed(seed)
        )

    def wald_test(
        self,
        A: ArrayLike | str | Sequence[str],
        c: ArrayLike | None = None,
        *,
        kind: str = "hessian",
    ) -> ChiSquareTest:
        r"""Test the linear hypothesis A params = c, from this fit alone.

        Parameters
        ----------
        A : array, str or list of str
            A row for each restriction and a column for each parameter. It may instead be linear
            equations in the names of the parameters, such as ``"ar[0,1,y,y] = ar[1,1,y,y]"``.
        c : array, optional
            The right-hand side, which is zero by default. Equations carry their own.
        kind : {"hessian", "robust"}, default "hessian"
            The covariance of the estimates, as in `cov_params`.

        Returns
        -------
        ChiSquareTest
            The statistic, with a degree of freedom for each restriction.

        Notes
        -----
        With the covariance V of the estimates :math:`\theta`, the statistic is
        :math:`(A\theta - c)' (A V A')^{-1} (A\theta - c)`.

        A hypothesis that gives two shocks equal lambdas in every regime also leaves a rotation of W
        free, unless zeros forbid it. The test is then that of `identification`, on the logs of the
        lambdas. With two regimes each such rotation adds a degree of freedom, and with more the
        p-value is that of a largest root.

        References
        ----------
        Buse, A. (1982). The likelihood ratio, Wald, and Lagrange multiplier tests: an expository
        note. The American Statistician 36(3a), 153-157.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.wald_test("ar[0,1,inflation,inflation] = 0").p_value < 0.01
        True
        """
        cov = self._standard_cov(kind)
        of_logs = partial(self._estimate.log_lambda_cov, kind)
        return hypotheses.wald(A, c, self._likelihood, self._estimate.params, cov, of_logs)

    def lr_test(self, restricted: Results) -> ChiSquareTest:
        """Test a fit with more constraints against this one, by their likelihood ratio.

        Parameters
        ----------
        restricted : Results
            A fit to the same data, with the same regimes, that this model nests. It may have
            fewer regressors.

        Returns
        -------
        ChiSquareTest
            Twice the difference of the log-likelihoods, with a degree of freedom for each parameter
            that the constraints remove.

        See Also
        --------
        regime_test : The test of the number or kind of regimes, which is not chi-square.

        References
        ----------
        Buse, A. (1982). The likelihood ratio, Wald, and Lagrange multiplier tests: an expository
        note. The American Statistician 36(3a), 153-157.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> same_ar = gs.GSMAR(y, p=1, gaussian=2, constraints=gs.Constraints(same_ar=True))
        >>> fit.lr_test(same_ar.fit(seed=1)).df
        4
        """
        if not isinstance(restricted, Results):
            raise InputError(
                f"restricted must be the Results of a fit, not {type(restricted).__name__}."
            )
        smaller = estimate_of(restricted)
        return hypotheses.likelihood_ratio(
            self._likelihood, self._estimate.params, smaller.likelihood, smaller.params
        )

    def score_test(self) -> ChiSquareTest:
        r"""Test this fit's constraints against none, without fitting the larger model.

        Returns
        -------
        ChiSquareTest
            The statistic, with a degree of freedom for each parameter that the constraints remove.

        Notes
        -----
        With the scores :math:`s_t` of the unconstrained model at this estimate, the statistic is
        :math:`(\sum_t s_t)' (\sum_t s_t s_t')^{-1} (\sum_t s_t)`.

        References
        ----------
        Buse, A. (1982). The likelihood ratio, Wald, and Lagrange multiplier tests: an expository
        note. The American Statistician 36(3a), 153-157.
        """
        return hypotheses.score(self._likelihood, self._estimate.params)

    # Residuals

    @property
    def quantile_residuals(self) -> pd.DataFrame:
        r"""Residuals that are independent and standard normal if the model is true.

        Each is :math:`\Phi^{-1}(F(y))`, where F is the distribution function of that value given the
        past and the variables before it.
        """
        return self._by_variable(self._quantile_residuals)

    @property
    def pearson_residuals(self) -> pd.DataFrame:
        """The errors of `conditional_mean` times the inverse symmetric root of `conditional_cov`."""
        from gsmar_pp.diagnostics.residuals import pearson_residuals

        one_step = self._estimate.one_step
        errors = self._likelihood.observations.to_numpy() - one_step.mean
        return self._by_variable(pearson_residuals(errors, one_step.cov))

    def residual_tests(
        self,
        lags: int | Sequence[int] = (1, 3, 6, 12),
        *,
        n_sim: int | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> ResidualTests:
        r"""Test the quantile residuals for normality, autocorrelation and heteroskedasticity.

        Parameters
        ----------
        lags : int or list of int, default (1, 3, 6, 12)
            The numbers of lags of the autocorrelation and heteroskedasticity tests.
        n_sim : int, optional
            Takes the tests' covariances from a simulated sample of this length, and not from the
            data. That keeps their size closer to the nominal one.
        seed : int or Generator, optional
            The seed of that sample.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        ResidualTests
            A statistic and a p-value for each test and number of lags.

        Notes
        -----
        Each test has moments :math:`g_t` of the residuals that have mean zero in a true model. Over
        n dates, :math:`(\sum_t g_t)' V^{-1} (\sum_t g_t) / n` is asymptotically chi-square, where the
        covariance V allows for the estimation of the parameters.

        References
        ----------
        Kalliovirta, L. (2012). Misspecification tests based on quantile residuals. The Econometrics
        Journal 15(2), 358-393.

        Kalliovirta, L. and Saikkonen, P. (2010). Reliable residuals for multivariate nonlinear time
        series models. Revision of HECER discussion paper 247.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
        >>> fit.residual_tests(lags=4).table["test"].tolist()
        ['normality', 'autocorrelation', 'heteroskedasticity']
        """
        from gsmar_pp.diagnostics.tests import ResidualTester

        with running("Residual tests", seed, jobs, progress) as run:
            params = self._estimate.params
            tester = ResidualTester(self._likelihood, params, checked_lags(lags), n_sim, run)
            warn_all(covariance_warnings(self._estimate.regimes.df, _TESTS_NEAR_TWO))
            return ResidualTests(tester.table(), tester.individual(), n_sim)

    # The structural form

    def to_structural(
        self, impact: Sequence[str] | None = None, *, jobs: int | None = None, progress: bool = True
    ) -> Results:
        r"""Give the structural form, whose shocks the regimes' covariances identify.

        Parameters
        ----------
        impact : list of str, optional
            The signs and zeros of W, by rows, as in `Constraints`. Without it W is free, or
            recursive for one regime. A new pattern drops any names of the shocks.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Results
            The structural model, with W in ``process.impact``. Its regimes keep their labels.

        Notes
        -----
        The error covariances are decomposed as :math:`\Omega_m = W \Lambda_m W'`, with diagonal
        :math:`\Lambda_m` and :math:`\Lambda_0 = I`. Where some order and signs of the shocks meet the
        pattern exactly, only those change. Otherwise, as with zeros or more than two regimes, the
        model is estimated again from this fit in each order of the shocks. So is a posterior mode,
        since W has a prior of its own.

        References
        ----------
        Virolainen, S. (2020). Structural Gaussian mixture vector autoregressive model.
        arXiv:2007.04713.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> structural = fit.to_structural(["+ 0", "* +"])
        >>> float(structural.process.impact.iloc[0, 1])
        0.0
        """
        estimate, warnings = derived.structural_form(self._estimate, impact, jobs, progress)
        warn_all(warnings)
        return self._restated(estimate)

    def reorder_shocks(self, order: Sequence[str | int]) -> Results:
        """Put the structural shocks, and their constraints, in another order.

        Parameters
        ----------
        order : list of names or positions
            Each of the shocks once, in the new order.

        Returns
        -------
        Results
            The same process, with the same likelihood.
        """
        d = self._likelihood.spec.d
        chosen = variable_positions("order", order, self._likelihood.spec.shocks)
        if len(chosen) != d:
            raise InputError(f"order must list each of the {d} shocks once.")
        return self._restated(
            derived.with_rearranged_shocks(self._estimate, np.array(chosen), np.ones(d))
        )

    def flip_shocks(self, shocks: Choice) -> Results:
        """Reverse the signs of some structural shocks, and of their constraints.

        Parameters
        ----------
        shocks : name, position or a list of them
            The shocks whose columns of W change sign.

        Returns
        -------
        Results
            The same process, with the same likelihood.
        """
        d = self._likelihood.spec.d
        flips = np.ones(d)
        flips[variable_positions("shocks", shocks, self._likelihood.spec.shocks)] = -1
        return self._restated(derived.with_rearranged_shocks(self._estimate, np.arange(d), flips))

    def name_shocks(self, names: Sequence[str]) -> Results:
        """Name the structural shocks, for tables, plots and the argument `shocks` of `girf`.

        Parameters
        ----------
        names : list of str
            A different name for each shock.

        Returns
        -------
        Results
            The same fit, with those names.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> named = fit.to_structural(["+ 0", "* +"]).name_shocks(["demand", "cost"])
        >>> named.structural_shocks.columns.tolist()
        ['demand', 'cost']
        """
        return self._restated(derived.with_named_shocks(self._estimate, names))

    @property
    def identification(self) -> pd.DataFrame:
        """For each structural shock: whether it is `identified`, and the `reason`.

        That follows Propositions 1 and 2 of Virolainen (2020), and presumes that lambdas which differ
        in the estimate differ in truth. `p_value` tests that: it is the largest p-value of this shock's
        lambdas being another's, and `close_to` lists the shocks for which it is above 5%. A shock whose
        label rests on a sign that binds is not identified. A reduced form does not have this attribute.
        """
        estimate = self._estimate
        if not estimate.spec.structural:
            raise AbsentAttributeError(NOT_STRUCTURAL)
        return identification.table(estimate.spec, estimate.regimes, estimate.lambda_p_values)

    @property
    def impact_matrices(self) -> xr.DataArray:
        r"""The instant effect of each shock at each date: (time, variable, shock).

        It is :math:`B_t = W (\sum_m \alpha_{mt} \omega_{mt} \Lambda_m)^{1/2}` in a structural model,
        and otherwise the Cholesky factor of :math:`\sum_m \alpha_{mt} \omega_{mt} \Omega_m`.
        """
        likelihood = self._likelihood
        coords = {TIME: self._dates, VARIABLE: likelihood.variables, SHOCK: likelihood.spec.shocks}
        return labelled(likelihood.on_dates(self._estimate.impact_matrices()), coords)

    @property
    def structural_shocks(self) -> pd.DataFrame:
        r"""The expected shocks at each date, given the data up to it.

        They are :math:`B_t^{-1} \sum_m P(m \mid y_t, x_t) (y_t - \mu_{mt})`, with `impact_matrices`
        for :math:`B_t`.
        """
        shocks = axis(SHOCK, self._likelihood.spec.shocks)
        return self._by_date(self._estimate.structural_shocks(), shocks)

    # `simulate`, `girf`, `gfevd` and `irf` come from MonteCarlo, and `forecast`, `counterfactual` and
    # `historical_decomposition` from Scenarios.

    def _errors_of_means(self) -> Array:
        return self._estimate.inference.regime_errors("hessian")[1]

    def _wild_replicates(self, n_boot: int, run: Run) -> list[Regimes]:
        return wild_replicates(self._likelihood, self._estimate.regimes, n_boot, run)

    # Plots. Matplotlib loads when the first is drawn.

    def plot(self) -> Figure:
        """Plot the series, shaded by the likeliest regime, above the mixing weights.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series, and one for the weights.
        """
        from gsmar_pp.display.regime_plot import plot_regimes

        return plot_regimes(self._likelihood.sample, self.mixing_weights, self._likelihood.spec)

    def plot_residuals(self, kind: str = "quantile") -> Figure:
        """Plot the residuals over time, against normal quantiles, and as a histogram.

        Parameters
        ----------
        kind : {"quantile", "pearson"}, default "quantile"
            Which residuals to show.

        Returns
        -------
        matplotlib.figure.Figure
            A row of three panels for each series.
        """
        from gsmar_pp.display.residual_plots import plot_residuals

        return plot_residuals(self._residuals(kind), self._likelihood.excluded_dates, kind)

    def plot_correlations(
        self, lags: int = 12, *, squared: bool = False, kind: str = "quantile"
    ) -> Figure:
        """Plot the auto- and cross-correlations of the residuals, with 95% bounds.

        Parameters
        ----------
        lags : int, default 12
            The longest lag.
        squared : bool, default False
            Whether to correlate the squares, which show heteroskedasticity that is left.
        kind : {"quantile", "pearson"}, default "quantile"
            Which residuals to use.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each pair of series.
        """
        from gsmar_pp.display.residual_plots import plot_correlations

        if whole_number("lags", lags, 1) >= self._likelihood.n_obs:
            raise InputError(f"lags must be below the {self._likelihood.n_obs} dates, not {lags}.")
        residuals = self._residuals(kind)
        if squared:
            return plot_correlations(
                residuals**2, lags, f"Correlations of the squared {kind} residuals"
            )
        return plot_correlations(residuals, lags, f"Correlations of the {kind} residuals")

    def plot_density(self) -> Figure:
        """Plot the stationary density, and each regime's part of it, against the data.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.regime_plot import plot_density

        return plot_density(self._likelihood.sample, self._estimate.regimes)

    def plot_conditional(self, moment: str = "mean") -> Figure:
        """Plot a moment of each date given the past, with each regime's weighted part.

        Parameters
        ----------
        moment : {"mean", "variance"}, default "mean"
            Which moment to show.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each series.
        """
        from gsmar_pp.display.regime_plot import plot_conditional

        one_of("moment", moment, ("mean", "variance"))
        return plot_conditional(self._likelihood, self._estimate.one_step, moment)

    def plot_profiles(self, params: Choice = None) -> Figure:
        """Plot the log-likelihood and any log prior along each parameter, with the others fixed.

        Parameters
        ----------
        params : name, position or a list of them, optional
            The parameters to show, up to 200. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each parameter. At a maximum, every curve peaks at the marked estimate.
        """
        from gsmar_pp.display.figures import parameter_panels
        from gsmar_pp.display.profile_plot import plot_profiles

        curves = {
            name: profile(self._likelihood, self._estimate.params, k)
            for name, k in parameter_panels(params, self._likelihood.names).items()
        }
        return plot_profiles(curves, self.priors is not None)

    # Files

    def report(
        self,
        path: FilePath,
        *,
        horizon: int = 12,
        exog: Any = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Path:
        """Write one self-contained HTML page: the estimates, regimes, diagnostics and dynamics.

        Parameters
        ----------
        path : str or path
            The file to write.
        horizon : int, default 12
            How far the forecasts go. The impulse responses go twice as far.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`, as in `forecast`, without which it has no forecasts.
        seed : int or Generator, optional
            The seed of the simulations. The default is that of the estimation.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        from gsmar_pp.api.reports.of_fit import fit_report

        return fit_report(self, self._estimate).write(path, horizon, exog, seed, jobs, progress)

    def save(self, path: FilePath) -> Path:
        """Write the data, the model and every maximum to a file that `gs.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write, by custom with the suffix ``.gsmar``. Every later release opens it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return save_fit(path, self._estimate)

    # Helpers

    def _restated(self, estimate: Estimate) -> Results:
        """Results of an estimate that was derived from this one."""
        if estimate is self._estimate:
            return self
        if estimate.likelihood is self._likelihood:
            return Results(self._model, estimate)
        return Results(self._model._of(estimate.likelihood), estimate)  # noqa: SLF001

    def _refitted(self, estimate: Estimate) -> Results:
        """The same for one at another point, whose warnings are news."""
        if estimate is not self._estimate:
            warn_all(estimate.quick_warnings)
        return self._restated(estimate)

    def _standard_cov(self, kind: str) -> Array:
        return self._estimate.inference.standard_cov(one_of("kind", kind, COVARIANCE_KINDS))

    @cached_property
    def _quantile_residuals(self) -> Array:
        from gsmar_pp.diagnostics.residuals import observed_quantile_residuals

        return observed_quantile_residuals(self._likelihood, self._estimate.regimes)

    def _residuals(self, kind: str) -> pd.DataFrame:
        if one_of("kind", kind, ("quantile", "pearson")) == "pearson":
            return self.pearson_residuals
        return self.quantile_residuals

    @property
    def _dates(self) -> pd.Index:
        return self._likelihood.dates

    def _by_parameter(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, list(self._likelihood.names), name=name, copy=True)

    def _by_date(self, values: Array, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(self._likelihood.on_dates(values), self._dates, columns)

    def _by_regime(self, values: Array) -> pd.DataFrame:
        return self._by_date(values, axis(REGIME, range(values.shape[1])))

    def _by_variable(self, values: Array) -> pd.DataFrame:
        return self._by_date(values, axis(VARIABLE, self._likelihood.variables))


def estimate_of(results: Results) -> Estimate:
    """For the rest of the package, which works on plain values. A member would be public for ever."""
    return results._estimate  # noqa: SLF001
