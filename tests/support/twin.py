"""The likelihood in plain NumPy, straight from its definition.

It accepts complex parameters, so that a complex step gives its gradient to full precision.
"""

import numpy as np
from scipy.special import loggamma


def split(params, d, p, gaussian, student, parametrization="intercept"):
    """A list of (weight, mean, [A_1 ... A_p], cov, df), with df None for a Gaussian regime."""
    numbers, regimes = iter(params), []
    for _ in range(gaussian + student):
        level = np.array([next(numbers) for _ in range(d)])
        ar = [np.array([next(numbers) for _ in range(d * d)]).reshape(d, d).T for _ in range(p)]
        cov = np.zeros((d, d), level.dtype)
        for j in range(d):
            for i in range(j, d):
                cov[i, j] = cov[j, i] = next(numbers)
        if parametrization == "intercept":
            level = np.linalg.solve(np.eye(d) - sum(ar), level)
        regimes.append((level, np.hstack(ar), cov))
    weights = [next(numbers) for _ in regimes[1:]]
    df = [None] * gaussian + list(numbers)
    return [(w, *r, v) for w, r, v in zip([*weights, 1 - sum(weights)], regimes, df, strict=True)]


def lag_covariance(ar, cov):
    d, n = ar.shape
    companion = np.vstack([ar, np.eye(n - d, n)])
    noise = np.zeros((n, n), cov.dtype)
    noise[:d, :d] = cov
    system = np.eye(n * n) - np.kron(companion, companion)
    return np.linalg.solve(system, noise.ravel()).reshape(n, n)


def log1p(z):
    """NumPy's complex log1p loses digits near zero."""
    return np.log1p(z.real) + 1j * z.imag / (1 + z.real) if np.iscomplexobj(z) else np.log1p(z)


def log_density(gaps, cov, df, factor=1.0):
    """Of a normal or Student vector with covariance factor * cov."""
    size = len(cov)
    squares = (gaps * np.linalg.solve(cov, gaps.T).T).sum(axis=1) / factor
    log_det = np.log(np.linalg.det(cov)) + size * np.log(factor)
    if df is None:
        return -(size * np.log(2 * np.pi) + log_det + squares) / 2
    constant = loggamma((df + size) / 2) - loggamma(df / 2) - size / 2 * np.log(np.pi * (df - 2))
    return constant - log_det / 2 - (df + size) / 2 * log1p(squares / (df - 2))


def log_sum(logs):
    peak = logs.real.max(axis=1)
    return peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1))


def evaluate(y, regimes, p, conditional=True):
    """The terms, the mixing weights and the regime probabilities."""
    lags = np.hstack([y[p - lag : len(y) - lag] for lag in range(1, p + 1)])
    prior, given_past = [], []
    for weight, mean, ar, cov, df in regimes:
        sigma, gaps = lag_covariance(ar, cov), lags - np.tile(mean, p)
        errors = y[p:] - mean - gaps @ ar.T
        prior.append(np.log(weight) + log_density(gaps, sigma, df))
        if df is None:
            given_past.append(log_density(errors, cov, None))
        else:
            squares = (gaps * np.linalg.solve(sigma, gaps.T).T).sum(axis=1)
            factor = (df - 2 + squares) / (df - 2 + len(sigma))
            given_past.append(log_density(errors, cov, df + len(sigma), factor))
    prior = np.column_stack(prior)
    log_weights = prior - log_sum(prior)[:, None]
    joint = log_weights + np.column_stack(given_past)
    terms = log_sum(joint)
    probabilities = np.exp(joint - terms[:, None])
    if not conditional:
        terms[0] += log_sum(prior)[0]
    return terms, np.exp(log_weights), probabilities


def stretches(usable, p):
    """The slices of consecutive usable rows that have more than p rows."""
    found, start = [], 0
    for row, is_usable in enumerate([*usable, False]):
        if not is_usable:
            found += [slice(start, row)] * (row - start > p)
            start = row + 1
    return found


def terms_with_gaps(y, z, usable, params, conditional=True, **shape):
    """The terms that count, where vec Gamma ends `params` and y - Gamma z follows the mixture."""
    own, gamma = np.split(params, [len(params) - shape["d"] * z.shape[1]])
    net = y - z @ gamma.reshape(-1, shape["d"])
    regimes = split(own, **shape)
    parts = stretches(usable, shape["p"])
    return np.concatenate(
        [evaluate(net[rows], regimes, shape["p"], conditional)[0] for rows in parts]
    )


def simulate(regimes, p, rows, rng):
    d = len(regimes[0][1])
    y = np.tile(regimes[0][1], (rows + p, 1))
    # What does not change from date to date: the density at the mean, and two matrices.
    fixed = []
    for weight, _, ar, cov, df in regimes:
        sigma = lag_covariance(ar, cov)
        at_mean = np.log(weight) + log_density(np.zeros((1, d * p)), sigma, df)[0]
        fixed.append((at_mean, np.linalg.inv(sigma), np.linalg.cholesky(cov)))
    for t in range(p, rows + p):
        gaps, squares, logs = [], [], []
        for (_, mean, _, _, df), (at_mean, precision, _) in zip(regimes, fixed, strict=True):
            gaps.append((y[t - p : t][::-1] - mean).ravel())
            squares.append(gaps[-1] @ precision @ gaps[-1])
            fall = squares[-1] if df is None else (df + d * p) * np.log1p(squares[-1] / (df - 2))
            logs.append(at_mean - fall / 2)
        m = np.argmax(logs + rng.gumbel(size=len(logs)))
        _, mean, ar, _, df = regimes[m]
        error = fixed[m][2] @ rng.standard_normal(d)
        if df is not None:
            error *= np.sqrt((df - 2 + squares[m]) / rng.chisquare(df + d * p))
        y[t] = mean + ar @ gaps[m] + error
    return y[p:]


def random_params(rng, d, p, gaussian, student, parametrization="intercept", root=None, df=None):
    """A stable model; `root` sets the first regime's largest modulus, and `df` every Student's."""
    blocks, count = [], gaussian + student
    for regime in range(count):
        ar = rng.normal(size=(p, d, d)) / np.arange(1, p + 1)[:, None, None]
        companion = np.vstack([np.hstack(list(ar)), np.eye(d * (p - 1), d * p)])
        target = root if root and regime == 0 else rng.uniform(0.2, 0.9)
        ar *= (target / abs(np.linalg.eigvals(companion)).max()) ** np.arange(1, p + 1)[
            :, None, None
        ]
        level, factor = rng.normal(size=d), rng.normal(size=(d, d + 2))
        if parametrization == "intercept":
            level = level - ar.sum(axis=0) @ level
        cov = factor @ factor.T / d + 0.2 * np.eye(d)
        blocks += [level, ar.swapaxes(1, 2).ravel(), cov[np.triu_indices(d)]]
    weights = rng.dirichlet(np.full(count, 5.0))[:-1]
    return np.concatenate([*blocks, weights, np.full(student, df or rng.uniform(3, 20, student))])
