"""Pools, against their members."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import gsmar_pp as gs
from gsmar_pp.storage.archive import read_archive, write_archive

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "unit_root", "outliers")
DATA = gs.example_data()[["inflation", "tbill"]]
TRANSFORMS = [None, {"tbill": "diff"}, {"inflation": "diff", "tbill": "log_diff"}]


@pytest.fixture(scope="module")
def fits():
    models = (gs.GSMAR(DATA, p, student=1, transform=own) for p, own in enumerate(TRANSFORMS, 1))
    return [model.fit_map(seed=1) for model in models]


def in_levels(fit, horizon, **options):
    forecast = fit.forecast(horizon, **options)
    return forecast if fit.model.p == 1 else forecast.levels()


def test_the_forecast_is_the_mixture_of_the_members_in_levels(fits):
    weights, point = np.array([0.2, 0.5, 0.3]), [0.8, 0.2]
    found = gs.pool(fits, 10 * weights).forecast(3, n_paths=20_000, seed=1)
    parts = [in_levels(fit, 3, n_paths=20_000, seed=2) for fit in fits]
    assert_allclose(
        found.one_step_density(point), weights @ [own.one_step_density(point) for own in parts]
    )
    shares = [own.probability(lambda y: (y < 0.1).any("time")) for own in (found, *parts)]
    assert_allclose(shares[0], weights @ shares[1:], atol=0.015)
    below = found.draws.y[:, 0].to_numpy() < found.one_step_quantile(0.1).to_numpy()
    assert_allclose(below.mean(axis=0), 0.1, atol=0.007)
    sums = found.rolling_sum(2).draws.y[:, 0] - found.draws.y[:, 0]
    assert_allclose(sums, np.tile(DATA.iloc[-1], (20_000, 1)))


def test_given_values_are_levels_for_every_member(fits):
    found = gs.pool(fits).forecast(3, given={"tbill": [None, 0.3]}, n_paths=900, seed=1)
    assert_allclose(found.draws.y[:, 1, 1], 0.3)
    assert 100 < found.effective_paths <= 900
    assert found.plot().get_suptitle() == "Forecast given tbill"


def test_a_history_is_the_data_up_to_it(fits):
    pool = gs.pool(fits)
    first = pool.forecast(2, history="1990Q4", n_paths=30, seed=1)
    second = pool.with_data(DATA[:"1990"]).forecast(2, n_paths=30, seed=1)
    assert_allclose(first.rolling_sum(3).draws.y, second.rolling_sum(3).draws.y)
    by_date = pool.conditional_quantile(0.2, calibrate=True).loc["1991-01-01"]
    assert_allclose(first.one_step_quantile(0.2, calibrate=True), by_date)


def test_stacking_maximises_the_penalised_log_score(fits):
    logs = np.array([fit.loglik_terms.to_numpy()[-198:] - len(fit.params) / 198 for fit in fits])
    logs[2] += np.log(100 / DATA["tbill"].to_numpy()[-198:])
    best = optimize.minimize(
        lambda w: -np.log(w @ np.exp(logs)).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
    )
    assert_allclose(gs.pool(fits, "stacking").weights, best.x, atol=2e-3)


def test_members_take_their_own_regressors():
    y, z = DATA["inflation"], DATA[["tbill"]]
    plain = gs.GSMAR(y, 1, gaussian=1).at([1, 0, 1])
    pool = gs.pool([plain, gs.GSMAR(y, 1, gaussian=1, exog=z).at([0, 0, 1, 2])])
    assert pool.forecast(1, exog=[[3]], n_paths=1).one_step_mean.item() == pytest.approx(3.5)
    assert len(pool.with_data(y[:50], exog=z).conditional_quantile(0.5)) == 49
    with pytest.raises(gs.InputError, match="takes none"):
        gs.pool([plain]).forecast(1, exog=[[3]])


def test_future_regressors_go_by_their_column_of_dates():
    months = pd.date_range("2000-01-01", periods=62, freq="MS")
    y, z = (
        pd.DataFrame({name: DATA[name].to_numpy()[:60]}, months[:60])
        for name in ("inflation", "tbill")
    )
    pool = gs.pool([gs.GSMAR(y, 1, gaussian=1, exog=z).at([0, 0, 1, 2])] * 2)
    newest_first = pd.DataFrame({"date": months[:-3:-1], "other": [7, 8], "tbill": [5, 3]})
    assert pool.forecast(2, exog=newest_first, n_paths=2).one_step_mean.item() == pytest.approx(6)


@pytest.mark.tolerates(gs.AccuracyWarning)
def test_a_pool_with_a_posterior_is_saved_whole(tmp_path):
    model = gs.GSMAR(DATA["tbill"], 1, gaussian=1, transform="diff")
    pool = gs.pool([model.sample(20, tune=20, chains=1, seed=1), model.fit(seed=1)], [1, 2])
    loaded = gs.load(pool.save(tmp_path / "pool.gsmar"))
    assert repr(loaded) == repr(pool)
    assert loaded.forecast(2, seed=1).draws.equals(pool.forecast(2, seed=1).draws)
    pits = stats.norm.cdf(pool.members[1].quantile_residuals)
    assert_array_equal(
        pits < 0.5, (DATA[["tbill"]][2:] < gs.pool(pool.members[1:]).conditional_quantile(0.5))
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.update(weights=content["weights"] * 2),
        lambda content: content.update(members=[]),
        lambda content: content.update(choices=None),
        lambda content: content["choices"].update(decisions=[[1]]),
        lambda content: content["choices"].update(yardsticks=-content["choices"]["yardsticks"]),
    ],
)
def test_a_damaged_pool_is_refused(tmp_path, change):
    file = gs.autofit(DATA["tbill"][:30], seed=1).save(tmp_path / "pool.gsmar")
    content = read_archive(file).content
    change(content)
    write_archive(file, content)
    with pytest.raises(gs.InputError, match="damaged"):
        gs.load(file)


def test_mistakes_are_named(fits):
    first = fits[0]
    mistakes = {
        "one or more": lambda: gs.pool(first),
        r"Call its fit\(\)": lambda: gs.pool([first.model]),
        "do not end": lambda: gs.pool([first, first.with_data(DATA[:-1])]),
        "values differ": lambda: gs.pool([first, first.with_data(2 * DATA)]),
        "each of the 3": lambda: gs.pool(fits, [1, -1, 1]),
        "'equal' or 'stacking'": lambda: gs.pool(fits, "best"),
        "with_data": lambda: gs.pool(fits).forecast(1, history=pd.DataFrame(DATA)),
        "no regimes": lambda: gs.pool(fits).forecast(1).regimes,
        "levels already": lambda: gs.pool(fits).forecast(1).levels(),
    }
    for message, call in mistakes.items():
        with pytest.raises(gs.InputError, match=message):
            call()
