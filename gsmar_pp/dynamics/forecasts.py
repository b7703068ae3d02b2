"""Paths after the data: free, given some values, or steered to them by structural shocks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsmar_pp._util.arrays import Array, history_windows
from gsmar_pp._util.caveats import Code, warn
from gsmar_pp._util.errors import InputError
from gsmar_pp.core.densities import OneStepDistribution
from gsmar_pp.core.regimes import Regimes
from gsmar_pp.data import dates
from gsmar_pp.dynamics.conditioning import conditioned_paths
from gsmar_pp.dynamics.conditions import Given, refuse_sums
from gsmar_pp.dynamics.engine import Run
from gsmar_pp.dynamics.interventions import check_can_meet, check_outcome, intervention
from gsmar_pp.dynamics.lookahead import Known
from gsmar_pp.dynamics.named_shocks import NamedShocks
from gsmar_pp.dynamics.origins import Origin
from gsmar_pp.dynamics.paths import Paths, check_size, join_paths, simulate_paths
from gsmar_pp.dynamics.processes import LabelledProcess, ProcessDraws, over_draws
from gsmar_pp.dynamics.worth import Worth, pooled_worth

_FEW_EFFECTIVE_PATHS = 100


class Scenario(NamedTuple):
    """Paths that may have been conditioned or steered."""

    paths: Paths
    worth: Worth
    # The exact first step under each draw of the parameters, where nothing bears on it but its lags.
    first_steps: list[OneStepDistribution]


@dataclass(frozen=True, eq=False)
class _Plan:
    """What is the same for every draw of the parameters."""

    origin: Origin
    given: Array  # (horizon, d), without what the data already hold
    sums: Array  # as in `Given`
    named: NamedShocks | None

    @property
    def conditioned(self) -> int:
        """The dates up to the last whose values bear on the earlier ones."""
        fixed = np.flatnonzero(Given(self.given, self.sums).is_fixed.any(axis=1))
        last = fixed[-1] + 1 if len(fixed) and not self.named else 0
        return int(max(self.origin.incomplete, last))


def forecast(
    process: LabelledProcess,
    draws: ProcessDraws | None,
    origin: Origin,
    conditions: Given,
    named: NamedShocks | None,
    n_paths: int,
    run: Run,
) -> Scenario:
    """Any `named` shocks bring the conditions about."""
    given = conditions.values
    p = process.regimes.p
    plan = _Plan(origin, _news_in(given, origin, named), conditions.sums, named)
    recent = origin.recent(p)
    check_size(process.regimes, max(len(given), origin.incomplete), n_paths)
    if named:
        refuse_sums(conditions, origin)
        check_can_meet(process, named, plan.given, origin.times)
    is_filtered = plan.conditioned > 0 or len(recent.hidden) > p

    def paths_of(drawn: LabelledProcess, count: int, part: Run) -> Scenario:
        regimes = drawn.regimes
        known = recent.known(regimes.exog)
        if is_filtered:
            return _after_conditions(drawn, plan, known, count, part)
        window = history_windows(known.values, p)
        first_step = OneStepDistribution.after(regimes, window).shifted(origin.regressors[0])
        paths = _continued(drawn, plan, None, window, count, part)
        return Scenario(paths, Worth(count), [] if named else [first_step])

    parts = over_draws(paths_of, process, draws, n_paths, run, side_by_side=is_filtered)
    found = joined(parts, draws)
    if named:
        check_outcome(named, found.paths, plan.given, origin.times)
    # Rounding would otherwise blur the fixed values.
    known = np.array(given)
    known[: origin.incomplete] = np.fmin(given, _data_on_dates(origin))[: origin.incomplete]
    found.paths.y[:, ~np.isnan(known)] = known[~np.isnan(known)]
    return found


def joined(parts: list[Scenario], draws: ProcessDraws | None) -> Scenario:
    """Of all the draws of the parameters, with a warning if their paths are worth few."""
    paths = join_paths([part.paths for part in parts])
    used = 1 if draws is None else len(parts) / len(draws)
    worth = pooled_worth([part.worth for part in parts], [part.paths.y for part in parts], used)
    if worth.is_doubtful or worth.paths < min(_FEW_EFFECTIVE_PATHS, len(paths.y) / 2):
        warn(
            Code.FEW_PATHS,
            "The known values are so unlikely under the model that the result rests on about "
            f"{worth.paths:.0f} paths, or fewer. Compare two seeds, raise n_paths, or fix fewer values.",
        )
    return Scenario(paths, worth, [step for part in parts for step in part.first_steps])


def _data_on_dates(origin: Origin) -> Array:
    """(horizon, d): the known values of the incomplete last rows, and NaN elsewhere."""
    values = np.full((len(origin.times), origin.data.values.shape[1]), np.nan)
    known = origin.data.values[origin.start : origin.known_rows][: len(values)]
    values[: len(known)] = known
    return values


def _news_in(given: Array, origin: Origin, named: NamedShocks | None) -> Array:
    """`given` without the values that the incomplete last rows already hold."""
    if not origin.incomplete:
        return given
    data = origin.data
    known = _data_on_dates(origin)
    news = np.where(np.isclose(given, known, rtol=1e-9, atol=0), np.nan, given)
    is_settled = ~np.isnan(known)
    for series, rows, _ in data.levels.changes_over_gaps() if data.levels else ():
        is_settled[: max(rows.stop - origin.start, 0), series] = True
    if (clashes := np.argwhere(is_settled & ~np.isnan(news))).size:
        step, series = clashes[0]
        raise InputError(
            f"given has {data.frame.columns[series]!r} at {dates.label(origin.times[step])}, but "
            "the data already settle that value. A forecast starts after the last complete row, "
            f"at {dates.label(origin.times[0])}; put NaN for the dates that are known."
        )
    if named and not np.isnan(news[: origin.incomplete]).all():
        raise InputError(
            "Shocks cannot be chosen at a date of which the data already hold a part. Leave given "
            f"free up to {dates.label(data.frame.index[-1])}, or leave shocks out."
        )
    return news


def _after_conditions(
    process: LabelledProcess, plan: _Plan, recent: Known, count: int, run: Run
) -> Scenario:
    """The conditions join what is known of the `recent` data."""
    regimes = process.regimes
    known = recent.padded(plan.conditioned - plan.origin.incomplete)
    ahead = _targets(regimes, plan)[: plan.conditioned]
    first = len(recent.values) - plan.origin.incomplete
    later = slice(first, first + len(ahead))
    known.values[later] = np.fmin(known.values[later], ahead)
    sums = _target_sums(regimes, plan, known.ends_sums[later])
    known.sums[later] = np.fmin(known.sums[later], sums)
    found = conditioned_paths(regimes, known, plan.conditioned, count, run)
    paths = _continued(process, plan, found.paths, found.windows, count, run)
    return Scenario(paths, found.worth, [])


def _targets(regimes: Regimes, plan: _Plan) -> Array:
    return plan.given - plan.origin.regressors @ regimes.exog.T


def _target_sums(regimes: Regimes, plan: _Plan, ends_sums: np.ndarray) -> Array:
    """The given sums, less the regressors' effects since the series' last known value or sum."""
    sums = plan.sums[: len(ends_sums)].copy()
    effects = plan.origin.regressors @ regimes.exog.T
    is_known = ends_sums | ~np.isnan(sums)
    for step, i in np.argwhere(~np.isnan(sums)):
        first = np.flatnonzero(is_known[:step, i]).max(initial=-1) + 1
        sums[step, i] -= effects[first : step + 1, i].sum()
    return sums


def _continued(
    process: LabelledProcess,
    plan: _Plan,
    so_far: Paths | None,
    windows: Array,
    count: int,
    run: Run,
) -> Paths:
    """Paths of y over the whole horizon, from those of y - Gamma z over its first dates."""
    regimes = process.regimes
    horizon = len(plan.given)
    done = plan.conditioned
    parts = [so_far.take(np.s_[:, :horizon])] if so_far and done else []
    if done < horizon:
        steering = intervention(process, plan.named, _targets(regimes, plan)[done:])
        parts.append(simulate_paths(regimes, windows, horizon - done, count, run, steering))
        if steering and done:
            parts[0] = parts[0].with_unknown_shocks(len(steering.shocks))
    paths = join_paths(parts, axis=1)
    if regimes.exog.size:
        paths.y[:] += plan.origin.regressors @ regimes.exog.T
    return paths
