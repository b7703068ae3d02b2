"""The posterior mode, and the requests that the Bayesian methods refuse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import best_loglik, reference_model


@pytest.mark.parametrize("name", ["m10_gstmar", "gdpdef_gstmvar"])
@pytest.mark.usefixtures("python_mode")
def test_flat_priors_give_maximum_likelihood(name):
    case, model = reference_model(name)
    flat = model.fit_map("flat", seed=1)
    assert flat.loglik == pytest.approx(best_loglik(case), abs=1e-6)
    assert_allclose(flat.params, model.fit(seed=1).params, atol=1e-7)
    loglik, gradient = (output.eval() for output in model.loglik_op()(flat.params.to_numpy()))
    assert loglik == pytest.approx(flat.loglik, abs=1e-9)
    # The gain in log-likelihood for each standard error, which has no units.
    assert_allclose(gradient * flat.std_errors, 0, atol=1e-6)
    assert flat.loglik - 3 < model.fit_map(seed=1).loglik < flat.loglik


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: gs.Priors(ar_sd=0), "ar_sd must be a number above 0"),
        (lambda model: gs.Priors(df_median=2), "df_median"),
        (lambda model: model.to_pymc(gs.Priors(center=[1])), r"shape \(2,\)"),
        (lambda model: model.to_pymc(gs.Priors(error_cov=-np.eye(2))), "positive definite"),
        (lambda model: model.sample(priors="flat"), "improper"),
        (lambda model: model.sample(sampler="stan"), "sampler must be"),
        (lambda model: model.sample(sampler="numpyro"), "JAX, which cannot compile"),
        (lambda model: model.sample(10**12), "GB"),
    ],
)
def test_bad_requests(fit, call, message):
    with pytest.raises(gs.InputError, match=message):
        call(fit.model)
