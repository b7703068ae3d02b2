"""Impulse responses and variance shares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import gsmar_pp as gs
from gsmar_pp.core._native import INSTRUCTION_SETS, PathEngine
from tests.support.shared_files import reference_results


@pytest.fixture
def linear():
    y = gs.example_data().diff()[1:]
    var = VAR(y.to_numpy()).fit(3)
    with pytest.warns(gs.FitWarning, match="outlier in 'tbill' at 1980-04-01"):
        fit = gs.GSMAR(y, p=3, gaussian=1).fit(seed=1)
    return fit, var, np.linalg.cholesky(var.sigma_u_mle)


@pytest.mark.tolerates("size_for_each")
def test_one_gaussian_regime_is_the_linear_var(linear):
    fit, var, root = linear
    expected = var.irf(8, var_decomp=root)
    assert_allclose(fit.irf(8).mean["y"], expected.orth_irfs, atol=1e-7)
    assert_allclose(fit.girf(8, n_histories=3, n_paths=7).mean["y"], expected.orth_irfs, atol=1e-7)
    assert_allclose(
        fit.gfevd(8, n_histories=3, n_paths=2).mean["y"],
        var.fevd(9).decomp.swapaxes(0, 1),
        atol=1e-7,
    )
    for method in (fit.irf, fit.girf):
        summed = method(8, size=[-2, 3], shocks=["tbill", 0], cumulative="inflation").mean["y"]
        assert_allclose(summed[:, 1], expected.orth_cum_effects[:, 1, [2, 0]] * [-2, 3], atol=1e-7)
        assert_allclose(summed[:, 0], expected.orth_irfs[:, 0, [2, 0]] * [-2, 3], atol=1e-7)


@pytest.mark.parametrize(
    "name", ["gdpdef_gstmvar", "euromone_structural", "us_macro_one_regime", "m10_gstmar"]
)
def test_the_instant_response_is_the_column_of_b(name):
    _, fit = reference_results(name)
    draws = fit.girf(0, size=-1.5, history="data", n_paths=2).draws
    assert draws.indexes["history"].equals(fit.model.data.index[fit.model.p - 1 :])
    assert_allclose(draws["y"][:-1, 0], -1.5 * fit.impact_matrices, atol=1e-10)
    assert not draws["weights"].any()


def test_a_recursive_shock_counts_the_gaussian_regime():
    _, fit = reference_results("gdpdef_gstmvar")
    process, weights = fit.process, fit.mixing_weights.loc["1975-01-01"]
    gap = fit.model.data.loc["1974-10-01"] - process.regime_means.loc[1]
    squares = gap @ np.linalg.solve(process.regime_autocovariances[1, 0], gap)
    student = (process.df[1] - 2 + squares) / process.df[1] * process.cov[1]
    expected = np.linalg.cholesky(weights[0] * process.cov[0] + weights[1] * student)
    assert expected[1, 1] == pytest.approx(0.372, abs=0.002)
    for date in ["1974-10-01", "1974Q4", np.datetime64("1974-10-01")]:
        assert_allclose(fit.girf(0, history=date).mean["y"][0], expected, atol=1e-12)


def test_responses_equal_a_difference_of_forecasts(fit):
    """A shock to the last variable, against plain simulation from the dates that it implies."""
    history, count = fit.model.data.to_numpy()[:84], 200_000
    girf = fit.girf(4, shocks=1, size=2, history=history, n_paths=count, seed=1)
    impact = fit.impact_matrices[83].to_numpy()
    first = fit.simulate(1, n_paths=count, history=history, seed=2)
    process, y = fit.process, first.draws["y"].to_numpy()
    means = process.intercepts.to_numpy() + process.ar[:, 0].to_numpy() @ history[-1]
    shock = (y[:, 0] - means[first.regimes[:, 0]]) @ np.linalg.inv(impact)[1]
    shocked, plain = (
        fit.simulate(4, n_paths=count, history=start, seed=3).mean
        for start in (y + (2 - shock)[:, None, None] * impact[:, 1], y)
    )
    for part in ("y", "weights"):
        assert_allclose(girf.mean[part][1:, :, 0], (shocked - plain)[part], atol=0.006)


@pytest.mark.parametrize("history", ["stationary", "1980-01-01"])
def test_the_standard_error_is_the_spread_over_seeds(fit, history):
    runs = [
        fit.girf(5, shocks=0, history=history, n_histories=30, n_paths=90, cumulative=1, seed=s)
        for s in range(150)
    ]
    spread = np.std([run.mean["y"][2:] for run in runs], axis=0)
    assert_allclose(
        np.sqrt(np.mean([run.std_error["y"][2:] ** 2 for run in runs], axis=0)), spread, rtol=0.2
    )


@pytest.mark.parametrize(("histories", "paths"), [(300, 100), (2, 60_000)])
def test_any_jobs_give_the_same_and_no_histories_share_a_stream(fit, histories, paths):
    same = np.tile(fit.model.data.to_numpy()[-1:], (histories, 1, 1))
    first, *others = (
        fit.girf(history=same, n_paths=paths, seed=1, jobs=jobs).draws for jobs in (1, 2, 5)
    )
    assert all(first.equals(other) for other in others)
    assert len(np.unique(first["y"][:, 3, 0, 0])) == histories


def test_instruction_sets_agree(monkeypatch):
    _, fit = reference_results("euromone_structural")
    found = []
    for name in INSTRUCTION_SETS:
        monkeypatch.setattr(
            "gsmar_pp.dynamics.engine.PathEngine",
            lambda *arrays, name=name: PathEngine(*arrays, name),
        )
        found.append(fit.girf(5, n_histories=4, n_paths=50, cumulative=0, seed=1).draws["y"])
    for other in found:
        assert_allclose(other, found[0], atol=1e-9)


def test_scaling(fit):
    options = {"horizon": 8, "n_histories": 20, "seed": 1}
    plain = fit.girf(**options).draws
    scaled = fit.girf(**options, scale={0: ("gdp_growth", -0.5), "inflation": (1, 0.25, 4)}).draws
    assert_allclose(scaled["y"][:, 0, 0, 0], -0.5)
    assert_allclose(scaled["y"][:, :5, 1, 1].max("horizon"), 0.25)
    assert_allclose(
        scaled["weights"][..., 0], plain["weights"][..., 0] * -0.5 / plain["y"][:, 0, 0, 0]
    )


def test_shares_are_decomposed_for_each_history_and_then_averaged(fit):
    options = {"horizon": 5, "history": "data", "regimes": 1, "n_paths": 40, "seed": 1}
    girf, shares = fit.girf(**options).draws["y"], fit.gfevd(**options, shocks=1)
    squares = (girf**2).cumsum("horizon")
    assert_allclose(
        shares.mean["y"][..., 0], (squares / squares.sum("shock")).mean("history")[..., 1]
    )
    following = fit.mixing_weights.shift(-1).loc[
        girf.indexes["history"].intersection(fit.mixing_weights.index[:-1])
    ]
    assert (following[1] > 0.5).all()


def test_wild_bootstrap_has_the_robust_spread(macro):
    fit = gs.GSMAR(macro["gdp_growth"], p=1, gaussian=1).fit(seed=1)
    responses = fit.irf(1, scale=(0, 1.0), n_boot=300, seed=1)
    assert responses.mean["y"][1].item() == pytest.approx(fit.params.iloc[1])
    assert responses.draws["y"][:, 1].std() == pytest.approx(
        np.sqrt(fit.cov_params("robust").iloc[1, 1]), rel=0.2
    )
    assert fit.irf(1, n_boot=20, seed=1, jobs=1).draws.equals(
        fit.irf(1, n_boot=20, seed=1, jobs=3).draws
    )


@pytest.mark.tolerates("close_lambdas", "unidentified_shocks")
def test_wild_bootstrap_of_a_structural_mixture_keeps_the_shocks_in_place():
    fit = reference_results("gdpdef_same_means")[1].to_structural()
    responses = fit.irf(4, regime=1, n_boot=60, seed=1)
    assert_allclose(responses.median["y"], responses.mean["y"], atol=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": ("gdp_growth", 1)}, "'gdp_growth' to shock 1 is constrained to zero"),
        ({"scale": ("jobs", 1)}, "unknown name 'jobs'"),
        ({"scale": (1, 1, 99)}, "up to horizon 99"),
        ({"scale": 2}, "scale must be"),
        ({"shocks": 2}, "shocks must be from 0 to 1"),
        ({"shocks": "policy"}, "unknown name 'policy'"),
        ({"cumulative": ["jobs"]}, "unknown name 'jobs'"),
        ({"size": [[1, 2], [3, 4]]}, "size must be"),
        ({"history": np.zeros((0, 2))}, "too short"),
        ({"history": np.zeros((3, 3))}, "one column for each"),
        ({"history": [[np.nan, 1]]}, "finite"),
        ({"history": "1900-01-01"}, "from 1959-04-01 to 2009-07-01"),
        ({"history": "random"}, "history must be"),
        ({"history": "1980-01-01", "regimes": 0}, "regimes applies only"),
        ({"regimes": [2]}, "regimes must be from 0 to 1"),
        ({"identification": "impact"}, "not structural"),
        ({"n_paths": 0}, "n_paths"),
    ],
)
def test_bad_requests(fit, options, message):
    with pytest.raises(gs.InputError, match=message):
        fit.girf(**options)


def test_what_needs_data_or_linearity_says_so(fit):
    with pytest.raises(gs.InputError, match="no data"):
        fit.process.girf(history="data")
    with pytest.raises(gs.InputError, match="linear AR dynamics"):
        fit.irf(n_boot=10)
    with pytest.raises(gs.InputError, match="constrained to zero"):
        reference_results("usamone_structural")[1].girf(shocks=3, scale=("GDPDEF", 1))


def test_numbers_that_could_be_labels_are_not_guessed(fit, macro):
    yearly = fit.with_data(macro.set_axis(range(1800, 2002)))
    with pytest.raises(gs.InputError, match="could be labels"):
        yearly.girf(history=[1900, 1950])
    by_label = yearly.girf(0, history=yearly.model.data.index[-2:]).draws["y"]
    assert_allclose(by_label, fit.girf(0, history=macro.index[-2:].to_numpy()).draws["y"])
    assert_allclose(by_label[0], yearly.girf(0, history=2000).mean["y"])


@pytest.mark.parametrize("method", ["girf", "irf"])
@pytest.mark.tolerates("size_for_each")
def test_several_sizes_are_the_responses_to_each(fit, method):
    options = {"cumulative": 0, "scale": {1: ("inflation", 0.25, 2)}}
    if method == "girf":
        options |= {"n_histories": 5, "n_paths": 40, "seed": 1}
    respond = getattr(fit, method)
    found = respond(4, size=[1, -1, 3], **options)
    assert found.mean.y.dims == ("size", "horizon", "variable", "shock")
    assert found.interval().y.dims[:2] == ("bound", "size")
    for size in (1, -1, 3):
        alone = respond(4, size=size, **options)
        assert_allclose(found.draws.y.sel(size=size), alone.draws.y, atol=1e-12)
        assert_allclose(found.std_error.y.sel(size=size), alone.std_error.y, atol=1e-9)
    # A list as long as the shocks has one size for each, and a column has several.
    assert "size" not in respond(4, size=[1, -1], **options).mean.dims
    assert_allclose(respond(4, size=[[1], [-1]], **options).mean.y, found.mean.y[:2], atol=1e-12)


@pytest.mark.tolerates("size_for_each")
def test_the_datas_own_shocks(fit):
    options = {"n_paths": 40, "seed": 1}
    found = fit.girf(3, history="data", size="data", **options)
    assert found.draws.indexes["history"].equals(fit.model.data.index[:-1])
    instant = fit.impact_matrices * fit.structural_shocks.to_numpy()[:, None]
    assert_allclose(found.draws.y[:, 0], instant, atol=1e-12)
    one = fit.girf(3, history="1974Q4", size="data", **options)
    sizes = fit.structural_shocks.loc["1975-01-01"]
    assert_allclose(one.mean.y, fit.girf(3, history="1974Q4", size=sizes, **options).mean.y)
    shares = fit.gfevd(3, history="data", size="data", **options)
    assert_allclose(shares.mean.y.sum("shock"), 1)
    gappy = fit.with_data(fit.model.data, exclude="1975Q1")
    assert gappy.girf(0, history="data", size="data", **options).draws.sizes["history"] == 199


def test_sizes_that_cannot_be_had_are_refused(fit):
    for call, cause in [
        (lambda: fit.girf(size="data"), 'needs history="data"'),
        (lambda: fit.girf(size="data", history="2009Q3"), "no complete row follows 2009-07-01"),
        (lambda: fit.irf(size="data"), "Use girf"),
        (lambda: fit.gfevd(size=[1, 2, 3]), "in a variance decomposition"),
        (lambda: fit.girf(size=[1, 1, 2]), "different sizes"),
        (lambda: fit.girf(size="large"), "size must be"),
    ]:
        with pytest.raises(gs.InputError, match=cause):
            call()
