"""The mask, the gradient in the data and the regressors, against the twin and the shared values."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.core._native import INSTRUCTION_SETS, Kernel
from gsmar_pp.core.likelihood import Likelihood
from gsmar_pp.core.sequential import score_products
from gsmar_pp.core.spec import Spec
from gsmar_pp.data.dates.time_axis import time_axis
from gsmar_pp.data.sample import Sample
from tests.support import twin
from tests.support.effort import examples
from tests.support.shared_files import reference_model, shared

STEP = 1e-30
SCENARIOS = ["usamone_structural", "euromone_structural", "gdpdef_gstmvar"]


def random_case(shape, rows, k, share, conditional, rng):
    """A likelihood with gaps and k regressors of odd units, a point of it, and its twin's terms."""
    d, p = shape["d"], shape["p"]
    z = rng.normal(size=(rows, k)).cumsum(axis=0) * 10.0 ** rng.integers(-2, 3, k) + rng.normal(
        size=k
    )
    gamma = rng.normal(size=(d, k)) / z.std(axis=0)
    y = rng.normal(size=(rows, d)) + z @ gamma.T
    is_missing, is_excluded = rng.random((2, rows)) < share
    start = rng.integers(rows - p)
    is_missing[start : start + p + 1] = is_excluded[start : start + p + 1] = False
    given = y.copy()
    given[is_missing, rng.integers(d)] = np.nan
    names = tuple(f"z{j}" for j in range(k))
    frame = pd.DataFrame(given).add_prefix("y")
    sample = Sample(frame, time_axis(frame.index), is_excluded, z, names)
    likelihood = Likelihood(Spec(**shape, conditional=conditional, regressors=k), sample)
    params = np.append(twin.random_params(rng, **shape), 0.9 * gamma.T)
    usable = ~(is_missing | is_excluded)

    def terms(params, y=y):
        return twin.terms_with_gaps(y, z, usable, params, conditional, **shape)

    return likelihood, params, y, terms


