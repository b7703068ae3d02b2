"""The members of GSMAR and Results, against the twin and against identities."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support import twin


def test_names_follow_the_vector(fit):
    process, params = fit.process, fit.params
    assert params["ar[1,1,gdp_growth,inflation]"] == process.ar.sel(
        regime=1, lag=1, variable="gdp_growth", lagged="inflation"
    )
    assert params["cov[0,inflation,gdp_growth]"] == process.cov[0, 0, 1]
    assert params["intercept[1,inflation]"] == pytest.approx(process.intercepts.loc[1, "inflation"])
    assert params["weights[0]"] == process.weights[0] > process.weights[1]
    assert fit.model.loglik(params[::-1]) == fit.loglik
    with pytest.raises(gs.InputError, match=r"lacks intercept\[0,gdp_growth\]"):
        fit.model.loglik(fit.reparametrize("mean").params)


def test_results_by_date_match_the_twin(fit, macro):
    expected = twin.evaluate(macro.to_numpy(), twin.split(fit.params.to_numpy(), 2, 1, 2, 0), 1)
    for found, wanted in zip(
        [fit.loglik_terms, fit.mixing_weights, fit.regime_probabilities], expected, strict=True
    ):
        assert_allclose(found, wanted, atol=1e-10)
        assert found.index.equals(macro.index[1:])
    assert fit.conditional_cov.dims == ("time", "variable", "lagged")
    assert fit.conditional_mean.index.equals(fit.conditional_cov.indexes["time"])


@pytest.mark.parametrize("parametrization", ["intercept", "mean"])
def test_hessian_away_from_a_maximum(macro, parametrization):
    shape = {"p": 2, "gaussian": 1, "student": 1, "parametrization": parametrization}
    params = twin.random_params(np.random.default_rng(0), 2, **shape)
    y, direction = (
        macro.to_numpy() * [2, 0.5] + 1,
        np.random.default_rng(1).normal(size=len(params)),
    )

    def slope(point, along):
        regimes = twin.split(point + 1e-30j * along, 2, **shape)
        return twin.evaluate(y, regimes, 2)[0].sum().imag * 1e30

    expected = [
        (slope(params + 1e-6 * direction, unit) - slope(params - 1e-6 * direction, unit)) / 2e-6
        for unit in np.eye(len(params))
    ]
    model = gs.GSMAR(y, **shape)
    assert_allclose(model.hessian(params) @ direction, expected, rtol=1e-5)
    with pytest.warns(gs.FitWarning, match="not negative definite"):
        assert model.at(params).std_errors.isna().all()


def test_outside_the_parameter_space(fit):
    model, params = fit.model, -fit.params
    assert model.loglik(params) == -np.inf
    assert np.isnan(model.score(params)).all()
    assert np.isnan(model.hessian(params)).all()


def test_covariance_and_intervals(fit):
    assert_allclose(fit.cov_params() @ -fit.model.hessian(fit.params), np.eye(19), atol=1e-8)
    assert_allclose(fit.conf_int(0.1)["upper"], fit.params + 1.6448536270 * fit.std_errors)


@pytest.mark.tolerates("at_bound", "large_df")
def test_reparametrize_keeps_the_fit_and_its_maxima(macro):
    fit = gs.GSMAR(macro, p=1, gaussian=1, student=1).fit(seed=1)
    means = fit.reparametrize("mean")
    assert means.loglik == pytest.approx(fit.loglik)
    assert means.params["mean[1,inflation]"] == fit.process.regime_means.loc[1, "inflation"]
    assert_allclose(means.std_errors[2:9], fit.std_errors[2:9], rtol=1e-5)
    assert_allclose(means.reparametrize("intercept").params, fit.params)
    second = fit.modes.index[fit.modes.sound][1]
    assert means.mode(second).loglik == pytest.approx(fit.modes.loglik[second])


def test_refine_climbs_from_rounded_values(fit):
    rough = fit.model.at(fit.params.round(1).where(lambda x: x != 0, 0.01))
    assert rough.loglik < fit.loglik - 1
    assert (rough.rounds, rough.hits, len(rough.modes)) == (0, 0, 1)
    assert_allclose(rough.refine().params, fit.params, atol=1e-7)


def test_with_data_matches_columns_and_takes_a_short_sample(fit, macro):
    recent = fit.with_data(gs.example_data().iloc[-3:, ::-1])
    assert recent.params.equals(fit.params)
    assert_allclose(recent.mixing_weights, fit.mixing_weights[-2:])
    assert fit.with_data(macro.to_numpy()).params.equals(fit.params)
    assert fit.with_data(dict(macro.iloc[:, ::-1].items())).loglik == fit.loglik
    assert "unsound" in str(recent.summary())
    with pytest.raises(gs.InputError, match="Too few rows"):
        recent.refine()
    with pytest.raises(gs.InputError, match="but the data have 'inflation' and 'tbill'"):
        fit.with_data(gs.example_data()[["inflation", "tbill"]])


def test_nothing_changes_after_construction(macro, fit):
    model, original = gs.GSMAR(macro, p=1, gaussian=2), macro.copy()
    params = fit.params.to_numpy().copy()
    results = model.at(params)
    pd.testing.assert_frame_equal(macro, original)
    for holder in [macro, model.data, results.params, results.mixing_weights]:
        holder.iloc[0] = 9.0
    params[0] = results.process.ar[0] = 9.0
    assert results.params.equals(fit.params)
    assert results.mixing_weights.equals(fit.mixing_weights)
    assert results.conditional_mean.equals(fit.conditional_mean)
    with pytest.raises(AttributeError):
        model.p = 3


def test_results_pickle(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.modes.equals(fit.modes)
    assert copy.model.loglik(fit.params) == fit.loglik


def test_summary_has_the_numbers_and_keeps_names_literal(fit, macro):
    with pytest.warns(gs.FitWarning, match="by position"):
        odd = fit.with_data(macro.set_axis(["<script>", "[bold]$x_$"], axis=1))
    text, html = str(odd.summary()), odd.summary()._repr_html_()
    for shown in [f"{fit.loglik:.3f}", f"{fit.params.iloc[3]:.4f} ({fit.std_errors.iloc[3]:.4f})"]:
        assert shown in text
        assert shown in html
    assert "[bold]$x_$" in text
    assert "<script>" not in html
    assert f"{fit.hits} of {fit.rounds} rounds" in str(fit.summary())


@pytest.mark.parametrize("index", ["dates", "periods", "numbers", "words"])
def test_plot_draws_each_series_and_the_weights(fit, macro, index):
    data = macro.set_axis(["$a_$", "b"], axis=1)
    if index != "dates":
        choices = {"periods": data.index.to_period("Q"), "numbers": range(202)}
        data.index = choices.get(index, [f"w{i}" for i in range(202)])
    with pytest.warns(gs.FitWarning, match="by position|oldest first"):
        figure = fit.with_data(data).plot()
    figure.canvas.draw()
    plt.close(figure)
    assert len(figure.axes) == 3
    assert_allclose(figure.axes[1].lines[0].get_ydata(), macro["inflation"])


def test_import_leaves_the_slow_libraries_alone():
    program = "import sys, gsmar_pp; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {
        "pymc",
        "pytensor",
        "arviz",
        "matplotlib",
        "scipy",
        "xarray",
        "rdata",
        "distributed",
    } & set(loaded)
