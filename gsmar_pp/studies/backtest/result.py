"""The forecasts of a backtest, and the tables of their scores."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gsmar_pp._util.arguments import flag, number_between, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import Caveat, Code
from gsmar_pp._util.dims import HORIZON, ROW, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp.api.model import GSMAR
from gsmar_pp.api.pool import Pool
from gsmar_pp.data import dates
from gsmar_pp.display.study_tables import summarise_backtest
from gsmar_pp.display.summary import SummaryContent
from gsmar_pp.dynamics.calibration import calibrated_shares
from gsmar_pp.studies.backtest.comparison import gain_error
from gsmar_pp.studies.backtest.exceedances import COLUMNS, hit_tests
from gsmar_pp.studies.backtest.own_forecasts import KEYS, OwnForecasts
from gsmar_pp.studies.backtest.scores import FIELDS
from gsmar_pp.studies.backtest.windows import BacktestPlan
from gsmar_pp.studies.failures import Outcome, failure_warnings
from gsmar_pp.studies.result import StudyResult
from gsmar_pp.studies.runner import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = [HORIZON, VARIABLE, "model"]
_FEW_PATHS = 10
# Each score of `gains`, with the sign that makes a positive gain the better.
_SIGNS = {"log_score": 1, "joint_log_score": 1, "crps": -1, "pinball": -1}


def _forecast_frame(
    plan: BacktestPlan, models: list[str], scored: dict[int, Array]
) -> pd.DataFrame:
    """`scored` has (model, horizon, variable, field) for the end of each window."""
    places = [
        np.vstack([np.full(scores[..., 0].size, end), np.indices(scores.shape[:3]).reshape(3, -1)])
        for end, scores in scored.items()
    ]
    end, model, ahead, variable = np.hstack(places)
    frame = plan.sample.frame
    index = frame.index.to_flat_index()
    labels = {
        "origin": index[end - 1],
        TIME: index[end + ahead],
        HORIZON: ahead + 1,
        VARIABLE: frame.columns[variable],
        "model": np.array(models)[model],
        "actual": frame.to_numpy()[end + ahead, variable],
        ROW: end + ahead,  # which only the plot and the exceedances need
    }
    values = np.concatenate([scores.reshape(-1, len(FIELDS)) for scores in scored.values()])
    every = pd.DataFrame(labels | dict(zip(FIELDS, values.T, strict=True)))
    return every[plan.sample.usable[end + ahead]].reset_index(drop=True)


def _beside(ours: pd.DataFrame, own: OwnForecasts) -> tuple[pd.DataFrame, list[Caveat]]:
    """Those that the user's own forecasts share, each followed by the user's."""
    theirs = ours.drop(columns=list(FIELDS)).join(own.scores, on=KEYS, how="inner").sort_index()
    both = pd.concat([ours.loc[theirs.index], theirs.assign(model="benchmark")])
    warnings = []
    if lacking := len(ours) - len(theirs):
        text = (
            f"The benchmark lacks {lacking:,} of the {len(ours):,} forecasts, which are left out."
        )
        warnings.append(Caveat(Code.LEFT_OUT, text))
    return both.sort_index(kind="stable").reset_index(drop=True), warnings


def _window_frame(
    plan: BacktestPlan, fitted: dict[int, Outcome], origins: pd.Index
) -> pd.DataFrame:
    rows = [
        {
            "rows": plan.rows(end).stop - plan.rows(end).start,
            "loglik": outcome["loglik"],
            "sound": not outcome["reason"],
            "searched": outcome["searched"],
            "reason": outcome["reason"],
        }
        for end, outcome in fitted.items()
    ]
    return pd.DataFrame(rows, origins)


def _score_warnings(windows: pd.DataFrame, forecasts: pd.DataFrame) -> list[Caveat]:
    warnings = []
    if unsound := int((~windows["sound"]).sum()):
        warnings.append(
            Caveat(
                Code.UNSOUND,
                f"{unsound:,} of {len(windows):,} windows have no sound maximum. They are "
                "scored with the least flawed one, as they would have been in real time; see windows.",
            )
        )
    if thin := len(forecasts[forecasts["paths"] < _FEW_PATHS].groupby(["origin", HORIZON])):
        warnings.append(
            Caveat(
                Code.FEW_PATHS,
                f"The log scores of {thin:,} forecasts beyond one step rest on fewer than "
                f"{_FEW_PATHS} paths, and are probably too low; see forecasts['paths'], and raise n_paths.",
            )
        )
    return warnings


class Backtest(StudyResult):
    """Forecasts out of sample and their scores, beside a benchmark's, as `backtest` returns them."""

    def __init__(
        self,
        model: GSMAR | Pool,
        plan: BacktestPlan,
        names: dict[str, str],
        step: int,
        outcomes: dict[int, Outcome],
        own_forecasts: OwnForecasts | None,
        run: Study,
    ) -> None:
        scores = {
            end: np.asarray(own["scores"]) for end, own in outcomes.items() if "scores" in own
        }
        failed_ends = [end for end in outcomes if end not in scores]
        reasons = [outcomes[end]["failure"] for end in failed_ends]
        if not scores:
            raise InputError(f"All {len(reasons):,} windows failed. The first: {reasons[0]}")
        fitted = {end: outcome for end, outcome in outcomes.items() if "params" in outcome}
        index = plan.sample.frame.index.to_flat_index()
        origins = index[np.array(list(fitted)) - 1].rename("origin")
        params = [outcome["params"] for outcome in fitted.values()]
        self._model = model
        self._plan = plan
        self._names = names
        self._step = step
        self._own_forecasts = own_forecasts
        if isinstance(model, GSMAR):
            self._params = pd.DataFrame(params, origins, model.param_names)
        else:
            self._params = pd.DataFrame(params, origins).fillna(0)
        self._windows = _window_frame(plan, fitted, origins)
        self._forecasts = _forecast_frame(plan, list(names), scores)

        failures = pd.DataFrame(
            {"origin": index[np.array(failed_ends, int) - 1], "reason": reasons}
        )
        warnings = failure_warnings(reasons, len(outcomes), "windows")
        if own_forecasts is not None:
            self._forecasts, lacking = _beside(self._forecasts, own_forecasts)
            warnings += lacking
        warnings += _score_warnings(self._windows, self._forecasts)
        super().__init__(run, failures, warnings)

    @property
    def model(self) -> GSMAR | Pool:
        """The specification and all the data, or the pool."""
        return self._model

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each `origin`, `horizon`, `variable` and `model`: the forecast and its scores."""
        return self._forecasts.drop(columns=ROW)

    @property
    def windows(self) -> pd.DataFrame:
        """By its last date: each fit's `rows` and `loglik`, whether `sound`, and whether `searched`."""
        return self._windows.copy()

    @property
    def params(self) -> pd.DataFrame:
        """The estimate of each window, with its regimes in the standard order; of a pool, its weights."""
        return self._params.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The mean scores of both models over the same forecasts, by horizon and variable.

        A higher `log_score` is better, and a lower `crps`, `rmse` or `pinball`. A score that your
        own forecasts do not determine is NaN.
        """
        rows = self._forecasts
        rows = rows.assign(
            rmse=(rows["actual"] - rows["mean"]) ** 2,
            coverage=rows["actual"]
            .between(rows["lower"], rows["upper"])
            .astype(float)
            .where(rows["lower"].notna() & rows["upper"].notna()),
        )
        groups = rows.groupby(_KEYS, sort=False)
        table = groups[["log_score", "joint_log_score", "crps", "rmse", "coverage"]].mean()
        table = table.assign(rmse=np.sqrt(table["rmse"]), forecasts=groups.size())
        table = table.assign(pinball=groups["pinball"].mean()).reset_index()
        order = table.groupby([HORIZON, VARIABLE], sort=False).ngroup().argsort(kind="stable")
        return table.iloc[order].reset_index(drop=True)

    @property
    def gains(self) -> pd.DataFrame:
        """The mixture's mean `gain` in each `score`, which is positive where it is the better.

        Its ratio to the `std_error` is Diebold and Mariano's statistic, significant at 5% beyond 1.96.
        The error is widened so that this holds for few or overlapping forecasts, and is NaN for too few.
        Against your own forecasts, the `squared_error` of the mean is a further score.
        """
        forecasts, signs = self._forecasts, _SIGNS
        if self._own_forecasts is not None:
            forecasts = forecasts.assign(
                squared_error=(forecasts["actual"] - forecasts["mean"]) ** 2
            )
            signs = signs | {"squared_error": -1}
        rows = []
        for (horizon, variable), part in forecasts.groupby([HORIZON, VARIABLE], sort=False):
            ours, theirs = (part[part["model"] == name] for name in self._names)
            for score, sign in signs.items():
                with np.errstate(invalid="ignore"):
                    gains = sign * (ours[score].to_numpy() - theirs[score].to_numpy())
                    error = gain_error(gains, overlapping=-(-horizon // self._step))
                rows.append((horizon, variable, score, gains.mean(), error))
        return pd.DataFrame(rows, columns=[HORIZON, VARIABLE, "score", "gain", "std_error"])

    def pit_histogram(self, bins: int = 10) -> pd.DataFrame:
        """Count where the outcomes fell in their forecast distributions.

        Parameters
        ----------
        bins : int, default 10
            The number of equally likely parts of each distribution.

        Returns
        -------
        DataFrame
            The share of the outcomes in each part, by horizon, variable and model. The columns are
            the upper ends of the parts.

        Notes
        -----
        The probability integral transform (PIT) of an outcome is its forecast distribution function
        there. It is uniform for a true model, so all the shares should be alike.
        """
        edges = np.linspace(0, 1, whole_number("bins", bins, 1) + 1)
        groups = self._forecasts.groupby(_KEYS, sort=False)["pit"]
        shares = {
            key: np.histogram(pits, edges)[0] / (pits.count() or np.nan) for key, pits in groups
        }
        rows = pd.MultiIndex.from_frame(self.table[_KEYS])
        return pd.DataFrame([shares[key] for key in rows], rows, edges[1:].round(12))

    def exceedances(self, q: float = 0.05, *, calibrate: bool = False) -> pd.DataFrame:
        """Count the outcomes beyond a forecast quantile, such as a value at risk, and test the count.

        Parameters
        ----------
        q : float, default 0.05
            The quantile. A hit is an outcome below it if q < 0.5, and otherwise one above it.
        calibrate : bool, default False
            Whether each forecast takes the quantile that a share `q` of the outcomes known by then
            fell below, as in `Results.conditional_quantile`. It applies to the benchmark too.

        Returns
        -------
        DataFrame
            By `horizon`, `variable` and `model`: the `forecasts`, the `hits`, the `expected_rate` and
            the `hit_rate`, and three statistics, each with its p-value. `kupiec` tests the rate,
            `independence` whether a hit makes the next one likelier, and `christoffersen` both.

        Notes
        -----
        Forecasts beyond one `step` overlap, so their hits cluster even in a true model. They are
        split into subseries that do not overlap, and the largest statistic gets Bonferroni's p-value.
        The p-values are asymptotic, and rough where only a few hits are expected.

        References
        ----------
        Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models. Journal
        of Derivatives 3(2), 73-84.

        Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review
        39(4), 841-862.
        """
        q = number_between("q", q, 0, 1)
        groups = self._forecasts.groupby(_KEYS, sort=False)
        keys = self.table[_KEYS]
        rows = []
        for key in keys.itertuples(index=False):
            part = groups.get_group(tuple(key))
            hits = self._hits(part, q, flag("calibrate", calibrate))
            if hits is None:
                rows.append([0, 0, *[np.nan] * (len(COLUMNS) - 2)])
                continue
            places = part[ROW].to_numpy() // self._step
            stride = -(-key.horizon // self._step)
            rows.append(hit_tests(hits, places, round(min(q, 1 - q), 15), stride))
        return keys.join(pd.DataFrame(rows, columns=COLUMNS))

    def _hits(self, part: pd.DataFrame, q: float, calibrate: bool) -> np.ndarray | None:
        """Of one horizon, series and model; None if the user's own forecasts lack that quantile."""
        values, limits = part["pit"].to_numpy(), np.array(q)
        if self._own_forecasts is not None and np.isnan(values).any():
            given = self._own_forecasts.quantiles.reindex(
                pd.MultiIndex.from_frame(part[KEYS]), columns=[round(q, 12)]
            )
            values, limits = part["actual"].to_numpy(), given.to_numpy()[:, 0]
        elif calibrate:
            known = np.searchsorted(part[ROW], part[ROW] - part[HORIZON], side="right")
            limits = calibrated_shares(values, limits[None], known)[0]
        if np.isnan(limits).any():
            return None
        return np.asarray(values < limits if q < 0.5 else values > limits)

    def _summary_content(self) -> SummaryContent:
        plan = self._plan
        origins = self._windows.index
        kind = f"rolling, of {plan.window:,} rows" if plan.window else "expanding"
        ends = f"{dates.label(origins[0])} to {dates.label(origins[-1])}"
        windows = f"{len(origins):,}, {kind}, ending from {ends}"
        if estimator := plan.forecasters[0].estimator:
            windows += f"; {estimator}"
        return summarise_backtest(
            self._names, windows, plan.scoring.level, self.table, self.gains, self.warnings
        )

    def plot(self, horizon: int = 1) -> Figure:
        """Plot the forecast intervals, the summed gain in log score, and the histogram of the PITs.

        Parameters
        ----------
        horizon : int, default 1
            The horizon of the forecasts to show.

        Returns
        -------
        matplotlib.figure.Figure
            A row of three panels for each series.
        """
        from gsmar_pp.display.study_plots import plot_backtest

        longest = self._forecasts[HORIZON].max()
        if whole_number("horizon", horizon, 1) > longest:
            raise InputError(f"horizon must be from 1 to {longest}, not {horizon}.")
        chosen = self._forecasts[self._forecasts[HORIZON] == horizon]
        if chosen.empty:
            raise InputError(f"The gaps leave no forecast {horizon} ahead to show.")
        return plot_backtest(
            chosen, self._plan.sample, self._names, horizon, self._plan.scoring.level
        )
