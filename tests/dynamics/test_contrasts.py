"""True sizes, averages, contrasts and joint bands."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from gsmar_pp._util.joint_bands import joint_bounds
from tests.support.shared_files import shared_data

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "few_replicates", "traded_regimes")
AVERAGE = {"shocks": 1, "impact": ("inflation", 0.5), "history": "data", "average": True, "seed": 1}


@pytest.fixture(scope="module")
def model():
    return gs.GSMAR(gs.example_data()[["gdp_growth", "inflation"]], 1, gaussian=1, student=1)


@pytest.fixture(scope="module")
def fit(model):
    return model.fit_map(seed=1)


@pytest.fixture(scope="module")
def boot(fit):
    return gs.bootstrap(fit, 39, rounds=0, seed=1)


@pytest.mark.parametrize("history", ["stationary", "data", "1980Q1"])
@pytest.mark.parametrize("average", [False, True])
def test_impact_is_the_instant_effect_at_every_history(fit, boot, history, average):
    for source in (fit, fit.to_structural(["+ *", "* +"]), boot):
        options = {"history": history, "average": average, "n_histories": 20, "n_paths": 6}
        draws = source.girf(1, shocks=1, impact=("inflation", [0.25, -2]), seed=1, **options).draws
        instant = draws.y.sel(horizon=0, variable="inflation").squeeze("shock")
        assert draws.indexes["size"].tolist() == [0.25, -2]
        assert_allclose(instant, np.broadcast_to([0.25, -2], instant.shape), rtol=1e-12)


def test_impact_is_the_size_that_the_impact_matrix_implies(fit):
    effect = fit.impact_matrices.sel(time="1980-04-01")[1, 1].item()
    options = {"shocks": 1, "history": "1980Q1", "seed": 1}
    by_impact = fit.girf(6, impact=("inflation", 3.0), **options)
    assert_allclose(by_impact.mean.y, fit.girf(6, size=3 / effect, **options).mean.y, atol=1e-10)
    both = fit.irf(2, regime=1, impact={0: ("gdp_growth", 2), "inflation": ("inflation", -1)})
    assert_allclose(np.diag(both.mean.y[0]), [2, -1])


@pytest.mark.tolerates(gs.FitWarning)
def test_a_true_oil_shock_is_not_a_rescaled_one():
    data = shared_data("oil")
    constraints = gs.Constraints(impact=["- 0 0", "* + 0", "* * +"])
    fit = gs.GSMAR(data, 3, student=2, constraints=constraints).fit(seed=1)
    options = {"shocks": 2, "history": data.index[2:][data.index[2:] < "1986"], "seed": 1}
    scaled = fit.girf(12, scale=("rpo", 10), **options).mean.y[12, 2, 0]
    true = fit.girf(12, impact=("rpo", [10, -10]), **options).mean.y[:, 12, 2, 0]
    assert_allclose([scaled, *true], [13.5, -0.5, -22], atol=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"impact": ("gdp_growth", 1)}, "inflation shock has no instant effect on 'gdp_growth'"),
        ({"impact": ("inflation", 1), "size": 2}, "leave out size"),
        ({"impact": "inflation"}, "impact must be"),
        ({"impact": ("inflation", np.nan)}, "impact must be"),
        ({"impact": ("inflation", [1, 1])}, "different values"),
        ({"impact": ("wages", 1)}, "unknown name 'wages'"),
        ({"impact": {0: ("inflation", 1)}}, "no entry for shock 1"),
        ({"impact": {0: (0, [1, 2]), 1: (1, [1, 3])}}, "the same list"),
        ({"size": {0: 1}}, "no entry for shock 1"),
        ({"average": "yes"}, "average must be"),
    ],
)
def test_what_cannot_size_a_shock_is_refused(fit, options, message):
    with pytest.raises(gs.InputError, match=message):
        fit.girf(2, **options)


def test_a_list_of_sizes_as_long_as_the_shocks_warns_and_a_dict_does_not(fit):
    with pytest.warns(gs.DataWarning, match=r"\[\[1.0\], \[-1.0\]\]") as caught:
        listed = fit.girf(2, size=[1, -1], seed=1)
    assert caught[0].message.code == "size_for_each"
    assert listed.draws.equals(fit.girf(2, size={1: -1, "gdp_growth": 1}, seed=1).draws)


def test_a_denominator_that_changes_sign_warns():
    cov = [[[1, 0.7], [0.7, 1]], [[4, -2], [-2, 4]]]
    process = gs.Process(
        weights=[0.5, 0.5], means=[[0, 0], [2, 2]], ar=[[np.eye(2) / 2]] * 2, cov=cov
    )
    for argument in ("scale", "impact"):
        with pytest.warns(gs.AccuracyWarning, match="changes sign across the histories") as caught:
            process.girf(2, shocks=0, n_paths=4, seed=1, **{argument: (1, 1.0)})
        assert caught[0].message.code == "unstable_scale"
    process.girf(2, shocks=0, n_paths=4, seed=1, scale=(0, 1.0))


def test_the_average_of_a_fit_is_its_mean_and_is_rescaled_as_that(fit):
    options = {"shocks": 0, "history": "data", "regimes": 1, "seed": 1}
    mean = fit.girf(5, **options).mean
    average = fit.girf(5, average=True, **options)
    assert_allclose(average.draws.y, mean.y.expand_dims("history"))
    scaled = fit.girf(5, average=True, scale=("inflation", 1, 3), **options).mean.y
    assert abs(scaled[:4, 1]).max() == pytest.approx(1)
    assert_allclose(scaled / scaled[0, 0], mean.y / mean.y[0, 0])
    assert_allclose(fit.gfevd(3, average=True, seed=1).draws.y[0], fit.gfevd(3, seed=1).mean.y)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("shock", [{"impact": ("inflation", [1, -3])}, {"size": "data"}])
def test_each_draw_averages_over_the_dates_that_the_fit_gives_the_regime(model, fit, boot, shock):
    dates = fit.girf(0, history="data", regimes=1).draws.indexes["history"][:-1]
    options = {"shocks": 1, "cumulative": 0, "n_paths": 2000, "seed": 1, **shock}
    if "size" in shock:
        found = boot.girf(4, history="data", regimes=1, average=True, correct=False, **options)
    else:
        found = boot.girf(4, history=dates, average=True, correct=False, **options)
    for k in (0, 20):
        expected = model.at(boot.params.iloc[k]).girf(4, history=dates, **options).mean
        for part in ("y", "weights"):
            error = abs(found.draws[part][k] - expected[part])
            assert (error < 0.4 * found.draws[part].std("path") + 1e-9).all()


def test_averaged_shares_are_those_of_each_draw(model, boot):
    options = {"history": ["1975Q1", "1995Q1"], "n_paths": 2000, "seed": 1}
    found = boot.gfevd(3, average=True, correct=False, **options).draws.y[5]
    assert_allclose(found, model.at(boot.params.iloc[5]).gfevd(3, **options).mean.y, atol=0.03)


def test_averages_are_the_same_on_any_workers(boot):
    expected = boot.girf(3, regimes=0, jobs=1, **AVERAGE).draws
    assert boot.girf(3, regimes=0, jobs=3, **AVERAGE).draws.equals(expected)
    with ProcessPoolExecutor(1) as pool:
        assert boot.girf(3, regimes=0, executor=pool, **AVERAGE).draws.equals(expected)


def test_arithmetic_is_draw_by_draw(fit, boot):
    a, b = (boot.girf(4, regimes=m, **AVERAGE) for m in (0, 1))
    found = np.float64(2) * b - a / 4 + -a * 3
    for part in ("y", "weights"):
        assert_allclose(found.draws[part], 2 * b.draws[part] - 3.25 * a.draws[part], atol=1e-12)
    assert_allclose(found.std_error.y, found.draws.y.std("path", ddof=1) / 39**0.5)
    of_fit = [fit.girf(4, regimes=m, **AVERAGE).mean.y for m in (0, 1)]
    assert_allclose(found.estimate.y, 2 * of_fit[1] - 3.25 * of_fit[0], atol=1e-12)
    assert not found.draws.y.data.flags.writeable
    assert pickle.loads(pickle.dumps(b - a)).draws.equals((b - a).draws)
    for wrong in (lambda: a + 1, lambda: a * b, lambda: 1 / a):
        with pytest.raises(TypeError):
            wrong()
    with pytest.raises(gs.InputError, match="divided by 0"):
        a / 0


def test_a_contrast_may_join_sizes_dates_and_linear_responses(fit, boot):
    sizes = boot.girf(3, **AVERAGE | {"impact": ("inflation", [1, 2])})
    linear = boot.irf(3, shocks=1, impact=("inflation", 0.5))
    assert (linear - sizes).draws.y.dims == sizes.draws.y.dims
    assert list((sizes - linear).draws) == ["y"]
    early, late = (fit.girf(3, history=date, seed=k) for k, date in enumerate(["1975Q1", "1995Q1"]))
    assert_allclose((late - early).mean.y, late.mean.y - early.mean.y, atol=1e-12)
    assert_allclose((late - early).std_error.y, late.std_error.y + early.std_error.y)


def test_every_contrast_of_a_linear_model_is_zero(model):
    boot = gs.bootstrap(gs.GSMAR(model.data, 2, gaussian=1).fit(), 19, seed=1)
    up, down, double = (boot.girf(6, **AVERAGE | {"impact": (1, c)}) for c in (0.5, -0.5, 1))
    elsewhere = boot.girf(6, **AVERAGE | {"history": "1975Q1", "seed": 2})
    for contrast in (up + down, double / 2 - up, elsewhere - up):
        assert not contrast.draws.y.any()
        assert not contrast.interval(joint=True).y.any()


def test_responses_that_are_not_paired_are_refused(model, fit, boot):
    own = boot.girf(3, **AVERAGE)
    other_boot = gs.bootstrap(fit, 39, rounds=0, seed=2)
    for first, second, message in [
        (own, other_boot.girf(3, **AVERAGE), "different parameters"),
        (own, fit.girf(3, **AVERAGE), "different parameters"),
        (boot.girf(3, seed=1), boot.girf(3, seed=2), "different parameters"),
        (boot.girf(3, regimes=0, seed=1), boot.girf(3, regimes=1, seed=1), "different histories"),
        (fit.girf(3, seed=1), fit.girf(3, seed=2), "different histories"),
        (own, boot.girf(4, **AVERAGE), "same horizon"),
        (own, boot.girf(3, **AVERAGE | {"shocks": 0, "impact": None}), "same shocks"),
        (own, boot.girf(3, cumulative=0, **AVERAGE), "same cumulative"),
        (fit.irf(3, size=[[1], [2]]), fit.irf(3, size=[[1], [3]]), "same list of sizes"),
    ]:
        with pytest.raises(gs.InputError, match=f"not paired.*{message}"):
            first - second


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_a_joint_band_is_the_narrowest_that_holds_the_paths(side):
    random = np.random.default_rng(0)
    paths = random.normal(size=(400, 9, 2)).cumsum(axis=1)
    paths[:, 0] = 0.25 + 1e-16 * random.normal(size=(400, 2))
    found, has_all = joint_bounds(paths, 1, 0.8, side)
    assert not has_all
    for series in range(2):
        own = paths[:, 1:, series]
        ordered = np.sort(own, axis=0)
        above = [own >= ordered[k] if side != "upper" else True for k in range(200)]
        below = [own <= ordered[-1 - k] if side != "lower" else True for k in range(200)]
        held = [(one & other).all(axis=1).mean() for one, other in zip(above, below, strict=True)]
        k = np.flatnonzero(np.array(held) >= 0.8)[-1]
        assert_array_equal(found[:, 1:, series], ordered[[k, -1 - k]])


def test_joint_bands_of_results_hold_whole_paths_and_warn_of_too_few_draws(fit, boot):
    forecast = fit.forecast(6, n_paths=2000, seed=1)
    lower, upper = forecast.interval(0.8, joint=True).y
    inside = ((forecast.draws.y >= lower) & (forecast.draws.y <= upper)).all("time")
    assert_allclose(inside.mean("path"), 0.8, atol=0.005)
    assert_array_equal(forecast.to_frame(level=0.8, joint=True)["upper"], upper.to_series())
    with pytest.warns(gs.AccuracyWarning, match="whole range of the 39 draws"):
        boot.girf(12, **AVERAGE).interval(0.95, joint=True)


def test_a_contrast_is_plotted_and_tabulated_for_a_paper(boot):
    calm, volatile = (boot.girf(8, regimes=m, correct=False, **AVERAGE) for m in (0, 1))
    contrast = volatile - calm
    figure = contrast.plot(variables="gdp_growth", weights=False, level=0.68, joint=True)
    (panel,) = figure.axes
    zero, line = panel.lines
    assert list(zero.get_ydata()) == [0, 0]
    assert_array_equal(line.get_ydata(), contrast.estimate.y[:, 0, 0])
    assert panel.get_title() == "inflation shock\n+0.5 in inflation"
    heading = " ".join(figure.get_suptitle().split())
    assert heading.startswith(
        "Contrast: (regime 1) \N{MINUS SIGN} (regime 0) The lines are the estimate"
    )
    assert heading.endswith("the whole paths of 68% of the bootstrap replicates")
    assert not contrast.plot(title="").get_suptitle()

    table = contrast.summary([1, 8], variables=[0], level=0.68, joint=True)
    upper = contrast.interval(0.68, joint=True).y[1, 8, 0, 0].item()
    (row,) = (line for line in table.to_latex().splitlines() if "horizon 8" in line)
    assert row.startswith(r"gdp\_growth, horizon 8")
    assert f"{abs(upper):.4f}" in row
    with pytest.raises(gs.InputError, match="horizons"):
        contrast.summary(9)


def test_a_forecast_plots_the_chosen_panels(fit):
    forecast = fit.forecast(3, n_paths=50, seed=1)
    (panel,) = forecast.plot(variables="inflation", weights=False).axes
    assert panel.get_ylabel() == "inflation"
    assert_array_equal(panel.lines[0].get_ydata(), forecast.median.y[:, 1])


def test_a_lone_wild_replicate_is_a_path(model):
    assert (
        gs.GSMAR(model.data, 1, gaussian=1).fit().irf(1, n_boot=1, seed=1).draws.sizes["path"] == 1
    )
