"""What guides paths through known values: their density as a linear Gaussian model has it.

That density of all the later values, given a date's state z, is exp(q'z - z'Qz / 2) up to a factor. It
comes from the backward information filter (Mayne 1966). The state is the lags and, if any sum is
known, each series' sum of free values before the date. The look-ahead only makes the particle filter
more efficient: the weights correct for it, and with one Gaussian regime they are all equal.
"""

from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, lag_windows
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.core.whitening import log_constant
from gsmar_pp.dynamics.engine import simulated_df
from gsmar_pp.dynamics.paths import Paths

_FREE, _FIXED, _SUM, _APART = range(4)  # gsmar_kind
# A regime that some paths never visited keeps a little weight, so that the guide is not too narrow.
_DOUBT = 0.02


class Known(NamedTuple):
    """What is known of some rows, of which the first p are complete. Each is (rows, d)."""

    values: Array  # NaN where free
    sums: Array  # of a series' free values since the last that is known, a sum or apart; or NaN
    is_apart: np.ndarray  # for free values that no sum includes

    @property
    def ends_sums(self) -> np.ndarray:
        return ~(np.isnan(self.values) & np.isnan(self.sums)) | self.is_apart

    def padded(self, rows: int) -> "Known":
        """With that many more rows, which are free."""
        padding = [(0, rows), (0, 0)]
        values, sums = (np.pad(part, padding, constant_values=np.nan) for part in self[:2])
        return Known(values, sums, np.pad(self.is_apart, padding))


class LinearModel(NamedTuple):
    """A Gaussian VAR whose coefficients change with the date, for y less the process mean."""

    intercepts: Array  # (dates, d)
    ar: Array  # (dates, d, dp)
    cov: Array  # (dates, d, d)

    @classmethod
    def averaged(
        cls, regimes: Regimes, shares: Array, variances: Array, lags: Array
    ) -> "LinearModel":
        """With the mean and covariance of the regimes in those `shares`, after those lags.

        `variances` is each share times the regime's mean factor on Omega.
        """
        means = regimes.means - regimes.process_mean
        intercepts = means - np.einsum("mlij,mj->mi", regimes.ar, means)
        expected = intercepts + np.einsum("mij,tj->tmi", regimes.stacked_ar, lags)
        gaps = expected - np.einsum("tm,tmi->ti", shares, expected)[:, None]
        cov = np.einsum("tm,mij->tij", variances, regimes.cov)
        cov += np.einsum("tm,tmi,tmj->tij", shares, gaps, gaps)
        return cls(shares @ intercepts, np.einsum("tm,mij->tij", shares, regimes.stacked_ar), cov)

    @classmethod
    def first_guess(cls, regimes: Regimes, initial: Array, dates: int) -> "LinearModel":
        """`initial` has the p rows before the dates, oldest first."""
        shares = np.tile(regimes.weights, (dates, 1))
        lags = np.tile((initial[::-1] - regimes.process_mean).ravel(), (dates, 1))
        return cls.averaged(regimes, shares, shares, lags)

    @classmethod
    def like(cls, regimes: Regimes, initial: Array, paths: Paths, factors: Array) -> "LinearModel":
        """With the regimes and the `factors` on their covariances that those paths had."""
        visits = paths.regimes[..., None] == np.arange(regimes.count)
        shares = (1 - _DOUBT) * visits.mean(axis=0) + _DOUBT * regimes.weights
        variances = (1 - _DOUBT) * (visits * factors[..., None]).mean(
            axis=0
        ) + _DOUBT * regimes.weights
        rows = np.vstack([initial, paths.y.mean(axis=0)]) - regimes.process_mean
        lags = lag_windows(rows, regimes.p).reshape(len(shares), -1)
        return cls.averaged(regimes, shares, variances, lags)


class Guide(NamedTuple):
    """All that the filter needs of each date. See gsmar_filter in csrc/gsmar_paths.h."""

    lags: Array
    kinds: np.ndarray
    targets: Array
    whiteners: Array
    gains: Array
    constants: Array
    quadratics: Array
    linears: Array
    axes: Array
    roots: Array
    turns: Array
    curvatures: Array


