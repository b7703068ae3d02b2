"""The parametric bootstrap of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, number_between, optional_whole_number, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code, warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.ensemble import Ensemble
from gsmar_pp.api.labelled_responses import Uncertainty
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.residual_tests import ResidualTests, checked_lags
from gsmar_pp.api.results import Results
from gsmar_pp.core.relabelling import match_labels
from gsmar_pp.display.study_tables import summarise_bootstrap
from gsmar_pp.display.summary import SummaryContent
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.processes import ParameterDraws
from gsmar_pp.estimation.bootstrap_record import BootstrapRecord
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.estimation.flaws import Family
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec, prior_setting
from gsmar_pp.storage.saved import save_bootstrap
from gsmar_pp.studies.corrections import corrected
from gsmar_pp.studies.failures import Outcome
from gsmar_pp.studies.fits import checked_estimate, replicate_of, search, search_until_sound
from gsmar_pp.studies.replicate_spread import percentiles, steady_errors, with_lambda_ratios
from gsmar_pp.studies.replicates import Replicates, run_replicates
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Study, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOLERATED_UNMATCHED = 0.025  # fewer lie outside a 95% interval


def bootstrap(
    fit: Results,
    n_boot: int = 199,
    *,
    rounds: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> Bootstrap:
    """Draw samples from a fit, and estimate its model on each.

    Parameters
    ----------
    fit : Results
        A sound fit. The replicates of a posterior mode are modes under its `priors`.
    n_boot : int, default 199
        The number of samples.
    rounds : int, optional
        The rounds of each search, which also starts from `fit`. By default it stops as that of a
        fit does, but after some hundred rounds at most. ``rounds=0`` only optimises from
        there, and searches only until a maximum is sound: many times faster, but blind to rivals.
    seed : int or Generator, optional
        The same seed gives the same result.
    jobs : int, optional
        The number of threads. The default is all the available cores.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs the work in place of local threads, with the same result.
    checkpoint : str or path, optional
        A file that keeps the finished parts, so that the same call resumes from them.
    progress : bool, default True
        Whether long work shows a bar on a terminal or in a notebook.

    Returns
    -------
    Bootstrap
        The replicates' estimates, with intervals, calibrated residual tests and dynamics.

    Notes
    -----
    Each sample has the data's length, gaps and regressors. It starts with their first p rows if the
    likelihood is conditional, and from the stationary distribution if not. The regimes and shocks of
    each estimate are labelled to match the fit's.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall.

    Examples
    --------
    >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
    >>> gs.bootstrap(fit, 39, rounds=0, seed=1).conf_int().shape
    (4, 2)
    """
    estimate = checked_estimate("fit", fit)
    n_boot = whole_number("n_boot", n_boot, 2)
    if estimate.maximum.has(Family.SPIKE):
        raise InputError(
            f"This fit is unsound: {estimate.maximum.reason}. Its replicates would be too; "
            "use fit_map(), fewer regimes or lags, or a sound one of fit.modes."
        )
    rounds = optional_whole_number("rounds", rounds, 0)
    settings = _settings(estimate, rounds, n_boot)
    with study("bootstrap", settings, seed, jobs, executor, checkpoint, progress) as run:
        width = len(estimate.params) + 1
        replicates = run_replicates(run, _refit, (_bare(estimate), rounds), n_boot, width)
        result = Bootstrap(fit, _record(estimate, replicates, rounds, run))
    warn_all(result.warnings)
    return result


def _record(
    estimate: Estimate, replicates: Replicates, rounds: int | None, run: Study
) -> BootstrapRecord:
    params, matched = replicates.values[:, :-1], replicates.values[:, -1]
    warnings = (
        *_unsound_fit_warnings(estimate),
        *replicates.warnings,
        *_too_few_warnings(len(matched), 0.05),
        *_unmatched_warnings(matched),
        *ParameterDraws(estimate.likelihood, params).covariance_warnings,
        *run.warnings,
    )
    failures = dict(replicates.failures.itertuples(index=False))
    return BootstrapRecord(
        estimate, replicates.numbers, params, failures, rounds, run.seed, warnings
    )


def _settings(estimate: Estimate, rounds: int | None, n_boot: int) -> dict[str, Any]:
    return {
        "data": data_digest(estimate.likelihood.sample),
        "model": plain_spec(estimate.spec),
        "estimates (give fit a seed, or save it)": estimate.params,
        "n_boot": n_boot,
        "rounds": rounds,
        **prior_setting(estimate.likelihood.priors),
    }


def _bare(estimate: Estimate) -> Estimate:
    """Without its search and what it has cached, which the workers do not need."""
    return Estimate(estimate.likelihood.respecified(), estimate.params)


def _refit(shared: tuple[Estimate, int | None], seed: int) -> Outcome:
    """The values of a replicate are its estimate, and whether its regimes match the fit's."""
    estimate, rounds = shared
    replicate = replicate_of(estimate.likelihood, estimate.regimes, seed)
    starts = [estimate.regimes]
    if rounds == 0:
        record = search_until_sound(replicate, starts, seed)
    else:
        record = search(replicate, starts, seed, rounds, is_brief=True)
    if not record.best.sound:
        raise InputError(f"No sound maximum was found: {record.best.reason}.")
    params, matched = match_labels(replicate, record.best.params, estimate.params)
    estimate.likelihood.checked_regimes(params)  # says why, if it has no likelihood on the data
    return {"values": np.append(params, matched)}


