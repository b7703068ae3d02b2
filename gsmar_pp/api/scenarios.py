"""The dynamics that start from the data, which Results, a Posterior and a Bootstrap share."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from gsmar_pp._util.arguments import Seed, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.dims import PATH, SHOCK, TIME
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.decomposition import Decomposition
from gsmar_pp.api.forecast import Forecast, Premises
from gsmar_pp.api.montecarlo import MonteCarlo
from gsmar_pp.api.tails import Tails
from gsmar_pp.data.labelled import dataset
from gsmar_pp.dynamics import counterfactuals, forecasts
from gsmar_pp.dynamics.conditions import Given, read_given, refuse_sums
from gsmar_pp.dynamics.decomposition import baseline_warnings, shock_parts
from gsmar_pp.dynamics.engine import running
from gsmar_pp.dynamics.named_shocks import NamedShocks
from gsmar_pp.dynamics.origins import Origin, forecast_origin, replay_origin
from gsmar_pp.dynamics.predictor import FirstDate, Predictor, terms_of
from gsmar_pp.dynamics.processes import ProcessDraws
from gsmar_pp.schemes.scheme import Scheme, identifier_for


class Scenarios(MonteCarlo, Tails):
    """The base of all that has data as well as values of the parameters."""

    def forecast(
        self,
        horizon: int,
        *,
        given: Any = None,
        given_in_levels: bool = False,
        shocks: Choice = None,
        history: Any = None,
        identification: str | Scheme | None = None,
        exog: Any = None,
        excluded: str = "observed",
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate the distribution of the next `horizon` dates.

        Parameters
        ----------
        horizon : int
            The number of dates after the last complete row. The paths go through whatever is known
            of any incomplete rows after it.
        given : DataFrame or dict, optional
            Values that some series must take, with NaN or None where they are free: under their
            dates, or as a sequence for each series from the first date of the forecast. They are in
            the units of the model's series, after any `transform`.
        given_in_levels : bool, default False
            Whether `given` instead holds the levels from before the `transform`.
        shocks : name, position or a list of them, optional
            The structural shocks that bring about `given`, while the others stay random. Without
            them, the forecast is the distribution given those values, whatever caused them.
        history : date, DataFrame or array, optional
            What the forecast follows, in place of the end of the data: the rows up to a date, or
            other rows of the model's series, oldest first.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`: under their dates, or with a row for each date
            ahead. A trend and seasons go on by themselves, and dates within the data have their own.
        excluded : {"observed", "missing"}, default "observed"
            How to take excluded rows among those that the forecast starts from: at their values, with
            a warning, or as unknown. Either way `levels` goes on from the last observed level.
        n_paths : int, default 10000
            The number of simulated paths. The error of a quantile falls with its square root.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Forecast
            Paths by future date and variable, with their quantiles and a fan chart.

        Notes
        -----
        A fit takes its estimates as known. A posterior or a bootstrap divides the paths evenly among
        up to 1,000 draws of the parameters, whose weights `given` does not change.

        Without `shocks`, a later value also moves the earlier dates and their regimes. Those paths
        come from a particle filter that looks ahead to all the values, and `effective_paths` says how
        many independent ones they are worth. With `shocks`, each date's value is met at that date.

        References
        ----------
        Waggoner, D. F. and Zha, T. (1999). Conditional forecasts in dynamic multivariate models.
        Review of Economics and Statistics 81(4), 639-651.

        Guarniero, P., Johansen, A. M. and Lee, A. (2017). The iterated auxiliary particle filter.
        Journal of the American Statistical Association 112(520), 1636-1647.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()[["inflation", "tbill"]], p=1, student=1).fit(seed=1)
        >>> fit.forecast(4, seed=1).to_frame().columns.tolist()
        ['mean', 'median', 'lower', 'upper']
        >>> rising = fit.forecast(4, given={"tbill": [0.5, None, 1.5]}, seed=1)
        >>> rising.mean.y.sel(variable="tbill")[:3].values.round(1).tolist()
        [0.5, 1.0, 1.5]
        """
        process = self._process
        horizon = whole_number("horizon", horizon, 1)
        n_paths = whole_number("n_paths", n_paths, 1)
        check_memory(horizon * n_paths, "Ask for fewer paths or dates.")
        if shocks is None and identification is not None:
            raise InputError("identification applies only to shocks, and there are none.")
        identifier = identifier_for(identification, process)
        named = None if shocks is None else NamedShocks.read(process, identifier.shocks, shocks)
        origin = forecast_origin(process, history, horizon, exog, excluded)
        values = read_given(given, process, origin, given_in_levels)
        with running("Forecasting", seed, jobs, progress) as run:
            draws: ProcessDraws | None = self._draws
            if named is not None:
                identified = self._identified(identifier, draws, run)
                process, draws = identified.process, identified.draws
            found = forecasts.forecast(process, draws, origin, values, named, n_paths, run)
        title = "Forecast"
        if fixed := self._fixed_series(values):
            title = (
                f"Scenario: {fixed} set by the {named.wording}"
                if named
                else f"Forecast given {fixed}"
            )
        return self._labelled_scenario(found, origin, values, named, title, run.seed)

    def counterfactual(
        self,
        start: Any,
        end: Any = None,
        *,
        shocks: Choice,
        given: Any = None,
        given_in_levels: bool = False,
        identification: str | Scheme | None = None,
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Replay history with some structural shocks at zero, or chosen to meet some values.

        Parameters
        ----------
        start : date
            The first date at which the shocks change. It needs p complete rows before it.
        end : date, optional
            The last date. The default is the last complete row.
        shocks : name, position or a list of them
            The shocks to change. A recursive shock also answers to the name of its variable. With an
            empty list, every path is the data.
        given : DataFrame or dict, optional
            Values that the shocks must bring about, as in `forecast`, from `start` on. At a date
            without any, the shocks stay as they were.
        given_in_levels : bool, default False
            Whether `given` holds the levels from before the model's `transform`.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        n_paths : int, default 10000
            The number of replays. They differ because the data do not reveal the regimes.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Forecast
            Paths from `start` to `end`, whose plot shows the data beside them.

        Notes
        -----
        The random numbers behind each date are drawn given the data, and the model runs again on
        them. So the other shocks recur, but the regimes and the volatility respond to the new history.
        Excluded dates are replayed like any others, and missing values are first drawn given the rest.

        References
        ----------
        Oberst, M. and Sontag, D. (2019). Counterfactual off-policy evaluation with Gumbel-max
        structural causal models. Proceedings of Machine Learning Research 97, 4881-4890.

        Examples
        --------
        >>> fit = gs.GSMAR(gs.example_data()[["inflation", "tbill"]], p=1, student=1).fit(seed=1)
        >>> fit.counterfactual("1979Q4", "1982Q3", shocks="tbill", seed=1).mean.y.shape
        (12, 2)
        """
        process = self._process
        n_paths = whole_number("n_paths", n_paths, 1)
        if shocks is None:
            raise InputError("shocks must name the shocks to change; [] changes none.")
        identifier = identifier_for(identification, process)
        named = NamedShocks.read(process, identifier.shocks, shocks)
        origin = replay_origin(process, start, end)
        values = read_given(given, process, origin, given_in_levels)
        refuse_sums(values, origin)
        targets = None if given is None else values.values
        with running("Replaying", seed, jobs, progress) as run:
            identified = self._identified(identifier, self._draws, run)
            found = counterfactuals.counterfactual(
                identified.process, identified.draws, origin, targets, named, n_paths, run
            )
        title = "Counterfactual with no shock changed"
        if given is not None:
            title = f"Counterfactual: {self._fixed_series(values)} set by the {named.wording}"
        elif named.positions:
            title = f"Counterfactual without the {named.wording}"
        return self._labelled_scenario(found, origin, values, named, title, run.seed)

    def historical_decomposition(
        self, *, identification: str | Scheme | None = None, seed: Seed = 0
    ) -> Decomposition:
        r"""Divide each value of the data among the structural shocks up to its date.

        Parameters
        ----------
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        seed : int or Generator, default 0
            The seed of the rotations of `Signs`.

        Returns
        -------
        Decomposition
            ``mean.y`` is (time, variable, shock), and ``mean.baseline`` is the rest of the data: the
            effect of the first p rows, of the intercepts and of any regressors. The shocks that a
            scheme does not identify have one part, "other".

        Notes
        -----
        With the `impact_matrices` :math:`B_t`, the `structural_shocks` :math:`e_t`, and the AR matrices
        :math:`A_{ti}` averaged over the `regime_probabilities`, the part of shock j is

        .. math:: c_{jt} = B_{t,\cdot j} e_{jt} + \sum_i A_{ti} c_{j,t-i}.

        So the regimes are taken as they came, whereas `counterfactual` lets them respond. Excluded
        dates are divided like any others. Where a row or its lags have a missing value the parts are
        NaN, and afterwards they start again from zero.

        References
        ----------
        Wong, B. (2017). Historical decompositions for nonlinear vector autoregression models. CAMA
        Working Paper 62/2017.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> parts = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1).historical_decomposition().mean
        >>> bool(abs(parts.y.sum("shock") + parts.baseline - y[1:].values).max() < 1e-9)
        True
        """
        process = self._process
        identifier = identifier_for(identification, process)
        named = NamedShocks.read(process, identifier.shocks.with_rest(process.regimes.d), None)
        with running("Identifying", seed, None, progress=False) as run:
            identified = self._identified(identifier, self._draws, run)
        drawn = identified.processes()
        numbers = len(drawn) * process.data.frame.size * (len(named.positions) + 1)
        check_memory(numbers, "Use fewer draws of the parameters, or fewer rows.")
        parts = shock_parts(drawn, process.data, len(named.positions))
        warn_all(baseline_warnings(drawn, process.data, parts, self._errors_of_means))
        among = "draws of the parameters"
        if identified.is_set:
            among = "rotations" if self._draws is None else f"{among} and rotations"
        return Decomposition(parts, process.data, named, among)

    @abstractmethod
    def _errors_of_means(self) -> Array:
        """(M, d): the standard errors of the regimes' means, which are NaN where there are none."""

    def _fixed_series(self, given: Given) -> str:
        fixed = np.flatnonzero(given.is_fixed.any(axis=0))
        return join_words(self._process.variables[i] for i in fixed)

    def _labelled_scenario(
        self,
        found: forecasts.Scenario,
        origin: Origin,
        given: Given,
        named: NamedShocks | None,
        title: str,
        seed: int,
    ) -> Forecast:
        draws, visited = self._labelled_paths(found.paths, origin.times)
        implied = None
        if named is not None:
            coords = {PATH: range(len(found.paths.y)), TIME: origin.times, SHOCK: named.labels}
            implied = dataset(implied_shocks=(found.paths.shocks, coords))["implied_shocks"]
        premises = Premises(
            data=origin.data,
            start=origin.start,
            is_given=given.is_fixed,
            effective_paths=found.worth.paths,
            implied_shocks=implied,
            shock_titles=named.titles if named else [],
        )
        gaussian = self._process.regimes.gaussian
        first_date = None
        if found.first_steps:
            first_date = FirstDate.of(found.first_steps, origin.data.rows(slice(origin.start)))
        return Forecast(draws, seed, visited, gaussian, title, premises, first_date)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(terms_of(self._process, self._draws), self._process.data)
