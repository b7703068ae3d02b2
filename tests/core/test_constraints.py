"""Constrained models: their likelihood against the twin, their search, and their errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support import twin
from tests.support.shared_files import CONSTRAINED, best_loglik, reference_model

pytestmark = pytest.mark.tolerates("at_bound", "unit_root", gs.SearchWarning)

DENSE = np.random.default_rng(0).normal(size=(12, 7))
COMBINATIONS = [
    {"same_ar": True, "weights": [0.2, 0.3, 0.5]},
    {"ar_matrix": DENSE, "same_means": [[2, 0]]},
    {"ar_matrix": DENSE[:4, :3], "same_ar": True, "ar_zeros": {"variable": 0, "lagged": 1}},
    {
        "ar_matrix": DENSE,
        "ar_zeros": [{"regime": 1, "lagged": "inflation"}],
        "impact": ["+ -", "0 *"],
    },
    {
        "lambda_matrix": [[1, 0], [1, 1], [0, 2], [0.5, 0.1]],
        "same_means": [[0, 1, 2]],
        "same_ar": True,
    },
    {
        "lambdas": [[2, 3], [5, 0.5]],
        "impact": ["+ *", "* +"],
        "weights": [0.5, 0.2, 0.3],
        "ar_zeros": [{}],
    },
]


def twin_loglik(fit):
    process = fit.process
    values = [
        process.weights,
        process.regime_means.to_numpy(),
        process.ar[:, 0].to_numpy(),
        process.cov.to_numpy(),
    ]
    regimes = list(zip(*values, [df if df < np.inf else None for df in process.df], strict=True))
    return twin.evaluate(fit.model.data.to_numpy(), regimes, 1, False)[0].sum()


@pytest.mark.parametrize("given", COMBINATIONS)
def test_combinations_hold_and_are_maximised(macro, given):
    spec = {"p": 1, "gaussian": 2, "student": 1, "conditional": False}
    kind = "mean" if "same_means" in given else "intercept"
    model = gs.GSMAR(macro, **spec, parametrization=kind, constraints=gs.Constraints(**given))
    fit = model.fit(seed=0, rounds=60)
    process, stacked = fit.process, fit.process.ar.to_numpy().swapaxes(2, 3).ravel()
    assert fit.loglik == pytest.approx(twin_loglik(fit))
    assert (
        abs(fit.gradient).max() < 1e-3
        or "binds" in " ".join(fit.warnings)
        or "freedom" in " ".join(fit.warnings)
    )
    if "weights" in given:
        assert_allclose(process.weights, given["weights"])
    if "same_ar" in given:
        assert_allclose(process.ar[0], process.ar[2], atol=1e-12)
    if "ar_matrix" in given:
        matrix = np.tile(given["ar_matrix"], (12 // len(given["ar_matrix"]), 1))
        assert_allclose(matrix @ np.linalg.lstsq(matrix, stacked)[0], stacked, atol=1e-10)
    if "ar_zeros" in given:
        assert process.ar[1, 0, 0, 1] == 0
    if "same_means" in given:
        assert_allclose(process.regime_means.loc[0], process.regime_means.loc[2])
    if "lambdas" in given:
        assert_allclose(process.lambdas, given["lambdas"])
    if "impact" in given:
        assert process.impact.iloc[0, 0] > 0

    # Away from the maximum, where the gradient is not zero.
    rng = np.random.default_rng(1)
    point = np.where(fit.params.index.str.startswith("df"), 6, 0.95 * fit.params)
    direction = point * rng.normal(size=len(point))
    above, below = (twin_loglik(model.at(point + step * direction)) for step in (1e-6, -1e-6))
    assert model.score(point) @ direction == pytest.approx((above - below) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    "name", [name for name in CONSTRAINED if name != "gdpdef_three_structural"]
)
def test_default_fit_reaches_the_reference(name):
    case, model = reference_model(name)
    fit = model.fit(seed=1)
    assert fit.sound
    assert fit.loglik == pytest.approx(best_loglik(case), abs=1e-5)


def test_zeros_equal_their_matrix():
    case, by_matrix = reference_model("m10_zero_lag")
    _, by_zeros = reference_model(
        "m10_zero_lag", constraints=gs.Constraints(ar_zeros={"regime": 1, "lag": 3})
    )
    assert by_zeros.loglik(case["params"]) == by_matrix.loglik(case["params"])
    assert by_zeros.param_names[5:7] == ["ar[1,1,spread,spread]", "ar[1,2,spread,spread]"]


def test_units_and_jobs_do_not_matter(macro):
    constraints = gs.Constraints(
        same_ar=True, impact=["+ 0", "* +"], ar_zeros={"variable": 1, "lagged": 0}
    )
    scale = np.array([1e6, 1e-6])
    fit, moved = (
        gs.GSMAR(y, p=2, gaussian=1, student=1, constraints=constraints).fit(seed=1, jobs=jobs)
        for y, jobs in [(macro, 1), (macro * scale + [1e9, 1e-3], 3)]
    )
    assert moved.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert_allclose(moved.process.impact / scale[:, None], fit.process.impact, atol=1e-6)
    assert_allclose(*((f.params / f.std_errors)[4:] for f in (fit, moved)), rtol=1e-4)
    assert_allclose(*(f.residual_tests().table["statistic"] for f in (fit, moved)), rtol=1e-4)
    assert_allclose(*(np.square(f.pearson_residuals).sum(axis=1) for f in (fit, moved)), rtol=1e-5)


def test_the_op_takes_constraints():
    import pytensor

    case, model = reference_model("gdpdef_three_structural")
    params = pytensor.tensor.dvector()
    function = pytensor.function([params], model.loglik_op()(params)[0], mode="NUMBA")
    assert function(case["params"]) == pytest.approx(best_loglik(case))


def test_a_free_fit_starts_a_constrained_one():
    case, model = reference_model("m10_same_ar")
    free = reference_model("m10_gstmar")[1].fit(seed=1)
    assert model.fit(start=free, rounds=0).loglik <= best_loglik(case) + 1e-6
    assert np.ptp(model.fit(start=free, rounds=0).process.ar.to_numpy(), axis=0).max() == 0


def test_to_gaussian_moves_the_constraints_with_the_regime(macro):
    constraints = gs.Constraints(weights=[0.4, 0.6], ar_zeros={"regime": 1})
    model = gs.GSMAR(macro["gdp_growth"], p=1, student=2, constraints=constraints)
    changed = model.at([0.3, 0.8, 0.3, 1.0, 0.3, 5, 500]).to_gaussian()
    assert changed.process.weights.tolist() == pytest.approx([0.6, 0.4])
    assert changed.process.ar[0].item() == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ar_matrix": np.eye(7)}, r"wrong shape \(7, 7\): it needs 8 rows"),
        ({"ar_matrix": np.ones((8, 2))}, "rank 1 but 2 columns"),
        ({"ar_matrix": [1, 2]}, "must be a matrix"),
        ({"ar_zeros": [{"lags": 1}]}, "keys among"),
        ({"ar_zeros": [{"lag": 2}]}, "lag 2, but p is 1"),
        ({"ar_zeros": [{"variable": "jobs"}]}, "unknown name 'jobs'"),
        ({"same_means": [[0, 1]]}, "parametrization"),
        ({"same_means": [[0], [0, 1]]}, "twice"),
        ({"same_means": [0, 1]}, "must be a list"),
        ({"weights": [0.3, 0.6]}, "sum to 1"),
        ({"weights": [0.3]}, "sum to 1"),
        ({"weights": [0.3, 0.3, 0.4]}, "3 numbers"),
        ({"weights": [-1, 2]}, "positive"),
        ({"impact": ["* 0", "* 0"]}, "singular"),
        ({"impact": ["* * *", "0 0 *", "0 0 +"]}, "singular"),
        ({"impact": ["* *"]}, "square"),
        ({"impact": ["*"]}, "2 by 2"),
        ({"impact": ["* x", "* *"]}, "not 'x'"),
        ({"lambdas": [[1, 2], [3, 4]]}, "wrong shape"),
        ({"lambdas": [[1, 0]]}, "positive"),
        ({"lambda_matrix": [[1], [0]]}, "row of zeros"),
        ({"lambda_matrix": [[1], [-1]]}, "No gamma makes"),
        ({"lambda_matrix": [[1, 2], [2, 4]]}, "rank 1"),
        ({"lambda_matrix": [[1], [1]], "lambdas": [[1, 2]]}, "not both"),
        ({"shocks": ["a", "b"]}, "structural"),
    ],
)
def test_bad_constraints(macro, given, message):
    with pytest.raises(gs.InputError, match=message):
        gs.GSMAR(macro, p=1, gaussian=2, constraints=gs.Constraints(**given))
