"""The settings of the prior."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gsmar_pp._util.arguments import number_between, real_array
from gsmar_pp._util.arrays import frozen
from gsmar_pp._util.errors import InputError

_LOWER_BOUNDS = {"persistence": -10, "ar_decay": -1e-9, "df_median": 2}
_SCALES = ("center", "scale", "error_cov")


@dataclass(frozen=True, eq=False, kw_only=True)
class Priors:
    """A proper, weakly informative prior, alike for regimes of one kind. See docs/bayes.md.

    Parameters
    ----------
    mean_sd : float
        The spread of a regime's mean around `center`, in units of `scale`.
    persistence : float
        The mean of each series' own first partial autocorrelation, on Fisher's z scale.
    ar_sd, cross_ar_sd : float
        The spread, on that scale, of the first own and cross partial autocorrelations.
    ar_decay : float
        At lag l these spreads are divided by l to this power.
    volatility_sd : float
        The spread of the log of a regime's error standard deviations, around `error_cov`'s.
    correlation_sd : float
        The spread of the loadings of each error on those before it.
    impact_sd : float
        In a structural model, the typical length of a row of W, relative to `error_cov`.
    weight_sd : float
        The spread of each regime's log weight.
    df_median, df_sd : float
        The median degrees of freedom, and the spread of log(df - 2).
    center, scale : (d) arrays, optional
        By default the mean and standard deviation of the data.
    error_cov : (d, d) array, optional
        By default the residual covariance of the linear VAR.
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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name not in _SCALES:
                value = number_between(name, value, _LOWER_BOUNDS.get(name, 0), np.inf)
            elif (
                value is not None
                and not np.isfinite(value := frozen(real_array(name, value))).all()
            ):
                raise InputError(f"{name} must be finite.")
            object.__setattr__(self, name, value)
