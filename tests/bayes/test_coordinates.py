"""The map from the prior's coordinates to the parameters."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import gsmar_pp as gs
from tests.bayes.models import SPECS, central_differences, coordinates_of, each_spec
from tests.support import twin


@each_spec
def test_the_map_is_one_to_one_and_its_jacobian_is_right(spec):
    coordinates = coordinates_of(*spec)
    point = 0.5 * np.random.default_rng(0).normal(size=coordinates.size)
    assert_allclose(coordinates.locate(coordinates.regimes(point)), point, atol=1e-9)
    gradient = central_differences(lambda points: coordinates.log_density(points)[0], point)
    assert_allclose(coordinates.log_density(point[None])[1][0], gradient, rtol=1e-5, atol=1e-4)


@each_spec
def test_the_penalised_likelihood_is_the_density_of_the_coordinates(spec):
    coordinates = coordinates_of(*spec)
    point = 0.5 * np.random.default_rng(0).normal(size=(1, coordinates.size))
    params = coordinates.params(point)[0]
    objective = coordinates.likelihood.with_priors(gs.Priors()).penalised
    value, gradient = objective.loglik_and_gradient(params)
    assert_allclose(value, coordinates.log_density(point)[0][0], rtol=1e-12)
    by_differences = central_differences(
        lambda rows: np.array([*map(objective.loglik, rows)]), params
    )
    assert_allclose(gradient, by_differences, rtol=1e-6, atol=1e-4)


def test_the_map_reaches_any_stable_model():
    coordinates = coordinates_of(*SPECS["three_series"])
    shape = {"p": 3, "gaussian": 2, "student": 1}
    likelihood = coordinates.likelihood
    for seed, root in enumerate([0.3, 0.99, 0.9999]):
        params = twin.random_params(
            np.random.default_rng(seed), 3, **shape, parametrization="mean", root=root
        )
        point = coordinates.locate(likelihood.standardised(likelihood.parameters.unpack(params)))
        assert_allclose(coordinates.params(point[None])[0], params, atol=1e-7)


def test_every_prior_draw_is_stable():
    coordinates = coordinates_of(*SPECS["three_series"])
    points = 2 * np.random.default_rng(0).normal(size=(200, coordinates.size))
    assert max(abs(coordinates.regimes(point).roots).max() for point in points) < 1


def test_the_prior_is_the_documented_one(macro):
    y = 100 + 5 * macro["inflation"]
    priors = gs.Priors(mean_sd=2, ar_sd=0.8, df_median=7, error_cov=[[9]])
    drawn = gs.GSMAR(y, p=2, student=2).sample_prior(1200, priors=priors, seed=1)
    prior = {name: values.to_numpy()[0] for name, values in drawn["prior"].data_vars.items()}
    first, second = prior["ar"][:, 1, :, 0, 0].T
    scores = [
        (prior["mean"][:, 0, 0] - y.mean()) / (2 * y.std(ddof=0)),
        (np.arctanh(first / (1 - second)) - 0.5) / 0.8,
        np.arctanh(second) / 0.4,
        np.log(prior["cov"][:, 1, 0, 0] * (1 - 2 / prior["df"][:, 1]) / 9) / 1.5,
        np.log(prior["weights"][:, 0] / prior["weights"][:, 1]) / (0.75 * np.sqrt(2)),
        np.log((prior["df"][:, 0] - 2) / 5),
    ]
    assert stats.kstest(scores, "norm", axis=1).pvalue.min() > 0.001
    assert drawn["prior_predictive"]["y"].shape == (1, 1200, 200, 1)
