"""The Monte Carlo methods that a Process, Results, a Posterior and a Bootstrap share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import Seed, position, several, whole_number
from gsmar_pp._util.arrays import Array
from gsmar_pp._util.caveats import warn_all
from gsmar_pp._util.dims import HISTORY, HORIZON, PATH, REGIME, SHOCK, SIZE, TIME, VARIABLE
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.draws import Simulation
from gsmar_pp.api.responses import Responses, VarianceShares
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data.labelled import dataset
from gsmar_pp.display.captions import ResponseCaption
from gsmar_pp.dynamics import simulation
from gsmar_pp.dynamics.engine import Run, running
from gsmar_pp.dynamics.girf import ResponsesByHistory, generalized_responses, variance_shares
from gsmar_pp.dynamics.histories import is_stationary
from gsmar_pp.dynamics.linear import linear_responses
from gsmar_pp.dynamics.paths import Paths
from gsmar_pp.dynamics.processes import LabelledProcess, ParameterDraws
from gsmar_pp.dynamics.request import (
    NamedShocks,
    ResponseRequest,
    read_request,
    shock_positions,
)

if TYPE_CHECKING:
    import xarray as xr


class MonteCarlo:
    """The base of all that can be simulated.

    It has one process, or many `draws` of the parameters, of which `process` is then the first.
    With draws, each path or history has one of them.
    """

    _kind_of_draws = "posterior draws"  # as a plot calls them
    _has_replicates = False  # whose quantiles are those of a percentile interval

    def __init__(self, process: LabelledProcess, draws: ParameterDraws | None = None) -> None:
        self._process = process
        self._draws = draws

    def simulate(
        self,
        n: int,
        *,
        n_paths: int = 1,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        exog: Any = None,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Simulation:
        """Simulate paths of the process, with their regimes and mixing weights.

        Parameters
        ----------
        n : int
            The number of dates in each path.
        n_paths : int, default 1
            The number of paths. Where there are several histories, each path takes one at random.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        exog : DataFrame, Series or array, optional
            The future values of the model's `exog`: under their dates, or with a row for each date
            ahead. A trend and seasons go on by themselves, from a history's date if it has one
            and otherwise from the end of the data.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Simulation
            The paths, with ``draws.y`` by path, time and variable.

        Examples
        --------
        >>> process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.5]]]], cov=[[[1]]])
        >>> process.simulate(100, n_paths=3, seed=1).draws.y.shape
        (3, 100, 1)
        """
        n = whole_number("n", n, 1)
        n_paths = whole_number("n_paths", n_paths, 1)
        with running("Simulating", seed, jobs, progress) as run:
            paths = simulation.simulate(
                self._process, self._draws, history, regimes, exog, n, n_paths, run
            )
        draws, visited = self._labelled_paths(paths, pd.RangeIndex(n))
        return Simulation(draws, run.seed, visited, self._process.regimes.gaussian)

    def girf(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: ArrayLike | str = 1.0,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Responses:
        r"""Simulate the generalized impulse responses of the series and of the mixing weights.

        Parameters
        ----------
        horizon : int, default 30
            The last horizon. The shock strikes at horizon 0.
        shocks : name, position or a list of them, optional
            The default is all. A recursive shock also answers to the name of its variable.
        size : float, list of float or "data", default 1.0
            The size of the shock in conditional standard deviations, of either sign. A list that is
            as long as `shocks` has a size for each of them. Any other list, or a column such as
            ``[[1], [-1]]``, gives the result a `size` dimension, and the sizes share their baseline.
            With "data", each history of the data has the shock of the date after it.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        n_histories : int, default 250
            How many stationary histories to draw. A posterior or a bootstrap always takes this many,
            at random among any that are given.
        n_paths : int, default 250
            The paths for each history, rounded up to whole antithetic pairs.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            ``(variable, value)`` scales each history's responses so that the variable's instant
            response is `value`, and ``(variable, value, h)`` so that its peak up to horizon h is.
        identification : {"impact", "recursive"}, optional
            Whether W or the order of the variables identifies the shocks. The default is W in a
            structural model, and the order in a reduced form.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the work in place of local threads, with the same result.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Responses
            A response for each history, so that its bands show how much the history matters. Those
            of a posterior or a bootstrap include the uncertainty about the parameters as well.

        Notes
        -----
        A shock can change the regime, so the response depends on its size :math:`\delta`, its sign
        and the history :math:`x_t`. For the structural shock :math:`e_{jt}` it is

        .. math:: E(y_{t+h} \mid e_{jt} = \delta, x_t) - E(y_{t+h} \mid x_t).

        References
        ----------
        Koop, G., Pesaran, M. H. and Potter, S. M. (1996). Impulse response analysis in nonlinear
        multivariate models. Journal of Econometrics 74(1), 119-147.

        Virolainen, S. (2020). Structural Gaussian mixture vector autoregressive model.
        arXiv:2007.04713.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> responses = fit.girf(8, shocks="inflation", scale=("inflation", 0.25), seed=1)
        >>> responses.mean.y.sel(horizon=0, shock=1).values.round(2).tolist()
        [0.0, 0.25]
        """
        process = self._process
        request = read_request(process, horizon, shocks, size, cumulative, scale, identification)
        if is_stationary(history) and self._draws is None:
            warn_all(covariance_warnings(process.regimes.df, _HISTORIES_NEAR_TWO))
        with running("Impulse responses", seed, jobs, progress, executor) as run:
            drawn = self._response_draws(run)
            found = generalized_responses(
                process, drawn, request, history, regimes, n_histories, n_paths, run
            )
        draws = self._labelled_responses(request, found.means, _history_axis(found))
        std_error = self._labelled_responses(request, found.std_error_of_mean)
        spread = self._spread_of_responses(history, regimes, found)
        caption = ResponseCaption.of("Generalized impulse responses", process, request, spread)
        return Responses(draws, run.seed, std_error, caption, of_replicates=self._has_replicates)

    def gfevd(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: ArrayLike | str = 1.0,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        seed: Seed = None,
        jobs: int | None = None,
        executor: Any = None,
        progress: bool = True,
    ) -> VarianceShares:
        r"""Simulate the generalized forecast error variance decomposition.

        Parameters
        ----------
        horizon : int, default 30
            The last horizon.
        shocks : name, position or a list of them, optional
            The shocks whose shares are returned. The variance is always divided among all.
        size : float, one for each of all the shocks, or "data", default 1.0
            The size of the shocks in conditional standard deviations, as in `girf`.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        n_histories : int, default 250
            How many stationary histories to draw. A posterior or a bootstrap always takes this many,
            at random among any that are given.
        n_paths : int, default 250
            The paths for each history, rounded up to whole antithetic pairs.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            Scales the responses before they are squared, as in `girf`.
        identification : {"impact", "recursive"}, optional
            Whether W or the order of the variables identifies the shocks. The default is W in a
            structural model, and the order in a reduced form.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        executor : concurrent.futures.Executor or Dask Client, optional
            Runs the work in place of local threads, with the same result.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        VarianceShares
            Each shock's share, for each history. The mixing weights do not respond at horizon 0, so
            their shares there are NaN.

        Notes
        -----
        With the response :math:`r_{ijl}` of variable i to shock j at horizon l, from `girf`, the share
        at horizon h is

        .. math:: \sum_{l \le h} r_{ijl}^2 \Big/ \sum_k \sum_{l \le h} r_{ikl}^2.

        References
        ----------
        Lanne, M. and Nyberg, H. (2016). Generalized forecast error variance decomposition for linear
        and nonlinear multivariate models. Oxford Bulletin of Economics and Statistics 78(4), 595-603.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> fit.gfevd(8, seed=1).mean.y.sel(horizon=8).sum("shock").values.round(6).tolist()
        [1.0, 1.0]
        """
        process = self._process
        request = read_request(process, horizon, None, size, cumulative, scale, identification)
        shown = shock_positions(process, shocks, request.recursive)
        if request.has_several_sizes:
            raise InputError(
                f"size must be one number, or one for each of the {len(request.shocks)} shocks, in a "
                "variance decomposition."
            )
        if request.sizes is not None and not request.sizes.all():
            raise InputError("size must not be 0 in a variance decomposition.")
        with running("Variance shares", seed, jobs, progress, executor) as run:
            drawn = self._response_draws(run)
            found = generalized_responses(
                process, drawn, request, history, regimes, n_histories, n_paths, run
            )
        # The weight of a lone regime never moves, and has no variance to share.
        responses = found.means if process.regimes.count > 1 else found.means[..., :-1, :]
        shares = variance_shares(responses)[..., shown]
        caption = ResponseCaption.of("Shares of the forecast error variance", process, request, "")
        request = replace(request, shocks=shown)
        draws = self._labelled_responses(request, shares, _history_axis(found))
        return VarianceShares(draws, run.seed, caption)

    def irf(
        self,
        horizon: int = 30,
        *,
        regime: int = 0,
        shocks: Choice = None,
        size: ArrayLike = 1.0,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | None = None,
        n_boot: int = 0,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Responses:
        r"""Compute the linear impulse responses of one regime, as if it never switched.

        Parameters
        ----------
        horizon : int, default 30
            The last horizon. The shock strikes at horizon 0.
        regime : int, default 0
            The regime to follow.
        shocks : name, position or a list of them, optional
            The default is all. A recursive shock also answers to the name of its variable.
        size : float or list of float, default 1.0
            The size of the shock in that regime's standard deviations. A list is read as in `girf`.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            Sets the size of a shock by one variable's response, as in `girf`.
        identification : {"impact", "recursive"}, optional
            Whether W or the order of the variables identifies the shocks. The default is W in a
            structural model, and the order in a reduced form.
        n_boot : int, default 0
            The replicates of a wild bootstrap, for bands. It needs `Results` whose regimes all share
            their AR matrices and mean. A posterior or a bootstrap has bands from its own draws.
        seed : int or Generator, optional
            The seed of the wild bootstrap.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Responses
            The responses of the series, by horizon, variable and shock.

        Notes
        -----
        The responses follow :math:`R_h = \sum_l A_{ml} R_{h-l}`, from :math:`R_0 = W \Lambda_m^{1/2}` or
        the Cholesky factor of :math:`\Omega_m`. Below 2.15 degrees of freedom, the scale matrix
        :math:`\Omega_m (\nu_m - 2) / \nu_m` takes the place of :math:`\Omega_m`, with a FitWarning.

        Examples
        --------
        >>> process = gs.Process(weights=[1], means=[[0]], ar=[[[[0.5]]]], cov=[[[4]]])
        >>> process.irf(2).mean.y.values.ravel().tolist()
        [2.0, 1.0, 0.5]
        """
        regimes = self._process.regimes
        n_boot = whole_number("n_boot", n_boot, 0)
        regime = position("regime", regime, regimes.count)
        request = read_request(
            self._process, horizon, shocks, size, cumulative, scale, identification
        )
        numbers = (request.horizon + 1) * regimes.d * len(request.shocks) * request.size_count
        numbers += regimes.ar.size + regimes.cov.size  # each replicate's estimate is kept
        check_memory(2 * (n_boot + 1) * numbers, "Lower n_boot or horizon.")
        title = "Impulse responses"
        if regimes.count > 1:
            title += f" of regime {regime}, as if it never switched"
        spread = "the replicates of a wild bootstrap" if n_boot else f"the {self._kind_of_draws}"
        caption = ResponseCaption.of(title, self._process, request, spread)

        if self._draws is not None:
            if n_boot:
                raise InputError(
                    f"The bands of a {type(self).__name__} come from its draws; leave out n_boot."
                )
            with running("Impulse responses", seed, jobs, progress) as run:
                drawn = self._response_draws(run) or self._draws
            values, warnings = linear_responses(drawn.thinned_regimes(), regime, request)
            warn_all(warnings)
            draws = self._labelled_responses(request, values, {PATH: range(len(values))})
            std_error = draws.std(PATH) / np.sqrt(len(values))
            return Responses(draws, None, std_error, caption, of_replicates=self._has_replicates)

        (estimate,), warnings = linear_responses([regimes], regime, request)
        no_error = self._labelled_responses(request, np.zeros_like(estimate))
        if not n_boot:
            warn_all(warnings)
            draws = self._labelled_responses(request, estimate[None], {HISTORY: [0]})
            return Responses(draws, None, no_error, caption)

        with running("Bootstrap", seed, jobs, progress) as run:
            replicates = self._wild_replicates(n_boot, run)
        values, warnings = linear_responses(replicates, regime, request, regimes)
        warn_all(warnings)
        draws = self._labelled_responses(request, values, {PATH: range(len(values))})
        return Responses(
            draws, run.seed, no_error, caption, self._labelled_responses(request, estimate)
        )

    def _response_draws(self, run: Run) -> ParameterDraws | None:
        """The parameters behind the bands of impulse responses. A bootstrap overrides this."""
        return self._draws

    def _spread_of_responses(self, history: Any, regimes: Any, found: ResponsesByHistory) -> str:
        """What the draws of a GIRF differ in, for its plot."""
        histories = "stationary histories" if is_stationary(history) else "histories"
        if regimes is not None:
            histories += f" of regime {join_words(several(regimes), conjunction='or')}"
        if self._draws is None:
            return f"{len(found.means):,} {histories}, with the parameters fixed"
        if found.has_one_history:
            return f"the {self._kind_of_draws}"
        return f"the {self._kind_of_draws} and the {histories} together"

    def _wild_replicates(self, n_boot: int, run: Run) -> list[Regimes]:
        """The estimates of a wild bootstrap. Results override this."""
        raise InputError("A Process has no data to bootstrap; n_boot needs Results.")

    def _labelled_paths(self, paths: Paths, times: pd.Index) -> tuple[xr.Dataset, xr.DataArray]:
        """The values and weights, and the regimes that the paths were in."""
        leading = {PATH: range(len(paths.y)), TIME: times}
        everything = dataset(
            y=(paths.y, {**leading, VARIABLE: self._process.variables}),
            weights=(paths.weights, {**leading, REGIME: range(self._process.regimes.count)}),
            regimes=(paths.regimes, leading),
        )
        return everything[["y", "weights"]], everything["regimes"]

    def _labelled_responses(
        self, request: ResponseRequest, values: Array, leading: dict[str, Any] | None = None
    ) -> xr.Dataset:
        """`values` ends with (size, horizon, variables and then any weights, shock)."""
        process = self._process
        d = process.regimes.d
        before = dict(leading or {})
        if request.sizes is not None and request.has_several_sizes:
            before[SIZE] = request.sizes[:, 0]
        else:
            values = values[..., 0, :, :, :]
        before[HORIZON] = range(request.horizon + 1)
        after = {SHOCK: NamedShocks(process, request.shocks, request.recursive).labels}
        parts = {"y": (values[..., :d, :], {**before, VARIABLE: process.variables, **after})}
        if values.shape[-2] > d:
            coords = {**before, REGIME: range(process.regimes.count), **after}
            parts["weights"] = (values[..., d:, :], coords)
        return dataset(**parts)


_HISTORIES_NEAR_TWO = (
    'A few extreme stationary histories can then move the mean response; history="data" has none.'
)


def _history_axis(found: ResponsesByHistory) -> dict[str, Any]:
    return {HISTORY: range(len(found.means)) if found.labels is None else found.labels}
