"""Choosing the order and the regimes by information criteria."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import Seed, one_of, optional_whole_number, several, whole_number
from gsmar_pp._util.caveats import Caveat, Code, warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.model import results_of
from gsmar_pp.api.results import Results, estimate_of
from gsmar_pp.core.constraints import Constraints, by_position, tied_to_regimes
from gsmar_pp.core.priors.settings import Priors, optional_priors
from gsmar_pp.core.sample_size import check_rows, rows_to_evaluate
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.preparation import prepare_sample
from gsmar_pp.display.study_tables import summarise_selection
from gsmar_pp.display.summary import SummaryContent
from gsmar_pp.storage.checkpoint import data_digest
from gsmar_pp.storage.plain import plain_spec, prior_setting
from gsmar_pp.studies.failures import failure_warnings
from gsmar_pp.studies.grid import ModelFamily, ModelGrid, Orders
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Study, study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CRITERIA = ("aic", "hqic", "bic")
_MOST_MODELS = 10_000


def select(
    data: Any,
    p: int | Iterable[int] = (1, 2, 3, 4),
    *,
    gaussian: int | Iterable[int] | None = None,
    student: int | Iterable[int] | None = None,
    max_regimes: int | None = None,
    criterion: str = "bic",
    conditional: bool = True,
    parametrization: str = "intercept",
    constraints: Constraints | None = None,
    missing: str = "raise",
    exclude: Any = None,
    exog: Any = None,
    trend: bool = False,
    seasonal: bool | int = False,
    transform: str | Mapping[Any, str | None] | None = None,
    priors: Priors | str | None = None,
    rounds: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> Selection:
    """Fit a grid of models to one sample, and rank them by an information criterion.

    The linear model of each order is always included, and a fit with a Student regime of over 100
    degrees of freedom is also tried with that regime Gaussian.

    Parameters
    ----------
    data : DataFrame, Series or array
        Dates in rows, oldest first, and series in columns, as for `GSMAR`.
    p : int or list of int, default (1, 2, 3, 4)
        The numbers of lags.
    gaussian : int or list of int, optional
        The numbers of Gaussian regimes. It is 0 if only `student` is given.
    student : int or list of int, optional
        The numbers of Student regimes. It is 0 if only `gaussian` is given. Without either, the grid
        has every mix of the two kinds.
    max_regimes : int, optional
        The most regimes in any model. For every mix, the default is 2.
    criterion : {"bic", "hqic", "aic"}, default "bic"
        What ranks the models. Lower is better.
    conditional : bool, default True
        Whether the likelihoods take the first rows as given. They then all explain the dates after
        the highest order, so that they can be compared.
    parametrization : {"intercept", "mean"}, default "intercept"
        Which of the two the parameter vectors hold.
    constraints : Constraints, optional
        Those that suit any number of regimes: `same_ar`, `har`, `impact`, `min_df`, and `ar_zeros` that name
        no regime.
    missing : {"raise", "skip", "drop"}, default "raise"
        What to do with gaps inside the sample, as in `GSMAR`.
    exclude : date, range or a list of them, optional
        Dates and inclusive ranges that the likelihoods treat as gaps.
    exog : DataFrame, Series or array, optional
        Regressors for every model, as in `GSMAR`.
    trend : bool, default False
        Whether every model has a linear trend.
    seasonal : bool or int, default False
        Whether every model has dummies for the seasons of the calendar, or for that period.
    transform : {"diff", "log_diff", "log"} or a dict of them by series, optional
        The models are of the transformed series, and remember the levels.
    priors : Priors, optional
        With a prior, each fit is a posterior mode, as from `GSMAR.fit_map`. The criteria then use
        the log-likelihood at that mode. The default is maximum likelihood.
    rounds : int, optional
        The rounds of each search, as in `GSMAR.fit`.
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
    Selection
        The ranked `table`, the `best` fit, and every other one.

    Notes
    -----
    With k free parameters and n observations, a criterion is -2 loglik plus a penalty: 2 k for
    Akaike's, 2 k log log n for Hannan and Quinn's, and k log n for Schwarz's (BIC).

    Examples
    --------
    >>> found = gs.select(gs.example_data()["gdp_growth"], p=[1, 2], gaussian=[1, 2], seed=1)
    >>> len(found.table), found.best.nobs
    (4, 200)
    """
    criterion = one_of("criterion", criterion, _CRITERIA)
    models = _models(p, gaussian, student, max_regimes)
    sample = prepare_sample(
        data,
        missing,
        exclude=exclude,
        exog=exog,
        trend=trend,
        seasonal=seasonal,
        transform=transform,
    )
    frame = sample.frame
    constraints = _shared_constraints(constraints, list(frame.columns))
    spec = Spec(
        frame.shape[1],
        models[-1].p,
        1,
        0,
        conditional,
        parametrization,
        constraints,
        len(sample.regressor_names),
    )
    family = ModelFamily(
        spec, sample, optional_whole_number("rounds", rounds, 1), optional_priors(priors)
    )
    for orders in models:
        family.spec_of(orders)  # checks the limits of size
    if len(frame) <= spec.p:
        raise InputError(f"p = {spec.p} needs more than {spec.p} rows; there are {len(frame)}.")
    if not sample.counted(spec.p).any():
        check_rows(spec, sample, rows_to_evaluate(spec))
    settings = {
        "data": data_digest(sample),
        "models": models,
        "rounds": family.rounds,
        "options": plain_spec(spec),
        **prior_setting(family.priors),
    }
    with study("select", settings, seed, jobs, executor, checkpoint, progress) as run:
        grid = ModelGrid(family, models, run)
        grid.fit()
        result = Selection(grid, criterion, run)
    warn_all(result.warnings)
    return result


def _choices(name: str, values: Any, least: int) -> list[int]:
    if isinstance(values, range) and len(values[: _MOST_MODELS + 1]) > _MOST_MODELS:
        raise InputError(f"{name} has over {_MOST_MODELS:,} values.")
    chosen = {whole_number(f"Each of {name}", one, least) for one in several(values)}
    if not chosen:
        raise InputError(f"{name} is empty; give a number or a list of them.")
    return sorted(chosen)


def _models(p: Any, gaussian: Any, student: Any, max_regimes: int | None) -> list[Orders]:
    most = optional_whole_number("max_regimes", max_regimes, 1)
    if gaussian is None and student is None:
        most = most or 2
        gaussian = student = range(most + 1)
    combinations = product(
        _choices("gaussian", 0 if gaussian is None else gaussian, 0),
        _choices("student", 0 if student is None else student, 0),
    )
    asked = [mix for mix in combinations if 0 < sum(mix) <= (most or np.inf)]
    if not asked:
        raise InputError("gaussian and student give no model with from 1 to max_regimes regimes.")
    mixes = sorted({(1, 0), *asked})
    lags = _choices("p", p, 1)
    if len(lags) * len(mixes) > _MOST_MODELS:
        raise InputError(f"The grid has over {_MOST_MODELS:,} models.")
    return [Orders(order, *mix) for order in lags for mix in mixes]


def _shared_constraints(constraints: Constraints | None, variables: list[str]) -> Constraints:
    constraints = by_position(constraints, variables)
    if tied := tied_to_regimes(constraints):
        raise InputError(
            f"{join_words(tied)} here holds for one number of regimes only, and a grid has several. "
            "Leave it out, or fit the models one by one."
        )
    return constraints


def _row(grid: ModelGrid, orders: Orders) -> dict[str, Any]:
    row = {"model": grid.family.name_of(orders), **orders._asdict()}
    estimate = grid.estimates.get(orders)
    if estimate is None:
        unknown = dict.fromkeys(["n_params", "loglik", *_CRITERIA], np.nan)
        reason = grid.failures.get(orders, "")
        return (
            row
            | unknown
            | {"sound": False, "hits": 0, "reason": reason, "warnings": "", "causes": ()}
        )
    return row | {
        "n_params": estimate.n_free,
        "loglik": estimate.loglik,
        **estimate.criteria,
        "sound": estimate.maximum.sound,
        "hits": estimate.maximum.hits,
        "reason": estimate.maximum.reason,
        "warnings": " ".join(estimate.quick_warnings),
        "causes": [warning.cause for warning in estimate.quick_warnings],
    }


def _failure_warnings(table: pd.DataFrame, failed: dict[str, str]) -> list[Caveat]:
    is_fitted = table["loglik"].notna()
    warnings = failure_warnings(table["reason"][~is_fitted].tolist(), len(table), "models")
    if partly := [name for name in table["model"][is_fitted] if name in failed]:
        warnings.append(
            Caveat(
                Code.FAILED_FITS,
                f"One of the searches for {join_words(partly)} failed, so a higher maximum may have been "
                "missed; see failures.",
            )
        )
    return warnings


def _edge_warnings(best: int, orders: set[int]) -> list[Caveat]:
    """Where the best order is at an end of the grid, the criterion may go on falling beyond it."""
    if len(orders) == 1 or best == 1 or min(orders) < best < max(orders):
        return []
    end, beyond = ("highest", "higher") if best == max(orders) else ("lowest", "lower")
    text = (
        f"The best model has p = {best}, the {end} order of the grid, so a {beyond} one may be "
        "better still. Widen p."
    )
    return [Caveat(Code.GRID_EDGE, text)]


class Selection(StudyResult):
    """A grid of fits, ranked by an information criterion, as `select` returns it."""

    def __init__(self, grid: ModelGrid, criterion: str, run: Study) -> None:
        table = pd.DataFrame([_row(grid, orders) for orders in sorted(grid.models)])
        if not table["sound"].any():
            cause = table["reason"].iloc[0]
            raise InputError(f"No model of the grid has a sound fit. For the smallest: {cause}")
        table = table.sort_values(["sound", criterion], ascending=[False, True])
        self._table = table.reset_index(drop=True)
        self._criterion = criterion
        self._fits = {orders: results_of(estimate) for orders, estimate in grid.estimates.items()}

        failed = {grid.family.name_of(orders): why for orders, why in sorted(grid.failures.items())}
        warnings = _failure_warnings(self._table, failed)
        best_name = self._table["model"][0]
        best = estimate_of(self.best)
        warnings += _edge_warnings(best.spec.p, {orders.p for orders in grid.models})
        warnings += [
            Caveat(one.cause, f"{best_name}, the best: {one}") for one in best.quick_warnings
        ]
        super().__init__(run, pd.DataFrame(failed.items(), columns=["model", "reason"]), warnings)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, best first: its orders, likelihood, criteria and `warnings`.

        Unsound fits and failures come last, with their `reason`.
        """
        return self._table.drop(columns="causes")

    @property
    def criterion(self) -> str:
        """The criterion that orders the table."""
        return self._criterion

    @property
    def best(self) -> Results:
        """The sound fit with the least criterion, on the grid's common sample."""
        return self._fits[Orders(*self._table.loc[0, list(Orders._fields)])]

    def fit_of(self, p: int, *, gaussian: int = 0, student: int = 0) -> Results:
        """Give the fit of one model of the grid.

        Parameters
        ----------
        p : int
            Its number of lags.
        gaussian : int, default 0
            Its number of Gaussian regimes.
        student : int, default 0
            Its number of Student regimes.

        Returns
        -------
        Results
            That fit, on the grid's common sample.
        """
        orders = Orders(
            whole_number("p", p, 1),
            whole_number("A number of regimes", gaussian, 0),
            whole_number("A number of regimes", student, 0),
        )
        if orders not in self._fits:
            raise InputError(
                f"There is no fit with p={p}, gaussian={gaussian} and student={student}; see table."
            )
        return self._fits[orders]

    def plot(self, criterion: str | None = None) -> Figure:
        """Plot a criterion against the number of lags, with a line for each mix of regimes.

        Parameters
        ----------
        criterion : {"bic", "hqic", "aic"}, optional
            The default is the one that orders the table.

        Returns
        -------
        matplotlib.figure.Figure
            One panel, with the least value circled.
        """
        from gsmar_pp.display.study_plots import plot_selection

        chosen = one_of("criterion", criterion or self._criterion, _CRITERIA)
        return plot_selection(self._table, chosen)

    def _summary_content(self) -> SummaryContent:
        likelihood = estimate_of(self.best).likelihood
        return summarise_selection(self._table, self._criterion, likelihood, self.warnings)
