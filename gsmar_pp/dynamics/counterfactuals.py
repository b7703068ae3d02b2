"""History replayed with some shocks changed.

The simulator's random numbers are drawn given the data, and it runs again on them. The regime comes
from the Gumbel-max model of Oberst and Sontag (2019), so it changes only if its mixing weight falls
against another's. A Student regime's chi-square keeps its rank in any other.
"""

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows, lag_windows
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.dynamics.conditioning import conditioned_paths
from gsmar_pp.dynamics.engine import Run, simulated_df
from gsmar_pp.dynamics.forecasts import Scenario, joined
from gsmar_pp.dynamics.interventions import check_can_meet, check_outcome, intervention
from gsmar_pp.dynamics.lookahead import Known
from gsmar_pp.dynamics.named_shocks import NamedShocks
from gsmar_pp.dynamics.origins import Origin
from gsmar_pp.dynamics.paths import Replay, check_size, join_paths, simulate_paths
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws, over_draws
from gsmar_pp.dynamics.worth import Worth

_MOST_IMPUTATIONS = 500
# The normal scores at which the chi-squares are tabulated: close near 0, and out to 30.
_SCORES = 1.5 * np.sinh(np.linspace(-3.7, 3.7, 65))


def counterfactual(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    origin: Origin,
    given: Array | None,
    named: NamedShocks,
    n_paths: int,
    run: Run,
) -> Scenario:
    """The `named` shocks become zero, or bring about `given`, which has NaN where free."""
    p = process.regimes.p
    steps = len(origin.times)
    check_size(process.regimes, steps, n_paths)
    if given is not None:
        check_can_meet(process, named, given, origin.times)
    recent = origin.recent(p)
    first = origin.start - origin.first_recent_row(p)  # among the recent rows
    replayed = slice(first - p, first + steps)

    def paths_of(drawn: LabelledProcess, count: int, part: Run) -> Scenario:
        regimes = drawn.regimes
        effects = origin.regressors @ regimes.exog.T
        change = intervention(drawn, named, None if given is None else given - effects)
        ranks = _rank_tables(regimes)
        known = recent.known(regimes.exog)
        rows = known.values
        histories, worth = rows[None], Worth(count)
        if np.isnan(rows[replayed]).any():
            histories, worth = _imputed(regimes, known, count, part)
        parts = []
        runs = part.parts(len(histories)) if len(histories) > 1 else [part]
        for k, (actual, piece) in enumerate(zip(histories[:, replayed], runs, strict=True)):
            share = len(range(k, count, len(histories)))
            window = history_windows(actual[:p], p)
            past = _replay_of(regimes, drawn.identification.roots, actual, ranks)
            parts.append(simulate_paths(regimes, window, steps, share, piece, change, past))
        paths = join_paths(parts)
        if regimes.exog.size:
            paths.y[:] += effects
        return Scenario(paths, worth, [])

    found = joined(over_draws(paths_of, process, draws, n_paths, run), draws)
    if given is not None:
        check_outcome(named, found.paths, given, origin.times)
        found.paths.y[:, ~np.isnan(given)] = given[~np.isnan(given)]
    return found


def _imputed(regimes: Regimes, known: Known, count: int, run: Run) -> tuple[Array, Worth]:
    """Draws of the rows given their known values, and how many independent ones they are worth."""
    p, rows = regimes.p, known.values
    size = min(count, _MOST_IMPUTATIONS)
    found = conditioned_paths(regimes, known, len(rows) - p, size, run)
    initial = np.broadcast_to(rows[:p], (size, p, regimes.d))
    return np.concatenate([initial, found.paths.y], axis=1), found.worth


def _replay_of(regimes: Regimes, roots: Array, actual: Array, ranks: Array) -> Replay:
    """`actual` has the values of the replayed dates, after p rows before them."""
    values = actual[regimes.p :]
    one_step = OneStepDistribution.after(regimes, lag_windows(actual, regimes.p))
    df = simulated_df(regimes) + regimes.d * regimes.p
    scales = np.sqrt(np.where(np.isinf(df), 1, df - 2) * one_step.variance_factors)
    inverses = regimes.inverse(roots)
    errors = (values[:, None] - one_step.means) / scales[..., None]
    standard = np.einsum("mij,tmj->tmi", inverses, errors)
    return Replay(
        weights=one_step.weights,
        probabilities=one_step.regime_probabilities(values),
        squares=np.square(standard).sum(axis=2),
        errors=np.einsum("kij,tmj->tkim", roots, standard),
        ranks=ranks,
    )


def _rank_tables(regimes: Regimes) -> Array:
    """(M, 2, scores): each regime's log chi-square at those scores, and its slope in them."""
    from scipy.special import gammainccinv, gammaincinv, ndtr

    tables = np.tile([_SCORES, np.ones_like(_SCORES)], (regimes.count, 1, 1))
    tails = ndtr(-abs(_SCORES))
    is_low = _SCORES < 0
    for m in range(regimes.gaussian, regimes.count):
        shape = (simulated_df(regimes)[m] + regimes.d * regimes.p) / 2
        halves = np.append(gammaincinv(shape, tails[is_low]), gammainccinv(shape, tails[~is_low]))
        logs = np.log(halves / shape)
        # The density of the log, written so that it keeps its digits at a large shape.
        log_density = shape * (logs - np.expm1(logs)) + _log_density_at_mode(shape)
        slopes = np.exp(-(_SCORES**2) / 2 - log_density) / np.sqrt(2 * np.pi)
        tables[m] = logs + np.log(2 * shape), slopes
    return tables


def _log_density_at_mode(shape: float) -> float:
    """Of the log of a gamma variable; by Stirling's series where the terms would cancel."""
    from scipy.special import gammaln

    if shape > 1e4:
        return float(np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape))
    return float(shape * np.log(shape) - shape - gammaln(shape))
