"""The settings of the prior."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import number_at_least, number_between, real_array
from gsmar_pp._util.arrays import Array, frozen, hashable
from gsmar_pp._util.errors import InputError

_LOWER_BOUNDS = {"persistence": -10, "df_median": 2}  # the others must be positive
_LEAST_SHRINKAGE = 1e-4
_MOST_SHRINKAGE = 100
_ARRAYS = ("center", "scale", "error_cov")


@dataclass(frozen=True, eq=False, kw_only=True)
class Priors:
    """A proper, weakly informative prior, alike for regimes of one kind.

    Two priors with the same settings are equal.

    Parameters
    ----------
    mean_sd : float, default 1.0
        The standard deviation of a regime's mean around `center`, in units of `scale`.
    persistence : float, default 0.5
        The mean of each series' own first partial autocorrelation, on Fisher's z scale.
    ar_sd : float, default 1.0
        The standard deviation, on that scale, of a series' own first partial autocorrelation.
    cross_ar_sd : float, default 0.5
        The same for the partial autocorrelations between two series.
    ar_decay : float, default 1.0
        At lag l those standard deviations are divided by l to this power. It may be 0.
    volatility_sd : float, default 0.75
        The standard deviation of the log of a regime's error standard deviations, around those of
        `error_cov`.
    correlation_sd : float, default 0.5
        The standard deviation of the loadings of each error on those before it.
    impact_sd : float, default 1.0
        In a structural model, the typical length of a row of W, relative to `error_cov`.
    weight_sd : float, default 0.75
        The standard deviation of each regime's log weight.
    df_median : float, default 10.0
        The median of a Student regime's degrees of freedom.
    df_sd : float, default 1.0
        The standard deviation of log(df - 2).
    center : (d,) array, optional
        Where the regimes' means are expected. The default is the mean of the data.
    scale : (d,) array, optional
        The unit of `mean_sd`. The default is the standard deviation of the data.
    error_cov : (d, d) array, optional
        The typical covariance of the errors. The default is that of the linear VAR's residuals.
    shrinkage : float or "auto", default 1.0
        Scales how far the partial autocorrelations between series, and those at longer lags, may
        stray from zero. Smaller is tighter. With "auto" the data choose, and the `priors` of the
        result holds their choice.

    Notes
    -----
    Each parameter is a smooth function of independent standard normal numbers. The AR matrices come
    from partial autocorrelations, so every regime is stable. The page on Bayesian estimation in the
    manual gives each function.

    References
    ----------
    Ansley, C. F. and Kohn, R. (1986). A note on reparameterizing a vector autoregressive moving
    average model to enforce stationarity. Journal of Statistical Computation and Simulation 24,
    99-106.

    Examples
    --------
    >>> gs.Priors(cross_ar_sd=0.2, ar_decay=2) == gs.Priors(ar_decay=2.0, cross_ar_sd=0.2)
    True
    """

    mean_sd: float = 1.0
    persistence: float = 0.5
    ar_sd: float = 1.0
    cross_ar_sd: float = 0.5
    ar_decay: float = 1.0
    volatility_sd: float = 0.75
    correlation_sd: float = 0.5
    impact_sd: float = 1.0
    weight_sd: float = 0.75
    df_median: float = 10.0
    df_sd: float = 1.0
    center: ArrayLike | None = None
    scale: ArrayLike | None = None
    error_cov: ArrayLike | None = None
    shrinkage: float | Literal["auto"] = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _checked(name, value))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Priors):
            return NotImplemented
        return hashable(vars(self)) == hashable(vars(other))

    def __hash__(self) -> int:
        return hash(hashable(vars(self)))


def checked_priors(priors: Any) -> Priors:
    """The `priors` of a public call, where None stands for the default."""
    if priors is None:
        return Priors()
    if isinstance(priors, Priors):
        return priors
    message = f"priors must be a gs.Priors, not {priors!r}."
    if isinstance(priors, str):
        message += ' Only fit_map takes "flat": the likelihood is unbounded, so that posterior is improper.'
    raise InputError(message)


def optional_priors(priors: Any) -> Priors | None:
    """The `priors` of an estimator, where None and "flat" stand for maximum likelihood."""
    if priors is None or (isinstance(priors, str) and priors == "flat"):
        return None
    return checked_priors(priors)


def describe_priors(priors: Priors) -> str:
    phrases = ["the default"]
    for name, value in vars(priors).items():
        if isinstance(value, np.ndarray):
            phrases.append(f"{name} = {value.tolist()}")
        elif value != getattr(Priors, name):
            phrases.append(f"{name} = {value}")
    return ", ".join(phrases)


def _checked(name: str, value: Any) -> float | str | Array | None:
    if name == "shrinkage" and isinstance(value, str):
        if value != "auto":
            raise InputError(f'shrinkage must be a positive number or "auto", not {value!r}.')
        return value
    if name == "shrinkage":
        return number_between(name, value, _LEAST_SHRINKAGE, _MOST_SHRINKAGE)
    if name == "ar_decay":
        return number_at_least(name, value, 0)
    if name not in _ARRAYS:
        return number_between(name, value, _LOWER_BOUNDS.get(name, 0), np.inf)
    if value is None:
        return None
    array = frozen(real_array(name, value))
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite.")
    return array
