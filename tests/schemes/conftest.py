import json

import pytest

import gsmar_pp as gs
from tests.support.instrumented import at_truth, instrumented
from tests.support.shared_files import shared, shared_data


@pytest.fixture(scope="session")
def published():
    """The case in ../shared/shocks, its results, and its instrument."""
    case = json.loads(shared("shocks", "gertler_karadi.json").read_text())
    data = shared_data(case["data"])
    series = data[case["columns"]].copy()
    series[case["differenced"]] = series[case["differenced"]].diff()
    results = gs.GSMAR(series[1:], **case["spec"]).at(case["params"])
    return case, results, data[case["instrument"]][str(case["instrument_from"]) :]


@pytest.fixture(scope="session")
def simulated():
    """Series, an instrument, and results at the true parameters."""
    y, z, _ = instrumented(400, seed=1)
    return y, z, at_truth(y)
