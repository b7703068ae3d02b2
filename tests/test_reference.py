"""Results at the parameters of each reference case."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from shared_files import reference, reference_model

import gsmar_pp as gs

CASES = [
    *["m10_gstmar", "tbff_gstmar", "gdpdef_gmvar", "gdpdef_gstmvar"],
    *["usamone_gmvar", "euromone_stmvar"],
    *["us_macro_gmvar", "us_macro_gstmvar", "us_macro_one_regime", "us_macro_univariate"],
]
each_case = pytest.mark.parametrize("name", CASES)


def results(name):
    case, model = reference_model(name)
    return case, model.at(case["params"])


@each_case
@pytest.mark.parametrize("kind", ["conditional", "exact"])
def test_likelihood(name, kind):
    case, model = reference_model(name, conditional=kind == "conditional")
    assert model.loglik(case["params"]) == pytest.approx(case[f"loglik_{kind}"], abs=1e-7)


@each_case
def test_criteria_weights_and_moments(name):
    case, fit = results(name)
    for key in ["aic", "hqic", "bic"]:
        assert getattr(fit, key) == pytest.approx(case[key], abs=1e-7)
    for key in ["mean", "autocovariances"]:
        assert_allclose(getattr(fit.process, key), case[key], atol=1e-7, rtol=0)
    for key in ["mixing_weights", "conditional_mean", "conditional_cov"]:
        assert_allclose(np.asarray(getattr(fit, key))[case["rows"]], case[key], atol=1e-7, rtol=0)


@each_case
def test_standard_errors(name):
    case, fit = results(name)
    assert_allclose(fit.std_errors, case["std_errors"], rtol=0.005)


def test_example_data_are_the_shared_ones():
    assert gs.example_data().equals(reference("us_macro_gmvar")[1])
