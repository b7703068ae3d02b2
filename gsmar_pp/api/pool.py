"""Several models' forecasts as one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import Seed, one_of, real_array, resolve_seed, whole_number
from gsmar_pp._util.arrays import Array, frozen
from gsmar_pp._util.caveats import Caveat, Code, collecting, warn_all
from gsmar_pp._util.dims import MEMBER, axis
from gsmar_pp._util.errors import InputError
from gsmar_pp._util.files import FilePath
from gsmar_pp._util.memory import check_memory
from gsmar_pp._util.wording import join_words
from gsmar_pp.api.forecast import Forecast, pooled_forecast
from gsmar_pp.api.model import model_of, results_of
from gsmar_pp.api.posterior import Posterior, sample_of
from gsmar_pp.api.results import Results, estimate_of
from gsmar_pp.api.tails import Tails, predictor_of
from gsmar_pp.bayes.posterior_sample import PosteriorSample
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.data.columns import matching_series
from gsmar_pp.data.repairs import filled, raw_levels
from gsmar_pp.data.sample import Sample
from gsmar_pp.display.pool_tables import summarise_pool
from gsmar_pp.display.summary import Summary
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.histories import names_a_date
from gsmar_pp.dynamics.pooling import common_data, path_counts, pooled, stacking_weights
from gsmar_pp.dynamics.predictor import Predictor
from gsmar_pp.estimation.automatic.choice import Choices, last_value_warnings, moved
from gsmar_pp.estimation.estimate import Estimate
from gsmar_pp.storage.saved_pool import PoolRecord, save_pool


class Pool(Tails):
    """Weighted fits or posteriors of the same data, as `pool` and `autofit` return them.

    Its forecast is the mixture of theirs, of the data as they were given: each path comes whole from
    one member, with any transform undone. It prints as its `summary`.
    """

    def __init__(self, record: PoolRecord) -> None:
        self._record = record
        self._members = tuple(map(_public, record.members))

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def members(self) -> list[Results | Posterior]:
        """The fits and posteriors. Those of `autofit` hold the series after its repairs."""
        return list(self._members)

    @property
    def weights(self) -> pd.Series:
        """The share of each member, in their order. They sum to 1."""
        members = axis(MEMBER, range(len(self._members)))
        return pd.Series(self._record.weights, members, name="weight", copy=True)

    @property
    def warnings(self) -> list[Caveat]:
        """Those of `autofit`, or else those of the members that have a weight."""
        if self._record.choices is not None:
            return list(self._record.warnings)
        return [
            Caveat(warning.cause, f"Member {k}: {warning}")
            for k in np.flatnonzero(self._record.weights)
            for warning in self._members[k].warnings
        ]

    def summary(self) -> Summary:
        """Tabulate the members and their weights, with what `autofit` chose and why.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and exports to LaTeX and CSV.
        """
        record = self._record
        likelihoods = [member.likelihood for member in record.members]
        estimators = list(map(_estimator, self._members))
        rest = (record.weighting, record.data, record.choices, self.warnings)
        return Summary(summarise_pool(likelihoods, estimators, record.weights, *rest))

    def forecast(
        self,
        horizon: int,
        *,
        given: Any = None,
        history: Any = None,
        exog: Any = None,
        excluded: str = "observed",
        n_paths: int = 10_000,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool = True,
    ) -> Forecast:
        """Simulate the distribution of the next `horizon` dates, in the units of the given data.

        Parameters
        ----------
        horizon : int
            The number of dates after the last complete row.
        given : DataFrame or dict, optional
            Values that some series must take, as in `Results.forecast`, but in the units of the data
            as they were given. Each member's paths meet them, and the weights stay as they are.
        history : date, optional
            The date that the forecast follows, in place of the last. For other rows, use `with_data`.
        exog : DataFrame, Series or array, optional
            The future values of the regressors, for the members that have any.
        excluded : {"observed", "missing"}, default "observed"
            How each member takes its excluded rows, as in `Results.forecast`.
        n_paths : int, default 10000
            The number of paths, which the members share by their weights.
        seed : int or Generator, optional
            The same seed gives the same result.
        jobs : int, optional
            The number of threads. The default is all the available cores.
        progress : bool, default True
            Whether long work shows a bar on a terminal or in a notebook.

        Returns
        -------
        Forecast
            Paths by future date and variable. It has no mixing weights and no regimes.

        Examples
        --------
        >>> rate = gs.example_data()["tbill"]
        >>> gs.autofit(rate, seed=1).forecast(4, seed=1).to_frame(level=[0.5, 0.8]).shape
        (4, 6)
        """
        record = self._record
        n_paths = whole_number("n_paths", n_paths, 1)
        numbers = whole_number("horizon", horizon, 1) * n_paths * record.data.frame.shape[1]
        check_memory(4 * numbers, "Ask for fewer paths or dates.")
        if history is not None and not names_a_date(history):
            raise InputError("A pool's history must be a date of its data. Use with_data for rows.")
        self._check_takes(exog)
        seed = resolve_seed(seed)
        parts = []
        chosen = np.flatnonzero(record.weights)
        counts = path_counts(record.weights[chosen], n_paths)
        with collecting() as caveats:
            for k, count, run in zip(chosen, counts, Run(seed).parts(len(chosen)), strict=True):
                sample = record.members[k].likelihood.sample
                part = self._members[k].forecast(
                    horizon,
                    given=given,
                    given_in_levels=given is not None and sample.levels is not None,
                    history=history,
                    exog=exog if sample.exog_names else None,
                    excluded=excluded,
                    n_paths=max(count, 1),  # a member without paths still has its exact first date
                    seed=run.seed,
                    jobs=jobs,
                    progress=progress,
                )
                parts.append(part)
        self._warn_once(caveats)
        lead = len(record.data.frame) - len(record.members[chosen[0]].likelihood.frame)
        is_capped = record.choices is not None
        return pooled_forecast(
            parts, record.weights[chosen], counts, record.data, lead, seed, is_capped
        )

    def with_data(
        self, data: Any, *, missing: str = "raise", exclude: Any = None, exog: Any = None
    ) -> Pool:
        """Put the same members and weights to other data, such as next month's, without estimation.

        Parameters
        ----------
        data : DataFrame, Series or array
            The series before any transform, with more rows than any member has lags.
        missing : {"raise", "skip", "drop"}, default "raise"
            What to do with gaps, as in `GSMAR`. A pool from `autofit` fills them instead.
        exclude : date, range or a list of them, optional
            The dates to leave out, as in `GSMAR`. The default is those that each member leaves out.
        exog : DataFrame, Series or array, optional
            The regressors for these rows, for the members that have any.

        Returns
        -------
        Pool
            Its forecasts start from the end of those data. One from `autofit` tames new outliers by
            the limits that it chose.

        Examples
        --------
        >>> rate = gs.example_data()["tbill"]
        >>> later = gs.autofit(rate[:"2005"], seed=1).with_data(rate)
        >>> later.forecast(1, seed=1).to_frame().shape
        (1, 4)
        """
        record = self._record
        self._check_takes(exog)
        if record.choices is not None:
            if exclude is not None or missing == "drop":
                raise InputError(
                    "A pool from autofit treats gaps and outliers itself, so it takes neither exclude "
                    'nor missing="drop". Put NaN for a value that is not to count.'
                )
            return Pool(_on_other_levels(record, record.choices, data))
        members = []
        with collecting() as caveats:
            for member, own in zip(self._members, record.members, strict=True):
                own_exog = exog if own.likelihood.sample.exog_names else None
                later = member.with_data(data, missing=missing, exclude=exclude, exog=own_exog)
                members.append(_plain(later))
        self._warn_once(caveats)
        return Pool(replace(record, members=tuple(members), data=_data_of(members)))

    def save(self, path: FilePath) -> Path:
        """Write the members, the weights and the data to a file that `gs.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write, by custom with the suffix ``.gsmar``. Every later release opens it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return save_pool(path, self._record)

    @cached_property
    def _predictor(self) -> Predictor:
        record = self._record
        return pooled(list(map(predictor_of, self._members)), record.weights, record.data)

    def _check_takes(self, exog: Any) -> None:
        samples = (member.likelihood.sample for member in self._record.members)
        if exog is not None and not any(sample.exog_names for sample in samples):
            raise InputError(
                "No member of the pool was specified with exog, so it takes none here."
            )

    def _warn_once(self, caveats: Iterable[Caveat]) -> None:
        """The rows that `autofit` excludes are its own doing, and nothing for the user to mend."""
        is_automatic = self._record.choices is not None
        first = {caveat.cause: caveat for caveat in reversed(list(caveats))}
        warn_all(
            caveat
            for cause, caveat in first.items()
            if not (is_automatic and cause is Code.EXCLUDED_HISTORY)
        )


def pool(fits: Sequence[Results | Posterior], weights: str | ArrayLike = "equal") -> Pool:
    """Combine models of the same data into one forecaster, which usually beats each of them.

    Parameters
    ----------
    fits : list of Results or Posterior
        They may differ in lags, regimes, constraints, regressors, `transform` and first date. Their
        series, before any transform, must be the same up to the same last date.
    weights : "equal", "stacking" or list of float, default "equal"
        The share of each. Numbers are divided by their sum. "stacking" takes those with the best log
        score one step ahead on the data, after each member has paid for its parameters.

    Returns
    -------
    Pool
        It forecasts the data as they were given, before any transform.

    References
    ----------
    Geweke, J. and Amisano, G. (2011). Optimal prediction pools. Journal of Econometrics 164(1),
    130-141.

    Examples
    --------
    >>> rate = gs.example_data()["tbill"]
    >>> fits = [gs.GSMAR(rate, p, student=1, transform="diff").fit_map(seed=1) for p in (1, 4)]
    >>> gs.pool(fits, weights=[1, 3]).weights.tolist()
    [0.25, 0.75]
    """
    listed = list(fits) if isinstance(fits, Iterable) and not isinstance(fits, str) else []
    if not listed:
        raise InputError("fits must be a list of one or more fits or posteriors.")
    members = list(map(_plain, listed))
    data = _data_of(members)
    if not isinstance(weights, str):
        return Pool(PoolRecord(tuple(members), _shares(weights, len(members)), "given", data))
    shares = np.full(len(members), 1 / len(members))
    if one_of("weights, unless they are numbers,", weights, ("equal", "stacking")) == "stacking":
        sizes = [len(member.likelihood.names) for member in members]
        shares = stacking_weights(list(map(predictor_of, listed)), sizes, data)
    return Pool(PoolRecord(tuple(members), frozen(shares), weights, data))


def record_of(pooled: Pool) -> PoolRecord:
    """For the rest of the package, which works on plain values. A member would be public for ever."""
    return pooled._record  # noqa: SLF001


def _plain(member: Any) -> Estimate | PosteriorSample:
    if isinstance(member, Results):
        return estimate_of(member)
    if isinstance(member, Posterior):
        return sample_of(member)
    remedies = {
        "GSMAR": " Call its fit() first.",
        "Pool": " Give its members.",
        "Bootstrap": " Give its fit.",
    }
    kind = type(member).__name__
    raise InputError(f"A pool takes fits and posteriors, not a {kind}.{remedies.get(kind, '')}")


def _public(member: Estimate | PosteriorSample) -> Results | Posterior:
    if isinstance(member, Estimate):
        return results_of(member)
    return Posterior(model_of(member.likelihood), member)


def _estimator(member: Results | Posterior) -> str:
    if isinstance(member, Posterior):
        return "posterior"
    return "fit" if member.priors is None else "posterior mode"


def _data_of(members: Sequence[Estimate | PosteriorSample]) -> Sample:
    names = [f"member {k}" for k in range(len(members))]
    return common_data([member.likelihood.sample for member in members], names)


def _shares(weights: ArrayLike, count: int) -> Array:
    numbers = real_array("weights", weights)
    if numbers.shape != (count,) or not ((numbers >= 0).all() and 0 < numbers.sum() < np.inf):
        raise InputError(
            f"weights must have a number for each of the {count} members, none negative and not all "
            f"zero, not {weights!r}."
        )
    return frozen(numbers / numbers.sum())


def _on_other_levels(record: PoolRecord, choices: Choices, given: Any) -> PoolRecord:
    with collecting() as caveats:
        data = raw_levels(matching_series(given, tuple(record.data.frame.columns)))
    choices = moved(choices, record.data, data)
    levels = filled(data)
    members = []
    for member, treatment in zip(record.members, choices.treatments, strict=True):
        sample = treatment.sample(levels)
        if sample.levels and (lacks := sample.levels.logged & (data.values <= 0).any(axis=0)).any():
            raise InputError(
                f"The pool takes logs of {join_words(map(repr, data.frame.columns[lacks]))}, and "
                "these data have values that are not positive. Run autofit on them."
            )
        old = member.likelihood
        members.append(member.moved_to(Likelihood(old.spec, sample)))
    caveats += last_value_warnings(levels, choices.treatments[0])
    warn_all(caveats)
    caveats += [warning for warning in record.warnings if warning.cause is Code.FALLBACK]
    return replace(
        record, members=tuple(members), data=data, choices=choices, warnings=tuple(caveats)
    )
