"""The likelihood, with any prior, as the search sees it, and one local optimisation of it."""

import enum
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp.core._native import LocalOptimiser
from gsmar_pp.core.constraint_map import fixed_df
from gsmar_pp.core.heavy_tails import covariance_over_scale
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.relabelling import standard_labels
from gsmar_pp.core.sample_size import least_dates
from gsmar_pp.core.scaling import StandardData
from gsmar_pp.core.sequential import date_blocks, stacked_rows
from gsmar_pp.core.spec import Spec
from gsmar_pp.estimation import soundness
from gsmar_pp.estimation.flaws import NotConverged, TowardsUnitRoot
from gsmar_pp.estimation.search.record import LocalMaximum

_TOLERANCE = 1e-8
_MAX_ITERATIONS = 2000
_SAME_DENSITY = 1e-6
_GRID_BITS = 24
_MOMENT_DIGITS = 10
_MOVABLE_DF = (1.05, 200)  # as multiples of the lowest


class Status(enum.IntEnum):
    """How a local optimisation ended: gsmar_status in csrc/gsmar.h."""

    CONVERGED = 0
    UNFINISHED = 1
    AT_EDGE = 2
    REPEATED = 3
    OUTCLASSED = 4
    COLLAPSED = 5
    STOPPED = 6
    INFEASIBLE = 7


class OptimiserResult(NamedTuple):
    """Where one run of L-BFGS ended, which need not be a maximum."""

    loglik: float  # of the standardised series, with any log prior
    status: int
    evaluations: int
    cost: float  # in multiplications
    counts: list[float]  # each regime's summed mixing weights
    ordered_counts: list[float]  # the same, whatever the regimes' labels
    genes: Array  # the point in the optimiser's coordinates, which csrc/gsmar.h defines


class Snapshot(NamedTuple):
    """What a round is told of the rounds before it."""

    parents: Array = np.empty((0, 0))  # the genes of each
    known: Array = np.empty((0, 0))  # the loglik and ordered counts of each maximum, highest first
    ridges: Array = np.empty((0, 0))  # the same for the ridges that need not be followed again
    floor: float = -np.inf  # a maximum below this is not worth refining


