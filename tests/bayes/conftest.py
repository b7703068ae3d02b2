"""Ways round compilation, for the tests that are not about a backend. CI runs both PyMC generations."""

import numpy as np
import pytensor
import pytest
from nutpie.compiled_pyfunc import from_pyfunc

from gsmar_pp.bayes.sampling import nuts
from gsmar_pp.core._native import log_posterior


@pytest.fixture
def without_c_compiler():
    """Our Ops have no C code, so PyTensor's C backend calls them just as its Python one does."""
    with pytensor.config.change_flags(cxx=""):
        yield


@pytest.fixture
def python_mode(without_c_compiler):
    """PyTensor runs its graphs in Python, unless a function asks for Numba."""
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def _called_from_python(size):
    def log_density(z, header, data, code, numbers, fold):
        log_densities, gradients, _ = log_posterior(header, data, code, numbers, fold, z[None])
        return log_densities[0], gradients[0]

    return from_pyfunc(
        size,
        make_logp_fn=lambda: log_density,
        make_expand_fn=lambda *seeds: lambda z, **data: {"z": z},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["z"],
        shared_data=dict.fromkeys(nuts._DATA_TYPES),
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
    )


@pytest.fixture(scope="module")
def uncompiled_nutpie():
    """The same sampler on the same C density, without Numba's compilation for each dimension.

    test_nuts.py runs the compiled samplers.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nuts, "_compiled_for_nutpie", _called_from_python)
        yield
