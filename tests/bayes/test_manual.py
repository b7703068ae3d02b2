"""The examples of docs/guides/pymc.md recover the truth. CI runs this file under both generations of PyMC."""

import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "guides" / "pymc.md"
SETUP, REGRESSION, PANEL, GAPS, _, WHOLE, OP = re.findall(
    r"```python\n(.*?)```", PAGE.read_text(), re.S
)


def run(example):
    names = {}
    exec(SETUP, names)
    names["options"] |= {"cores": 1, "compute_convergence_checks": False}
    exec(example, names)
    return names


def errors(trace, name, truth):
    """In posterior standard deviations."""
    draws = np.concatenate(trace["posterior"][name].to_numpy())
    return (draws.mean(axis=0) - truth) / draws.std(axis=0)


def check_regimes(trace, truth):
    assert trace["sample_stats"]["diverging"].mean() < 0.02
    assert abs(errors(trace, "weights", truth.weights.to_numpy())).max() < 3
    assert abs(errors(trace, "ar", truth.ar.to_numpy())).max() < 3
    assert abs(errors(trace, "variances", truth.cov.to_numpy().ravel())).max() < 3
    assert trace["posterior"]["ar"][:, :, 0].std() < 0.1


def test_a_regression_with_mixture_errors():
    names = run(REGRESSION)
    check_regimes(names["regression"], names["truth"])
    assert abs(errors(names["regression"], "slope", 1.5)) < 3
    assert names["regression"]["posterior"]["slope"].std() < 0.04  # least squares has 0.06


def test_a_panel_with_a_shared_prior():
    names = run(PANEL)
    check_regimes(names["pooled"], names["truth"])
    assert abs(errors(names["pooled"], "level", names["levels"])).max() < 3
    assert abs(errors(names["pooled"], "centre", 2)) < 3


def test_a_series_with_imputed_gaps():
    with pytest.warns(pm.exceptions.ImputationWarning):
        names = run(GAPS)
    check_regimes(names["imputed"], names["truth"])
    found = errors(names["imputed"], "y_unobserved", names["whole"][names["is_missing"]])
    assert 0.6 < found.std() < 1.5


def test_a_whole_model_from_its_mode():
    names = run(WHOLE)
    loglik = names["trace"]["posterior"]["loglik"].mean("draw")
    assert abs(loglik - names["model"].fit_map(seed=1).loglik + 4).max() < 3


@pytest.mark.usefixtures("python_mode")
def test_the_op_as_a_potential():
    names = run(OP)
    expected = names["inflation"].loglik([1, 0, np.exp(-0.5), 12])
    assert names["own"].point_logps(round_vals=9)["loglik"] == pytest.approx(expected)