def _unsound_fit_warnings(estimate: Estimate) -> list[Caveat]:
    if estimate.maximum.sound:
        return []
    return [
        Caveat(
            Code.UNSOUND,
            f"The fit is unsound: {estimate.maximum.reason}. The samples drawn from it are unlike the "
            "data, so the intervals mean little. Bootstrap the result of fit_map() instead.",
        )
    ]


def _too_few_warnings(count: int, alpha: float) -> list[Caveat]:
    if alpha * (count + 1) > 2 - 1e-9:
        return []
    return [
        Caveat(
            Code.FEW_REPLICATES,
            f"A {100 * (1 - alpha):g}% interval needs {np.ceil(2 / alpha - 1 - 1e-9):,.0f} replicates. With "
            f"{count:,} it is their whole range, which covers about {(count - 1) / (count + 1):.0%}.",
        )
    ]


def _unmatched_warnings(matched: Array) -> list[Caveat]:
    unmatched = int((matched == 0).sum())
    if unmatched <= _TOLERATED_UNMATCHED * len(matched):
        return []
    return [
        Caveat(
            Code.TRADED_REGIMES,
            f"In {unmatched:,} of {len(matched):,} replicates the regimes have traded roles, and their "
            "kinds or constraints forbid relabelling them. The intervals of the parameters mix both "
            "cases; rounds=0 stays near the fit.",
        )
    ]


