"""Results at the values of a process."""

import numpy as np

import gsmar_pp as gs
from gsmar_pp.api.model import likelihood_of
from gsmar_pp.core.regimes import Regimes


def results_at(data, **values):
    """`values` are the arguments of gs.Process."""
    regimes = Regimes(**{name: np.array(value, float) for name, value in values.items()})
    student = regimes.count - regimes.gaussian
    model = gs.GSMAR(data, regimes.p, gaussian=regimes.gaussian, student=student)
    return model.at(likelihood_of(model).parameters.pack(regimes))
