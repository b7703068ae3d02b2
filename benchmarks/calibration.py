"""Simulation-based calibration of `sample`. Usage: calibration.py [data sets] [first seed] [series]

A true value's rank among its posterior draws is uniform when the data come from the prior. The prior
is given fixed scales, since one scaled to each data set would not be the one that made it.
"""

import sys

import numpy as np
import pandas as pd
import pymc
from common import gs
from scipy import stats

from gsmar_pp.api.model import likelihood_of, model_of
from gsmar_pp.bayes.coordinates import Coordinates

ROWS = 100
DRAWS = 297
KEPT = 99
BINS = 10
# By the number of series. The last has 56 parameters, and so the sampler of large models.
MODELS = {
    1: {"p": 2, "gaussian": 1, "student": 1},
    2: {"p": 1, "gaussian": 2},
    3: {"p": 2, "gaussian": 1, "student": 1},
}


def quantities(model: gs.GSMAR, params: np.ndarray) -> dict[str, float]:
    """None depends on the labels of regimes of one kind."""
    results = model.at(params)
    process = results.process
    lead = 0 if model.student else int(process.regime_means.iloc[:, 0].to_numpy().argmax())
    found = {
        "loglik": results.loglik,
        "weight": process.weights[lead],
        "mean": process.regime_means.iloc[lead, -1],
        "ar": process.ar.to_numpy()[lead, 0, 0, -1],
        "other ar": process.ar.to_numpy()[1 - lead, -1, -1, -1],
        "cov": process.cov.to_numpy()[lead, 0, -1],
        "other variance": process.cov.to_numpy()[1 - lead, -1, -1],
    }
    if model.student:
        found["df"] = process.df[1]
    return found


def ranks(d: int, seed: int) -> dict[str, float]:
    priors = gs.Priors(center=np.zeros(d), scale=np.full(d, 2.0), error_cov=np.eye(d))
    template = gs.GSMAR(
        np.random.default_rng(0).normal(size=(ROWS, d)), **MODELS[d], conditional=False
    )
    coordinates = Coordinates(likelihood_of(template).with_priors(priors))
    point = np.random.default_rng([seed, d]).standard_normal((1, coordinates.size))
    truth = model_of(coordinates.likelihood).at(coordinates.params(point)[0])
    series = truth.simulate(ROWS, seed=seed, jobs=1).draws["y"][0].to_numpy()
    model = truth.with_data(series).model
    posterior = model.sample(
        DRAWS, tune=150, chains=1, priors=priors, seed=seed, jobs=1, progress=False
    )
    draws = pd.DataFrame(
        [quantities(model, row) for row in posterior.params.to_numpy()[:: DRAWS // KEPT]]
    )
    return (draws < pd.Series(quantities(model, truth.params.to_numpy()))).sum().to_dict()


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    for d in list(map(int, sys.argv[3:])) or MODELS:
        table = pd.DataFrame([ranks(d, seed) for seed in range(first, first + count)])
        print(f"PyMC {pymc.__version__}, {d} series, {count} data sets: p-value of uniform ranks")
        for name, column in table.items():
            counts = np.bincount(column * BINS // (KEPT + 1), minlength=BINS)
            print(
                f"  {name:15} {stats.chisquare(counts).pvalue:.3f}  {counts.tolist()}", flush=True
            )