class Objective:
    """The log-likelihood of the standardised series, with the C optimiser that maximises it.

    Structural maxima keep the order and signs of the shocks of `like`, where it has any. Many
    threads may use one objective, and it can be sent to another process.
    """

    def __init__(self, likelihood: Likelihood, like: Regimes | None = None) -> None:
        self.likelihood = likelihood
        self.spec = likelihood.spec
        self.thin_count = least_dates(self.spec)
        self._like = like
        self._standard_like = None
        if like is not None and like.impact is not None:
            self._standard_like = likelihood.standardised(like)
        linear_var = likelihood.linear_var
        data = likelihood.standard_data()
        _snap(data.series, np.diag(linear_var.residual_root))
        _snap(data.regressors, np.ones(self.spec.regressors))
        self._kernel = likelihood.plus_prior(likelihood.kernel_on(data))
        self._optimiser = LocalOptimiser(
            self._kernel,
            linear_var.whitened_residuals(data, self.spec.p).astype(np.float32),
            linear_var.residual_cov,
            _regressor_moments(data, self.spec.p),
            collapse_ratio=soundness.SINGULAR / 10,
            tolerance=_TOLERANCE,
            thin_count=self.thin_count,
            least_weight=soundness.LEAST_WEIGHT,
            farthest=soundness.FARTHEST,
            widest=soundness.WIDEST,
            max_iterations=_MAX_ITERATIONS,
        )

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Objective, (self.likelihood, self._like)

    @property
    def n_genes(self) -> int:
        return self._kernel.n_genes

    def optimise(self, start: Regimes) -> OptimiserResult:
        """From regimes in the user's units, which are first moved onto the constraints."""
        start = _with_movable_df(self.spec, start)
        values = self.likelihood.standardised(start).to_values(self.spec.structural)
        return OptimiserResult(*self._optimiser.optimise(self._kernel.genes_from(values)))

    def breed_and_optimise(
        self, seeds: np.ndarray, are_bred: Sequence[bool], snapshot: Snapshot
    ) -> list[OptimiserResult]:
        """A round for each seed, from the parents if it is bred and there are any, or from the data."""
        n_parents = [len(snapshot.parents) if is_bred else 0 for is_bred in are_bred]
        rows = self._optimiser.breed_and_optimise(seeds, n_parents, *snapshot)
        return [OptimiserResult(*row) for row in rows]

    def optimise_from_data(self) -> OptimiserResult:
        """One round without parents, which is all that a model of one regime needs."""
        return self.breed_and_optimise(np.zeros(1, np.uint64), [False], Snapshot())[0]

    def stop(self) -> None:
        """Ends the optimisations that other threads are running."""
        self._optimiser.stop()

    def regimes(self, result: OptimiserResult) -> Regimes:
        """Standardised, and in the order that the optimiser had them."""
        values = self._kernel.values_from(result.genes)
        return Regimes.from_values(values, self.spec)

    def as_maximum(self, result: OptimiserResult) -> LocalMaximum | None:
        """The result relabelled, judged and in the user's units.

        None if rounding carries a point on the very edge out of the parameter space.
        """
        likelihood = self.likelihood
        regimes, order = self._labelled(self.regimes(result))
        flaws = soundness.find_flaws(likelihood, regimes, np.array(result.counts)[order])
        if result.status == Status.AT_EDGE:
            flaws = flaws or [TowardsUnitRoot()]
        elif result.status != Status.CONVERGED:
            flaws.append(NotConverged())
        maximum = LocalMaximum.at(likelihood, likelihood.params_of(regimes), flaws)
        return maximum if maximum.objective > -np.inf else None

    def _labelled(self, regimes: Regimes) -> tuple[Regimes, np.ndarray]:
        """With the standard labels, unless the prior tells them from those that the regimes have."""
        likelihood = self.likelihood
        labelled, order = standard_labels(likelihood.units.standard, regimes, self._standard_like)
        if likelihood.priors is None or not self.spec.structural:
            return labelled, order
        parameters = likelihood.units.standard
        before, after = (
            likelihood.standard_penalised.loglik(parameters.pack(one))
            for one in (regimes, labelled)
        )
        return (
            labelled if abs(after - before) < _SAME_DENSITY else regimes.reordered(order)
        ), order


def _with_movable_df(spec: Spec, start: Regimes) -> Regimes:
    """At the fixed df, and off the ends of the others' range, where their coordinate has no gradient.

    The scale matrices stay, since the covariances near df = 2 are no guide at other df.
    """
    fixed = fixed_df(spec)
    free = start.df[spec.gaussian :].clip(*(spec.lowest_df * np.array(_MOVABLE_DF)))
    df = np.append(start.df[: spec.gaussian], np.where(fixed > 0, fixed, free))
    factors = covariance_over_scale(df) / covariance_over_scale(start.df)
    return replace(start.with_scaled_covariances(factors), df=df)


def _regressor_moments(data: StandardData, p: int) -> Array:
    """Those of gsmar_search in csrc/gsmar.h: (p + 1, p + 1, k, k)."""
    count = data.regressors.shape[1]
    width = (p + 1) * count
    if not width:
        return np.empty(0)
    total = np.zeros((width, width))
    for _, dates in date_blocks(len(data.counted), width):
        rows = stacked_rows(data.regressors, p, dates)[data.counted[dates]].reshape(-1, width)
        total += rows.T @ rows
    # Rounded, so that the search does not depend on the order in which the products were summed.
    moments = (total / data.counted.sum()).round(_MOMENT_DIGITS)
    return moments.reshape(p + 1, count, p + 1, count).swapaxes(1, 2)


def _snap(series: Array, noise: Array) -> None:
    """Rounds the series, in place, to a grid far finer than their noise.

    Other units give a standardised series that differs in its last bits, which a chaotic search
    would amplify. On the grid it sees the same numbers.
    """
    step = 2.0 ** (np.floor(np.log2(noise)) - _GRID_BITS)
    series /= step
    np.round(series, out=series)
    series *= step
