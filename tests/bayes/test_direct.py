"""Draws that need no sampler. prior/test_coordinates.py checks those from the prior."""

import pytest


def test_the_asymptotic_normal_is_marked_as_such(fit):
    idata = fit.to_idata(500, seed=1)
    assert "not a posterior" in idata["posterior"].attrs["inference_method"]
    draws = idata["posterior"]["intercept"][:, :, 1, 0]
    assert draws.std() == pytest.approx(fit.std_errors["intercept[1,gdp_growth]"], rel=0.06)