@st.composite
def cases(draw):
    gaussian, student = draw(st.tuples(*[st.integers(0, 2)] * 2).filter(any))
    shape = {
        "d": draw(st.integers(1, 3)),
        "p": draw(st.integers(1, 3)),
        "gaussian": gaussian,
        "student": student,
        "parametrization": draw(st.sampled_from(["intercept", "mean"])),
    }
    rows = shape["p"] + draw(st.one_of(st.integers(2, 90), st.sampled_from([257, 512, 600])))
    k = draw(st.sampled_from([0, 1, 2, 5, 13]))
    share = draw(st.sampled_from([0, 0.01, 0.1]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return (*random_case(shape, rows, k, share, draw(st.booleans()), rng), rng)


@examples(150)
@given(cases())
def test_terms_and_both_gradients_are_the_twins_on_every_instruction_set(case):
    likelihood, params, y, terms, rng = case
    expected = terms(params)
    in_params = rng.normal(size=(3, len(params))) * likelihood.units.sizes
    in_params[0, : len(params) - likelihood.spec.exog_size] = 0  # Gamma alone
    in_data = rng.normal(size=(3, *y.shape))
    in_data[0, 1:] = in_data[1, :-1] = 0  # the first and the last row alone
    slopes = [terms(params + STEP * 1j * way).sum().imag / STEP for way in in_params]
    data_slopes = [terms(params + 0j, y + STEP * 1j * way).sum().imag / STEP for way in in_data]
    for name in INSTRUCTION_SETS:
        kernel = Kernel(likelihood.kernel.header, likelihood.kernel.data, name)
        loglik, gradient, data_gradient = kernel.loglik_and_gradients(params)
        by_date = kernel.by_date(params)
        assert_allclose(loglik, expected.sum(), rtol=1e-9)
        assert_allclose(by_date[0][likelihood.counted], expected, rtol=1e-8, atol=1e-8)
        assert not any(part[~likelihood.counted].any() for part in by_date)
        assert_allclose(in_params @ gradient, slopes, rtol=1e-7, atol=1e-7)
        assert_allclose(np.tensordot(in_data, data_gradient), data_slopes, rtol=1e-7, atol=1e-7)
        assert not data_gradient[~likelihood.is_read].any()
        assert_allclose(kernel.loglik_and_gradient(params)[1], gradient, rtol=1e-12)


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("parametrization", ["intercept", "mean"])
def test_the_hessian_and_the_scores_are_the_twins(conditional, parametrization):
    shape = {"d": 2, "p": 2, "gaussian": 1, "student": 1, "parametrization": parametrization}
    rng = np.random.default_rng(3)
    likelihood, params, _, terms = random_case(shape, 150, 3, 0.03, conditional, rng)
    units = likelihood.units
    sizes = units.sizes
    point = units.to_standard(params)
    assert_allclose(units.to_user(point), params, rtol=1e-10)

    scores = np.array([terms(params + STEP * 1j * way).imag / STEP for way in np.eye(len(params))])
    standard_scores = units.push(np.eye(len(params)), params).T @ scores
    products = score_products(units.standard, point, likelihood.standard_data())
    assert_allclose(products, standard_scores @ standard_scores.T, rtol=1e-5, atol=1e-5)

    def gradient(moved):
        return likelihood.kernel.loglik_and_gradient(moved)[1]

    steps = 1e-6 * np.diag(sizes)
    expected = (
        np.array([gradient(params + step) - gradient(params - step) for step in steps]) / 2e-6
    )
    hessian = gs.GSMAR._of(likelihood).hessian(params) * np.outer(sizes, sizes)
    assert_allclose(hessian, expected * sizes, rtol=1e-5, atol=1e-6 * abs(hessian).max())


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_shared_values(name, conditional):
    scenario = json.loads(shared("scenarios", f"{name}.json").read_text())
    key = "loglik_conditional" if conditional else "loglik_exact"
    ranges = [tuple(ends) for ends in scenario["gaps"]["exclude"]]
    case, model = reference_model(name, conditional=conditional, exclude=ranges)
    assert model.loglik(case["params"]) == pytest.approx(scenario["gaps"][key], abs=1e-7)

    # Blank values and absent rows are the same gaps.
    options = {
        "p": model.p,
        "gaussian": model.gaussian,
        "student": model.student,
        "missing": "skip",
    }
    options |= {"conditional": conditional, "parametrization": model.parametrization}
    absent = model.data.drop(model.excluded)
    for data in (absent, absent.reindex(model.data.index)):
        skipping = gs.GSMAR(data, constraints=model.constraints, **options)
        assert skipping.loglik(case["params"]) == pytest.approx(scenario["gaps"][key], abs=1e-7)

    t = np.arange(len(model.data))
    exog = np.column_stack([t / 100, t >= len(t) // 2])
    _, model = reference_model(name, conditional=conditional, exog=exog)
    params = np.append(case["params"], np.transpose(scenario["exog"]["gamma"]))
    assert model.loglik(params) == pytest.approx(scenario["exog"][key], abs=1e-7)
    first, second = model.data.columns[:2]
    assert model.param_names[len(case["params"]) :][:2] == [
        f"exog[{first},x0]",
        f"exog[{second},x0]",
    ]


def test_the_prior_maps_both_ways_and_is_the_penalty(macro):
    exog = pd.DataFrame({"year": macro.index.year, "late": macro.index.year > 1990}, macro.index)
    constraints = gs.Constraints(impact=["+ 0", "* +"], same_ar=True)
    model = gs.GSMAR(
        macro, 2, student=2, exog=exog, parametrization="mean", constraints=constraints
    )
    likelihood = likelihood_of(model).with_priors(gs.Priors(mean_sd=2))
    z = np.random.default_rng(0).normal(size=len(model.param_names)) / 2
    params = likelihood.prior_map.forwards.run(z[None])[0]
    assert_allclose(likelihood.prior_map.locate(likelihood.standard_regimes(params)), z, atol=1e-7)
    value, gradient = likelihood.penalised.loglik_and_gradient(params)
    assert value - model.loglik(params) == pytest.approx(-z @ z / 2)
    steps = 1e-8 * np.diag(likelihood.units.sizes)
    changes = [
        likelihood.penalised.loglik(params + s) - likelihood.penalised.loglik(params - s)
        for s in steps
    ]
    assert_allclose(2 * steps @ gradient, changes, rtol=1e-4, atol=1e-10)