class Conditions:
    """Known values, and each regime's errors given those of their date."""

    def __init__(self, regimes: Regimes, known: Known) -> None:
        rows, sums, is_apart = known
        p = regimes.p
        self.regimes = regimes
        self.initial = rows[:p]
        is_fixed = ~np.isnan(rows[p:])
        is_sum = ~np.isnan(sums[p:]) & ~is_fixed
        is_known = is_fixed | is_sum
        kinds = np.select([is_fixed, is_sum, is_apart[p:]], [_FIXED, _SUM, _APART], _FREE)
        self.kinds = kinds.astype(np.int8, "C")
        # The paths are measured from the process mean, so a sum loses it once for each of its terms.
        steps = np.arange(len(is_known))[:, None]
        last_known = np.maximum.accumulate(np.where(kinds != _FREE, steps, -1))
        terms = steps - np.vstack([np.full(regimes.d, -1), last_known[:-1]])
        targets = np.where(
            is_sum, sums[p:] - terms * regimes.process_mean, rows[p:] - regimes.process_mean
        )
        self.targets = np.where(is_known, targets, 0)

        self.whiteners, self.gains, self.roots = _split(regimes.cov, is_known[:, None])
        sizes = is_known.sum(axis=1)
        df = simulated_df(regimes) + regimes.d * p
        by_size = {
            size: [log_constant(own, size) if size else 0 for own in df] for size in set(sizes)
        }
        diagonals = np.where(is_known[:, None], np.einsum("tmii->tmi", self.whiteners), 1)
        self.constants = np.log(diagonals).sum(axis=2) + [by_size[size] for size in sizes]

    def guide(self, model: LinearModel) -> Guide:
        d = self.regimes.d
        quadratics, linears = _look_ahead(model, self.kinds, self.targets)
        on_errors = self.roots.swapaxes(2, 3) @ quadratics[:, None, :d, :d] @ self.roots
        curvatures, turns = np.linalg.eigh(on_errors)
        roots = self.roots @ turns
        return Guide(
            lags=self.initial[::-1] - self.regimes.process_mean,
            kinds=self.kinds,
            targets=self.targets,
            whiteners=self.whiteners,
            gains=self.gains,
            constants=self.constants,
            quadratics=-quadratics,
            linears=linears,
            axes=np.ascontiguousarray(roots.swapaxes(2, 3)),
            roots=roots,
            turns=np.ascontiguousarray(turns.swapaxes(2, 3)),
            curvatures=np.maximum(curvatures, 0),
        )


def _split(cov: Array, is_known: np.ndarray) -> tuple[Array, Array, Array]:
    """For a normal vector: what whitens its known entries, its regression on them, and a root of the rest.

    All are d x d, with zeros where they do not apply. Leading dimensions broadcast.
    """
    identity = np.eye(cov.shape[-1])
    spread = np.sqrt(np.einsum("...ii->...i", cov))
    rows, columns = spread[..., :, None], spread[..., None, :]
    correlation = cov / rows / columns
    known = is_known[..., :, None] & is_known[..., None, :]
    free = ~is_known[..., :, None] & ~is_known[..., None, :]
    whitener = (
        np.tril(np.linalg.inv(np.linalg.cholesky(np.where(known, correlation, identity)))) * known
    )
    explained = correlation @ whitener.swapaxes(-1, -2)
    rest = correlation - explained @ explained.swapaxes(-1, -2)
    root = np.linalg.cholesky(np.where(free, rest, identity)) * free
    gain = np.where(is_known[..., None], identity, explained @ whitener)
    return whitener / columns, gain * rows / columns, root * rows


def _moves(model: LinearModel, kinds: np.ndarray, gains: Array) -> tuple[Array, Array]:
    """What the state before each date adds to the next state, and to the mean of what is known."""
    dates, d, n = model.ar.shape
    size = n + d if (kinds == _SUM).any() else n
    in_means = np.pad(model.ar, [(0, 0), (0, 0), (0, size - n)])
    in_known = in_means.copy()
    moves = np.zeros((dates, size, size))
    moves[:, d:n, : n - d] = np.eye(n - d)
    if size > n:
        # The sums of the free values up to the date before: the state's own, and its newest lag.
        running = np.zeros((dates, d, size))
        running[:, :, :d] = running[:, :, n:] = np.eye(d)
        running[1:] *= (kinds[:-1] == _FREE)[..., None]
        running[0] = 0
        moves[:, n:] = running
        in_known += running * (kinds == _SUM)[..., None]
    moves[:, :d] = in_means - gains @ in_known
    return moves, in_known


def _look_ahead(model: LinearModel, kinds: np.ndarray, targets: Array) -> tuple[Array, Array]:
    """Q and q for the state after each date. Both are zero after the last."""
    whiteners, gains, roots = _split(model.cov, (kinds == _FIXED) | (kinds == _SUM))
    gaps = (targets - model.intercepts)[..., None]
    # The next state is moves @ state + offsets, with an error in its first d entries.
    moves, in_known = _moves(model, kinds, gains)
    dates, d, size = in_known.shape
    offsets = np.pad(model.intercepts + (gains @ gaps)[..., 0], [(0, 0), (0, size - d)])
    loadings = whiteners @ in_known
    quadratics = np.zeros((dates, size, size))
    linears = np.zeros((dates, size))
    quadratics[:-1] = (loadings.swapaxes(1, 2) @ loadings)[1:]
    linears[:-1] = (loadings.swapaxes(1, 2) @ whiteners @ gaps)[1:, :, 0]
    identity = np.eye(d)
    for t in range(dates - 1, 0, -1):
        root = roots[t]
        exposure = quadratics[t, :, :d] @ root
        absorbed = np.linalg.solve(identity + root.T @ exposure[:d], exposure.T).T
        quadratic = quadratics[t] - absorbed @ exposure.T
        linear = linears[t] - absorbed @ (linears[t, :d] @ root)
        carried = moves[t].T @ quadratic @ moves[t]
        quadratics[t - 1] += (carried + carried.T) / 2
        linears[t - 1] += (linear - quadratic @ offsets[t]) @ moves[t]
    return quadratics, linears
