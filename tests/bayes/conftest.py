"""Ways round compilation, for the tests that are not about a backend. CI runs both PyMC generations."""

import pytensor
import pytest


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
