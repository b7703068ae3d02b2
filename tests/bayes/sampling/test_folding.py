"""The folded density."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from gsmar_pp.bayes.sampling.folding import Fold
from gsmar_pp.bayes.sampling.modes import PosteriorMode
from gsmar_pp.bayes.sampling.op import PosteriorOp
from gsmar_pp.bayes.sampling.symmetries import find_symmetries
from gsmar_pp.core._native import log_posterior
from tests.bayes.models import central_differences, coordinates_of


def random_fold(coordinates, n_modes, rng):
    """Its modes and their copies overlap."""
    size = coordinates.size
    modes = []
    for log_mass in range(n_modes):
        center = 0.05 * rng.normal(size=size)
        root = 0.2 * np.eye(size) + 0.01 * rng.normal(size=(size, size))
        modes.append(PosteriorMode(center, root, log_mass))
    symmetries = find_symmetries(coordinates, modes[0].center)
    return Fold(coordinates, modes, [symmetry.rotation for symmetry in symmetries])


@pytest.mark.usefixtures("without_c_compiler")
def test_the_folded_gradient_is_right():
    rng = np.random.default_rng(0)
    fold = random_fold(coordinates_of(2, {"p": 2, "gaussian": 2}, {}), 3, rng)
    assert len(fold.rotations) == 2
    arrays = (*fold.coordinates.arrays, fold.packed)
    z = rng.normal(size=fold.coordinates.size)
    gradient = central_differences(lambda points: log_posterior(*arrays, points)[0], z)
    assert_allclose(log_posterior(*arrays, z[None])[1][0], gradient, rtol=1e-5, atol=1e-4)
    # A fall-back to Numba's object mode would warn, and so fail here.
    point = pt.dvector()
    compiled = pytensor.function([point], PosteriorOp()(point, *arrays), mode="NUMBA")
    assert_allclose(compiled(z)[1], gradient, rtol=1e-5, atol=1e-4)


def log_density_of_unfolded_draws(fold, points):
    """Of a draw that is picked, mapped and then relabelled at random, up to the number of labels."""
    terms = []
    for rotation in fold.rotations:
        for k, mode in enumerate(fold.modes):
            folded = np.linalg.solve(mode.root, (points @ rotation - mode.center).T).T
            _, _, log_parts = log_posterior(*fold.coordinates.arrays, fold.packed, folded.copy())
            terms.append(log_parts[:, k] - np.linalg.slogdet(mode.root).logabsdet)
    return logsumexp(terms, axis=0)


@pytest.mark.parametrize(
    ("d", "spec"),
    [
        (1, {"p": 1, "gaussian": 3}),
        (2, {"p": 2, "gaussian": 1, "student": 1}),
        (2, {"p": 2, "gaussian": 2}),
        (2, {"p": 1, "gaussian": 3}),
        (1, {"p": 4, "gaussian": 2, "student": 2}),
    ],
    ids=[
        "small",
        "large_without_copies",
        "large_with_one_swap",
        "three_alike",
        "two_pairs",
    ],
)
def test_unfolded_draws_have_the_posterior_density(d, spec):
    """The identity that docs/methods.md proves."""
    rng = np.random.default_rng(0)
    fold = random_fold(coordinates_of(d, spec, {}), 3, rng)
    points = 0.3 * rng.normal(size=(20, fold.coordinates.size))
    expected, _ = fold.coordinates.log_density(points)
    assert_allclose(log_density_of_unfolded_draws(fold, points), expected, rtol=0, atol=1e-6)
