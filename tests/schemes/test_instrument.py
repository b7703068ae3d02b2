import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import gsmar_pp as gs
from tests.support.instrumented import IMPACTS, at_truth, instrumented
from tests.support.tolerance import codes


def impact(results, z, variable="a"):
    return results.identify(gs.Instrument(z, variable)).impact.to_numpy()[..., 0]


def test_it_recovers_each_regimes_impacts_where_they_overlap():
    y, z, shock = instrumented(40_000, seed=2)
    results = at_truth(y)
    assert (results.regime_probabilities.max(axis=1) < 0.9).mean() > 0.15
    found = results.identify(gs.Instrument(z, "a"))
    assert_allclose(found.impact[..., 0], IMPACTS[..., 0], atol=0.06)
    assert np.corrcoef(found.shocks["z"], shock)[0, 1] > 0.85


def test_the_f_statistics_of_an_irrelevant_instrument_are_chi_square(simulated):
    _, z, results = simulated
    noise = np.random.default_rng(1).standard_normal((400, len(z)))
    with pytest.warns(gs.SearchWarning, match="weak in regime"):
        stages = [results.identify(gs.Instrument(z * 0 + row, "a")).first_stage for row in noise]
    statistics = np.array(stages)[..., :2]
    assert_allclose(statistics.mean(axis=0), 1, atol=0.2)
    assert_allclose((statistics > 3.84).mean(axis=0), 0.05, atol=0.03)


def test_one_regime_has_the_first_stage_of_least_squares(simulated):
    y, z, _ = simulated
    z = z.mask(np.arange(len(z)) % 3 == 0)
    errors = pd.Series(sm.tsa.VAR(y.to_numpy()).fit(1).resid[:, 2], z.index)
    ols = sm.OLS(errors, sm.add_constant(z), missing="drop")
    with pytest.warns(gs.SearchWarning, match="is weak: its first stage for 'c'"):
        found = gs.GSMAR(y, 1, gaussian=1).fit(seed=1).identify(gs.Instrument(z, "c"))
    expected = [ols.fit().fvalue, ols.fit(cov_type="HC1").fvalue, z.count()]
    assert_allclose(found.first_stage.loc[0], expected, rtol=1e-4)
    assert codes(found.warnings) == ["weak_instrument"]


def test_its_form_units_and_sign_do_not_matter(simulated):
    y, z, results = simulated
    expected = impact(results, z)
    forms = [
        5 - 1e-9 * z,
        z[::-1],
        z.to_frame(),
        z.to_timestamp(),
        z.to_timestamp(how="end"),
        z.set_axis(z.index.astype(str)),
        np.append(np.nan, z),
        z.reindex(pd.period_range("1970-01", "2030-01", freq="M")),
    ]
    for form in forms:
        assert_allclose(impact(results, form), expected, atol=1e-5)
    mid_month = z.set_axis(z.index.to_timestamp() + pd.Timedelta(days=14))
    assert_allclose(impact(at_truth(y.to_timestamp()), mid_month, 0), expected)


def test_gaps_regressors_and_transforms_are_those_of_the_model(simulated):
    y, z, results = simulated
    levels = y.cumsum()
    differenced = gs.GSMAR(levels, 1, gaussian=2, transform="diff").at(results.params)
    expected = impact(at_truth(y[1:]), z)
    assert_allclose(impact(differenced, z), expected)
    assert_allclose(impact(differenced, np.append(np.nan, z)), expected)

    gappy = y.copy()
    gappy.iloc[100, 1] = np.nan
    model = gs.GSMAR(gappy, 1, gaussian=2, missing="skip", exclude=["2000-01"])
    found = model.at(results.params).identify(gs.Instrument(z, "a"))
    lost = found.shocks["z"].isna()
    assert lost.sum() == 4
    assert_allclose(found.impact[..., 0], impact(results, z[~lost]))

    x = pd.Series(np.sin(np.arange(len(y))), y.index, name="x")
    shifted = gs.GSMAR(y + np.outer(x, [1, 2, 3]), 1, gaussian=2, exog=x)
    assert_allclose(impact(shifted.at([*results.params, 1, 2, 3]), z), impact(results, z))


