"""The reference cases and data: four cases in tests/reference, and the rest beside the checkout."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

import gsmar_pp as gs

SHARED = Path(__file__).resolve().parents[3] / "shared"
SHIPPED = Path(__file__).resolve().parents[1] / "reference"


def shared(*parts):
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the folder ../shared, with the reference values and data, is absent")
    return SHARED.joinpath(*parts)


def shared_data(name):
    return pd.read_csv(shared("data", f"{name}.csv"), index_col=0, parse_dates=True)


def field_model(name):
    """One of the models of today's data that ../shared/field/README.md describes."""
    case = json.loads(shared("field", "cases.json").read_text())[name]
    data = gs.read_series(shared("data", f"{case['data']}.csv"), case["columns"])
    constraints = gs.Constraints(**case["spec"].get("constraints", {}))
    spec = case["spec"] | {"constraints": constraints}
    return gs.GSMAR(data.loc[case.get("from") : case.get("to")], **spec)


def reference(name):
    """A reference case and its data."""
    if (file := SHIPPED / f"{name}.json").exists():
        case = json.loads(file.read_text())
        return case, gs.example_data()[case["columns"]]
    case = json.loads(shared("reference", f"{name}.json").read_text())
    return case, shared_data(case["data"])[case["columns"]]


def reference_model(name, **changes):
    case, data = reference(name)
    spec = case["spec"] | {"constraints": gs.Constraints(**case["spec"]["constraints"])}
    return case, gs.GSMAR(data, **spec | changes)


def best_loglik(case):
    return case["loglik_conditional" if case["spec"]["conditional"] else "loglik_exact"]


def reference_results(name):
    case, model = reference_model(name)
    return case, model.at(case["params"])


def scenario(name, key):
    """Expected values from ../shared/scenarios, and the results that they are of."""
    expected = json.loads(shared("scenarios", f"{name}.json").read_text())[key]
    return expected, reference_results(name)[1]


SCENARIOS = ["euromone_structural", "gdpdef_gstmvar", "usamone_structural"]
UNCONSTRAINED = [
    *["m10_gstmar", "tbff_gstmar", "gdpdef_gmvar", "gdpdef_gstmvar"],
    *["usamone_gmvar", "euromone_stmvar"],
    *["us_macro_gmvar", "us_macro_gstmvar", "us_macro_one_regime", "us_macro_univariate"],
]
CONSTRAINED = [
    *["m10_same_ar", "m10_zero_lag", "tbff_same_ar", "usamone_structural", "euromone_structural"],
    *["gdpdef_diagonal_ar", "gdpdef_equal_lambdas", "gdpdef_fixed_lambdas"],
    *["gdpdef_fixed_weights", "gdpdef_same_means", "gdpdef_three_structural"],
]
