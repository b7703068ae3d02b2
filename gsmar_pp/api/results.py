"""A model at estimated or given values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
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
from gsmar_pp._util.dims import SHOCK, TIME, VARIABLE, axis
from gsmar_pp._util.errors import AbsentAttributeError, InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice, variable_positions
from gsmar_pp.api.fitted import Fitted
from gsmar_pp.api.process import Process, process_of
from gsmar_pp.api.wild_bootstrap import wild_replicates
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.priors.settings import Priors
from gsmar_pp.core.regimes import NOT_STRUCTURAL, Regimes
from gsmar_pp.data.labelled import labelled
from gsmar_pp.data.preparation import sample_like
from gsmar_pp.display.estimates import summarise_estimate
from gsmar_pp.display.summary import Summary
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.estimation import derived, hypotheses, identification
from gsmar_pp.estimation.chi_square import ChiSquareTest
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.inference import COVARIANCE_KINDS
from gsmar_pp.schemes.scheme import Scheme
from gsmar_pp.storage.saved import save_model

if TYPE_CHECKING:
    import xarray as xr

    from gsmar_pp.api.model import GSMAR


class Results(Fitted):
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
        super().__init__(estimate)
        self._model = model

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

    # `simulate`, `girf`, `gfevd` and `irf` come from MonteCarlo, `forecast`, `counterfactual` and
    # `historical_decomposition` from Scenarios, and the residuals and plots from Fitted.

    def _errors_of_means(self) -> Array:
        return self._estimate.inference.regime_errors("hessian")[1]

    def _wild_replicates(self, n_boot: int, run: Run) -> list[Regimes]:
        return wild_replicates(self._likelihood, self._estimate.regimes, n_boot, run)

    # Files

    def report(
        self,
        path: FilePath,
        *,
        horizon: int = 12,
        exog: Any = None,
        identification: str | Scheme | None = None,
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
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks, as in `girf`. It gets a section with its diagnostics.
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

        report = fit_report(self, self._estimate)
        return report.write(path, horizon, exog, identification, seed, jobs, progress)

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
        return save_model(path, self._estimate)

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

    def _by_parameter(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, list(self._likelihood.names), name=name, copy=True)


def estimate_of(results: Results) -> Estimate:
    """For the rest of the package, which works on plain values. A member would be public for ever."""
    return results._estimate  # noqa: SLF001
