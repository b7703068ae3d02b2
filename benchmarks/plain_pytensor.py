"""The model of `to_pymc()` in ordinary PyTensor operations, for unconstrained models."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from common import gs
from pytensor.tensor import linalg

from gsmar_pp.api.model import likelihood_of
from gsmar_pp.core.priors.blocks import contrasts


def whitener(matrix, size):
    return linalg.solve_triangular(linalg.cholesky(matrix), np.eye(size), lower=True)


def scalar_stable_ar(matrices):
    """One series needs only Durbin and Levinson's recursion."""
    ar = []
    for matrix in matrices:
        last = matrix[0, 0] / pt.sqrt(1 + matrix[0, 0] ** 2)
        ar = [near - last * far for near, far in zip(ar, ar[::-1], strict=True)] + [last]
    return pt.stack(ar)[None]


def stable_ar(matrices, basis):
    d = len(basis)
    if d == 1:
        return scalar_stable_ar(matrices)
    root = inverse = back_root = back_inverse = np.eye(d)
    forward, backward = [], []
    for matrix in matrices:
        gram = matrix @ matrix.T + np.eye(d)
        back_gram = matrix.T @ matrix + np.eye(d)
        shrink = whitener(gram, d)
        back_shrink = whitener(back_gram, d)
        last = root @ shrink @ matrix @ back_inverse
        back_last = back_root @ (shrink @ matrix).T @ inverse
        forward, backward = (
            [ar - last @ other for ar, other in zip(forward, backward[::-1], strict=True)] + [last],
            [ar - back_last @ other for ar, other in zip(backward, forward[::-1], strict=True)]
            + [back_last],
        )
        root = root @ shrink
        inverse = gram @ shrink.T @ inverse
        back_root = back_root @ back_shrink.T
        back_inverse = back_shrink @ back_gram @ back_inverse
    return pt.concatenate(
        [basis @ inverse @ ar @ root @ np.linalg.inv(basis) for ar in forward], axis=1
    )


def log_density(squares, log_root, size, df):
    if df is None:
        return log_root - (size * np.log(2 * np.pi) + squares) / 2
    constant = (
        pt.gammaln((df + size) / 2) - pt.gammaln(df / 2) - size / 2 * pt.log(np.pi * (df - 2))
    )
    return log_root + constant - (df + size) / 2 * pt.log1p(squares / (df - 2))


def regime_logs(y, p, mean, ar, cov, df):
    """The log densities of the lags, and of the lags with the value."""
    d = y.shape[1]
    n = d * p
    companion = pt.concatenate([ar, np.eye(n - d, n)])
    sigma = linalg.solve_discrete_lyapunov(
        companion, pt.zeros((n, n))[:d, :d].set(cov), method="direct"
    )
    lags = np.hstack([y[p - lag : -lag] for lag in range(1, p + 1)]) - pt.tile(mean, p)
    of_lags = whitener(sigma, n)
    of_errors = whitener(cov, d)
    q = pt.square(lags @ of_lags.T).sum(axis=1)
    r = pt.square((y[p:] - mean - lags @ ar.T) @ of_errors.T).sum(axis=1)
    log_root = pt.log(pt.diag(of_lags)).sum()
    joint_log_root = log_root + pt.log(pt.diag(of_errors)).sum()
    return log_density(q, log_root, n, df), log_density(q + r, joint_log_root, n + d, df)


def plain_model(model: gs.GSMAR) -> pm.Model:
    priors = gs.Priors()
    data = model.data.to_numpy()
    y = (data - data.mean(axis=0)) / data.std(axis=0)
    d = data.shape[1]
    p = model.p
    count = model.gaussian + model.student
    basis = likelihood_of(model).linear_var.residual_root
    place = np.zeros((d, d), int)
    place[np.tril_indices(d)] = np.arange(d * (d + 1) // 2)
    spread = np.where(np.eye(d), priors.ar_sd, priors.cross_ar_sd)
    with pm.Model() as graph:
        means = pm.Normal("mean_z", shape=(count, d))
        ar_z = pm.Normal("ar_z", shape=(count, p, d, d))
        logits = priors.weight_sd * contrasts(count) @ pm.Normal("weights_z", shape=count - 1)
        df_z = pm.Normal("df_z", shape=model.student) if model.student else None
        cov_z = pm.Normal("cov_z", shape=(count, d * (d + 1) // 2))
        logs = []
        for m in range(count):
            df = None
            if m >= model.gaussian:
                df = 2 + (priors.df_median - 2) * pt.exp(df_z[m - model.gaussian])
            scores = [spread / (k + 1) * ar_z[m, k] for k in range(p)]
            scores[0] += priors.persistence * np.eye(d)
            loadings = priors.correlation_sd * np.tri(d, k=-1) * cov_z[m][place] + np.eye(d)
            root = basis @ (loadings * pt.exp(priors.volatility_sd * cov_z[m][np.diag(place)]))
            cov = root @ root.T * (1 if df is None else df / (df - 2))
            logs.append(
                regime_logs(y, p, means[m], stable_ar(map(pt.sinh, scores), basis), cov, df)
            )
        weights = pt.special.log_softmax(logits)[:, None]
        lags, joint = (
            pt.logsumexp(weights + pt.stack(part), axis=0) for part in zip(*logs, strict=True)
        )
        if model.conditional:
            rows = len(y) - p
        else:
            rows = len(y)
            lags = lags[1:]  # the first lags' own density stays in the likelihood
        pm.Potential("loglik", joint.sum() - lags.sum() - rows * np.log(data.std(axis=0)).sum())
    return graph
