"""Whether one forecast's mean score is really better than another's.

It is Diebold and Mariano's (1995) test, with the long-run variance from a few cosine transforms and a
t distribution (Lazarus, Lewis, Stock and Watson 2018). Their rule for the number of cosines is
capped here, so that the fastest is slower than the overlap of the forecasts.
"""

import numpy as np

from gsmar_pp._util.arrays import Array

_FORECASTS_PER_COSINE = 2  # as a multiple of the forecasts that overlap


def gain_error(gains: Array, overlapping: int) -> float:
    """The standard error of the mean gain, where each forecast overlaps `overlapping` - 1 before it.

    As in Imbens and Kolesar (2016), it is widened so that the normal 5% critical value holds.
    """
    from scipy.fft import dct
    from scipy.special import ndtri, stdtrit

    count = len(gains)
    most = count // (_FORECASTS_PER_COSINE * overlapping)
    if most < 1:
        return np.nan
    df = int(np.clip(0.4 * count ** (2 / 3), 1, most))
    error = np.sqrt(np.square(dct(gains, norm="ortho")[1 : df + 1]).mean() / count)
    return float(error * stdtrit(df, 0.975) / ndtri(0.975))
