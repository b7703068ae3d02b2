"""The log-likelihood against 80-digit arithmetic, beside a release in the same run.

    python benchmarks/precision.py PYTHON_OF_THE_RELEASE

Each case is one Student regime with given roots, on a random walk, with and without an outlier of a
million deviations. Two series are two such processes, mixed by an exact change of basis.
"""

import sys
import warnings

import numpy as np
from common import print_machine
from versions import is_serving, release_and_current, serve

import gsmar_pp as gs

DF = 5.0
DATES = 120
ROOTS = [
    [0.5],
    [0.999],
    [1 - 1e-7, 0.5],
    [0.95] * 2,
    [0.98] * 2,
    [0.999, 0.97],
    [0.995] * 2,
    [0.999] * 2,
    [0.9999] * 2,
    [0.98] * 3,
    [0.999] * 3,
    [0.95] * 4,
]
MIXING = np.array([[1.0, 1.0], [1.0, -1.0]])


def coefficients(roots: list[float], p: int) -> np.ndarray:
    """The other roots are spread over a circle of radius 0.7. Sums of two of these are exact."""
    others = (
        np.r_[1, np.zeros(p - len(roots) - 1), 0.7 ** (p - len(roots))] if p > len(roots) else 1
    )
    return np.round(-np.convolve(np.poly(roots), others)[1:] * 2.0**44) / 2.0**44


def loglik(y: list[list[float]], params: list[float], p: int) -> float:
    model = gs.GSMAR(np.array(y), p, student=1, conditional=False, parametrization="mean")
    return model.loglik(params)


def precise(y: np.ndarray, by_series: list[np.ndarray]) -> float:
    """Of unrelated series with unit errors and zero means, which share only their Student scale."""
    import mpmath as mp

    mp.mp.dps = 80
    p, d = len(by_series[0]), len(by_series)
    whiteners = []
    for ar in by_series:
        system = mp.eye(p + 1)
        for h in range(p + 1):
            for lag, coefficient in enumerate(ar, 1):
                system[h, abs(h - lag)] -= coefficient
        gamma = mp.lu_solve(system, [1] + [0] * p)
        cov = mp.matrix([[gamma[abs(i - j)] for j in range(p + 1)] for i in range(p + 1)])
        whiteners.append(mp.inverse(mp.cholesky(cov)))

    def log_density(squares: list[mp.mpf], dates: int) -> mp.mpf:
        size = d * dates
        constant = mp.loggamma(mp.mpf(DF + size) / 2) - mp.loggamma(DF / 2)
        constant += sum(mp.log(w[i, i]) for w in whiteners for i in range(dates))
        constant -= size * mp.log(mp.pi * (DF - 2)) / 2
        return constant - (DF + size) / 2 * mp.log1p(sum(squares[:dates]) / (DF - 2))

    total = mp.mpf(0)
    for t in range(p, len(y)):
        whitened = [w * mp.matrix(y[t - p : t + 1, i].tolist()) for i, w in enumerate(whiteners)]
        squares = [sum(z[k] ** 2 for z in whitened) for k in range(p + 1)]
        total += log_density(squares, p + 1) - (log_density(squares, p) if t > p else 0)
    return float(total)


def case(
    roots: list[float], d: int, p: int, outlier: float
) -> tuple[np.ndarray, list[float], float]:
    y = np.round(np.random.default_rng(0).normal(size=(DATES + p, d)).cumsum(axis=0) * 1024) / 1024
    y[DATES // 2, 0] += outlier
    by_series = [coefficients(roots, p), coefficients([0.5], p)][:d]
    expected = precise(y, by_series)
    if d == 1:
        return y, [0, *by_series[0], 1, DF], expected
    ar = [MIXING @ np.diag(lag) @ MIXING / 2 for lag in np.transpose(by_series)]
    return y @ MIXING, [0, 0, *np.ravel(ar), 2, 0, 2, DF], expected - len(y) * np.log(2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.FitWarning)
    if is_serving():
        serve(loglik)
        sys.exit()
    print_machine()
    versions = release_and_current(sys.argv[1])
    print("Errors of the release and of this code; then the same with the outlier.")
    for d, long in [(1, 0), (1, 14), (2, 0), (2, 10)]:
        for roots in ROOTS:
            p = long or len(roots)
            errors = []
            for outlier in (0, 1e6):
                y, params, expected = case(roots, d, p, outlier)
                errors += [
                    abs(v.run(loglik, y.tolist(), params, p)[0] - expected) for v in versions
                ]
            label = f"{d} series, {p:2} lags, roots {roots}"
            print(f"{label:52}", *(f"{error:8.0e}" for error in errors), flush=True)
