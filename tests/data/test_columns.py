"""Columns are matched and chosen by name, whatever the type of their labels."""

import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs

USES = {
    "data": lambda fit, rows: fit.with_data(rows).loglik,
    "history": lambda fit, rows: (
        fit.simulate(2, history=rows, seed=1).draws.to_array("part").to_numpy()
    ),
    "points": lambda fit, rows: np.asarray(fit.process.stationary_density(rows)),
}
TICKERS = [("Close", "AAPL"), ("Close", "MSFT"), ("Close", "IBM")]


def same(first, second):
    np.testing.assert_array_equal(first, second)


def fit_with(columns, **options):
    y = gs.example_data().diff().dropna().set_axis(pd.Index(columns), axis=1)
    with pytest.warns(gs.FitWarning, match="outlier in .* at 1980-04-01"):
        return gs.GSMAR(y, p=1, gaussian=1, **options).fit(seed=1, rounds=1), y


@pytest.mark.parametrize("use", USES)
def test_other_names_are_matched_by_position_with_a_warning(fit, macro, use):
    expected = USES[use](fit, macro)
    message = rf"names in {use}.*'a' as 'gdp_growth' and 'b' as 'inflation'.*set_axis"
    with pytest.warns(gs.FitWarning, match=message):
        same(USES[use](fit, macro.set_axis(["a", "b"], axis=1)), expected)
    values = macro.to_numpy()
    for rows in (values, pd.DataFrame(values), macro.iloc[:, ::-1], gs.example_data()):
        same(USES[use](fit, rows), expected)


@pytest.mark.parametrize("use", USES)
def test_a_model_without_names_takes_any(fit, macro, use):
    unnamed = gs.GSMAR(macro.to_numpy(), p=1, gaussian=2).at(fit.params.to_numpy())
    same(USES[use](unnamed, macro), USES[use](fit, macro))


@pytest.mark.parametrize("use", USES)
def test_a_name_in_the_wrong_place_is_refused(fit, macro, use):
    with pytest.raises(gs.InputError, match="gdp_growth"):
        USES[use](fit, macro.set_axis(["inflation", "b"], axis=1))


@pytest.mark.parametrize("use", USES)
def test_one_series_of_another_name(macro, use):
    fit = gs.GSMAR(macro["inflation"], p=1, gaussian=1).at([0.3, 0.6, 0.4])
    expected = USES[use](fit, macro["gdp_growth"].rename(None))
    with pytest.warns(gs.FitWarning, match="'gdp_growth' as 'inflation'"):
        same(USES[use](fit, macro["gdp_growth"]), expected)


@pytest.mark.parametrize("use", ["history", "points"])
def test_one_row_as_a_series(fit, macro, use):
    same(USES[use](fit, macro.iloc[-1, ::-1]), USES[use](fit, macro.iloc[-1:]))


@pytest.mark.parametrize("columns", [TICKERS, [10, 20, 30], [2, 1, 0], [0.25, 2.0, 10.0]])
def test_labels_that_are_not_text(columns, tmp_path):
    fit, y = fit_with(columns)
    fit.save(tmp_path / "fit.gsmar")
    loaded = gs.load(tmp_path / "fit.gsmar")
    assert list(loaded.model.data) == list(map(str, columns))
    for use in USES.values():
        same(use(loaded, y.iloc[:, ::-1]), use(fit, y.to_numpy()))
    name = f"ar[0,1,{columns[0]},{columns[1]}]"
    assert fit.wald_test(name).statistic == pytest.approx(
        (fit.params[name] / fit.std_errors[name]) ** 2
    )


@pytest.mark.parametrize("columns", [TICKERS, [10, 20, 30], [0.25, 2.0, 10.0]])
def test_a_label_chooses_its_series(columns):
    fit, _ = fit_with(columns)

    def response(item):
        girf = fit.girf(2, shocks=item, cumulative=[item], scale=(item, 1.0), n_paths=4, seed=1)
        return girf.mean.to_array("part")

    same(response(columns[1]), response(1))
    same(*(fit.process.stationary_density([0.5], variables=item) for item in (columns[1], 1)))
    zeros = gs.Constraints(ar_zeros=[{"variable": columns[1], "lagged": [columns[0], columns[2]]}])
    model = gs.GSMAR(fit.model.data, p=1, gaussian=1, constraints=zeros)
    assert model.constraints.ar_zeros == ({"variable": (1,), "lagged": (0, 2)},)


def test_a_position_that_is_another_columns_name_draws_a_warning():
    fit, _ = fit_with([2, 1, 0])

    def response(item):
        return fit.girf(2, cumulative=item, n_paths=4, seed=1).mean.to_array("part")

    with pytest.warns(gs.FitWarning, match="position and so means the series '2'. Write '0'"):
        same(response(0), response("2"))
    same(response(1), response("1"))
