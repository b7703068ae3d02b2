"""A mixture whose regimes overlap and have different impacts, with an instrument for shock 0."""

import numpy as np
import pandas as pd

import gsmar_pp as gs

IMPACTS = np.array(
    [
        [[1.0, 0.3, 0.0], [0.6, 1.0, 0.2], [-0.5, 0.2, 0.8]],
        [[1.5, 0.4, 0.3], [-1.0, 1.7, 0.0], [0.5, -0.6, 1.4]],
    ]
)
AR = np.array([np.diag([0.6, 0.4, 0.3]), np.diag([0.3, 0.5, 0.4])]) + 0.05
MEANS = np.array([[0.0, 0.0, 0.0], [1.0, 0.0, 0.5]])


def mixture(df=np.inf):
    cov = IMPACTS @ IMPACTS.swapaxes(1, 2)
    return gs.Process(weights=[0.6, 0.4], means=MEANS, ar=AR[:, None], cov=cov, df=[df, df])


def instrumented(rows, seed, noise=1.0, df=np.inf):
    """Monthly series a, b and c, the instrument, and the true shock."""
    paths = mixture(df).simulate(rows, seed=seed)
    y, regimes = paths.draws.y[0].to_numpy(), paths.regimes[0].to_numpy()[1:]
    errors = y[1:] - MEANS[regimes] - np.einsum("tij,tj->ti", AR[regimes], y[:-1] - MEANS[regimes])
    shock = np.linalg.solve(IMPACTS[regimes], errors[..., None])[:, 0, 0]
    lags = y[:-1] - MEANS[regimes]
    precisions = np.linalg.inv(mixture(df)._process.regimes.lag_covariances)[regimes]
    shock /= np.sqrt(1 + (np.einsum("ti,tij,tj->t", lags, precisions, lags) - 3) / (df + 1))
    z = shock + noise * np.random.default_rng([seed, 1]).standard_normal(rows - 1)
    index = pd.period_range("1980-01", periods=rows, freq="M")
    return pd.DataFrame(y, index, list("abc")), pd.Series(z, index[1:], name="z"), shock


def at_truth(y):
    return at_regimes(gs.GSMAR(y, 1, gaussian=2), mixture()._process.regimes)


def at_regimes(model, regimes):
    return model.at(model._likelihood.parameters.pack(regimes))
