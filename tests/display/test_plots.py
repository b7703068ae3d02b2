"""Each plot draws, with awkward names, and shows the numbers that it should."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support import twin
from tests.support.drafts import as_draft


@pytest.fixture(params=[1, 2])
def results(request, macro):
    d = request.param
    data = macro.set_axis(["$a_$", "<b> & 50%"], axis=1).iloc[:, :d]
    yield gs.GSMAR(data, p=1, gaussian=1, student=1).at(
        twin.random_params(np.random.default_rng(0), d, 1, 1, 1)
    )
    plt.close("all")


def drawn(figure):
    as_draft(figure).canvas.draw()
    return figure.axes


def test_residual_plots(results):
    residuals = results.quantile_residuals.iloc[:, 0]
    series, qq, *_ = drawn(results.plot_residuals())
    assert_allclose(series.lines[0].get_ydata(), residuals)
    assert_allclose(qq.lines[0].get_ydata(), np.sort(residuals))
    bars = drawn(results.plot_correlations(3, squared=True))[0].patches
    assert bars[1].get_height() == pytest.approx((residuals**2).autocorr(2), abs=0.02)
    tests = results.residual_tests(2)
    assert drawn(tests.plot())[0].patches[0].get_height() == tests.individual["statistic"][0]


def test_model_plots(results):
    density = drawn(results.plot_density())[0].lines[-1]
    assert_allclose(
        density.get_ydata(), results.process.stationary_density(density.get_xdata(), variables=0)
    )
    _, total, *parts = (line.get_ydata() for line in drawn(results.plot_conditional())[0].lines)
    assert_allclose([total, sum(parts)], [results.conditional_mean.iloc[:, 0]] * 2)
    assert_allclose(
        drawn(results.plot_conditional("variance"))[0].lines[0].get_ydata(),
        results.conditional_cov[:, 0, 0],
    )
    profile = drawn(results.plot_profiles([1, "df[1]"]))[0].lines[0]
    moved = results.params.mask(np.arange(len(results.params)) == 1, profile.get_xdata()[30])
    assert profile.get_ydata()[30] == pytest.approx(results.model.loglik(moved) - results.loglik)


def test_monte_carlo_plots_do_not_simulate_again(results, monkeypatch):
    forecast, path = results.forecast(4, n_paths=200), results.simulate(20)
    up, down = (results.girf(4, size=size, n_histories=9, n_paths=8) for size in (1, -1))
    shares, linear = results.gfevd(4, n_histories=9, n_paths=8), results.irf(4, shocks=0)
    monkeypatch.delattr("gsmar_pp.dynamics.engine.PathEngine")
    assert_allclose(drawn(forecast.plot())[0].lines[0].get_ydata(), forecast.median["y"][:, 0])
    assert_allclose(drawn(path.plot())[0].lines[0].get_ydata(), path.draws["y"][0, :, 0])
    lines = drawn(up.plot(down, linear, labels=["up", "$down_$", "linear"]))[0].lines
    assert_allclose(
        [line.get_ydata() for line in lines[1:]], [r.mean["y"][:, 0, 0] for r in (up, down, linear)]
    )
    assert drawn(shares.plot())[0].patches[2].get_height() == pytest.approx(
        shares.mean["y"][2, 0, 0]
    )


def words(figure):
    texts = [figure.get_suptitle(), *(panel.get_title() for panel in figure.axes)]
    texts += [panel.get_ylabel() for panel in figure.axes]
    texts += [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    plt.close(figure)
    return " ".join(" ".join(texts).split())


@pytest.mark.tolerates("few_replicates")
def test_responses_say_what_their_shocks_and_bands_are(fit):
    options = {"shocks": "inflation", "n_histories": 9, "n_paths": 8, "seed": 1}
    found = fit.girf(4, size=2, cumulative=0, scale=("inflation", 0.25), **options)
    figure = found.plot(levels=[0.68, 0.9])
    assert len(figure.axes[0].collections) == 2
    text = words(figure)
    assert "68% and 90% of 9 stationary histories, with the parameters fixed" in text
    assert "inflation shock +2 s.d., scaled to move inflation by +0.25 at once" in text
    assert "gdp_growth (cumulated)" in text
    assert "bands" not in words(fit.girf(4, history="1980Q1", **options).plot())
    assert "histories of regime 1," in words(fit.girf(4, regimes=1, **options).plot())
    assert "size 1 size -1" in words(fit.girf(4, size=[1, -1], **options).plot())

    boot = gs.bootstrap(fit, 4, rounds=0, seed=1)
    assert "replicates and the stationary histories together" in words(
        boot.girf(4, **options).plot()
    )
    text = words(found.plot(boot.girf(4, history="1980Q1", **options), labels=["fit", "boot"]))
    assert "fit: 90% of 9 stationary histories" in text
    assert "boot: 90% of the bootstrap replicates" in text
    assert "of regime 1, as if it never switched" in words(boot.irf(4, regime=1).plot())


@pytest.mark.tolerates("undetermined_baseline")
def test_the_bars_of_a_decomposition_stack_by_sign(results):
    parts = results.historical_decomposition()
    values = parts.mean.y.sel(time=slice("2000", "2004"))[:, -1].to_numpy()
    panel = drawn(parts.plot(start="2000", end="2004"))[-1]
    assert_allclose(panel.lines[0].get_ydata(), values.sum(axis=1))
    heights = np.vstack([bars.get_paths()[0].vertices for bars in panel.collections])[:, 1]
    assert heights.max() == pytest.approx(values.clip(min=0).sum(axis=1).max())
    assert heights.min() == pytest.approx(values.clip(max=0).sum(axis=1).min())


def test_scenarios_show_the_data_the_conditions_and_the_shocks(fit):
    figure = fit.counterfactual("2005", "2007", shocks=1, n_paths=50, seed=1).plot()
    assert_allclose(
        drawn(figure)[0].lines[1].get_ydata()[-12:], fit.model.data["2005":"2007"].iloc[:, 0]
    )
    assert "Counterfactual without the inflation shock" in words(figure)
    steered = fit.forecast(4, given={"inflation": [1, None, 2]}, shocks=1, n_paths=50, seed=1)
    figure = steered.plot()
    _, inflation, shocks, _ = drawn(figure)
    assert inflation.lines[-1].get_ydata().tolist() == [1, 2]
    assert_allclose(shocks.lines[1].get_ydata(), steered.implied_shocks.median("path")[:, 0])
    assert "Scenario: inflation set by the inflation shock" in words(figure)


def test_a_long_decomposition_is_averaged(fit, monkeypatch):
    monkeypatch.setattr("gsmar_pp.display.decomposition_plot.MAX_POINTS", 60)
    parts = fit.historical_decomposition()
    figure = parts.plot()
    assert drawn(figure)[0].lines[0].get_ydata()[0] == pytest.approx(parts.mean.y[:4, 0].sum() / 4)
    assert "in means of 4 dates" in words(figure)


@pytest.mark.parametrize(("shift", "panels"), [(0, 2), (1000, 4)])
def test_a_decomposition_draws_its_baseline_where_it_dwarfs_nothing(macro, shift, panels):
    parts = gs.GSMAR(macro + shift, 1, gaussian=1).fit().historical_decomposition()
    figure = parts.plot()
    lines = [
        line for panel in figure.axes for line in panel.lines if line.get_label() == "baseline"
    ]
    assert_allclose([line.get_ydata() for line in lines], parts.mean.baseline.T)
    assert len(figure.axes) == panels


def test_a_name_with_a_leading_underscore_stays_in_the_legends(macro):
    fit = gs.GSMAR(macro.add_prefix("_"), 1, gaussian=1).fit()
    found = fit.irf(2)
    for figure, name in [
        (fit.historical_decomposition().plot(), "_inflation shock"),
        (fit.gfevd(2, n_histories=2, n_paths=2).plot(), "_inflation shock"),
        (found.plot(found, labels=["_mine", "other"]), "_mine"),
    ]:
        assert any(text.get_text().endswith(name) for text in figure.legends[0].get_texts())


def test_the_profiles_of_a_mode_say_that_they_include_the_prior(macro):
    mode = gs.GSMAR(macro["inflation"], 1, gaussian=1).fit_map(seed=1)
    assert "log posterior density" in words(mode.plot_profiles(0))
