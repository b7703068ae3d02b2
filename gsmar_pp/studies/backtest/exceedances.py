"""Whether outcomes fall beyond a forecast quantile as often as they should, and independently.

The tests are the likelihood ratios of Kupiec (1995) and Christoffersen (1998).
"""

import numpy as np

COLUMNS = (
    "forecasts",
    "hits",
    "expected_rate",
    "hit_rate",
    "kupiec",
    "kupiec_p_value",
    "independence",
    "independence_p_value",
    "christoffersen",
    "christoffersen_p_value",
)
_TEST_DF = (1, 1, 2)


def hit_tests(hits: np.ndarray, places: np.ndarray, rate: float, stride: int) -> list[float]:
    """The COLUMNS, for the forecasts whose windows are at those `places` in the row of all windows.

    Forecasts overlap unless they are `stride` windows apart, and then their hits are dependent even in
    a true model. So each such subseries is tested alone, and the largest statistic gets Bonferroni's
    p-value (Diebold, Gunther and Tay 1998).
    """
    from scipy.special import chdtrc

    groups = [places % stride == first for first in np.unique(places % stride)]
    statistics = np.array([_statistics(hits[own], places[own] // stride, rate) for own in groups])
    largest = np.fmax.reduce(statistics)
    p_values = np.minimum(len(groups) * chdtrc(_TEST_DF, largest), 1)
    tests = np.column_stack([largest, p_values]).ravel().tolist()
    return [len(hits), int(hits.sum()), rate, float(hits.mean()), *tests]


def _statistics(hits: np.ndarray, places: np.ndarray, rate: float) -> list[float]:
    """Of the rate, of independence against a Markov chain, and of both."""
    of_rate = 2 * max(_loglik(hits) - _loglik(hits, rate), 0)
    is_next = np.diff(places) == 1  # a gap breaks the chain
    before, after = hits[:-1][is_next], hits[1:][is_next]
    if not len(after):
        return [of_rate, np.nan, np.nan]
    of_chain = 2 * max(_loglik(after[before]) + _loglik(after[~before]) - _loglik(after), 0)
    return [of_rate, of_chain, of_rate + of_chain]


def _loglik(hits: np.ndarray, rate: float | None = None) -> float:
    """Of independent hits at that rate, or at their own."""
    from scipy.special import xlogy

    count = hits.sum()
    if rate is None:
        rate = count / max(len(hits), 1)
    return float(xlogy(count, rate) + xlogy(len(hits) - count, 1 - rate))
