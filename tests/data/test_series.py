"""Bad input is named before any search, and awkward input still fits."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import gsmar_pp as gs
from tests.support.effort import examples


def with_value(frame, rows, value, dtype=float):
    frame = frame.astype(dtype)
    frame.iloc[rows, 1] = value
    return frame


BAD_DATA = {
    "'inflation' are missing at 1961-10-01 and 1964-04-01": lambda y: with_value(
        y, [10, 20], np.nan
    ),
    "missing between 1961-07-01 and 1962-01-01": lambda y: y.drop(y.index[10]),
    "between 1961Q3 and 1962Q1": lambda y: y.drop(y.index[10]).to_period("Q"),
    "between row 1809 and row 1811": lambda y: y.set_axis(range(1800, 2002)).drop(1810),
    "missing at row 4": lambda y: np.ma.masked_where(
        np.arange(202) == 4, y["inflation"].to_numpy()
    ),
    "'inflation' is infinite at 1960-01-01": lambda y: with_value(y, [3], -np.inf),
    "the text 'n/a' at 1960-01-01": lambda y: with_value(y, [3], "n/a", object),
    "'country' is not numeric": lambda y: y.assign(country="US"),
    "'date' holds dates": lambda y: y.reset_index(),
    "complex": lambda y: y + 1j,
    "'one' is constant": lambda y: y.assign(one=0.1),
    "'gone' has only missing": lambda y: y.assign(gone=np.nan),
    "'gdp_growth', 'inflation' and 'sum' are collinear": lambda y: y.assign(
        sum=y.sum(axis=1).round(6)
    ),
    "lags of 'inflation' and 'lag' are collinear": lambda y: y.assign(lag=y["inflation"].shift())[
        1:
    ],
    "lags of 'trend' are collinear": lambda y: y.assign(trend=np.arange(202.0)),
    "2009-04-01 follows 2009-07-01": lambda y: y[::-1],
    "not sorted": lambda y: y.set_axis(y.index.astype(str))[::-1],
    "repeated dates: 1959-04-01": lambda y: pd.concat([y[:1], y]),
    "position 0 is missing": lambda y: y.set_axis([pd.NaT, *y.index[1:]]),
    "names are repeated": lambda y: y.set_axis(["a", "a"], axis=1),
    "Even p = 1 needs 21": lambda y: y[:9],
    "empty": lambda y: y[:0],
    "transpose": lambda y: y.to_numpy().T,
    "3 dimensions": lambda y: np.zeros((5, 5, 5)),
    "NoneType": lambda y: None,
    "differ in length": lambda y: [[1.0, 2.0], [3.0]],
    "read_series": lambda y: "macro.csv",
    "Rescale": lambda y: y * 1e300,
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_data(macro, message):
    with pytest.raises(gs.InputError, match=message):
        gs.GSMAR(BAD_DATA[message](macro), p=2, gaussian=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": 0}, "p must be a whole number"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"gaussian": 0}, "needs a regime"),
        ({"student": -1}, "student must be"),
        ({"gaussian": 25}, "limit is 24"),
        ({"p": 10**30}, "limit is 400"),
        ({"p": 150}, "highest order that fits is p = 21"),
        ({"conditional": "no"}, "True or False"),
        ({"parametrization": "median"}, "'intercept' or 'mean'"),
        ({"missing": "fill"}, "'skip' or 'drop'"),
    ],
)
def test_bad_specification(macro, change, message):
    with pytest.raises(gs.InputError, match=message):
        gs.GSMAR(macro, **{"p": 1, "gaussian": 2} | change)


def test_too_many_parameters():
    with pytest.raises(gs.InputError, match="limit is 20,000"):
        gs.GSMAR(np.random.default_rng(0).normal(size=(100, 80)), p=2, gaussian=2)


@pytest.mark.tolerates("unit_root")
def test_the_suggested_order_fits(macro):
    with pytest.raises(gs.InputError, match="highest order that fits is p = 3"):
        gs.GSMAR(macro[:45], p=5, gaussian=2).fit()
    assert gs.GSMAR(macro[:45], p=3, gaussian=2).fit(seed=1).nobs == 42


@pytest.mark.parametrize(
    "arguments", [{"seed": -1}, {"seed": "a"}, {"rounds": 0}, {"jobs": 0}, {"start": [1.0, 2.0]}]
)
def test_bad_fit_arguments(fit, arguments):
    with pytest.raises(gs.InputError, match=next(iter(arguments))):
        fit.model.fit(**arguments)


@pytest.mark.parametrize("member", ["loglik", "score", "hessian", "at"])
def test_wrong_length(fit, member):
    with pytest.raises(gs.InputError, match=r"length 18, but .* has 19 parameters"):
        getattr(fit.model, member)(fit.params[1:])


def test_at_says_why_a_point_is_outside(fit):
    with pytest.raises(gs.InputError, match="Regime 0 is not stable"):
        fit.model.at(fit.params.mask(fit.params.index == "ar[0,1,inflation,inflation]", 3.0))


def test_ends_are_trimmed_and_gaps_dropped_on_request(macro):
    with pytest.warns(gs.FitWarning, match="2 rows .* start and 1 from the end"):
        model = gs.GSMAR(with_value(macro, [0, 1, 50, -1], np.nan), p=1, gaussian=1, missing="drop")
    assert model.data.equals(macro[2:-1].drop(macro.index[50]))


@pytest.mark.parametrize(
    "convert",
    [
        lambda y: y.tolist(),
        lambda y: y.astype(">f8"),
        lambda y: pd.Series(y, dtype="Float64"),
        lambda y: pd.Series(y, dtype=object),
        lambda y: pd.Series(y, pd.bdate_range("2020", periods=203).delete(7)),
        lambda y: pd.Series(y, pd.date_range("2020", periods=202, freq="ME", tz="Europe/Helsinki")),
        lambda y: pd.Series(y, pd.date_range("2020-03", periods=202, tz="Europe/Helsinki")),
        lambda y: pd.Series(y).to_xarray(),
    ],
)
def test_ordinary_containers(macro, convert):
    y = macro["inflation"].to_numpy()
    logliks = [gs.GSMAR(data, p=1, gaussian=1).loglik([0.3, 0.6, 0.4]) for data in (y, convert(y))]
    assert logliks[0] == logliks[1]


@pytest.mark.parametrize("kind", ["walk", "drift", "trend", "growth"])
@pytest.mark.parametrize("spec", [{"gaussian": 1}, {"gaussian": 1, "student": 1}])
def test_trends_fit_with_a_warning(kind, spec):
    noise, time = np.random.default_rng(1).normal(size=300), np.arange(300)
    y = {
        "walk": noise.cumsum(),
        "drift": (noise + 1).cumsum(),
        "trend": noise + 0.05 * time,
        "growth": np.exp((0.01 * noise + 0.02).cumsum()),
    }[kind]
    with pytest.warns(gs.FitWarning) as caught:
        fit = gs.GSMAR(y, p=2, **spec).fit(seed=1, rounds=40)
    assert "differencing" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert np.isfinite(fit.loglik)
    assert "differencing" in str(fit.summary())


@pytest.mark.parametrize("spec", [{"gaussian": 2}, {"gaussian": 1, "student": 1}, {"student": 1}])
def test_a_series_that_stays_constant_for_years(macro, spec):
    stuck = with_value(macro, slice(120, 170), 0.25)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = gs.GSMAR(stuck, p=1, **spec).fit(seed=1)
            message = str(caught[0].message)
            assert fit.sound or "unsound" in " ".join(fit.warnings)
        except gs.InputError as error:
            message = str(error)
    assert "'inflation' is constant from 1989-04-01 to 2001-07-01" in message


@examples(150)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 60), st.integers(1, 2)),
        elements=st.floats() | st.floats(-3, 3),
    ),
    st.sampled_from([0, 1e-12, 1]),
    st.integers(0, 2),
    st.integers(0, 1),
)
def test_any_data_give_a_fit_or_an_input_error(values, noise, gaussian, student):
    values = values + noise * np.random.default_rng(0).normal(size=values.shape)
    with warnings.catch_warnings():
        for kind in (
            gs.DataWarning,
            gs.SearchWarning,
            gs.AccuracyWarning,
        ):  # but none without a class
            warnings.simplefilter("ignore", kind)
        try:
            fit = gs.GSMAR(values, 1, gaussian=gaussian, student=student).fit(seed=0, rounds=6)
        except gs.InputError:
            return
        assert np.isfinite(fit.loglik)
        assert f"{fit.loglik:.3f}" in str(fit.summary())
