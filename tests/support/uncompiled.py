"""A stand-in for the model that nutpie compiles."""

import numpy as np
from nutpie.compiled_pyfunc import from_pyfunc

from gsmar_pp.bayes.sampling import nuts
from gsmar_pp.core._native import log_posterior


def called_from_python(size):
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