class Bootstrap(Ensemble, StudyResult):
    """The estimates of a fit's model on samples drawn from it, as `bootstrap` returns them.

    Its Monte Carlo methods start from the observed data. Each path or history has the estimate of one
    replicate, so their bands include the uncertainty about the estimates. For `girf`, `gfevd` and
    `irf`, some replicates come from the fit's rival maxima, and a clear bias of the AR estimates is
    removed, unless ``correct=False``.
    """

    def __init__(self, fit: Results, record: BootstrapRecord) -> None:
        self._fit = fit
        self._record = record
        self._estimate = estimate = record.estimate
        self._vectors = record.params
        self._corrected: Uncertainty | None = None
        failures = pd.DataFrame(record.failures.items(), columns=["replicate", "reason"])
        Ensemble.__init__(
            self, ParameterDraws(estimate.likelihood, record.params, estimate.regimes)
        )
        StudyResult.__init__(self, record, failures, [])

    @property
    def fit(self) -> Results:
        """The fit that the samples were drawn from."""
        return self._fit

    @property
    def model(self) -> GSMAR:
        """The specification and the data."""
        return self._fit.model

    @property
    def n_boot(self) -> int:
        """The number of replicates, with those that failed."""
        return len(self._record.numbers) + len(self._record.failures)

    @property
    def params(self) -> pd.DataFrame:
        """The estimate of each replicate, with its regimes and shocks matched to the fit's."""
        rows = pd.Index(self._record.numbers, name="replicate")
        return pd.DataFrame(self._vectors, rows, self.model.param_names, copy=True)

    @property
    def std_errors(self) -> pd.Series:
        """The standard deviation over the replicates. For df and lambdas, read `table`."""
        return self.params.std().rename("std_errors")

    @property
    def table(self) -> pd.DataFrame:
        """Each parameter's `estimate`, the replicates' `median` and `std_error`, and its 95% interval.

        Where a few replicates swell the standard deviation, `std_error` is half the range of the middle
        68% instead. A structural model has further rows, for the ratio of each two lambdas of a regime.
        """
        names, rows = with_lambda_ratios(self._estimate, self._vectors)
        lower, upper = percentiles(rows[1:], 0.05)
        columns = {
            "estimate": rows[0],
            "median": np.median(rows[1:], axis=0),
            "std_error": steady_errors(rows[1:]),
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(columns, names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give percentile intervals for the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the coverage 1 - alpha. That needs at least 2 / alpha - 1 replicates.

        Returns
        -------
        DataFrame
            The `lower` and `upper` end for each parameter.

        Notes
        -----
        The ends are the alpha / 2 and 1 - alpha / 2 quantiles of the replicates, where the k-th
        smallest of B counts as the k / (B + 1) quantile.
        """
        warn_all(_too_few_warnings(len(self._vectors), number_between("alpha", alpha, 0, 1)))
        bounds = percentiles(self._vectors, alpha)
        return pd.DataFrame(bounds.T, self.model.param_names, ["lower", "upper"])

    def residual_tests(
        self,
        lags: int | Sequence[int] = (1, 3, 6, 12),
        *,
        n_sim: int | None = None,
        jobs: int | None = None,
        executor: Any = None,
        checkpoint: FilePath | None = None,
        progress: bool = True,
    ) -> ResidualTests:
        """Test the fit's quantile residuals, with p-values from the same tests on the replicates.

        Parameters
        ----------
        lags : int or list of int, default (1, 3, 6, 12)
            The numbers of lags of the autocorrelation and heteroskedasticity tests.
        n_sim : int, optional
            Takes the tests' covariances from a simulated sample of this length, and not from the data.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the work in place of local threads, with the same result.
        checkpoint : str or path, optional
            A file that keeps the finished parts, so that the same call resumes from them.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        ResidualTests
            As from `Results.residual_tests`. Its table also has the `asymptotic_p_value`, and how
            many `replicates` had a statistic.

        Notes
        -----
        A p-value is (1 + k) / (1 + B), where k of B replicates reach the statistic of the data.
        """
        from gsmar_pp.studies.calibration import calibrated_tables

        lags = checked_lags(lags)
        n_sim = optional_whole_number("n_sim", n_sim, 1)
        settings = _settings(self._estimate, self._record.rounds, self.n_boot)
        settings |= {"lags": lags, "n_sim": n_sim}
        replicates = dict(zip(self._record.numbers, self._vectors, strict=True))
        name = "residual_tests"
        with study(name, settings, self._seed, jobs, executor, checkpoint, progress) as run:
            tables = calibrated_tables(_bare(self._estimate), replicates, lags, n_sim, run)
        warn_all(run.warnings)
        return ResidualTests(*tables, n_sim)

    def plot(self, params: Choice = None) -> Figure:
        """Plot a histogram of the replicates, with the estimate and its 95% interval.

        Parameters
        ----------
        params : name, position or a list of them, optional
            The parameters to show, up to 200. The default is all.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each parameter.
        """
        from gsmar_pp.display.figures import parameter_panels
        from gsmar_pp.display.study_plots import plot_bootstrap

        panels = parameter_panels(params, self.model.param_names)
        return plot_bootstrap({name: self._vectors[:, k] for name, k in panels.items()}, self.table)

    def save(self, path: FilePath) -> Path:
        """Write the fit and its replicates to a file that `gs.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write, by custom with the suffix ``.gsmar``. Every later release opens it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return save_bootstrap(path, self._record)

    def _uncertainty(self, run: Run, correct: bool) -> Uncertainty:
        """The corrections are found when first needed, from the bootstrap's own seed."""
        name = "the bootstrap replicates"
        if not correct:
            return Uncertainty(self._draws, name)
        if self._corrected is None:
            vectors, causes = corrected(
                self._estimate, self._vectors, replace(run, seed=self._seed)
            )
            if causes:
                name += f" (corrected for {join_words(causes)})"
            self._corrected = Uncertainty(replace(self._draws, vectors=vectors), name)
        return self._corrected

    def _summary_content(self) -> SummaryContent:
        likelihood = self._estimate.likelihood
        return summarise_bootstrap(likelihood, self.table, len(self._vectors), self.warnings)
