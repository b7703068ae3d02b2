import numpy as np
import pandas as pd
import pytest

import gsmar_pp as gs


@pytest.fixture(scope="session")
def results_on():
    """An AR(1) at given values on any index: the same numbers, so only the labels differ."""

    def results(index, **options):
        y = pd.Series(np.random.default_rng(0).normal(size=len(index)), index)
        return gs.GSMAR(y, p=1, gaussian=1, **options).at([0.1, 0.5, 1.0])

    return results
