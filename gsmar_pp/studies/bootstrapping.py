"""The parametric bootstrap of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, number_between, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.errors import InputError, warn
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.names import Choice
from gsmar_pp.api.ensemble import Ensemble
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.results import Results
from gsmar_pp.api.results.diagnostics import ResidualTests, checked_lags
from gsmar_pp.estimation.alignment import aligned_params
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec
from gsmar_pp.studies.calibration import calibrated_tests
from gsmar_pp.studies.refitting import (
    best_of,
    checked_fit,
    checked_rounds,
    sample_like,
    search,
    sound_climb,
)
from gsmar_pp.studies.replicates import Replicates, replicate_name, run_replicates
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Outcome, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gsmar_pp.display.summary import Summary

_TOLERATED_STRAYS = 0.025  # fewer lie outside a 95% interval


def _refit(shared: tuple[Results, int | None], seed: int) -> Outcome:
    fit, rounds = shared
    model = GSMAR._of(fit._likelihood.spec, sample_like(fit._likelihood, fit._regimes, seed))
    record = sound_climb(model, [fit._regimes]) if rounds == 0 else None
    best = best_of(record or search(model, [fit._regimes], seed, rounds or None))
    if best.reason:
        raise InputError(f"No sound maximum was found: {best.reason}.")
    params, matched = aligned_params(model._likelihood, best.params, fit._params)
    fit._likelihood.regimes(params)  # says why, if it has no likelihood on the data
    return {"values": np.append(params, matched)}


def _settings(fit: Results, rounds: int | None, n_boot: int) -> dict[str, Any]:
    likelihood = fit._likelihood
    return {
        "data": data_digest(likelihood.frame),
        "model": plain_spec(likelihood.spec),
        "estimates (give fit a seed, or save it)": fit._params,
        "n_boot": n_boot,
        "rounds": rounds,
    }


def _too_few(count: int, alpha: float) -> list[str]:
    if alpha * (count + 1) > 2 - 1e-9:
        return []
    return [
        f"A {100 * (1 - alpha):g}% interval needs {np.ceil(2 / alpha - 1 - 1e-9):,.0f} replicates. With "
        f"{count:,} it is their whole range, which covers about {(count - 1) / (count + 1):.0%}."
    ]


def _doubts(matched: Array) -> list[str]:
    notes, strays = _too_few(len(matched), 0.05), int((matched == 0).sum())
    if strays > _TOLERATED_STRAYS * len(matched):
        notes.append(
            f"In {strays:,} of {len(matched):,} replicates the regimes have traded roles, and their "
            "kinds or constraints forbid relabelling them. The intervals of the parameters mix both "
            "cases; rounds=0 stays near the fit."
        )
    return notes


class Bootstrap(Ensemble, StudyResult):
    """What `bootstrap` returns.

    Its Monte Carlo methods take the arguments of those of `Results`, and start from the observed
    data. Each path or history has the estimate of one replicate, so their bands include estimation
    uncertainty.
    """

    def __init__(self, fit: Results, found: Replicates, rounds: int | None, seed: int) -> None:
        Ensemble.__init__(self, fit.model, fit._likelihood, found.values[:, :-1])
        StudyResult.__init__(self, seed, found.failures, found.notes + _doubts(found.values[:, -1]))
        self._fit, self._numbers, self._rounds = fit, found.numbers, rounds

    @property
    def fit(self) -> Results:
        """The fit that the samples were drawn from."""
        return self._fit

    @property
    def n_boot(self) -> int:
        """The number of replicates, with those that failed."""
        return len(self._numbers) + len(self._failures)

    @property
    def params(self) -> pd.DataFrame:
        """The estimate of each replicate, with its regimes and shocks matched to the fit's."""
        rows = pd.Index(self._numbers, name="replicate")
        return pd.DataFrame(self._vectors, rows, self._model.param_names, copy=True)

    @property
    def std_errors(self) -> pd.Series:
        """The standard deviation over the replicates. For df, whose tail is long, read `conf_int`."""
        return self.params.std().rename("std_errors")

    def _bounds(self, alpha: float) -> pd.DataFrame:
        # The k-th of B draws has k / (B + 1) of the distribution below it, on average.
        bounds = np.quantile(self._vectors, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
        return pd.DataFrame(bounds.T, self._model.param_names, ["lower", "upper"])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals with coverage 1 - alpha, as columns `lower` and `upper`."""
        for note in _too_few(len(self._vectors), number_between("alpha", alpha, 0, 1)):
            warn(note)
        return self._bounds(alpha)

    @property
    def table(self) -> pd.DataFrame:
        """Each parameter's `estimate`, the replicates' `median` and `std_error`, and its 95% interval."""
        columns = {"estimate": self._fit.params, "median": self.params.median()}
        return pd.DataFrame(columns | {"std_error": self.std_errors}).join(self._bounds(0.05))

    def summary(self) -> Summary:
        """The table, as text when printed and HTML in a notebook."""
        from gsmar_pp.display.study_tables import summarise_bootstrap

        return summarise_bootstrap(self._likelihood, self.table, len(self._numbers), self._notes)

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
        """The fit's residual tests, with each `p_value` from the same test on the replicates.

        The table also has the `asymptotic_p_value`, and how many `replicates` had a statistic.
        """
        wanted, n_sim = checked_lags(lags), n_sim and whole_number("n_sim", n_sim, 1)
        settings = _settings(self._fit, self._rounds, self.n_boot) | {
            "lags": wanted,
            "n_sim": n_sim,
        }
        name = "residual_tests"
        with study(name, settings, self._seed, jobs, executor, checkpoint, progress) as run:
            parts = (
                (f"tests {number}", (run.seed_of(replicate_name(number)), params))
                for number, params in zip(self._numbers, self._vectors, strict=True)
            )
            return calibrated_tests(self._fit, parts, len(self._numbers), wanted, n_sim, run)

    def plot(self, params: Choice = None) -> Figure:
        """The replicates of each parameter, or of those chosen, with the estimate and its interval."""
        from gsmar_pp.display.study_plots import plot_bootstrap

        return plot_bootstrap(self._chosen(params, self._vectors), self.table)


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
    """Draw samples from a fit and estimate its model on each.

    Parameters
    ----------
    n_boot : int
        The number of samples.
    rounds : int, optional
        Of each search, which also starts from `fit`. ``rounds=0`` only climbs from there, unless
        that ends at no sound maximum: many times faster, but blind to other maxima.
    executor, checkpoint
        As in `select`.

    Examples
    --------
    >>> fit = gs.GSMAR(gs.example_data()["inflation"], p=1, student=1).fit(seed=1)
    >>> gs.bootstrap(fit, 39, seed=1).conf_int().shape
    (4, 2)
    """
    fit, n_boot = checked_fit("fit", fit), whole_number("n_boot", n_boot, 2)
    if not fit.sound:
        raise InputError(
            f"This fit is unsound: {fit._maxima[fit._mode].reason}. Its replicates would be too; "
            "use fewer regimes or lags, or a sound one of fit.modes."
        )
    settings = _settings(fit, rounds := checked_rounds(rounds, 0), n_boot)
    # Without its search and what it has cached, which the workers do not need.
    bare = GSMAR._of(fit._likelihood.spec, fit._likelihood.frame)._results(fit._params)
    with study("bootstrap", settings, seed, jobs, executor, checkpoint, progress) as run:
        found = run_replicates(run, _refit, (bare, rounds), n_boot, len(fit._params) + 1)
    return Bootstrap(fit, found, rounds, run.seed)._announced()
