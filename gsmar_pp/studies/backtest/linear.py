"""The exact scores of the Gaussian VAR by least squares, stable or not."""

import numpy as np

from gsmar_pp._util.arrays import Array
from gsmar_pp._util.linalg import whitener
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.whitening import log_constant
from gsmar_pp.data.sample import Sample
from gsmar_pp.studies.backtest.scores import Scoring


def linear_scores(
    likelihood: Likelihood, sample: Sample, rows: np.ndarray, scoring: Scoring
) -> list[Array]:
    """As `mixture_scores`, of the VAR of that likelihood's window, on the whole sample.

    Its coefficients of any regressors are those of the `Scaling`.
    """
    from scipy.special import ndtr, ndtri

    d, p = likelihood.spec.d, likelihood.spec.p
    linear_var = likelihood.linear_var
    scaling = likelihood.scaling
    scale = scaling.scale
    companion = np.vstack([linear_var.coefficients[1:].T, np.eye(d * (p - 1), d * p)])
    lags = rows[:, None] - np.arange(1, p + 1)
    states = (sample.values[lags] - scaling.expected(sample.regressors[lags])) / scale
    states = states.reshape(len(rows), -1)
    cov = np.zeros_like(companion)
    scores = []
    for h in range(scoring.steps(rows[0])):
        states = states @ companion.T
        states[:, :d] += linear_var.coefficients[0]
        cov = companion @ cov @ companion.T
        cov[:d, :d] += linear_var.residual_cov
        targets = np.minimum(rows + h, -1)  # those beyond the data are cut off below
        actual = sample.values[targets]
        mean = scaling.expected(sample.regressors[targets]) + scale * states[:, :d]
        spread = scale * np.sqrt(np.diag(cov)[:d])
        z = (actual - mean) / spread
        log_normal = log_constant(np.inf, 1) - z**2 / 2
        matrix = whitener(cov[:d, :d]) / scale
        squares = np.square((actual - mean) @ matrix.T).sum(axis=1, keepdims=True)
        table = scoring.table(
            mean + spread * ndtri(scoring.shares)[:, None, None],
            actual,
            mean,
            pit=ndtr(z),
            crps=spread * (z * (2 * ndtr(z) - 1) + 2 * np.exp(log_normal) - np.pi**-0.5),
            log_score=log_normal - np.log(spread),
            joint_log_score=log_constant(np.inf, d) - squares / 2 + np.log(np.diag(matrix)).sum(),
            paths=np.inf,
        )
        scores.append(table)
    by_row = np.stack(scores, axis=1)
    return [own[: scoring.steps(row)] for own, row in zip(by_row, rows.tolist(), strict=True)]