@pytest.mark.tolerates("close_lambdas", "unidentified_shocks")
def test_it_labels_the_shocks_of_a_structural_fit(simulated):
    _, z, results = simulated
    structural = results.to_structural()
    found = structural.identify(gs.Instrument(z, "a"))
    assert_allclose(found.correlations, structural.structural_shocks.corrwith(z))
    assert "shocks of W" in repr(found)
    assert_allclose(found.impact[..., 0], impact(results, z))
    assert results.identify(gs.Instrument(z, "a")).correlations is None


@pytest.mark.tolerates("weak_instrument")
def test_a_regime_in_which_it_is_seldom_seen_draws_a_warning(simulated):
    _, z, results = simulated
    volatile = results.regime_probabilities[1]
    with pytest.warns(gs.SearchWarning, match="seldom seen in regime 1: on about"):
        results.girf(1, identification=gs.Instrument(z[volatile < 0.3], "a"), seed=1)
    with pytest.warns(gs.SearchWarning, match="tells nothing of the shock in regime 1"):
        found = impact(results, z[volatile < 0.06])
    assert_allclose(found[1] / found[1, 0], found[0] / found[0, 0])


def test_the_bands_of_a_bootstrap_widen_with_its_noise(simulated):
    y, z, results = simulated
    boot = gs.bootstrap(results.model.fit(start=results, rounds=0), 59, rounds=0, seed=1)
    clean = instrumented(len(y), seed=1, noise=0)[1]
    options = {"impact": ("a", 1), "correct": False}
    clear, noisy, again = (
        boot.irf(0, identification=gs.Instrument(one, "a"), **options) for one in (clean, z, z)
    )
    widths = [one.interval().y.diff("bound")[0, 0, 1:, 0] for one in (clear, noisy)]
    assert (widths[1] > 1.15 * widths[0]).all()
    assert_array_equal(noisy.draws.y, again.draws.y)
    of_fit = boot.fit.irf(0, identification=gs.Instrument(z, "a"), impact=("a", 1))
    assert_allclose(noisy.estimate.y, of_fit.mean.y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda z: z[:8], "too few dates with the data: 8"),
        (lambda z: z.set_axis(z.index + 1000), "too few dates with the data: 0.* 2063-06"),
        (lambda z: z * 0 + 3, "constant on the 399 dates"),
        (lambda z: z.groupby(z.index.asfreq("Q")).sum(), "another frequency"),
        (lambda z: z.set_axis(pd.date_range("1990", periods=len(z))), "another frequency"),
        (lambda z: pd.concat([z, z[5:6]]), "several values for one row of the data, at 1980-07"),
        (lambda z: z.reset_index(drop=True), "instrument has no dates"),
        (lambda z: z.to_numpy()[5:], "394 values and no dates, and the model has 400"),
        (lambda z: z * np.nan, "only missing values"),
        (lambda z: z.mask(z > 3, np.inf), "infinite at"),
        (lambda z: pd.DataFrame({"u": z, "v": z}), "one series, and has the 2 columns 'u' and 'v'"),
        (lambda z: z.astype(str) + "x", "In the instrument"),
    ],
)
def test_an_unfit_instrument_is_refused(simulated, change, message):
    _, z, results = simulated
    with pytest.raises(gs.InputError, match=message):
        results.girf(identification=gs.Instrument(change(z), "a"))


def test_other_mistakes_are_named(simulated):
    _, z, results = simulated
    with pytest.raises(gs.InputError, match="variable has the unknown name 'rate'"):
        results.identify(gs.Instrument(z, "rate"))
    with pytest.raises(gs.InputError, match="Process has no data"):
        results.process.irf(identification=gs.Instrument(z, 0))
    with pytest.raises(gs.InputError, match="no shock can be called 'other'"):
        gs.Instrument(z, "a", name="other")
    with pytest.raises(gs.InputError, match=r"or a scheme such as gs\.Instrument"):
        results.irf(identification=z)
