"""Published results, from the raw data. The numbers are Savi Virolainen's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gsmar_pp as gs
from tests.support.shared_files import shared_data

pytestmark = pytest.mark.tolerates("at_bound", "unit_root", gs.SearchWarning)


def spread_fit(p, gaussian, student, **constraints):
    spec = {"gaussian": gaussian, "student": student, "constraints": gs.Constraints(**constraints)}
    return gs.GSMAR(shared_data("TBFF"), p, conditional=False, **spec).fit(seed=1)


def test_tables_1_and_2_of_the_gstmar_paper():
    two, three, restricted = (
        spread_fit(5, 1, 1),
        spread_fit(5, 1, 2),
        spread_fit(5, 1, 2, same_ar=True),
    )
    # The paper stops at 309.165 and 2.007 degrees of freedom, on the way to 2.
    assert_allclose(
        [two.loglik, three.loglik, restricted.loglik], [309.18, 322.121, 314.016], atol=0.005
    )
    assert_allclose(two.process.ar[1].squeeze(), [0.821, -0.051, 0.153, -0.052, 0.045], atol=0.002)
    assert_allclose(
        three.process.ar[1].squeeze(), [0.845, -0.038, 0.127, -0.134, 0.073], atol=0.002
    )
    assert_allclose(
        three.process.ar[2].squeeze(), [0.720, -0.082, 0.151, 0.087, -0.062], atol=0.002
    )
    assert_allclose(three.process.regime_means["spread"], [-0.055, -0.519, -0.059], atol=0.002)
    assert_allclose(three.process.df[1:], [2.196, 4.320], atol=0.005)
    assert_allclose(restricted.params[3:8], [0.782, -0.058, 0.134, -0.040, 0.036], atol=0.001)
    assert_allclose(restricted.std_errors[3:8], [0.037, 0.050, 0.050, 0.052, 0.042], atol=0.001)
    assert_allclose(restricted.params[-4:], [0.035, 0.600, 2.499, 4.778], atol=0.005)
    # StMAR(6, 1) also ends at 2 degrees of freedom here, a little above the paper's maximum.
    criteria = [
        [fit.aic, fit.hqic, fit.bic] for fit in (spread_fit(6, 0, 1), two, three, restricted)
    ]
    published = [[-538, -521, -495], [-586, -558, -512], [-594, -549, -478], [-598, -571, -528]]
    assert_allclose(criteria, published, atol=0.7)


def test_likelihood_ratio_of_the_ugmar_paper():
    free, same_ar = (
        gs.GSMAR(
            shared_data("M10Y1Y"),
            4,
            gaussian=1,
            student=1,
            constraints=gs.Constraints(same_ar=same),
        ).fit(seed=1)
        for same in (False, True)
    )
    test = free.lr_test(same_ar)
    assert (round(test.statistic, 2), test.df) == (4.67, 4)


def test_equation_4_5_2_of_the_dissertation(patience):
    patience(300)
    fit = gs.GSMAR(shared_data("usamone"), 3, gaussian=2, conditional=False).fit(seed=1)
    process = fit.to_structural(["* + * -", "- * + 0", "* - * -", "* * * +"]).process
    impact = [
        [0.14, 0.22, 0.45, -0.12],
        [-0.20, -0.05, 0.07, 0],
        [0, -1.03, 0.47, -0.05],
        [0.03, 0.03, 0.17, 0.30],
    ]
    assert_allclose(process.impact, impact, atol=0.006)
    assert_allclose(process.lambdas, [[1.08, 3.02, 11.05, 18.20]], atol=0.015)


def test_equation_5_7_2_of_the_dissertation():
    fit = gs.GSMAR(shared_data("euromone"), 2, student=2, conditional=False).fit(seed=1)
    process = fit.to_structural(["* * * -", "* + + 0", "- * * 0", "* * * +"]).process
    impact = np.array(
        [
            [0.88, -1.16, 2, -0.40],
            [-0.13, 0.14, 0.20, 0],
            [-1.20, -0.42, 0.65, 0],
            [0.01, -0.03, 0.06, 0.56],
        ]
    )
    assert_allclose(process.impact, impact, atol=0.006)
    assert_allclose(process.lambdas, [[0.37, 0.27, 0.14, 0.02]], atol=0.006)
