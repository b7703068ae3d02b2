"""The relabellings that change neither likelihood nor prior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gsmar_pp.bayes.sampling.symmetries import find_symmetries
from tests.bayes.models import coordinates_of


@pytest.mark.parametrize(
    ("regimes", "constraints", "count"),
    [
        ({"gaussian": 1, "student": 1}, {}, 1),
        ({"gaussian": 2, "student": 2}, {}, 4),
        ({"gaussian": 4}, {}, 24),
        ({"gaussian": 4, "student": 2}, {}, 1),  # 48 orders are too many
        ({"gaussian": 3, "parametrization": "mean"}, {"same_means": [[0, 1], [2]]}, 2),
        ({"gaussian": 2}, {"weights": [0.4, 0.6]}, 1),
    ],
)
def test_each_symmetry_keeps_the_posterior_density(regimes, constraints, count):
    coordinates = coordinates_of(1, {"p": 1, **regimes}, constraints)
    near, point = 0.5 * np.random.default_rng(0).normal(size=(2, coordinates.size))
    symmetries = find_symmetries(coordinates, near)
    assert len(symmetries) == count
    log_densities, _ = coordinates.log_density(
        np.array([one.rotation @ point for one in symmetries])
    )
    assert_allclose(log_densities, log_densities[0], rtol=1e-8)
