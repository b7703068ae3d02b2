"""The test of identification by heteroskedasticity."""

import numpy as np
import pytest
from scipy import stats

import gsmar_pp as gs
from gsmar_pp.estimation.equal_lambdas import _LargestRootTest

pytestmark = pytest.mark.tolerates(gs.SearchWarning, "at_bound")


def fitted(lambdas, pattern, rows=600):
    d, count = len(pattern), len(lambdas) + 1
    impact = np.tril(np.ones((d, d))) + np.eye(d)
    cov = [impact * one @ impact.T for one in (np.ones(d), *lambdas)]
    ar = [[np.eye(d) / 2]] * count
    truth = gs.Process(
        weights=np.full(count, 1 / count), means=np.zeros((count, d)), ar=ar, cov=cov
    )
    constraints = gs.Constraints(same_ar=True, same_means=[list(range(count))], impact=pattern)
    data = truth.simulate(rows, seed=1).draws.y[0].to_pandas()
    return gs.GSMAR(data, 1, gaussian=count, constraints=constraints, parametrization="mean").fit(
        seed=1, rounds=12
    )


def squared_z(fit, first, second):
    names = [f"lambdas[1,{first}]", f"lambdas[1,{second}]"]
    values = fit.params[names].to_numpy()
    slopes = np.array([1, -1]) / values
    variance = slopes @ fit.cov_params().loc[names, names].to_numpy() @ slopes
    return np.log(values[0] / values[1]) ** 2 / variance


@pytest.mark.parametrize(("pattern", "df"), [(["+ *", "* +"], 2), (["+ 0", "* +"], 1)])
def test_a_free_rotation_adds_a_degree_of_freedom(pattern, df):
    fit = fitted([[6, 6]], pattern)
    test = fit.wald_test("lambdas[1,0] = lambdas[1,1]")
    assert (test.df, test.statistic) == (df, pytest.approx(squared_z(fit, 0, 1), rel=1e-4))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, df))
    assert fit.identification["p_value"].tolist() == pytest.approx([test.p_value] * 2)
    assert fit.identification["close_to"].tolist() == [[1], [0]]
    assert fit.wald_test("lambdas[1,0] - lambdas[1,1] = 1").df == 1
    assert fit.wald_test(["lambdas[1,0] = 6", "lambdas[1,1] = 6"]).df == df + 1


def test_each_shock_has_the_p_value_of_its_nearest_rival():
    fit = fitted([[2, 10, 12]], ["* * *"] * 3)
    pairs = {(i, j): stats.chi2.sf(squared_z(fit, i, j), 2) for i, j in [(0, 1), (0, 2), (1, 2)]}
    expected = [max(p for pair, p in pairs.items() if shock in pair) for shock in range(3)]
    assert fit.identification["p_value"].tolist() == pytest.approx(expected, rel=1e-3)
    assert expected[0] < 0.01 < expected[1]
    assert fit.wald_test(["lambdas[1,0] = lambdas[1,1]", "lambdas[1,1] = lambdas[1,2]"]).df == 5


def test_three_regimes_need_equality_in_both_later_ones():
    fit = fitted([[6, 6], [36, 36]], ["* *"] * 2, rows=1500)
    test = fit.wald_test([f"lambdas[{m},0] = lambdas[{m},1]" for m in (1, 2)])
    assert stats.chi2.sf(test.statistic, 2) < test.p_value < stats.chi2.sf(test.statistic, 4)
    assert fit.identification["p_value"].iloc[0] == pytest.approx(test.p_value)
    assert fit.wald_test("lambdas[1,0] = lambdas[1,1]").df == 1


@pytest.mark.parametrize("df", [1, 2, 4])
def test_the_largest_root_has_its_simulated_distribution(df):
    normals = np.random.default_rng(df).normal(size=(100_000, df, 2))
    roots = np.linalg.svd(normals, compute_uv=False)[:, 0] ** 2
    for share in (0.5, 0.05):
        found = _LargestRootTest("Wald", np.quantile(roots, 1 - share), df).p_value
        assert found == pytest.approx(share, rel=0.05)


def test_a_shock_whose_sign_binds_is_not_identified():
    assert fitted([[2, 12]], ["+ 0", "+ +"]).identification["identified"].all()
    forced = fitted([[2, 12]], ["+ 0", "- +"])
    assert "binding_sign" in [one.code for one in forced.warnings]
    assert forced.identification.loc[0].tolist()[:2] == [
        False,
        "its label rests on a sign that binds",
    ]
