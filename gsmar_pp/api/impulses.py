"""The methods for impulse responses, which all that can be simulated share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from gsmar_pp._util.arguments import Seed, flag, position, whole_number
from gsmar_pp._util.caveats import collecting, warn_all
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.names import Choice
from gsmar_pp.api.identified_shocks import IdentifiedShocks
from gsmar_pp.api.labelled_responses import (
    Source,
    Uncertainty,
    generalized_result,
    linear_result,
    shares_result,
)
from gsmar_pp.api.responses import Responses, VarianceShares
from gsmar_pp.core.heavy_tails import covariance_warnings
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.engine import Run, running
from gsmar_pp.dynamics.girf import generalized_responses, generalized_shares
from gsmar_pp.dynamics.histories import is_stationary
from gsmar_pp.dynamics.linear import linear_responses
from gsmar_pp.dynamics.named_shocks import NamedShocks
from gsmar_pp.dynamics.processes import LabelledProcess, ListedDraws, ParameterDraws, ProcessDraws
from gsmar_pp.dynamics.request import (
    HistoryRequest,
    ResponseRequest,
    read_request,
    warn_of_listed_sizes,
    with_each_of_the_rest,
)
from gsmar_pp.dynamics.response_draws import ResponseDraws
from gsmar_pp.schemes.scheme import Identified, Identifier, Scheme, identifier_for

_HISTORIES_NEAR_TWO = (
    'A few extreme stationary histories can then move the mean response; history="data" has none.'
)


class ImpulseMethods:
    """The part of `MonteCarlo` that follows shocks."""

    def __init__(self, process: LabelledProcess, draws: ParameterDraws | None = None) -> None:
        self._process = process
        self._draws = draws

    @property
    def _central(self) -> LabelledProcess:
        """The estimate that any replicates lie around, and otherwise the one or first process."""
        if self._draws is None or self._draws.estimate is None:
            return self._process
        return replace(self._process, regimes=self._draws.estimate)

    def identify(
        self, scheme: str | Scheme | None = None, *, seed: Seed = 0, progress: bool = True
    ) -> IdentifiedShocks:
        """Find the structural shocks of a scheme, with its diagnostics.

        Parameters
        ----------
        scheme : Instrument, Signs, LongRun, "impact" or "recursive", optional
            What identifies the shocks. The default is W if there is one, and otherwise the order of
            the variables.
        seed : int or Generator, default 0
            The seed of the rotations of `Signs`.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        IdentifiedShocks
            The `impact` in each regime, the `shocks` by date, and an instrument's `first_stage` or
            the `acceptance` of signs. It prints as tables. As `identification=` it gives every result
            the same rotations, whatever their seeds.

        Examples
        --------
        >>> y = gs.example_data()[["gdp_growth", "inflation"]]
        >>> fit = gs.GSMAR(y, p=1, gaussian=2).fit(seed=1)
        >>> found = fit.identify(gs.LongRun(["supply", "demand"]))
        >>> found.impact.dims, found.shocks.columns.tolist()
        (('regime', 'variable', 'shock'), ['supply', 'demand'])
        """
        process = self._central
        identifier = identifier_for(scheme, process)
        seed = scheme.seed if isinstance(scheme, IdentifiedShocks) else seed
        with running("Identifying", seed, None, progress) as run:
            uncertainty = self._uncertainty(run, correct=True)
            draws = None if uncertainty is None else uncertainty.draws
            identified = identifier.identify(process, draws, run)
        found = IdentifiedShocks(scheme, identifier, (process.regimes, draws), identified, run.seed)
        warn_all(found.warnings)
        return found

    def girf(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: Any = 1.0,
        impact: Any = None,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        average: bool = False,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | Scheme | None = None,
        correct: bool = True,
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
        size : float, list of float, dict by shock or "data", default 1.0
            The size of the shock in conditional standard deviations, of either sign. A list, or a
            column such as ``[[1], [-1]]``, gives the result a `size` dimension, and the sizes share
            their baseline. But a list that is as long as `shocks` has a size for each, as a dict
            has, and warns. With "data", each history of the data has the shock of the date after it.
        impact : tuple, or dict of tuples by shock, optional
            In place of `size`, ``(variable, value)`` gives each history the size of shock whose
            instant effect on that variable is `value`. A list of values gives a `size` dimension.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        average : bool, default False
            Whether each draw is the mean over all the histories, for one value of the parameters. Of a
            posterior or a bootstrap it takes up to 1,000, with the same dates for each.
        n_histories : int, default 250
            How many stationary histories to draw. Without `average`, a posterior or a bootstrap
            always takes this many, at random among any that are given.
        n_paths : int, default 250
            The paths for each history, rounded up to whole antithetic pairs. The averages of a
            posterior or a bootstrap take fewer where that keeps their noise within 12.5 / `n_paths`
            of the variance between the draws.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            ``(variable, value)`` rescales each draw afterwards so that the variable's instant
            response is `value`, and ``(variable, value, h)`` so that its peak up to horizon h is.
            That is not the response to a shock of that size, which `impact` gives.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        correct : bool, default True
            For a bootstrap, whether its replicates are corrected. False gives the plain ones.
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
            of a posterior or a bootstrap include the uncertainty about the parameters as well, and
            with `average` that alone. Responses can be subtracted, for a contrast with its band.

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
        >>> responses = fit.girf(8, shocks="inflation", impact=("inflation", 0.25), seed=1)
        >>> responses.mean.y.sel(horizon=0, shock=1).values.round(2).tolist()
        [0.0, 0.25]
        """
        process = self._central
        identifier = identifier_for(identification, process)
        chosen = NamedShocks.read(process, identifier.shocks, shocks)
        request = read_request(chosen, horizon, size, impact, cumulative, scale)
        start = HistoryRequest(history, regimes, n_histories, n_paths, average)
        warn_of_listed_sizes(request)
        if is_stationary(history) and self._draws is None:
            warn_all(covariance_warnings(process.regimes.df, _HISTORIES_NEAR_TWO))
        with running("Impulse responses", seed, jobs, progress, executor) as run:
            source = self._source(identifier, self._uncertainty(run, flag("correct", correct)), run)
            found, estimate = _generalized(generalized_responses, request, start, source, run)
        return generalized_result(request, start, source, found, estimate, run.seed)

    def gfevd(
        self,
        horizon: int = 30,
        *,
        shocks: Choice = None,
        size: Any = 1.0,
        history: Any = "stationary",
        regimes: int | Sequence[int] | None = None,
        average: bool = False,
        n_histories: int = 250,
        n_paths: int = 250,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | Scheme | None = None,
        correct: bool = True,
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
            The shocks whose shares are returned. The variance is always divided among all, and
            those that a scheme does not identify count as one, "other".
        size : float, one for each of all the shocks, or "data", default 1.0
            The size of the shocks in conditional standard deviations, as in `girf`.
        history : "stationary", "data", date, list of dates or array, default "stationary"
            What the paths follow: draws from the stationary distribution, every window of p rows of
            the data, the windows that end at some dates, or the last p rows of an array or frame,
            oldest first. A stack of arrays gives several.
        regimes : int or list of int, optional
            Draws stationary histories from these regimes alone, or keeps the windows of the data
            after which one of them is likeliest.
        average : bool, default False
            Whether each draw is the mean over all the histories, for one value of the parameters. Of a
            posterior or a bootstrap it takes up to 1,000, with the same dates for each.
        n_histories : int, default 250
            How many stationary histories to draw. Without `average`, a posterior or a bootstrap
            always takes this many, at random among any that are given.
        n_paths : int, default 250
            The paths for each history, rounded up to whole antithetic pairs.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            Scales the responses before they are squared, as in `girf`. With `average`, all the
            histories take the factor of their mean response.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        correct : bool, default True
            For a bootstrap, whether its replicates are corrected. False gives the plain ones.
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
        process = self._central
        identifier = identifier_for(identification, process)
        names = identifier.shocks.with_rest(process.regimes.d)
        every = NamedShocks.read(process, names, None)
        request = read_request(every, horizon, size, None, cumulative, scale)
        start = HistoryRequest(history, regimes, n_histories, n_paths, average)
        shown = NamedShocks.read(process, names, shocks).positions
        if request.sizes.are_several:
            raise InputError(
                f"size must be one number, or one for each of the {request.n_shocks} shocks, in a "
                "variance decomposition."
            )
        if request.sizes.values is not None and not request.sizes.values.all():
            raise InputError("size must not be 0 in a variance decomposition.")
        followed = with_each_of_the_rest(request)
        with running("Variance shares", seed, jobs, progress, executor) as run:
            source = self._source(identifier, self._uncertainty(run, flag("correct", correct)), run)
            found, estimate = _generalized(generalized_shares, followed, start, source, run)
        return shares_result(request, shown, found, estimate, run.seed)

    def irf(
        self,
        horizon: int = 30,
        *,
        regime: int = 0,
        shocks: Choice = None,
        size: Any = 1.0,
        impact: Any = None,
        cumulative: Choice = (),
        scale: Any = None,
        identification: str | Scheme | None = None,
        correct: bool = True,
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
        impact : tuple, or dict of tuples by shock, optional
            In place of `size`, the instant effect on one variable, as in `girf`.
        cumulative : name, position or a list of them, optional
            The variables whose responses are summed over the horizons.
        scale : tuple, or dict of tuples by shock, optional
            Sets the size of a shock by one variable's response, as in `girf`.
        identification : {"impact", "recursive"} or a scheme, optional
            What identifies the shocks: W, the order of the variables, an `Instrument`, `Signs`,
            `LongRun`, or a result of `identify`. The default is W if there is one, else the order.
        correct : bool, default True
            For a bootstrap, whether its replicates are corrected. False gives the plain ones.
        n_boot : int, default 0
            The replicates of a wild bootstrap, for bands. It needs `Results` whose regimes all share
            their AR matrices and mean. A posterior or a bootstrap has bands from its own draws.
        seed : int or Generator, optional
            The seed of the wild bootstrap, and of the rotations of `Signs`. Without a wild bootstrap,
            the default is 0.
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
        process = self._central
        regimes = process.regimes
        n_boot = whole_number("n_boot", n_boot, 0)
        regime = position("regime", regime, regimes.count)
        identifier = identifier_for(identification, process)
        chosen = NamedShocks.read(process, identifier.shocks, shocks)
        request = read_request(chosen, horizon, size, impact, cumulative, scale)
        warn_of_listed_sizes(request)
        _check_linear_size(request, n_boot + 1)
        if self._draws is not None and n_boot:
            raise InputError(
                f"The bands of a {type(self).__name__} come from its draws; leave out n_boot."
            )

        seed = 0 if seed is None and not n_boot else seed
        with running("Impulse responses", seed, jobs, progress) as run:
            uncertainty = self._uncertainty(run, flag("correct", correct))
            if n_boot:
                uncertainty = self._wild_uncertainty(n_boot, run)
            source = self._source(identifier, uncertainty, run)
        identified = source.identified
        centre = None if identified.draws is None else identified.draws.estimate
        drawn = identified.processes()
        _check_linear_size(request, len(drawn))
        found = linear_responses(drawn, regime, request, centre)
        estimate = None
        if centre is not None:
            with collecting():  # the replicates have warned of the same
                estimate = linear_responses([identified.process], regime, request)
        seed = run.seed if n_boot or identified.is_set else None
        return linear_result(request, regime, source, found, estimate, seed)

    def _uncertainty(self, run: Run, correct: bool) -> Uncertainty | None:
        """The parameters behind the bands of impulse responses. A bootstrap overrides this."""
        return None if self._draws is None else Uncertainty(self._draws, "the posterior draws")

    def _wild_uncertainty(self, n_boot: int, run: Run) -> Uncertainty:
        process = self._process
        drawn = [replace(process, regimes=found) for found in self._wild_replicates(n_boot, run)]
        name = "the replicates of a wild bootstrap"
        return Uncertainty(ListedDraws(drawn, process.regimes), name, is_wild=True)

    def _wild_replicates(self, n_boot: int, run: Run) -> list[Regimes]:
        """The estimates of a wild bootstrap. Results override this."""
        raise InputError("A Process has no data to bootstrap; n_boot needs Results.")

    def _source(self, identifier: Identifier, uncertainty: Uncertainty | None, run: Run) -> Source:
        draws = None if uncertainty is None else uncertainty.draws
        return Source(self._identified(identifier, draws, run), uncertainty)

    def _identified(
        self, identifier: Identifier, draws: ProcessDraws | None, run: Run
    ) -> Identified:
        identified = identifier.identify(self._central, draws, run)
        warn_all(identified.warnings)
        return identified


def _check_linear_size(request: ResponseRequest, count: int) -> None:
    regimes = request.shocks.process.regimes
    numbers = (request.horizon + 1) * regimes.d * request.n_shocks * request.sizes.count
    numbers += regimes.ar.size + regimes.cov.size  # each replicate's estimate is kept
    check_memory(3 * count * numbers, "Lower n_boot or horizon.")


def _generalized(
    method: Callable[..., ResponseDraws],
    request: ResponseRequest,
    start: HistoryRequest,
    source: Source,
    run: Run,
) -> tuple[ResponseDraws, ResponseDraws | None]:
    """The draws, and those of any estimate that they lie around."""
    process, draws = source.identified.process, source.identified.draws
    found = method(process, draws, request, start, run)
    if draws is None or draws.estimate is None:
        return found, None
    with collecting():  # the replicates have warned of the same
        return found, method(process, None, request, start, run)
