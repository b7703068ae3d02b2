"""Process against theory, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tsa.vector_ar.var_model import VARProcess

import gsmar_pp as gs
from tests.support import twin

AR = np.array([[[0.5, 0.3], [-0.2, 0.4]], [[0.1, 0.0], [0.25, -0.3]]])
COV = np.array([[1.0, 0.3], [0.3, 0.5]])
MIXTURE = {
    "weights": [0.3, 0.7],
    "means": [[1.0, -1.0], [0.0, 2.0]],
    "ar": [AR, AR / 2],
    "cov": [COV, 2 * COV],
    "df": [np.inf, 9.0],
}


def test_one_regime_is_a_linear_var():
    process = gs.Process(weights=[1], intercepts=[[1, 2]], ar=[AR], cov=[COV])
    var = VARProcess(AR, np.array([[1.0], [2.0]]), COV, _params_info={"k_trend": 1})
    assert_allclose(process.mean, np.linalg.solve(np.eye(2) - AR.sum(axis=0), [1, 2]))
    assert_allclose(process.autocovariances, var.acf(2))
    assert_allclose(process.autocorrelations, var.acorr(2))
    for root in process.roots.loc[0]:
        assert abs(np.linalg.det(np.eye(2) - AR[0] / root - AR[1] / root**2)) < 1e-12


def test_a_long_path_has_the_moments_of_the_process():
    process = gs.Process(**MIXTURE)
    parts = zip(
        *(MIXTURE[key] for key in ["weights", "means", "ar", "cov"]), [None, 9.0], strict=True
    )
    regimes = [(w, np.array(mean), np.hstack(list(ar)), cov, df) for w, mean, ar, cov, df in parts]
    y = twin.simulate(regimes, 2, 12_000, np.random.default_rng(0))
    assert_allclose(y.mean(axis=0), process.mean, atol=0.2)
    gaps = y - y.mean(axis=0)
    assert_allclose(gaps[1:].T @ gaps[:-1] / len(y), process.autocovariances[1], atol=0.25)


def test_stationary_density():
    process, points = gs.Process(**MIXTURE), np.random.default_rng(0).normal(size=(5, 2))
    covs = process.regime_autocovariances.sel(lag=0).to_numpy()
    parts = [
        0.3 * stats.multivariate_normal([1, -1], covs[0]).pdf(points),
        0.7 * stats.multivariate_t([0, 2], covs[1] * 7 / 9, df=9).pdf(points),
    ]
    assert_allclose(process.stationary_density(points, by_regime=True).T, parts)
    assert_allclose(
        process.stationary_density(pd.DataFrame(points[:, ::-1], columns=["y1", "y0"])), sum(parts)
    )
    assert_allclose(process.stationary_density(points[0]), sum(parts)[0])
    mean, _ = integrate.quad(
        lambda x: x * process.stationary_density(x, variables="y1")[0], -np.inf, np.inf
    )
    assert mean == pytest.approx(process.mean["y1"])


def test_moments_in_extreme_units():
    scale = np.array([1e-9, 1e9])
    process = gs.Process(**MIXTURE)
    moved = gs.Process(
        weights=process.weights,
        intercepts=process.intercepts * scale,
        ar=process.ar * np.outer(scale, 1 / scale),
        cov=process.cov * np.outer(scale, scale),
        df=process.df,
    )
    assert_allclose(moved.mean / scale, process.mean)
    assert_allclose(moved.autocovariances / np.outer(scale, scale), process.autocovariances)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.3, 0.6]}, "sum to 1"),
        ({"weights": [1.0]}, "weights must have shape"),
        ({"ar": AR}, "ar must have shape"),
        ({"ar": [AR, 3 * AR]}, "Regime 1 is not stable"),
        ({"ar": [AR, AR * np.nan]}, "ar must be finite"),
        ({"cov": [COV, -COV]}, "regime 1 is not positive definite"),
        ({"cov": [np.triu(COV), COV]}, "regime 0 is not symmetric"),
        ({"df": [np.inf, 2]}, "must exceed 2"),
        ({"df": [5, np.inf]}, "must come before"),
        ({"intercepts": MIXTURE["means"]}, "not both"),
        ({"means": [["a", "b"], ["c", "d"]]}, "means must be a regular array"),
        ({"variables": ["a", "a"]}, "different names"),
    ],
)
def test_bad_values(change, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Process(**MIXTURE | change)
