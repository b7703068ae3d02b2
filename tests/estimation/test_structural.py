"""Structural forms, their shocks and their identification."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import gsmar_pp as gs
from tests.support.shared_files import reference_results

pytestmark = pytest.mark.tolerates(gs.AccuracyWarning, gs.SearchWarning)


def test_two_regimes_are_diagonalised_exactly(fit):
    structural = fit.to_structural()
    impact, lambdas = structural.process.impact.to_numpy(), structural.process.lambdas.loc[1]
    assert structural.loglik == pytest.approx(fit.loglik)
    assert_allclose(impact @ impact.T, fit.process.cov[0])
    assert_allclose(impact * lambdas.to_numpy() @ impact.T, fit.process.cov[1])
    assert (np.diag(impact) > 0).all()
    assert fit.process.impact is None


def test_one_regime_is_recursive(macro):
    fit = gs.GSMAR(macro, p=2, gaussian=1).fit(seed=1).to_structural()
    var = VAR(macro.to_numpy()).fit(2)
    root = np.linalg.cholesky(var.sigma_u_mle)
    assert_allclose(fit.process.impact, root, atol=1e-8)
    assert_allclose(fit.structural_shocks, np.linalg.solve(root, var.resid.T).T, atol=1e-7)
    assert fit.identification["identified"].all()
    upper = fit.to_structural(["+ *", "0 +"])
    assert upper.loglik == pytest.approx(fit.loglik)
    assert upper.process.impact.iloc[1, 0] == 0


def test_three_regimes_are_estimated():
    truth = gs.Process(
        weights=[0.45, 0.35, 0.2],
        means=[[0, 0], [4, -3], [-5, 4]],
        ar=np.full((3, 1, 2, 2), 0.1),
        impact=[[1, -0.4], [0.5, 0.8]],
        lambdas=[[2, 0.3], [0.5, 4]],
    )
    y = truth.simulate(6000, seed=1).draws["y"][0].to_numpy()
    free = gs.GSMAR(y, p=1, gaussian=3).fit(seed=1)
    structural = free.to_structural(["+ -", "+ +"])
    order = np.argsort(structural.process.regime_means["y0"].to_numpy())[[1, 2, 0]]
    roots = (
        structural.process.impact.to_numpy()
        * np.sqrt(np.vstack([[1, 1], structural.process.lambdas]))[order[0]]
    )
    assert_allclose(roots, truth.impact, atol=0.1)
    test = free.lr_test(structural)
    assert test.df == 1
    assert test.p_value > 0.01


def test_signs_alone_only_reorder_and_flip(fit):
    free = fit.to_structural().process.impact.to_numpy()
    wanted = -free[:, ::-1]
    signed = fit.to_structural([["+" if entry > 0 else "-" for entry in row] for row in wanted])
    assert_allclose(signed.process.impact, wanted)


def test_a_sign_that_binds_is_reported(fit):
    free = fit.to_structural()
    signs = np.sign(free.process.impact.to_numpy())
    pattern = ["+ +", "+ +"] if signs[0, 1] * signs[1, 0] < 0 else ["+ -", "+ +"]
    bound = fit.to_structural(pattern)
    assert bound.loglik < fit.loglik
    assert "binds" in " ".join(bound.warnings)
    assert bound.std_errors.isna().sum() == 1


def test_reorder_flip_and_name():
    _, fit = reference_results("gdpdef_fixed_lambdas")
    changed = fit.name_shocks(["a", "b"]).flip_shocks("a").reorder_shocks(["b", 0])
    assert changed.loglik == pytest.approx(fit.loglik)
    assert changed.model.constraints.impact == ("* -", "+ *")
    assert_allclose(changed.process.lambdas, [[5, 3]])
    assert_allclose(changed.structural_shocks["a"], -fit.structural_shocks[0])
    assert changed.std_errors["impact[GDP,a]"] == pytest.approx(
        fit.std_errors["impact[GDP,0]"], rel=1e-5
    )
    with pytest.raises(gs.InputError, match="each of the 2"):
        fit.reorder_shocks([1])
    with pytest.raises(gs.InputError, match="not structural"):
        reference_results("gdpdef_gmvar")[1].flip_shocks(0)


def test_impact_matrices_are_roots_of_the_error_covariance():
    _, fit = reference_results("euromone_structural")
    matrices, process = fit.impact_matrices.to_numpy(), fit.process
    lags = np.stack([fit.model.data.shift(k).to_numpy()[2:] for k in (1, 2)], axis=1)
    means = process.intercepts.to_numpy() + np.einsum("mlij,tlj->tmi", process.ar, lags)
    gaps = means - fit.conditional_mean.to_numpy()[:, None]
    between = np.einsum("tm,tmi,tmj->tij", fit.mixing_weights, gaps, gaps)
    assert_allclose(matrices @ matrices.swapaxes(1, 2), fit.conditional_cov - between, atol=1e-9)
    assert not matrices[:, 1:3, 3].any()


@pytest.mark.parametrize(
    ("name", "identified", "basis"),
    [
        ("usamone_structural", [False, False, False, True], "Proposition 1"),
        ("euromone_structural", [False, False, False, True], "Proposition 1"),
        ("gdpdef_equal_lambdas", [True, True], "Proposition 2"),
        ("gdpdef_three_structural", [False, False], "could meet"),
    ],
)
def test_identification(name, identified, basis):
    report = reference_results(name)[1].identification
    assert report["identified"].tolist() == identified
    assert basis in report["reason"].iloc[-1]


def test_close_lambdas_draw_a_warning():
    _, fit = reference_results("usamone_gmvar")
    with pytest.warns(gs.FitWarning, match=r"shocks \(2, 3\) are too close"):
        assert fit.to_structural().identification["close_to"].tolist() == [[], [], [3], [2]]


def test_a_looser_pattern_is_estimated_again(fit):
    restricted = fit.to_structural(["+ 0", "* +"])
    assert restricted.loglik < fit.loglik - 0.01
    assert restricted.to_structural(["+ *", "* +"]).loglik == pytest.approx(fit.loglik)
    assert fit.to_structural().modes.equals(fit.modes)


def test_climbing_again_keeps_the_shocks_in_place(fit):
    named = fit.to_structural().reorder_shocks([1, 0]).flip_shocks(0).name_shocks(["a", "b"])
    for again in (named.refine(), named.model.fit(start=named, seed=1)):
        assert_allclose(again.params, named.params, atol=1e-6)


def test_an_unidentified_rotation_is_not_counted(fit):
    loose, pinned = (
        gs.GSMAR(
            fit.model.data,
            1,
            gaussian=2,
            constraints=gs.Constraints(lambda_matrix=[[1], [1]], impact=impact),
        ).fit(seed=1)
        for impact in (None, ["+ 0", "* +"])
    )
    assert loose.aic == pytest.approx(pinned.aic)
    assert fit.lr_test(loose).df == loose.score_test().df == fit.lr_test(pinned).df == 2
    assert "not identified" in " ".join(loose.warnings)


def test_lr_test_minds_the_signs(fit):
    same_ar = gs.GSMAR(fit.model.data, 1, gaussian=2, constraints=gs.Constraints(same_ar=True)).fit(
        seed=1
    )
    signs = np.sign(same_ar.to_structural().process.impact.to_numpy())
    with pytest.raises(gs.InputError, match="not nested"):
        fit.to_structural(["+ +", "+ +"] if signs.prod() < 0 else ["+ -", "+ +"]).lr_test(same_ar)


def test_a_pattern_that_ruins_the_nearby_maximum_gets_a_whole_search(macro):
    free = gs.GSMAR(macro, p=2, gaussian=1, student=1).fit(seed=1)
    structural = free.to_structural(["+ 0", "* +"])
    assert structural.sound
    assert structural.loglik == pytest.approx(structural.model.fit(seed=2).loglik)
