"""What a fit keeps of the one that it was derived from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import shared_data
from tests.support.study_calls import RELEASED
from tests.support.tolerance import codes

pytestmark = pytest.mark.tolerates("unit_root")


def agreement(first, second, regime=0):
    return first.mixing_weights[0].corr(second.mixing_weights[regime])


def test_a_structural_form_keeps_the_labels_though_the_weights_cross():
    fit = gs.GSMAR(shared_data("oil"), 3, student=2).fit(seed=1)
    structural = fit.to_structural(["- 0 0", "* + 0", "* * +"])
    assert structural.process.weights[0] < 0.5 < fit.process.weights[0]
    assert agreement(fit, structural) > 0.999


def test_refine_keeps_the_labels_and_words_the_flaws_in_them(fit):
    size = (len(fit.params) - 1) // 2
    first, second, weight = np.split(fit.params.to_numpy(), [size, 2 * size])
    swapped = fit.model.at([*second, *first, *(1 - weight)])
    refined = swapped.refine()
    assert_allclose(refined.params, swapped.params, atol=1e-6)


def test_to_gaussian_says_when_the_regimes_move(macro):
    model = gs.GSMAR(macro["gdp_growth"], 1, student=2)
    start = model.at([0.4, 0.3, 1.1, 0.6, 0.2, 0.25, 0.6, 10, 500])
    with pytest.warns(gs.SearchWarning, match="the former regimes 1 and 0") as caught:
        moved = start.to_gaussian()
    assert "relabelled" in codes(caught)
    assert agreement(start, moved, regime=1) > 0.8


@pytest.mark.tolerates("few_hits")
def test_rivals_outlast_new_data_a_file_and_refining(macro, tmp_path):
    fit = gs.GSMAR(macro[:"2008"], 2, gaussian=1, student=1).fit(seed=1)
    assert "rivals" in codes(fit.warnings)
    moved = gs.load(fit.with_data(macro).reparametrize("mean").save(tmp_path / "moved"))
    assert "rivals" in codes(moved.warnings)
    for parent in (fit, moved):
        with pytest.warns(gs.SearchWarning) as caught:
            refined = parent.refine()
        assert codes(caught).count("rivals") == codes(refined.warnings).count("rivals") == 1
        assert refined.modes["sound"].sum() > 1
        assert abs(refined.gradient).max() < 1e-4
    assert fit.refine().loglik == pytest.approx(fit.loglik, abs=1e-8)


def test_refining_a_lower_maximum_stays_there_and_names_the_higher():
    fit = gs.load(RELEASED / "fit-4.gsmar")
    lower = fit.mode(1)
    assert fit.loglik - lower.loglik > 3
    refined = lower.refine()
    assert refined.loglik == pytest.approx(lower.loglik, abs=1e-5)
    assert any(
        "is higher by" in warning for warning in refined.warnings if warning.code == "rivals"
    )


def test_the_hessian_of_moved_values_waits_for_the_standard_errors():
    payrolls = shared_data("us_monthly")["payems"]["1985":]
    moved = gs.GSMAR(payrolls[:"2019"], 1, gaussian=2).fit(seed=1).with_data(payrolls[:"2020-04"])
    assert "no_std_errors" not in codes(moved.warnings)
    with pytest.warns(gs.AccuracyWarning, match="no standard errors"):
        assert moved.std_errors.isna().all()
    assert "no standard errors" in " ".join(str(moved.summary()).split())
