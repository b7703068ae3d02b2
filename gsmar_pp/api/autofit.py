"""A pool that needs no choices from its user."""

from collections.abc import Sequence
from typing import Any

from gsmar_pp._util.arguments import Seed, resolve_jobs, resolve_seed
from gsmar_pp._util.arrays import frozen
from gsmar_pp._util.caveats import Caveat, collecting, warn_all
from gsmar_pp.api.pool import Pool
from gsmar_pp.data.repairs import raw_levels
from gsmar_pp.data.sample import Sample
from gsmar_pp.dynamics.explosions import explosion
from gsmar_pp.estimation.automatic.choice import Chosen, choose
from gsmar_pp.estimation.automatic.members import Member
from gsmar_pp.storage.saved_pool import PoolRecord


def autofit(data: Any, *, seed: Seed = None, jobs: int | None = None) -> Pool:
    """Choose, estimate and pool a few models that forecast these series well.

    It decides on logs, differences and seasons, fills gaps, and tames gross outliers such as those of
    2020. The pool's `summary` says what it chose and why.

    Parameters
    ----------
    data : DataFrame, Series or array
        The raw levels of one series or up to eight, with dates in rows, oldest first. Values may be
        missing. Several series are modelled together, from the first date that all of them have.
    seed : int or Generator, optional
        The same seed gives the same pool, whatever `jobs` is.
    jobs : int, optional
        The number of threads. The default is all the available cores.

    Returns
    -------
    Pool
        Up to nine posterior modes, whose `forecast` is of the levels.

    Warns
    -----
    FitWarning
        If no mixture can be fitted, as to a very short or a constant series. The pool is then a random
        walk. Also if the last value is a gross outlier.

    See Also
    --------
    forecast_each : Does this for each of many series.

    References
    ----------
    Smith, J. and Wallis, K. F. (2009). A simple explanation of the forecast combination puzzle. Oxford
    Bulletin of Economics and Statistics 71(3), 331-355.

    Examples
    --------
    >>> forecast = gs.autofit(gs.example_data()["tbill"], seed=1).forecast(8, seed=1)
    >>> forecast.probability(lambda y: (y > 3).any("time")).shape
    (1,)
    """
    with collecting() as of_data:
        levels = raw_levels(data)
    record = automatic_record(levels, resolve_seed(seed), resolve_jobs(jobs), of_data)
    warn_all(record.warnings)
    return Pool(record)


def automatic_record(
    levels: Sample, seed: int, jobs: int = 1, of_data: Sequence[Caveat] = ()
) -> PoolRecord:
    """`of_data` are any warnings from reading the levels."""
    members, weights, choices, warnings = chosen(levels, seed, jobs)
    estimates = tuple(member.estimate for member in members)
    return PoolRecord(
        estimates, frozen(weights), "automatic", levels, (*of_data, *warnings), choices
    )


def chosen(levels: Sample, seed: int, jobs: int = 1) -> Chosen:
    return choose(levels, _explosion, seed, jobs)


def _explosion(member: Member) -> str:
    return explosion(member.estimate.regimes, member.estimate.likelihood.sample)
