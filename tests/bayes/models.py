"""Models that between them use every block of the prior, and small tools for their densities."""

import numpy as np
import pytest

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.bayes.coordinates import Coordinates

# The number of series, the specification and the constraints.
SPECS = {
    "one_series": (1, {"p": 4, "gaussian": 1, "student": 1}, {}),
    "three_series": (3, {"p": 3, "gaussian": 2, "student": 1, "conditional": False}, {}),
    "one_structural_regime": (2, {"p": 2, "student": 1}, {"impact": ["+ 0", "* -"]}),
    "same_ar": (2, {"p": 2, "gaussian": 3}, {"same_ar": True, "impact": ["+ *", "* *"]}),
    "same_means": (
        2,
        {"p": 1, "student": 2, "parametrization": "mean"},
        {"same_means": [[0, 1]], "weights": [0.4, 0.6]},
    ),
    "some_df_fixed": (2, {"p": 1, "student": 2}, {"df": [5, None], "min_df": 3}),
    "structural_tails": (3, {"p": 2, "student": 2}, {"impact": ["+ * 0", "* + *", "* * *"]}),
    "ar_zeros": (
        2,
        {"p": 2, "gaussian": 2},
        {"ar_zeros": {"regime": 0, "lag": 2}, "lambda_matrix": [[1], [2]]},
    ),
    "ar_matrix": (
        2,
        {"p": 1, "gaussian": 2},
        {"ar_matrix": np.random.default_rng(0).normal(size=(8, 3)), "lambdas": [[2, 3]]},
    ),
}
each_spec = pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS.keys())


def build(d, spec, constraints):
    data = gs.example_data().iloc[:, :d]
    return gs.GSMAR(data, **spec, constraints=gs.Constraints(**constraints))


def coordinates_of(d, spec, constraints):
    return Coordinates(likelihood_of(build(d, spec, constraints)))


def central_differences(function, point):
    """The gradient of a function that gives a value for each row."""
    steps = 1e-6 * np.eye(len(point))
    return (function(point + steps) - function(point - steps)) / 2e-6
